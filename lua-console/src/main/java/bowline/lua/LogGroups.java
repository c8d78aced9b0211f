package bowline.lua;

import bowline.luajit.StringFormat;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.logging.Level;
import java.util.logging.Logger;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.luaj.vm2.LuaError;

/** Knot's logging calls, on top of java.util.logging. Only the Lua thread may call an instance. */
final class LogGroups {
  /** The names behind {@code ffi.C.LOG_GRP_*}, which count from 1. */
  private static final List<String> KNOT_GROUPS =
      List.of(
          ("SYSTEM CACHE IO NETWORK TA TLS GNUTLS TLSCLIENT XDP DOH DNSSEC HINT PLAN ITERATOR"
                  + " VALIDATOR RESOLVER SELECTION ZCUT COOKIES STATISTICS REBIND WORKER POLICY"
                  + " TASENTINEL TASIGNALING TAUPDATE DAF DETECTTIMEJUMP DETECTTIMESKEW GRAPHITE"
                  + " PREFILL PRIMING SRVSTALE WATCHDOG NSID DNSTAP TESTS DOTAUTH HTTP CONTROL"
                  + " MODULE DEVEL RENUMBER EDE REQDBG")
              .split(" ", -1));

  private static final String PREFIX = "bowline.";
  private static final String[] NAMES = {"crit", "err", "warning", "notice", "info", "debug"};
  private static final List<Level> LEVELS =
      List.of(Level.OFF, Level.SEVERE, Level.WARNING, Level.INFO, Level.FINE, Level.FINER);

  /** Knot's groups that go by another name here. */
  private static final Map<String, String> RENAMED = Map.of("io", "net", "network", "net");

  /** A strong reference, as for the groups: a logger that is collected loses its level. */
  private final Logger all = Logger.getLogger("bowline");

  private final List<Logger> verboseGroups = new ArrayList<>();

  private LogGroups() {}

  /** Logs a line. A prefix as in "[cache] warning: x" selects the group and level. */
  static void notice(String text) {
    Matcher line = Pattern.compile("(?s)(?:\\[(\\w+)] )?(warning: )?(.*)").matcher(text);
    if (line.matches()) {
      Logger.getLogger(PREFIX + Objects.requireNonNullElse(line.group(1), "lua"))
          .log(line.group(2) == null ? Level.INFO : Level.WARNING, line.group(3));
    }
  }

  static void define(Library globals) {
    LogGroups log = new LogGroups();
    globals
        .accessor(
            "log_level([level])",
            """
            Gets or sets how much is logged. The levels are 'crit', 'err', 'warning', 'notice' (the
            default), 'info' and 'debug'.
            """,
            log::level,
            level -> log.all.setLevel(LEVELS.get(List.of(NAMES).indexOf(level.choice(NAMES)))))
        .accessor(
            "verbose([on])",
            "Gets or sets whether the log level is 'debug'.",
            () -> log.all.isLoggable(Level.FINER),
            on -> log.all.setLevel(on.bool() ? Level.FINER : Level.INFO))
        .accessor(
            "log_groups([groups])",
            """
            Gets or sets the groups that log at level 'debug' whatever log_level is. A group is
            the word in brackets that starts a log line.

                log_groups({'cache', 'net'})
            """,
            log::groups,
            log::setGroups)
        .accessor(
            "log_target([target])",
            """
            Returns 'stderr', where the log always goes. It also accepts 'stdout' and 'syslog',
            with a notice, since a service manager collects all three alike.
            """,
            () -> "stderr",
            LogGroups::setTarget)
        .procedure(
            "log(format, ...)",
            "Logs a line at level 'notice' in the group 'module', formatted as by string.format.",
            call -> write(Logger.getLogger(PREFIX + "module"), Level.INFO, call, 1))
        .procedure(
            "warn(format, ...)",
            "Like log, at level 'warning'.",
            call -> write(Logger.getLogger(PREFIX + "module"), Level.WARNING, call, 1))
        .procedure(
            "log_qry(query, group, format, ...)",
            "The same as log_debug(group, format, ...).",
            call -> write(logger(call.arg(2)), Level.FINER, call, 3))
        .procedure(
            "log_req(request, query_id, indent, group, format, ...)",
            "The same as log_debug(group, format, ...).",
            call -> write(logger(call.arg(4)), Level.FINER, call, 5))
        .procedure(
            "panic(format, ...)",
            "Raises an error with a message that is formatted as by string.format.",
            call -> {
              throw new LuaError(StringFormat.format(call.varargs()).tojstring());
            });
    writer(globals, "log_error", "err", Level.SEVERE);
    writer(globals, "log_warn", "warning", Level.WARNING);
    writer(globals, "log_notice", "notice", Level.INFO);
    writer(globals, "log_info", "info", Level.FINE);
    writer(globals, "log_debug", "debug", Level.FINER);
  }

  private String level() {
    int index = NAMES.length - 1;
    while (index > 0 && !all.isLoggable(LEVELS.get(index))) {
      index--;
    }
    return NAMES[index];
  }

  private void setGroups(Arg groups) {
    List<Logger> chosen = groups.list().stream().map(LogGroups::logger).toList();
    verboseGroups.forEach(logger -> logger.setLevel(null));
    verboseGroups.clear();
    verboseGroups.addAll(chosen);
    verboseGroups.forEach(logger -> logger.setLevel(Level.FINER));
  }

  private List<String> groups() {
    return verboseGroups.stream().map(l -> l.getName().substring(PREFIX.length())).toList();
  }

  private static void setTarget(Arg target) {
    if (!target.choice("stderr", "stdout", "syslog").equals("stderr")) {
      notice("[system] log_target has no effect: the log always goes to standard error");
    }
  }

  private static void writer(Library globals, String function, String levelName, Level level) {
    globals.procedure(
        function + "(group, format, ...)",
        "Logs a line at level '"
            + levelName
            + "', formatted as by string.format. The group is a word, or one of Knot's constants"
            + " such as require('ffi').C.LOG_GRP_POLICY.",
        call -> write(logger(call.arg(1)), level, call, 2));
  }

  private static void write(Logger logger, Level level, Call call, int formatPosition) {
    Arg format = call.arg(formatPosition);
    if (!format.isString() && !format.isNumber()) {
      throw format.error("must be a string");
    }
    if (logger.isLoggable(level)) {
      logger.log(
          level, StringFormat.format(call.varargs().subargs(formatPosition)).tojstring().strip());
    }
  }

  private static Logger logger(Arg group) {
    List<String> known = KNOT_GROUPS;
    String name =
        group.isNumber() ? known.get((int) group.integer(1, known.size()) - 1) : group.string();
    if (!name.matches("\\w{1,32}")) {
      throw group.error("must be one word");
    }
    String lower = name.toLowerCase(Locale.ROOT);
    return Logger.getLogger(PREFIX + RENAMED.getOrDefault(lower, lower));
  }

  /** The constants that configurations find in {@code ffi.C}. */
  static Map<String, Integer> constants() {
    Map<String, Integer> constants = new HashMap<>();
    KNOT_GROUPS.forEach(group -> constants.put("LOG_GRP_" + group, constants.size() + 1));
    return constants;
  }
}
