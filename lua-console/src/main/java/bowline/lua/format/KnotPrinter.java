package bowline.lua.format;

import bowline.luajit.TableKeys;
import bowline.luajit.ValueText;
import bowline.text.SafeText;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import org.luaj.vm2.LuaString;
import org.luaj.vm2.LuaValue;
import org.luaj.vm2.Varargs;

/** Writes values as Knot Resolver 5.6 does, tables as lines of {@code ['key'] = value,}. */
public final class KnotPrinter {
  private static final String INDENT = "    ";

  private final StringBuilder text = new StringBuilder();
  private final Nesting nesting = new Nesting();

  private KnotPrinter() {}

  /** Returns a command's results with no final line feed, safe for a terminal. */
  public static String print(Varargs values) {
    KnotPrinter printer = new KnotPrinter();
    return Printer.each(values, printer.text, value -> printer.value(value, 0));
  }

  private void value(LuaValue value, int depth) {
    if (value instanceof LuaString string) {
      string(string);
    } else if (!value.istable()) {
      text.append(SafeText.line(ValueText.of(value)));
    } else if (nesting.tryEnter(value)) {
      table(value, depth);
      nesting.leave(value);
    } else {
      text.append("{...}");
    }
    Nesting.checkSize(text.length());
  }

  private void table(LuaValue table, int depth) {
    List<LuaValue> keys = new ArrayList<>(TableKeys.sortedKeys(table));
    keys.sort(Comparator.comparing(key -> !key.isboolean()));
    text.append("{\n");
    boolean inSequence = true;
    for (int i = 0; i < keys.size(); i++) {
      text.repeat(INDENT, depth + 1);
      inSequence &= keys.get(i).raweq(i + 1);
      if (!inSequence) {
        text.append('[');
        value(keys.get(i), depth + 1);
        text.append("] = ");
      }
      value(table.rawget(keys.get(i)), depth + 1);
      text.append(",\n");
    }
    text.repeat(INDENT, depth).append('}');
  }

  private void string(LuaString string) {
    Nesting.checkSize(string.length());
    text.append('\'');
    for (int i = 0; i < string.length(); i++) {
      int c = string.luaByte(i);
      if (c == '\n' || c == '\t' || (c >= ' ' && c <= '~' && c != '\'' && c != '\\')) {
        text.append((char) c);
      } else {
        text.append(String.format(Locale.ROOT, "\\%03d", c));
      }
    }
    text.append('\'');
  }
}
