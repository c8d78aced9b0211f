package bowline.luajit;

import org.jspecify.annotations.Nullable;
import org.luaj.vm2.Lua;
import org.luaj.vm2.LuaError;
import org.luaj.vm2.LuaString;
import org.luaj.vm2.LuaValue;
import org.luaj.vm2.Prototype;

/**
 * Describes an error of the virtual machine as LuaJIT would. It reads the failed instruction, and
 * names the operand at fault by the instruction that loaded it.
 */
final class ErrorMessages {
  private record Origin(String kind, String name) {}

  private record Operand(LuaValue value, @Nullable Origin origin) {}

  private final CallStack.Frame frame;
  private final Prototype function;
  private final String place;

  private ErrorMessages(CallStack.Frame frame, String place) {
    this.frame = frame;
    this.function = frame.function.p;
    this.place = place;
  }

  static ScriptError of(LuaError error, CallStack.Frame frame, String place) {
    ScriptError explained =
        error.getCause() == null ? new ErrorMessages(frame, place).explain() : null;
    return explained != null
        ? explained
        : new ScriptError(place + ScriptError.of(error).getMessage());
  }

  /** Returns null if the operands are sound, and the error came from something they called. */
  private @Nullable ScriptError explain() {
    int instruction = function.code[frame.pc];
    int a = Lua.GETARG_A(instruction);
    int b = Lua.GETARG_B(instruction);
    int c = Lua.GETARG_C(instruction);
    return switch (Lua.GET_OPCODE(instruction)) {
      case Lua.OP_GETTABLE, Lua.OP_SELF -> read(operand(b));
      case Lua.OP_GETTABUP -> read(upvalue(b));
      case Lua.OP_SETTABLE -> write(operand(a), operand(b).value());
      case Lua.OP_SETTABUP -> write(upvalue(a), operand(b).value());
      case Lua.OP_CALL, Lua.OP_TAILCALL, Lua.OP_TFORCALL ->
          attemptUnless("call", operand(a), operand(a).value().isfunction(), LuaValue.CALL);
      case Lua.OP_ADD, Lua.OP_SUB, Lua.OP_MUL, Lua.OP_DIV, Lua.OP_MOD, Lua.OP_POW ->
          attempt("perform arithmetic on", operand(operand(b).value().isnumber() ? c : b));
      case Lua.OP_UNM -> attempt("perform arithmetic on", operand(b));
      case Lua.OP_LEN -> attemptUnless("get length of", operand(b), false, LuaValue.LEN);
      case Lua.OP_CONCAT -> concatenation(b, c);
      case Lua.OP_LT, Lua.OP_LE ->
          new ScriptError(place + incomparable(operand(b).value(), operand(c).value()));
      default -> null;
    };
  }

  private @Nullable ScriptError read(Operand table) {
    return attemptUnless("index", table, table.value().istable(), LuaValue.INDEX);
  }

  private @Nullable ScriptError write(Operand table, LuaValue key) {
    if (table.value().istable() && !key.isvalidkey()) {
      return new ScriptError(place + "table index is " + (key.isnil() ? "nil" : "NaN"));
    }
    return attemptUnless("index", table, table.value().istable(), LuaValue.NEWINDEX);
  }

  private @Nullable ScriptError concatenation(int first, int last) {
    // The parts are joined from the right, and of two bad ones the left is named.
    for (int i = last; i >= first; i--) {
      if (!operand(i).value().isstring()) {
        boolean both = i == last && !operand(i - 1).value().isstring();
        return attemptUnless("concatenate", operand(both ? i - 1 : i), false, LuaValue.CONCAT);
      }
    }
    return null;
  }

  static String incomparable(LuaValue left, LuaValue right) {
    return left.type() == right.type()
        ? "attempt to compare two " + left.typename() + " values"
        : "attempt to compare " + left.typename() + " with " + right.typename();
  }

  private @Nullable ScriptError attemptUnless(
      String action, Operand operand, boolean fit, LuaValue tag) {
    return fit || !operand.value().metatag(tag).isnil() ? null : attempt(action, operand);
  }

  private ScriptError attempt(String action, Operand operand) {
    Origin origin = operand.origin();
    String value = "a " + operand.value().typename() + " value";
    String what =
        origin == null ? value : origin.kind() + " '" + origin.name() + "' (" + value + ")";
    String missing =
        origin != null && origin.kind().equals("global") && operand.value().isnil()
            ? origin.name()
            : null;
    return new ScriptError(LuaValue.valueOf(place + "attempt to " + action + " " + what), missing);
  }

  private Operand operand(int index) {
    if (Lua.ISK(index)) {
      return new Operand(function.k[Lua.INDEXK(index)], null);
    }
    return new Operand(frame.registers[index], origin(index, frame.pc));
  }

  private Operand upvalue(int index) {
    return new Operand(frame.function.upValues[index].getValue(), upvalueOrigin(index));
  }

  private Origin upvalueOrigin(int index) {
    return new Origin("upvalue", function.upvalues[index].name.tojstring());
  }

  private @Nullable Origin origin(int register, int before) {
    LuaString local = function.getlocalname(register + 1, before);
    if (local != null) {
      return local.luaByte(0) == '(' ? null : new Origin("local", local.tojstring());
    }
    for (int pc = before - 1; pc >= 0; pc--) {
      int instruction = function.code[pc];
      int opcode = Lua.GET_OPCODE(instruction);
      if (Lua.testAMode(opcode) && Lua.GETARG_A(instruction) == register) {
        int b = Lua.GETARG_B(instruction);
        int key = Lua.GETARG_C(instruction);
        return switch (opcode) {
          case Lua.OP_MOVE -> origin(b, pc);
          case Lua.OP_GETUPVAL -> upvalueOrigin(b);
          case Lua.OP_GETTABUP ->
              field(upvalueOrigin(b).name().equals("_ENV") ? "global" : "field", key);
          case Lua.OP_GETTABLE -> field("field", key);
          case Lua.OP_SELF -> field("method", key);
          default -> null;
        };
      }
    }
    return null;
  }

  private @Nullable Origin field(String kind, int key) {
    boolean named = Lua.ISK(key) && function.k[Lua.INDEXK(key)].type() == LuaValue.TSTRING;
    return named ? new Origin(kind, function.k[Lua.INDEXK(key)].tojstring()) : null;
  }
}
