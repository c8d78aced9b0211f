package bowline.luajit;

import java.time.DateTimeException;
import java.time.Instant;
import java.time.LocalDate;
import java.time.ZoneId;
import java.time.ZonedDateTime;
import java.time.format.DateTimeFormatter;
import java.time.temporal.IsoFields;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.luaj.vm2.LuaError;
import org.luaj.vm2.LuaTable;
import org.luaj.vm2.LuaValue;

/** {@code os.time} and {@code os.date}, in whole seconds and the C locale. */
final class Dates {
  private static final Pattern DIRECTIVE = Pattern.compile("%(.)");

  private Dates() {}

  static LuaValue time(Args args) {
    if (!args.has(1)) {
      return LuaValue.valueOf((double) Instant.now().getEpochSecond());
    }
    LuaTable date = args.table(1);
    int day = field(date, "day", null);
    try {
      // Adding each field lets it lie outside its range, as mktime does.
      return LuaValue.valueOf(
          (double)
              LocalDate.of(field(date, "year", null), 1, 1)
                  .plusMonths(field(date, "month", null) - 1L)
                  .plusDays(day - 1L)
                  .atStartOfDay()
                  .plusHours(field(date, "hour", 12))
                  .plusMinutes(field(date, "min", 0))
                  .plusSeconds(field(date, "sec", 0))
                  .atZone(ZoneId.systemDefault())
                  .toEpochSecond());
    } catch (DateTimeException _) {
      return LuaValue.NIL;
    }
  }

  static LuaValue date(Args args) {
    String given = args.text(1, "%c");
    boolean utc = given.startsWith("!");
    String format = given.substring(utc ? 1 : 0);
    try {
      Instant instant = args.has(2) ? Instant.ofEpochSecond((long) args.number(2)) : Instant.now();
      ZonedDateTime time = instant.atZone(utc ? ZoneId.of("GMT") : ZoneId.systemDefault());
      if (format.equals("*t")) {
        return fields(time);
      }
      return LuaValue.valueOf(
          DIRECTIVE
              .matcher(format)
              .replaceAll(found -> Matcher.quoteReplacement(convert(found.group(1), time))));
    } catch (DateTimeException _) {
      return LuaValue.NIL;
    }
  }

  private static int field(LuaTable date, String key, @Nullable Integer fallback) {
    if (date.get(key).isnumber()) {
      return date.get(key).toint();
    }
    if (fallback == null) {
      throw new LuaError("field '" + key + "' missing in date table");
    }
    return fallback;
  }

  private static LuaTable fields(ZonedDateTime time) {
    LuaTable date = new LuaTable();
    date.rawset("year", time.getYear());
    date.rawset("month", time.getMonthValue());
    date.rawset("day", time.getDayOfMonth());
    date.rawset("hour", time.getHour());
    date.rawset("min", time.getMinute());
    date.rawset("sec", time.getSecond());
    date.rawset("wday", weekday(time) + 1);
    date.rawset("yday", time.getDayOfYear());
    boolean summer = time.getZone().getRules().isDaylightSavings(time.toInstant());
    date.rawset("isdst", LuaValue.valueOf(summer));
    return date;
  }

  private static String convert(String letter, ZonedDateTime time) {
    return switch (letter) {
      case "%" -> "%";
      case "n" -> "\n";
      case "t" -> "\t";
      case "s" -> Long.toString(time.toEpochSecond());
      case "u" -> Integer.toString(time.getDayOfWeek().getValue());
      case "w" -> Integer.toString(weekday(time));
      case "C" -> twoDigits(time.getYear() / 100);
      case "G" -> Integer.toString(time.get(IsoFields.WEEK_BASED_YEAR));
      case "U" -> twoDigits((time.getDayOfYear() + 6 - weekday(time)) / 7);
      case "V" -> twoDigits(time.get(IsoFields.WEEK_OF_WEEK_BASED_YEAR));
      case "W" -> twoDigits((time.getDayOfYear() + 7 - time.getDayOfWeek().getValue()) / 7);
      default -> {
        String pattern = pattern(letter);
        yield pattern == null
            ? "%" + letter
            : DateTimeFormatter.ofPattern(pattern, Locale.US).format(time);
      }
    };
  }

  private static @Nullable String pattern(String letter) {
    return switch (letter) {
      case "a" -> "EEE";
      case "A" -> "EEEE";
      case "b", "h" -> "MMM";
      case "B" -> "MMMM";
      case "c" -> "EEE MMM ppd HH:mm:ss u";
      case "d" -> "dd";
      case "D", "x" -> "MM/dd/uu";
      case "e" -> "ppd";
      case "F" -> "u-MM-dd";
      case "H" -> "HH";
      case "I" -> "hh";
      case "j" -> "DDD";
      case "m" -> "MM";
      case "M" -> "mm";
      case "p" -> "a";
      case "r" -> "hh:mm:ss a";
      case "R" -> "HH:mm";
      case "S" -> "ss";
      case "T", "X" -> "HH:mm:ss";
      case "y" -> "uu";
      case "Y" -> "u";
      case "z" -> "xx";
      case "Z" -> "zzz";
      default -> null;
    };
  }

  /** Counts from 0 on Sunday. */
  private static int weekday(ZonedDateTime time) {
    return time.getDayOfWeek().getValue() % 7;
  }

  private static String twoDigits(int number) {
    return (number < 10 ? "0" : "") + number;
  }
}
