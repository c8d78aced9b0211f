package bowline.luajit;

import bowline.UserError;
import org.luaj.vm2.LuaError;
import org.luaj.vm2.LuaTable;
import org.luaj.vm2.LuaValue;
import org.luaj.vm2.Varargs;
import org.luaj.vm2.lib.VarArgFunction;

/**
 * A function of the standard library. Each library picks its functions with one switch on the name,
 * because a class or lambda for each would be most of the engine's start-up time.
 */
final class Builtin extends VarArgFunction {
  /** Runs the function that {@link Args#function} names. */
  @FunctionalInterface
  interface Body {
    Varargs call(Args args);
  }

  private final Body body;

  Builtin(String name, Body body) {
    this.name = name;
    this.body = body;
  }

  /** Adds functions, whose names are separated by spaces, to a table. */
  static LuaTable define(LuaTable table, String names, Body body) {
    for (String function : names.split(" ", -1)) {
      table.rawset(function, new Builtin(function, body));
    }
    return table;
  }

  boolean isNamed(String function) {
    return name.equals(function);
  }

  @Override
  public Varargs invoke(Varargs args) {
    Args checked = new Args(name, args);
    LuaValue replacement = Recovery.replacement(checked);
    if (replacement != null) {
      return replacement;
    }
    try {
      return body.call(checked);
    } catch (LuaError | UserError e) {
      // A script's own verdict on itself ends even a check.
      if (name.equals("error") || name.equals("assert")) {
        throw e;
      }
      return Recovery.resume(e, args);
    }
  }

  @Override
  public String tojstring() {
    return "function: builtin " + name;
  }
}
