package bowline.text;

import bowline.UserError;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.Reader;
import java.lang.System.Logger.Level;
import java.nio.charset.Charset;
import java.util.Objects;
import org.apache.commons.io.ByteOrderMark;
import org.apache.commons.io.input.BOMInputStream;
import org.jspecify.annotations.Nullable;

/** Splits a stream's text into lines of limited length. One thread at a time may call it. */
final class LineSplitter {
  private static final String BYTE_ORDER_MARK = "\uFEFF";
  private static final String DOS_END_OF_FILE = "\u001a";

  private final String name;
  private final int maxLine;
  private final Reader reader;
  private final char[] buffer = new char[8192];
  private final StringBuilder line = new StringBuilder();
  private int position;
  private int end;
  private long number;
  private boolean afterCarriageReturn;
  private boolean warned;

  LineSplitter(InputStream in, String name, int maxLine) throws IOException {
    this.name = name;
    this.maxLine = maxLine;
    BOMInputStream marked =
        BOMInputStream.builder()
            .setInputStream(in)
            .setByteOrderMarks(
                ByteOrderMark.UTF_8,
                ByteOrderMark.UTF_16LE,
                ByteOrderMark.UTF_16BE,
                ByteOrderMark.UTF_32LE,
                ByteOrderMark.UTF_32BE)
            .get();
    String charset = Objects.requireNonNullElse(marked.getBOMCharsetName(), "UTF-8");
    reader = new InputStreamReader(marked, Charset.forName(charset));
  }

  long number() {
    return number;
  }

  /** Returns the next line, which the following call may overwrite, or null at the end. */
  @Nullable CharSequence next() throws IOException {
    number++;
    line.setLength(0);
    boolean ascii = true;
    while (position < end || fill()) {
      char c = buffer[position++];
      boolean secondHalfOfCrLf = afterCarriageReturn && c == '\n';
      afterCarriageReturn = c == '\r';
      if (secondHalfOfCrLf) {
        continue;
      }
      if (c == '\n' || c == '\r') {
        return finish(ascii);
      }
      if (c == 0) {
        throw error("holds a zero byte, so this is not UTF-8 text; unpack it, or save it as UTF-8");
      }
      if (line.length() == maxLine) {
        throw error("the line is longer than the limit of " + (maxLine >> 20) + " MB");
      }
      ascii &= c < 0x80;
      line.append(c);
    }
    return line.isEmpty() || DOS_END_OF_FILE.contentEquals(line) ? null : finish(ascii);
  }

  private boolean fill() throws IOException {
    end = reader.read(buffer);
    position = 0;
    return end > 0;
  }

  private CharSequence finish(boolean ascii) {
    if (ascii) {
      return line;
    }
    String text = line.toString();
    // Such bytes do no harm in a comment, but a Lua string would silently differ.
    if (!warned && text.indexOf('\uFFFD') >= 0) {
      warned = true;
      String advice =
          ": has bytes that are not UTF-8; unless they are in a comment, save it as UTF-8";
      System.getLogger("bowline.system").log(Level.WARNING, name + ":" + number + advice);
    }
    // Checked on every line: concatenated files have byte order marks in the middle.
    while (text.startsWith(BYTE_ORDER_MARK)) {
      text = text.substring(1);
    }
    return text;
  }

  private UserError error(String cause) {
    return new UserError(name + ":" + number + ": " + cause);
  }
}
