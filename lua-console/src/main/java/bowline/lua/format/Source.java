package bowline.lua.format;

import bowline.UserError;
import bowline.luajit.TableKeys;
import java.nio.charset.StandardCharsets;
import java.util.Locale;
import org.luaj.vm2.LuaString;
import org.luaj.vm2.LuaValue;

/** Writes values as Lua source, to pass between processes. */
public final class Source {
  private Source() {}

  /** Returns an expression that gives an equal value. */
  public static String exact(LuaValue value) {
    StringBuilder out = new StringBuilder();
    exact(value, out, new Nesting());
    return out.toString();
  }

  /** Returns a string literal that gives the text. */
  public static String literal(String text) {
    return exact(LuaValue.valueOf(text.getBytes(StandardCharsets.UTF_8)));
  }

  private static void exact(LuaValue value, StringBuilder out, Nesting nesting) {
    switch (value.type()) {
      case LuaValue.TNIL, LuaValue.TBOOLEAN -> out.append(value.tojstring());
      case LuaValue.TNUMBER -> out.append(number(value));
      case LuaValue.TSTRING -> quote(value.checkstring(), out);
      case LuaValue.TTABLE -> {
        nesting.enter(value);
        out.append('{');
        for (LuaValue key : TableKeys.sortedKeys(value)) {
          exact(key, out.append('['), nesting);
          exact(value.rawget(key), out.append("]="), nesting);
          out.append(',');
        }
        out.append('}');
        nesting.leave(value);
      }
      default -> throw new UserError("a " + value.typename() + " cannot leave its process");
    }
    Nesting.checkSize(out.length());
  }

  private static String number(LuaValue value) {
    double number = value.todouble();
    if (Double.isNaN(number)) {
      return "(0/0)";
    }
    if (Double.isInfinite(number)) {
      return number > 0 ? "(1/0)" : "(-1/0)";
    }
    return Double.toString(number);
  }

  private static void quote(LuaString string, StringBuilder out) {
    out.append('"');
    for (int i = 0; i < string.length(); i++) {
      int c = string.luaByte(i);
      if (c < ' ' || c > '~' || c == '"' || c == '\\') {
        out.append(String.format(Locale.ROOT, "\\%03d", c));
      } else {
        out.append((char) c);
      }
    }
    out.append('"');
  }
}
