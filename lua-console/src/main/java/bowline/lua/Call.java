package bowline.lua;

import bowline.resolver.config.Arguments;
import org.luaj.vm2.LuaValue;
import org.luaj.vm2.Varargs;

/**
 * The arguments of one call from Lua. Only the Lua thread may use it.
 *
 * @param self what stood before the colon of a method call
 */
public record Call(Help help, LuaValue self, Varargs varargs) implements Arguments {

  @Override
  public Arg arg(int position) {
    return new Arg(() -> help.parameter(position), varargs.arg(position));
  }

  @Override
  public Arg notNil(int position, String wayOut) {
    return (Arg) Arguments.super.notNil(position, wayOut);
  }

  @Override
  public int count() {
    return varargs.narg();
  }
}
