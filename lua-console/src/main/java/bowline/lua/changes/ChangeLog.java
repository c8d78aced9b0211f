package bowline.lua.changes;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** What consoles have changed since the configuration was read, in order. Any thread may call. */
public final class ChangeLog {
  /** A program that feeds a socket for months must not fill the heap. */
  private static final int MAX_CHARS = 8 << 20;

  private final Deque<ConsoleChange> changes = new ArrayDeque<>();
  private long chars;
  private long forgotten;

  public synchronized void add(ConsoleChange change) {
    changes.add(change);
    chars += weight(change);
    while (chars > MAX_CHARS) {
      chars -= weight(changes.remove());
      forgotten++;
    }
  }

  public synchronized List<ConsoleChange> list() {
    return List.copyOf(changes);
  }

  /** The changes as Lua for a configuration file. */
  public synchronized String text() {
    String lost = forgotten == 0 ? "" : "-- " + forgotten + " earlier changes are left out\n";
    return changes.stream().map(ConsoleChange::shown).collect(Collectors.joining("\n", lost, ""));
  }

  /**
   * A line for each command that was meant for all instances: its number, and how many of its
   * changes hold here. There is none once the log is incomplete, but a question mark.
   */
  public synchronized String tally() {
    if (forgotten > 0) {
      return "?";
    }
    Map<Long, Integer> counts = new HashMap<>();
    changes.forEach(change -> counts.merge(change.command(), 1, Integer::sum));
    counts.remove(0L);
    return counts.entrySet().stream()
        .map(count -> count.getKey() + " " + count.getValue())
        .collect(Collectors.joining("\n"));
  }

  private static int weight(ConsoleChange change) {
    return change.name().length() + change.source().length() + change.obstacle().length();
  }
}
