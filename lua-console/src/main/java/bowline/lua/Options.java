package bowline.lua;

import bowline.UserError;
import bowline.luajit.TableKeys;
import bowline.luajit.ValueText;
import bowline.text.Spelling;
import java.util.List;
import org.luaj.vm2.LuaValue;

/** A table of settings whose keys are all known. Only the Lua thread may use it. */
public final class Options {
  private final Arg table;
  private final List<String> keys;

  Options(Arg table, List<String> keys) {
    this.table = table;
    this.keys = keys;
    for (LuaValue key : TableKeys.sortedKeys(table.table())) {
      if (key.type() != LuaValue.TSTRING) {
        String value = ValueText.brief(table.table().rawget(key));
        throw new UserError("the value " + value + " has no key" + validKeys());
      }
      if (!keys.contains(key.tojstring())) {
        String nearest = Spelling.suggestion(key.tojstring(), keys);
        String path = ValueText.brief(LuaValue.valueOf(table.field(key.tojstring()).name()));
        throw new UserError("unknown key " + path + (nearest.isEmpty() ? validKeys() : nearest));
      }
    }
  }

  /** Returns the value of a key, which may be absent. */
  public Arg get(String key) {
    if (!keys.contains(key)) {
      throw new IllegalArgumentException(key + " is not among " + keys);
    }
    return table.field(key);
  }

  private String validKeys() {
    return keys.isEmpty() ? "; none is taken" : "; valid keys are " + String.join(", ", keys);
  }
}
