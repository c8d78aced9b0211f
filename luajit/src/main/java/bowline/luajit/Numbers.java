package bowline.luajit;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.math.MathContext;
import java.math.RoundingMode;
import java.util.Locale;
import java.util.regex.Pattern;

/** Converts between numbers and text as C does. Any thread may call it. */
final class Numbers {
  private static final int TOSTRING_DIGITS = 14;

  /** LuaJIT rounds an exact half away from zero, where the C library rounds it to even. */
  private static final RoundingMode ROUNDING = RoundingMode.HALF_UP;

  private static final Pattern DECIMAL =
      Pattern.compile("(\\d++\\.?+\\d*+|\\.\\d++)(e[-+]?\\d++)?");
  private static final Pattern HEX =
      Pattern.compile("0x([0-9a-f]++\\.?+[0-9a-f]*+|\\.[0-9a-f]++)(p[-+]?\\d++)?");

  private Numbers() {}

  /** Formats as {@code %.14g}, which is what tostring and concatenation use. */
  static String format(double number) {
    if (Math.abs(number) < 1e14 && number % 1 == 0) {
      return Long.toString((long) number);
    }
    return (number < 0 ? "-" : "") + magnitude(number, 'g', TOSTRING_DIGITS, false);
  }

  /** Formats a number without its sign as {@code %e}, {@code %f} or {@code %g}. */
  static String magnitude(double number, char style, int precision, boolean alternate) {
    if (!Double.isFinite(number)) {
      return Double.isNaN(number) ? "nan" : "inf";
    }
    BigDecimal exact = new BigDecimal(Math.abs(number));
    String point = alternate && precision == 0 ? "." : "";
    if (style == 'f') {
      return exact.setScale(precision, ROUNDING).toPlainString() + point;
    }
    int digits = style == 'e' ? precision + 1 : Math.max(precision, 1);
    BigDecimal rounded = exact.round(new MathContext(digits, ROUNDING));
    int exponent = number == 0 ? 0 : rounded.precision() - rounded.scale() - 1;
    boolean scientific = style == 'e' || exponent < -4 || exponent >= digits;
    BigDecimal shown =
        scientific
            ? rounded.movePointLeft(exponent).setScale(digits - 1, ROUNDING)
            : rounded.setScale(digits - 1 - exponent, ROUNDING);
    String text = (style == 'g' && !alternate ? shown.stripTrailingZeros() : shown).toPlainString();
    text += alternate && !text.contains(".") ? "." : "";
    return scientific ? text + String.format(Locale.ROOT, "e%+03d", exponent) : text;
  }

  /** Reads a numeral with white space around it, and returns NaN if the text is none. */
  static double parse(String text) {
    String signed = text.strip().toLowerCase(Locale.ROOT);
    boolean negative = signed.startsWith("-");
    double magnitude = unsigned(negative || signed.startsWith("+") ? signed.substring(1) : signed);
    return negative ? -magnitude : magnitude;
  }

  private static double unsigned(String numeral) {
    if (DECIMAL.matcher(numeral).matches()) {
      return Double.parseDouble(numeral);
    }
    if (HEX.matcher(numeral).matches()) {
      return Double.parseDouble(numeral.contains("p") ? numeral : numeral + "p0");
    }
    if (numeral.startsWith("0b") && numeral.matches("0b[01]{1,64}")) {
      return new BigInteger(numeral.substring(2), 2).doubleValue();
    }
    boolean infinite = numeral.equals("inf") || numeral.equals("infinity");
    return infinite ? Double.POSITIVE_INFINITY : Double.NaN;
  }
}
