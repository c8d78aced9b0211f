package bowline.lua;

import bowline.luajit.Recovery;
import java.util.function.Function;
import org.luaj.vm2.LuaError;
import org.luaj.vm2.LuaValue;
import org.luaj.vm2.Varargs;
import org.luaj.vm2.lib.VarArgFunction;

/** A function that Lua calls implicitly, so its error messages do not quote a call. */
final class Metamethod extends VarArgFunction {
  private final Function<Varargs, LuaValue> body;

  Metamethod(Function<Varargs, LuaValue> body) {
    this.body = body;
  }

  @Override
  public Varargs invoke(Varargs args) {
    try {
      return body.apply(args);
    } catch (LuaError e) {
      return Recovery.resume(e, args);
    }
  }
}
