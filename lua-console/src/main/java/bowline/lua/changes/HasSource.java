package bowline.lua.changes;

import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.luaj.vm2.LuaValue;

/** A Lua value that is more than data, and knows how another instance gets its like. */
public interface HasSource {
  /**
   * Returns a Lua expression, or null if it knows none.
   *
   * @param writer gives the expression for a value that it holds
   */
  @Nullable String source(Function<LuaValue, String> writer);
}
