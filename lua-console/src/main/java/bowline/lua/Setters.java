package bowline.lua;

import bowline.luajit.Interpreter;
import bowline.luajit.Recovery;
import bowline.luajit.ValueText;
import java.util.HashMap;
import java.util.Map;
import org.luaj.vm2.LuaError;
import org.luaj.vm2.LuaTable;
import org.luaj.vm2.LuaValue;

/**
 * Turns {@code cache.max_ttl = 60} into {@code cache.max_ttl(60)}, for the functions of one
 * library. Plain Lua would replace the function and set nothing. Only the Lua thread may use it.
 */
final class Setters {
  private final Map<LuaValue, Help> functions = new HashMap<>();

  /** Makes a table that offers each assignment to {@link #call}. */
  LuaTable newTable() {
    return new LuaTable() {
      @Override
      public void set(LuaValue key, LuaValue value) {
        if (!Setters.this.call(this, key, value)) {
          super.set(key, value);
        }
      }
    };
  }

  void add(String field, Help help) {
    functions.put(LuaValue.valueOf(field), help);
  }

  /** A global's name may also be a user's variable, so a value that it refuses is just assigned. */
  boolean callGlobal(LuaTable globals, LuaValue key, LuaValue value) {
    if (!isCall(globals, key, value)) {
      return false;
    }
    String assignment = key.tojstring() + " = " + ValueText.brief(value);
    var outcome = Interpreter.attempt(globals.rawget(key), value);
    if (!outcome.arg1().toboolean()) {
      Interpreter.warn(
          assignment + " replaces the function and sets nothing: " + outcome.arg(2).tojstring());
    }
    return outcome.arg1().toboolean();
  }

  private boolean call(LuaTable table, LuaValue key, LuaValue value) {
    Help help = functions.get(key);
    if (help == null || !isCall(table, key, value)) {
      return false;
    }
    if (help.signature().endsWith("()")) {
      String message = help.name() + " is a function that takes no value; call " + help.signature();
      Recovery.resume(new LuaError(message), value);
    } else {
      table.rawget(key).call(value);
    }
    return true;
  }

  /** Another function replaces the function and nil removes it, as in any table. */
  private boolean isCall(LuaTable table, LuaValue key, LuaValue value) {
    return functions.containsKey(key)
        && table.rawget(key).isfunction()
        && !value.isnil()
        && !value.isfunction()
        && !(value.istable() && !value.metatag(LuaValue.CALL).isnil());
  }
}
