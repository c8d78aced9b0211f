package bowline.luajit;

import java.util.Map;
import org.luaj.vm2.LuaError;
import org.luaj.vm2.LuaString;
import org.luaj.vm2.LuaTable;
import org.luaj.vm2.LuaValue;
import org.luaj.vm2.Varargs;

/** The parts of LuaJIT's {@code ffi} that need no C: constants, and reading a string's bytes. */
final class FfiLibrary implements Builtin.Body {
  private final LuaTable pointers = Builtin.define(new LuaTable(), "__index", this);

  /** What {@code ffi.cast} makes of a string. */
  private record Bytes(LuaString string) {}

  private FfiLibrary() {}

  static LuaValue create(Map<String, Integer> values) {
    LuaTable constants = strict("ffi.C");
    values.forEach((name, value) -> constants.rawset(name, value.intValue()));
    LuaTable ffi = strict("ffi");
    ffi.rawset("C", constants);
    return Builtin.define(ffi, "cast cdef string", new FfiLibrary());
  }

  @Override
  public Varargs call(Args args) {
    return switch (args.function()) {
      // A declaration does nothing until it is used, and that is an error.
      case "cdef" -> LuaValue.NONE;
      case "cast" -> {
        if (!args.text(1).matches("\\s*(const\\s+)?(uint8_t|unsigned char)\\s*\\*\\s*")) {
          throw args.bad(1, "only 'uint8_t *' is supported");
        }
        yield LuaValue.userdataOf(new Bytes(bytes(args, 2)), pointers);
      }
      case "string" -> {
        LuaString all = bytes(args, 1);
        int zero = all.indexOf((byte) 0, 0);
        int length = args.integer(2, zero < 0 ? all.length() : zero);
        yield all.substring(0, within(args, length, all.length()));
      }
      case "__index" -> {
        LuaString all = bytes(args, 1);
        yield LuaValue.valueOf(all.luaByte(within(args, args.integer(2), all.length() - 1)));
      }
      default -> throw args.undefined();
    };
  }

  private static LuaString bytes(Args args, int position) {
    return args.get(position).touserdata() instanceof Bytes bytes
        ? bytes.string
        : args.string(position);
  }

  private static int within(Args args, int number, int max) {
    if (number < 0 || number > max) {
      throw args.bad(2, number + " is outside 0 to " + max);
    }
    return number;
  }

  private static LuaTable strict(String name) {
    Builtin.Body refuse =
        args -> {
          throw new LuaError(
              name + "." + args.get(2) + " is not supported; Lua cannot call C here");
        };
    LuaTable table = new LuaTable();
    table.setmetatable(Builtin.define(new LuaTable(), "__index", refuse));
    return table;
  }
}
