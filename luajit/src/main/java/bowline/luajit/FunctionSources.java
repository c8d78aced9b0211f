package bowline.luajit;

import java.nio.charset.StandardCharsets;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.WeakHashMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.luaj.vm2.LuaString;
import org.luaj.vm2.Prototype;

/**
 * Finds the text of a compiled function. LuaJ keeps only its lines, but it lists a chunk's
 * functions in the order of their keywords. Only the Lua thread may call.
 */
public final class FunctionSources {
  /** Long brackets, comments and strings, which hide keywords, and then the keywords of blocks. */
  private static final Pattern TOKEN =
      Pattern.compile(
          "(?s)\\A#[^\\n]*|(?:--)?\\[(=*)\\[.*?]\\1]|--[^\\n]*"
              + "|'(?:[^'\\\\]++|\\\\.)*+'|\"(?:[^\"\\\\]++|\\\\.)*+\""
              + "|\\b(?:function|if|do|end)\\b");

  private final Map<Prototype, Place> places = new WeakHashMap<>();

  private record Place(Chunk chunk, int index) {}

  /** Source that is read only once a function of it is asked for. */
  private static final class Chunk {
    final LuaString source;
    final List<String> functions = new ArrayList<>();

    Chunk(LuaString source) {
      this.source = source;
    }
  }

  FunctionSources() {}

  /** Returns a function as an expression. A whole chunk has none. */
  public Optional<String> of(Prototype function) {
    return Optional.ofNullable(places.get(function))
        .map(place -> read(place.chunk).get(place.index));
  }

  void add(Prototype main, LuaString source) {
    add(main, new Chunk(source), 0);
  }

  private int add(Prototype outer, Chunk chunk, int first) {
    int next = first;
    for (Prototype inner : outer.p) {
      places.put(inner, new Place(chunk, next));
      next = add(inner, chunk, next + 1);
    }
    return next;
  }

  private static List<String> read(Chunk chunk) {
    if (!chunk.functions.isEmpty()) {
      return chunk.functions;
    }
    record Block(int start, int index) {}
    LuaString bytes = chunk.source;
    String text = new String(bytes.m_bytes, bytes.m_offset, bytes.m_length, StandardCharsets.UTF_8);
    Deque<Block> open = new ArrayDeque<>();
    for (Matcher token = TOKEN.matcher(text); token.find(); ) {
      switch (token.group()) {
        case "if", "do" -> open.push(new Block(token.end(), -1));
        case "function" -> {
          open.push(new Block(token.end(), chunk.functions.size()));
          chunk.functions.add("");
        }
        case "end" -> {
          Block block = open.pop();
          if (block.index >= 0) {
            chunk.functions.set(block.index, unnamed(text.substring(block.start, token.end())));
          }
        }
        default -> {}
      }
    }
    return chunk.functions;
  }

  /** Takes what follows the keyword, and spells out the first parameter of a method. */
  private static String unnamed(String rest) {
    int open = rest.indexOf('(');
    String parameters = rest.substring(open + 1);
    boolean method = rest.substring(0, open).contains(":");
    String self = parameters.stripLeading().startsWith(")") ? "self" : "self, ";
    return "function(" + (method ? self : "") + parameters;
  }
}
