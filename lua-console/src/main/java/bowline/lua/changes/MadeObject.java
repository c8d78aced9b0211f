package bowline.lua.changes;

import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.luaj.vm2.LuaUserdata;
import org.luaj.vm2.LuaValue;

/** A Java object in Lua, such as an action, with the call that made it if a console did. */
public final class MadeObject extends LuaUserdata implements HasSource {
  @Nullable String call;

  public MadeObject(Object object, LuaValue metatable) {
    super(object, metatable);
  }

  @Override
  public @Nullable String source(Function<LuaValue, String> writer) {
    return call;
  }
}
