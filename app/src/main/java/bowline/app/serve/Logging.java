package bowline.app.serve;

import bowline.Background;
import bowline.UserError;
import bowline.text.SafeText;
import java.util.Collections;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.logging.Formatter;
import java.util.logging.Handler;
import java.util.logging.Level;
import java.util.logging.LogManager;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import java.util.stream.Stream;

/** Writes each log record to standard error as one line, {@code [group] text}. Thread-safe. */
public final class Logging {
  private static final String PREFIX = "bowline.";

  /** Held here because java.util.logging forgets the level of a logger that nobody holds. */
  private static final Logger BOWLINE = Logger.getLogger("bowline");

  private Logging() {}

  /** Shows Bowline's notices, and of the libraries' records only warnings and errors. */
  public static void install() {
    LogManager.getLogManager().reset();
    Logger root = Logger.getLogger("");
    root.setLevel(Level.WARNING);
    root.addHandler(new StandardError());
    BOWLINE.setLevel(Level.INFO);
  }

  /** Shows everything that Bowline logs, as {@code -v} asks. */
  public static void verbose() {
    BOWLINE.setLevel(Level.FINER);
  }

  /** Undoes what a configuration has set, and returns what brings that back. */
  static Runnable resetLevels(boolean verbose) {
    Map<Logger, Optional<Level>> before = new HashMap<>();
    groups().forEach(group -> before.put(group, Optional.ofNullable(group.getLevel())));
    before.keySet().forEach(group -> group.setLevel(null));
    Level all = BOWLINE.getLevel();
    BOWLINE.setLevel(verbose ? Level.FINER : Level.INFO);
    return () -> {
      groups()
          .forEach(
              group -> group.setLevel(before.getOrDefault(group, Optional.empty()).orElse(null)));
      BOWLINE.setLevel(all);
    };
  }

  private static Stream<Logger> groups() {
    return Collections.list(LogManager.getLogManager().getLoggerNames()).stream()
        .filter(name -> name.startsWith(PREFIX))
        .map(Logger::getLogger);
  }

  /** Lays out a record, without the line's end. */
  static final class Line extends Formatter {
    @Override
    public String format(LogRecord record) {
      String text = severity(record.getLevel()) + formatMessage(record) + cause(record);
      return SafeText.line("[" + group(String.valueOf(record.getLoggerName())) + "] " + text);
    }

    private static String group(String logger) {
      return logger.startsWith(PREFIX)
          ? logger.substring(PREFIX.length())
          : logger.substring(logger.lastIndexOf('.') + 1);
    }

    private static String severity(Level level) {
      if (level.intValue() >= Level.SEVERE.intValue()) {
        return "error: ";
      }
      return level.intValue() >= Level.WARNING.intValue() ? "warning: " : "";
    }

    private static String cause(LogRecord record) {
      return switch (record.getThrown()) {
        case null -> "";
        case UserError error -> ": " + error.getMessage();
        // Nobody expected this one, so whoever reads the report needs to know the place.
        case RuntimeException bug when bug.getStackTrace().length > 0 ->
            ": " + bug + " in " + bug.getStackTrace()[0];
        case Throwable other -> ": " + other;
      };
    }
  }

  /** Looks up System.err for each record, so that the console can print above its prompt. */
  private static final class StandardError extends Handler {
    private final Line line = new Line();

    @Override
    public void publish(LogRecord record) {
      System.err.println(line.format(record));
      // Libraries and executors catch everything, and the log is where all of that arrives.
      Background.exitIfLasting(record.getThrown());
    }

    @Override
    public void flush() {
      System.err.flush();
    }

    @Override
    public void close() {
      flush();
    }
  }
}
