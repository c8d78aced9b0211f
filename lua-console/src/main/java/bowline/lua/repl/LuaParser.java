package bowline.lua.repl;

import bowline.luajit.Syntax;
import java.util.List;
import org.jline.reader.CompletingParsedLine;
import org.jline.reader.EOFError;
import org.jline.reader.ParsedLine;
import org.jline.reader.Parser;

/** Tells JLine when input needs another line, and which name stands before the cursor. */
final class LuaParser implements Parser {
  @Override
  public ParsedLine parse(String line, int cursor, ParseContext context) {
    if (context == ParseContext.ACCEPT_LINE && Syntax.needsMore(line)) {
      throw new EOFError(-1, -1, "unfinished");
    }
    int start = cursor;
    while (start > 0 && isNamePart(line.charAt(start - 1))) {
      start--;
    }
    // Two dots join strings, and are no part of a name.
    String word = line.substring(start, cursor).replaceFirst(".*\\.\\.", "");
    return new Name(line, cursor, word);
  }

  @Override
  public boolean isEscapeChar(char c) {
    return false;
  }

  private static boolean isNamePart(char c) {
    return Character.isLetterOrDigit(c) || "_.:".indexOf(c) >= 0;
  }

  private record Name(String line, int cursor, String word) implements CompletingParsedLine {
    @Override
    public int wordCursor() {
      return word.length();
    }

    @Override
    public int wordIndex() {
      return 0;
    }

    @Override
    public List<String> words() {
      return List.of(word);
    }

    @Override
    public CharSequence escape(CharSequence candidate, boolean complete) {
      return candidate;
    }

    @Override
    public int rawWordCursor() {
      return word.length();
    }

    @Override
    public int rawWordLength() {
      return word.length();
    }
  }
}
