package bowline.luajit;

import java.util.Arrays;
import java.util.List;
import org.luaj.vm2.LuaValue;

/** Lists a table's keys in a stable order, without calling its metamethods. */
public final class TableKeys {
  private TableKeys() {}

  /** Returns the numbers in rising order, then the strings in byte order, then the rest. */
  public static List<LuaValue> sortedKeys(LuaValue table) {
    List<LuaValue> keys = Arrays.asList(table.checktable().keys());
    keys.sort(TableKeys::compare);
    return keys;
  }

  /** Tells whether sorted keys are 1, 2, 3 and so on, with nothing else. */
  public static boolean isSequence(List<LuaValue> keys) {
    for (int i = 0; i < keys.size(); i++) {
      if (!keys.get(i).raweq(i + 1)) {
        return false;
      }
    }
    return true;
  }

  private static int compare(LuaValue a, LuaValue b) {
    if (a.type() != b.type()) {
      return Integer.compare(rank(a), rank(b));
    }
    return switch (a.type()) {
      case LuaValue.TNUMBER -> Double.compare(a.todouble(), b.todouble());
      case LuaValue.TSTRING -> a.strcmp(b);
      default -> a.tojstring().compareTo(b.tojstring());
    };
  }

  private static int rank(LuaValue key) {
    return key.type() == LuaValue.TBOOLEAN ? Integer.MAX_VALUE : key.type();
  }
}
