package bowline.lua.bindings.daf;

import bowline.UserError;
import bowline.resolver.dns.text.Names;
import bowline.resolver.dns.wire.WireName;
import java.util.List;
import java.util.Locale;
import java.util.function.Function;
import java.util.function.IntPredicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * A Lua pattern for names, in which a lone dot stands for the boundary of a label. It runs as a
 * bit-parallel automaton (Shift-And, in Navarro and Raffinot's Flexible Pattern Matching in
 * Strings), so a match allocates nothing and no name can make it slow. Any thread may match.
 *
 * <p>Bit n of a state says that the first n items of the pattern match the text before.
 */
final class QnamePattern {
  /** One character, class or set, with its quantifier. */
  private static final Pattern ITEM =
      Pattern.compile("(%[^bf0-9]|\\[\\^?+(?:%.|[^%])(?:%.|[^%\\]])*+]|[^%\\[()])([*+?-]?)|[()]");

  private static final Pattern PLAIN = Pattern.compile("[^$^*+?()\\[%-]*");

  /** The symbol before, between and after the labels; the others are their bytes. */
  private static final int BOUNDARY = 256;

  private static final int MAX_ITEMS = Long.SIZE - 1;

  /** For each symbol, the items that accept it. */
  private final long[] accepting = new long[BOUNDARY + 1];

  /** The characters that items require, with a space for each item that leaves a choice. */
  private final StringBuilder required = new StringBuilder();

  private final boolean fromStart;
  private final boolean toEnd;
  private long repeating;
  private long optional;
  private int items;

  /**
   * Compiles a pattern.
   *
   * @param classes gives the bytes that a class or a set, such as {@code %w}, stands for
   */
  QnamePattern(String text, Function<String, IntPredicate> classes) {
    fromStart = text.startsWith("^");
    toEnd = PLAIN.matcher(text).matches() || text.matches(".*(?<!%)\\$|.*\\.");
    String body = text.replaceFirst("^\\^", "").replaceFirst("(%?\\.)?((?<!%)\\$)?$", "");
    boolean hasLabels = false;
    Matcher item = ITEM.matcher(body);
    for (int at = 0; at < body.length(); at = item.end()) {
      if (!item.region(at, body.length()).lookingAt() || body.charAt(at) > '~') {
        throw new UserError(
            "the pattern "
                + Names.quote(text)
                + " cannot be used from "
                + Names.quote(body.substring(at))
                + " on; use ASCII characters, classes such as %d, sets in brackets, and * + - ?");
      }
      if (item.group(1) != null) {
        boolean dot = item.group().equals(".") || item.group(1).equals("%.");
        hasLabels |= dot;
        boolean single = item.group(2).isEmpty() && (dot || item.group(1).length() == 1);
        required.append(!single ? " " : dot ? "." : item.group(1).toLowerCase(Locale.ROOT));
        add(dot ? symbol -> symbol == BOUNDARY : symbols(item.group(1), classes), item.group(2));
      }
    }
    if (toEnd || hasLabels) {
      // example.com must not match example.community.
      add(symbol -> symbol == BOUNDARY, "");
      required.append('.');
    }
    if (items > MAX_ITEMS) {
      throw new UserError(
          "the pattern "
              + Names.quote(text)
              + " is too long; keep it below 60 characters and classes");
    }
  }

  /** Pieces of text that every matching name holds, with a dot for the boundary of a label. */
  List<String> literals() {
    return List.of(required.toString().split(" ", -1));
  }

  boolean matches(WireName name) {
    byte[] bytes = name.array();
    long start = skipOptional(1);
    long restart = fromStart ? 0 : start;
    // A pattern that is tied to the start may or may not begin with a dot.
    long state = step(start, BOUNDARY) | start;
    long seen = state;
    for (int at = 1, boundary = bytes[0] + 1; at < name.length(); at++) {
      int symbol = bytes[at] & 0xff;
      if (at == boundary) {
        boundary += symbol + 1;
        symbol = BOUNDARY;
      }
      state = step(state, symbol) | restart;
      seen |= state;
    }
    return ((toEnd ? state : seen) >>> items & 1) != 0;
  }

  private long step(long state, int symbol) {
    long taken = state & accepting[symbol];
    return skipOptional(taken << 1 | (taken & repeating));
  }

  /** The carry of the addition runs through each row of optional items. */
  private long skipOptional(long state) {
    return state | (((state & optional) + optional) ^ optional);
  }

  private void add(IntPredicate symbols, String quantifier) {
    long bit = 1L << items++;
    for (int symbol = 0; symbol <= BOUNDARY; symbol++) {
      accepting[symbol] |= symbols.test(symbol) ? bit : 0;
    }
    repeating |= quantifier.matches("[*+-]") ? bit : 0;
    optional |= quantifier.matches("[*?-]") ? bit : 0;
  }

  private static IntPredicate symbols(String item, Function<String, IntPredicate> classes) {
    if (item.length() == 1) {
      int literal = item.toLowerCase(Locale.ROOT).charAt(0);
      return symbol -> literal == '.' || symbol == literal;
    }
    IntPredicate bytes = classes.apply(item);
    return symbol -> bytes.test(symbol == BOUNDARY ? '.' : symbol);
  }
}
