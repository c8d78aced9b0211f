package bowline.lua.format;

import bowline.UserError;
import bowline.luajit.TableKeys;
import java.nio.charset.StandardCharsets;
import java.util.Locale;
import java.util.function.Function;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.luaj.vm2.LuaString;
import org.luaj.vm2.LuaValue;

/** Writes values as Lua source, to pass between processes or to put in a file. */
public final class Source {
  private static final Pattern NAME =
      Pattern.compile(
          "(?!(?:and|break|do|else|elseif|end|false|for|function|goto|if|in|local|nil|not|or"
              + "|repeat|return|then|true|until|while)$)[A-Za-z_]\\w*");

  private final StringBuilder out = new StringBuilder();
  private final Nesting nesting = new Nesting();
  private final Function<LuaValue, @Nullable String> special;

  private Source(Function<LuaValue, @Nullable String> special) {
    this.special = special;
  }

  /** Returns an expression that gives an equal value. */
  public static String exact(LuaValue value) {
    return of(value, _ -> null);
  }

  /** The same, but a function is asked about each value first, and gives null for plain data. */
  public static String of(LuaValue value, Function<LuaValue, @Nullable String> special) {
    Source source = new Source(special);
    source.write(value);
    return source.out.toString();
  }

  /** Returns a string literal that gives the text. */
  public static String literal(String text) {
    return exact(LuaValue.valueOf(text.getBytes(StandardCharsets.UTF_8)));
  }

  /** Names a field of a table, or with no table a global. */
  public static String field(String table, LuaValue key) {
    if (isName(key)) {
      return (table.isEmpty() ? "" : table + ".") + key.tojstring();
    }
    return (table.isEmpty() ? "_G" : table) + "[" + exact(key) + "]";
  }

  public static boolean isScalar(LuaValue value) {
    return value.isnil() || value.isboolean() || value.isstring();
  }

  private static boolean isName(LuaValue key) {
    return key instanceof LuaString && NAME.matcher(key.tojstring()).matches();
  }

  private void write(LuaValue value) {
    String known = special.apply(value);
    if (known != null) {
      out.append(known);
    } else {
      switch (value.type()) {
        case LuaValue.TNIL, LuaValue.TBOOLEAN -> out.append(value.tojstring());
        case LuaValue.TNUMBER -> out.append(number(value));
        case LuaValue.TSTRING -> quote(value.checkstring(), "", out);
        case LuaValue.TTABLE -> table(value);
        default -> throw new UserError("a " + value.typename() + " cannot leave its process");
      }
    }
    Nesting.checkSize(out.length());
  }

  private void table(LuaValue table) {
    nesting.enter(table);
    out.append('{');
    int position = 1;
    String separator = "";
    for (LuaValue key : TableKeys.sortedKeys(table)) {
      out.append(separator);
      separator = ", ";
      if (key.raweq(position)) {
        position++;
      } else if (isName(key)) {
        out.append(key.tojstring()).append(" = ");
      } else {
        out.append('[');
        write(key);
        out.append("] = ");
      }
      write(table.rawget(key));
    }
    out.append('}');
    nesting.leave(table);
  }

  private static String number(LuaValue value) {
    double number = value.todouble();
    if (Double.isNaN(number)) {
      return "(0/0)";
    }
    if (Double.isInfinite(number)) {
      return number > 0 ? "(1/0)" : "(-1/0)";
    }
    return value.islong() ? Long.toString(value.tolong()) : Double.toString(number);
  }

  /** Escapes all but printable ASCII and the given characters. */
  static void quote(LuaString string, String plain, StringBuilder out) {
    Nesting.checkSize(string.length());
    out.append('\'');
    for (int i = 0; i < string.length(); i++) {
      int c = string.luaByte(i);
      if ((c >= ' ' && c <= '~' && c != '\'' && c != '\\') || plain.indexOf(c) >= 0) {
        out.append((char) c);
      } else {
        out.append(String.format(Locale.ROOT, "\\%03d", c));
      }
    }
    out.append('\'');
  }
}
