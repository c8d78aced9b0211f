package bowline.resolver.config;

import bowline.UserError;
import java.time.Duration;
import java.util.List;
import java.util.Map;

/**
 * A value from a configuration or a console. Each reader returns it as a Java type, or throws a
 * {@link UserError} that says what was wanted. It is valid only during the call that received it.
 */
public interface Argument {
  /** What {@code math.huge} means as a duration. */
  Duration FOREVER = Duration.ofMillis(Long.MAX_VALUE);

  /** What error messages call it. */
  String name();

  boolean isPresent();

  boolean isString();

  boolean isNumber();

  boolean isBoolean();

  /** Tells whether it is {@code false}, which turns a setting off, rather than absent. */
  boolean isFalse();

  boolean isTable();

  String string();

  byte[] bytes();

  boolean bool();

  /** Reads a number, or a string that spells one. */
  double number();

  double number(double min, double max);

  long integer(long min, long max);

  /**
   * Returns this argument as a number of seconds. One that the user computed from a unit such as
   * {@code minute} is converted, with a warning, since those are milliseconds.
   */
  default Argument inSeconds() {
    return this;
  }

  /** Reads milliseconds. With {@link #FOREVER} as the maximum, {@code math.huge} gives that. */
  Duration millis(Duration min, Duration max);

  /** Reads milliseconds where 0, though below the minimum, turns something off. */
  Duration millisOrZero(Duration min, Duration max);

  /** Reads one of the given words, in any letter case, and returns it as it is given here. */
  String choice(String... choices);

  /**
   * Reads a list. A lone value that is no table counts as a list of one. An unset variable is no
   * empty list, even in braces.
   */
  List<? extends Argument> list();

  default List<String> strings() {
    return list().stream().map(Argument::string).toList();
  }

  /** Returns the values of a table that have numbers as keys, in order. */
  List<? extends Argument> elements();

  /** Returns the values of a table that have strings as keys, sorted by key. */
  Map<String, ? extends Argument> entries();

  /** Refuses a table that has other keys than these. */
  void requireKeys(List<String> keys);

  /**
   * Refuses a table in which one of these keys was written, but with nil. Call it where leaving the
   * key out means everything or no protection, which an unset variable must not.
   */
  void refuseNil(List<String> keys);

  /** Returns an error like "ttl must be positive, not -1", given "must be positive". */
  UserError error(String requirement);
}
