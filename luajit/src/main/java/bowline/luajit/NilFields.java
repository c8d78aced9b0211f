package bowline.luajit;

import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.WeakHashMap;
import org.luaj.vm2.Lua;
import org.luaj.vm2.LuaTable;
import org.luaj.vm2.LuaValue;
import org.luaj.vm2.Varargs;

/**
 * Remembers where code has put a nil into a table, as in {@code {name = unset}} or {@code {unset}}.
 * The table itself cannot tell that from a key that was left out on purpose. Only the Lua thread
 * may call.
 */
final class NilFields {
  private final Map<LuaValue, Set<LuaValue>> keysByTable = new WeakHashMap<>();

  boolean contains(LuaValue table, LuaValue key) {
    return table.rawget(key).isnil() && keysByTable.getOrDefault(table, Set.of()).contains(key);
  }

  /** Takes the results of the latest call, which end at the register {@code top}. */
  void beforeInstruction(CallStack.Frame frame, int instruction, Varargs results, int top) {
    int opcode = Lua.GET_OPCODE(instruction);
    int a = Lua.GETARG_A(instruction);
    int b = Lua.GETARG_B(instruction);
    int c = Lua.GETARG_C(instruction);
    // Only keys that stand in the source are kept, so that no loop can pile them up.
    if (opcode == Lua.OP_SETTABLE && Lua.ISK(b) && frame.operand(c).isnil()) {
      note(frame.registers[a], frame.operand(b));
    } else if (opcode == Lua.OP_SETLIST && c == 1) {
      boolean onlyResults = b == 0 && top - results.narg() == a + 1;
      if (onlyResults ? results.narg() > 0 && results.isnil(1) : frame.registers[a + 1].isnil()) {
        note(frame.registers[a], LuaValue.ONE);
      }
    }
  }

  /** A nil in the place of a value removes it on purpose. */
  private void note(LuaValue table, LuaValue key) {
    if (table instanceof LuaTable) {
      Set<LuaValue> keys = keysByTable.computeIfAbsent(table, _ -> new HashSet<>());
      var _ = table.rawget(key).isnil() ? keys.add(key) : keys.remove(key);
    }
  }
}
