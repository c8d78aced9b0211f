package bowline.luajit;

import java.util.HexFormat;
import java.util.function.IntBinaryOperator;
import org.luaj.vm2.LuaTable;
import org.luaj.vm2.LuaValue;

/** LuaJIT's {@code bit} library, on signed 32-bit numbers. */
final class BitLibrary {
  private BitLibrary() {}

  static LuaTable create() {
    return Builtin.define(
        new LuaTable(),
        "arshift band bnot bor bswap bxor lshift rol ror rshift tobit tohex",
        args -> args.function().equals("tohex") ? hex(args) : LuaValue.valueOf(compute(args)));
  }

  private static int compute(Args args) {
    int x = bits(args, 1);
    return switch (args.function()) {
      case "arshift" -> x >> bits(args, 2);
      case "band" -> fold(args, (a, b) -> a & b);
      case "bnot" -> ~x;
      case "bor" -> fold(args, (a, b) -> a | b);
      case "bswap" -> Integer.reverseBytes(x);
      case "bxor" -> fold(args, (a, b) -> a ^ b);
      case "lshift" -> x << bits(args, 2);
      case "rol" -> Integer.rotateLeft(x, bits(args, 2));
      case "ror" -> Integer.rotateRight(x, bits(args, 2));
      case "rshift" -> x >>> bits(args, 2);
      case "tobit" -> x;
      default -> throw args.undefined();
    };
  }

  private static int fold(Args args, IntBinaryOperator operator) {
    int result = bits(args, 1);
    for (int i = 2; i <= args.count(); i++) {
      result = operator.applyAsInt(result, bits(args, i));
    }
    return result;
  }

  /** A negative number of digits asks for capitals. */
  private static LuaValue hex(Args args) {
    int digits = args.integer(2, 8);
    HexFormat format = digits < 0 ? HexFormat.of().withUpperCase() : HexFormat.of();
    long value = Integer.toUnsignedLong(bits(args, 1));
    return LuaValue.valueOf(format.toHexDigits(value, Math.abs(Math.clamp(digits, -16, 16))));
  }

  private static int bits(Args args, int index) {
    return (int) (long) Math.rint(args.number(index));
  }
}
