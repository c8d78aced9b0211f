package bowline.luajit;

import bowline.text.SafeText;
import java.nio.ByteBuffer;
import java.util.List;
import org.luaj.vm2.LuaString;
import org.luaj.vm2.LuaValue;

/** Turns one value into text for output and messages. */
public final class ValueText {
  private static final int BRIEF_STRING = 80;
  private static final int BRIEF_TABLE = 50;

  private ValueText() {}

  /** Returns what {@code tostring} would, with bytes that are not UTF-8 written as escapes. */
  public static String of(LuaValue value) {
    LuaValue custom = value.metatag(LuaValue.TOSTRING);
    LuaValue shown = custom.isnil() ? value : custom.call(value);
    if (shown instanceof LuaString s) {
      return SafeText.decode(ByteBuffer.wrap(s.m_bytes, s.m_offset, s.m_length));
    }
    return shown.tojstring();
  }

  /** Returns the value roughly as it was typed, cut short if it is long. */
  public static String brief(LuaValue value) {
    return brief(value, 2);
  }

  private static String brief(LuaValue value, int depth) {
    if (value instanceof LuaString string) {
      boolean cut = string.length() > BRIEF_STRING;
      String text = of(cut ? string.substring(0, BRIEF_STRING) : string);
      return "'" + SafeText.line(text) + (cut ? "...'" : "'");
    }
    if (!value.istable()) {
      LuaValue kind = value.isuserdata() ? value.metatag(LuaValue.valueOf("__name")) : LuaValue.NIL;
      if (kind.isstring()) {
        return "<" + kind.tojstring() + ">";
      }
      boolean opaque = value.isfunction() || value.isuserdata() || value.isthread();
      return opaque ? "<" + value.typename() + ">" : value.tojstring();
    }
    List<LuaValue> keys = TableKeys.sortedKeys(value);
    StringBuilder out = new StringBuilder("{");
    for (int i = 0; i < keys.size(); i++) {
      LuaValue key = keys.get(i);
      out.append(i == 0 ? "" : ", ");
      if (depth == 0 || out.length() > BRIEF_TABLE) {
        out.append("...");
        break;
      }
      if (!key.raweq(i + 1)) {
        boolean name = key.tojstring().matches("[A-Za-z_]\\w{0,40}");
        out.append(name ? key.tojstring() : "[" + brief(key, 0) + "]").append('=');
      }
      out.append(brief(value.rawget(key), depth - 1));
    }
    return out.append('}').toString();
  }
}
