package bowline.resolver.modules.forward;

import bowline.cache.shared.Cells;
import bowline.cache.shared.Cells.Cell;
import bowline.resolver.cache.shared.CounterDefinition;
import bowline.resolver.cache.shared.GaugeDefinition;
import bowline.resolver.dns.text.Addresses;
import bowline.resolver.upstream.ServerResult;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Each forwarder's figures, for all processes on a cache, since any of them may get a scrape. A
 * forwarder keeps its cell until an hour after it was last asked, so one that is taken out of the
 * configuration leaves the metrics too. Any thread may call.
 */
final class ForwarderTable {
  static final int CELLS = 64;
  static final long KEPT_SECONDS = 3600;

  /** Loss can be random, so one missing reply does not count as an outage. */
  private static final int SILENCES_UNTIL_DOWN = 3;

  private static final String LABEL = "forwarder";
  private static final String PREFIX = "forwarder ";

  /** Stands for all the forwarders beyond {@link #CELLS}. */
  private static final String OTHER = "other";

  // The numbers in a cell. The time is in seconds, and the round trip in nanoseconds.
  private static final int ASKED = 0;
  private static final int QUERIES = 1;
  private static final int FAILURES = 2;
  private static final int TIMEOUTS = 3;
  private static final int ROUND_TRIP = 4;
  private static final int SILENCES_IN_A_ROW = 5;

  private final Supplier<Cells> cells;

  /** Writing an address out would take a twentieth of a miss. */
  private final Map<InetSocketAddress, String> names = new ConcurrentHashMap<>();

  ForwarderTable(Supplier<Cells> cells) {
    this.cells = cells;
  }

  void add(ServerResult result, long now) {
    Cell cell = cellOf(result.server().address(), now);
    if (cell == null) {
      return;
    }
    cell.set(ASKED, now);
    cell.add(QUERIES, result.queries());
    switch (result.kind()) {
      case ANSWERED -> noteReply(cell, result);
      case REJECTED -> {
        cell.add(FAILURES, 1);
        noteReply(cell, result);
      }
      case BROKEN -> noteSilence(cell);
      case TIMED_OUT -> {
        noteSilence(cell);
        cell.add(TIMEOUTS, 1);
      }
      case NOT_NEEDED -> {}
    }
  }

  Map<CounterDefinition, Long> counters(long now) {
    Map<String, Cell> listed = listed(now);
    Cell others = cells.get().find(PREFIX + OTHER);
    if (others != null) {
      listed.put(OTHER, others);
    }
    Map<CounterDefinition, Long> counters = new HashMap<>();
    listed.forEach(
        (forwarder, cell) -> {
          counters.put(
              counter("queries", "Queries sent to a forwarder, with retries.", forwarder),
              cell.get(QUERIES));
          counters.put(
              counter("failures", "Questions that it did not answer usefully in time.", forwarder),
              cell.get(FAILURES));
          counters.put(
              counter("timeouts", "Those failures in which it was silent.", forwarder),
              cell.get(TIMEOUTS));
        });
    return counters;
  }

  Map<GaugeDefinition, Double> gauges(long now) {
    Map<GaugeDefinition, Double> gauges = new HashMap<>();
    listed(now)
        .forEach(
            (forwarder, cell) -> {
              gauges.put(
                  gauge("up", "0 if its last three questions got no reply, else 1.", forwarder),
                  cell.get(SILENCES_IN_A_ROW) < SILENCES_UNTIL_DOWN ? 1.0 : 0.0);
              long nanos = cell.get(ROUND_TRIP);
              if (nanos > 0) {
                gauges.put(
                    gauge("round_trip_seconds", "Its smoothed round trip.", forwarder),
                    nanos / 1e9);
              }
            });
    return gauges;
  }

  private void noteReply(Cell cell, ServerResult result) {
    cell.set(ROUND_TRIP, result.roundTrip().toNanos());
    cell.set(SILENCES_IN_A_ROW, 0);
  }

  private void noteSilence(Cell cell) {
    cell.add(FAILURES, 1);
    cell.add(SILENCES_IN_A_ROW, 1);
  }

  private @Nullable Cell cellOf(InetSocketAddress forwarder, long now) {
    if (names.size() > CELLS) {
      names.clear();
    }
    String name =
        names.computeIfAbsent(
            forwarder, at -> PREFIX + Addresses.text(at.getAddress()) + "@" + at.getPort());
    Cell cell = cells.get().find(name);
    return cell != null
        ? cell
        : cells.get().take(listed(now).size() < CELLS ? name : PREFIX + OTHER);
  }

  /** The forwarders that were asked lately. It frees the cells of the rest. */
  private Map<String, Cell> listed(long now) {
    Map<String, Cell> all = cells.get().list(PREFIX);
    all.remove(OTHER);
    Map<String, Cell> listed = new HashMap<>();
    all.forEach(
        (forwarder, cell) -> {
          long asked = cell.get(ASKED);
          // The clock may have been set back since, and a cell that was just taken has no time.
          if (asked == 0 || Math.abs(now - asked) <= KEPT_SECONDS) {
            listed.put(forwarder, cell);
          } else {
            cell.free();
          }
        });
    return listed;
  }

  private static CounterDefinition counter(String name, String help, String forwarder) {
    return new CounterDefinition("forwarder." + name, help, LABEL, forwarder);
  }

  private static GaugeDefinition gauge(String name, String help, String forwarder) {
    return new GaugeDefinition("forwarder." + name, help, LABEL, forwarder);
  }
}
