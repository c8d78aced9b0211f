package bowline.luajit;

import static org.luaj.vm2.LuaValue.varargsOf;

import java.util.SplittableRandom;
import org.luaj.vm2.LuaTable;
import org.luaj.vm2.LuaValue;
import org.luaj.vm2.Varargs;

/** The {@code math} library. */
final class MathLibrary implements Builtin.Body {
  private SplittableRandom random = new SplittableRandom();

  private MathLibrary() {}

  static LuaTable create() {
    LuaTable table = new LuaTable();
    table.rawset("pi", Math.PI);
    table.rawset("huge", Double.POSITIVE_INFINITY);
    return Builtin.define(
        table,
        "abs acos asin atan atan2 ceil cos cosh deg exp floor fmod frexp ldexp log log10 max min"
            + " modf pow rad random randomseed sin sinh sqrt tan tanh",
        new MathLibrary());
  }

  @Override
  public Varargs call(Args args) {
    if (args.function().equals("random")) {
      return LuaValue.valueOf(random(args));
    }
    double x = args.number(1);
    return switch (args.function()) {
      case "randomseed" -> {
        random = new SplittableRandom(Double.doubleToLongBits(x));
        yield LuaValue.NONE;
      }
      case "modf" -> {
        double whole = x < 0 ? Math.ceil(x) : Math.floor(x);
        yield varargsOf(
            LuaValue.valueOf(whole), LuaValue.valueOf(Double.isInfinite(x) ? 0 : x - whole));
      }
      case "frexp" -> {
        int exponent = x == 0 || !Double.isFinite(x) ? 0 : Math.getExponent(x) + 1;
        yield varargsOf(LuaValue.valueOf(Math.scalb(x, -exponent)), LuaValue.valueOf(exponent));
      }
      case "ceil", "floor", "max", "min" -> TimeUnits.chosen(compute(args, x), args);
      default -> LuaValue.valueOf(compute(args, x));
    };
  }

  private static double compute(Args args, double x) {
    return switch (args.function()) {
      case "abs" -> Math.abs(x);
      case "acos" -> Math.acos(x);
      case "asin" -> Math.asin(x);
      case "atan" -> Math.atan(x);
      case "atan2" -> Math.atan2(x, args.number(2));
      case "ceil" -> Math.ceil(x);
      case "cos" -> Math.cos(x);
      case "cosh" -> Math.cosh(x);
      case "deg" -> Math.toDegrees(x);
      case "exp" -> Math.exp(x);
      case "floor" -> Math.floor(x);
      case "fmod" -> x % args.number(2);
      case "ldexp" -> Math.scalb(x, args.integer(2));
      case "log" -> args.has(2) ? log2(x) / log2(args.number(2)) : Math.log(x);
      case "log10" -> Math.log10(x);
      case "max" -> extreme(args, 1);
      case "min" -> extreme(args, -1);
      case "pow" -> LuajPatches.dpow(x, args.number(2));
      case "rad" -> Math.toRadians(x);
      case "sin" -> Math.sin(x);
      case "sinh" -> Math.sinh(x);
      case "sqrt" -> Math.sqrt(x);
      case "tan" -> Math.tan(x);
      case "tanh" -> Math.tanh(x);
      default -> throw args.undefined();
    };
  }

  /** Takes the exponent apart, so that powers of two come out exact. */
  private static double log2(double x) {
    int exponent = Math.getExponent(x);
    return exponent + Math.log(Math.scalb(x, -exponent)) / Math.log(2);
  }

  private static double extreme(Args args, int direction) {
    double best = args.number(1) * direction;
    for (int i = 2; i <= args.count(); i++) {
      best = Math.max(best, args.number(i) * direction);
    }
    return best * direction;
  }

  private double random(Args args) {
    if (args.count() == 0) {
      return random.nextDouble();
    }
    double low = args.count() > 1 ? args.number(1) : 1;
    double high = args.number(args.count() > 1 ? 2 : 1);
    return low + Math.floor(random.nextDouble() * (high - low + 1));
  }
}
