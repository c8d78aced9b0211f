/** Notes what consoles change, as Lua that other instances and a configuration can run. */
@Internal
@NullMarked
package bowline.lua.changes;

import bowline.Internal;
import org.jspecify.annotations.NullMarked;
