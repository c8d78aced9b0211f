package bowline.lua.format;

import bowline.luajit.TableKeys;
import bowline.luajit.ValueText;
import bowline.text.SafeText;
import java.util.List;
import java.util.function.Consumer;
import org.luaj.vm2.LuaValue;
import org.luaj.vm2.Varargs;

/** Writes values for people, tables as lines of {@code [key] => value}. */
public final class Printer {
  private static final String INDENT = "    ";
  private static final int WIDEST_MARGIN = 40;

  private final StringBuilder text = new StringBuilder();
  private final Nesting nesting = new Nesting();

  private Printer() {}

  /** Returns a command's results with no final line feed, safe for a terminal. */
  public static String print(Varargs values) {
    Printer printer = new Printer();
    return each(values, printer.text, printer::result);
  }

  /** Has each of a command's results written to the text, and numbers them if there are several. */
  static String each(Varargs values, StringBuilder text, Consumer<LuaValue> writer) {
    for (int i = 1; i <= values.narg(); i++) {
      writer.accept(values.arg(i));
      if (values.narg() > 1) {
        text.append("\t-- result # ").append(i).append(i < values.narg() ? "\n" : "");
      }
    }
    return text.toString();
  }

  static boolean isPlainTable(LuaValue value) {
    return value.istable() && value.metatag(LuaValue.TOSTRING).isnil();
  }

  private void result(LuaValue value) {
    if (isPlainTable(value)) {
      table(value, 0);
    } else {
      String shown = ValueText.of(value);
      Nesting.checkSize(text.length() + shown.length());
      text.append(SafeText.lines(shown));
    }
  }

  private void table(LuaValue table, int depth) {
    List<LuaValue> keys = TableKeys.sortedKeys(table);
    if (keys.isEmpty() || !nesting.tryEnter(table)) {
      text.append(keys.isEmpty() ? "{}" : "{...}");
      return;
    }
    String separator = depth == 0 ? "" : "{\n";
    for (LuaValue key : keys) {
      text.append(separator).repeat(INDENT, depth);
      separator = "\n";
      String label = "[" + SafeText.line(ValueText.of(key)) + "] => ";
      text.append(label);
      LuaValue value = table.rawget(key);
      if (isPlainTable(value)) {
        table(value, depth + 1);
      } else {
        // Further lines stand under the first, so that none can pass for a key of the table.
        String margin =
            "\n" + INDENT.repeat(depth) + " ".repeat(Math.min(label.length(), WIDEST_MARGIN));
        String shown = SafeText.lines(ValueText.of(value));
        Nesting.checkSize(text.length() + shown.length() + shown.lines().count() * margin.length());
        text.append(shown.replace("\n", margin));
      }
      Nesting.checkSize(text.length());
    }
    if (depth > 0) {
      text.append('\n').repeat(INDENT, depth - 1).append('}');
    }
    nesting.leave(table);
  }
}
