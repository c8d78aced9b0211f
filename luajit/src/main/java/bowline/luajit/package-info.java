/**
 * Makes LuaJ behave as LuaJIT does, since configurations are written for that. It also keeps the
 * call stack, which gives errors their file and line and lets runaway code be stopped.
 */
@Internal
@NullMarked
package bowline.luajit;

import bowline.Internal;
import org.jspecify.annotations.NullMarked;
