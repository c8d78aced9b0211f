package bowline.luajit;

import java.lang.reflect.Constructor;
import java.lang.reflect.Field;
import org.luaj.vm2.Lua;
import org.luaj.vm2.LuaInteger;
import org.luaj.vm2.LuaNumber;
import org.luaj.vm2.LuaValue;

/**
 * Marks the numbers that were computed from {@code sec}, {@code minute}, {@code hour} or {@code
 * day}. The value alone does not tell: 6000 is both {@code 6 * sec} and a TTL of 100 minutes. So
 * the mark is on the number's object, and goes with it through variables, tables and calls.
 */
public final class TimeUnits {
  /** The field that {@link LuajPatcher} adds to LuaJ's numbers. */
  static final String MARK = "milliseconds";

  private static final double SECOND = 1000;
  private static final Field IS_MARKED;
  private static final Constructor<LuaInteger> NEW_INTEGER;

  static {
    try {
      IS_MARKED = LuaNumber.class.getField(MARK);
      NEW_INTEGER = LuaInteger.class.getDeclaredConstructor(int.class);
      NEW_INTEGER.setAccessible(true);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("LuaJ has not been patched", e);
    }
  }

  private TimeUnits() {}

  /** Makes a marked number. */
  public static LuaValue milliseconds(double count) {
    try {
      // LuaJ shares the objects of small integers.
      LuaValue number =
          count == (int) count ? NEW_INTEGER.newInstance((int) count) : LuaValue.valueOf(count);
      IS_MARKED.setBoolean(number, true);
      return number;
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("LuaJ has not been patched", e);
    }
  }

  public static boolean isMilliseconds(LuaValue value) {
    try {
      return value instanceof LuaNumber && IS_MARKED.getBoolean(value);
    } catch (IllegalAccessException e) {
      throw new LinkageError("LuaJ has not been patched", e);
    }
  }

  /** Marks the result of the frame's previous instruction, and looks at the one that is next. */
  static void beforeInstruction(CallStack.Frame frame, int instruction) {
    if (frame.timeRegister >= 0 && frame.registers[frame.timeRegister] instanceof LuaNumber time) {
      frame.registers[frame.timeRegister] = milliseconds(time.todouble());
    }
    frame.timeRegister = givesTime(frame, instruction) ? Lua.GETARG_A(instruction) : -1;
  }

  /** The result of a function that rounds or picks an argument, with that argument's mark. */
  static LuaValue chosen(double result, Args args) {
    for (int i = 1; args.has(i); i++) {
      if (isMilliseconds(args.get(i)) && Math.abs(args.number(i) - result) < 1) {
        return milliseconds(result);
      }
    }
    return LuaValue.valueOf(result);
  }

  /** Whoever divides by {@code sec} or by thousands, or multiplies by 0.001, has made seconds. */
  private static boolean givesTime(CallStack.Frame frame, int instruction) {
    int opcode = Lua.GET_OPCODE(instruction);
    if (opcode < Lua.OP_ADD || opcode > Lua.OP_DIV) {
      return false;
    }
    LuaValue left = frame.operand(Lua.GETARG_B(instruction));
    LuaValue right = frame.operand(Lua.GETARG_C(instruction));
    boolean leftIsTime = isMilliseconds(left);
    boolean rightIsTime = isMilliseconds(right);
    return switch (opcode) {
      case Lua.OP_MUL ->
          leftIsTime != rightIsTime && (leftIsTime ? right : left).todouble() > 1 / SECOND;
      case Lua.OP_DIV -> leftIsTime && !rightIsTime && right.todouble() % SECOND != 0;
      default -> leftIsTime || rightIsTime;
    };
  }
}
