package bowline.redis;

import bowline.cache.Entry;
import bowline.cache.Key;
import bowline.resolver.cache.ScopeCodec;
import bowline.resolver.cache.Selection;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The fleet's latest clears. Two logs merge into one whatever the order, so Redis need not be
 * durable: each host keeps a copy, and puts back what Redis has lost. It is stored as a set of
 * records:
 *
 * <pre>
 *   'c' | number (8) | id (8) | scope
 *   'p' | number (8) | id (8) | purge
 *   'h' | horizon (8)
 * </pre>
 *
 * <p>Release 0.1 stored a wider 'c' with each 'p'. Of two with one id, the purge counts.
 *
 * @param horizon the highest number that was dropped to make room; what those clears covered is no
 *     longer known, so they count as clears of everything
 * @param clears above the horizon, newest first
 */
record FleetClearLog(long horizon, List<FleetClear> clears) {
  static final int CAPACITY = 1024;
  static final FleetClearLog EMPTY = new FleetClearLog(0, List.of());

  private static final byte CLEAR = 'c';
  private static final byte PURGE = 'p';
  private static final byte HORIZON = 'h';
  private static final long MAX_NUMBER = 1L << 62;

  FleetClearLog {
    Map<Long, Selection> purges = new HashMap<>();
    for (FleetClear clear : clears) {
      if (clear.selection().isPurge()) {
        purges.put(clear.id(), clear.selection());
      }
    }
    Set<Long> ids = new HashSet<>();
    clears =
        clears.stream()
            .sorted(
                Comparator.comparingLong(FleetClear::number)
                    .thenComparingLong(FleetClear::id)
                    .reversed())
            .filter(clear -> clear.number() > horizon && ids.add(clear.id()))
            .map(
                clear ->
                    new FleetClear(
                        clear.number(),
                        clear.id(),
                        purges.getOrDefault(clear.id(), clear.selection())))
            .toList();
  }

  /** Decodes one record as a log of its own; null if it is malformed or of an unknown kind. */
  static @Nullable FleetClearLog decode(ByteBuffer record) {
    if (record.remaining() < 1 + Long.BYTES) {
      return null;
    }
    byte kind = record.get();
    long number = record.getLong();
    if (number <= 0 || number > MAX_NUMBER) {
      return null;
    }
    if (kind == HORIZON && !record.hasRemaining()) {
      return new FleetClearLog(number, List.of());
    }
    if ((kind != CLEAR && kind != PURGE) || record.remaining() < Long.BYTES) {
      return null;
    }
    long id = record.getLong();
    Selection selection =
        kind == PURGE
            ? ScopeCodec.decodePurge(record)
            : Optional.ofNullable(ScopeCodec.decode(record)).map(Selection::of).orElse(null);
    return selection == null
        ? null
        : new FleetClearLog(0, List.of(new FleetClear(number, id, selection)));
  }

  static FleetClearLog union(List<FleetClearLog> logs) {
    return new FleetClearLog(
        logs.stream().mapToLong(FleetClearLog::horizon).max().orElse(0),
        logs.stream().flatMap(log -> log.clears.stream()).toList());
  }

  List<byte[]> records() {
    List<byte[]> records = new ArrayList<>();
    if (horizon > 0) {
      records.add(ByteBuffer.allocate(1 + Long.BYTES).put(HORIZON).putLong(horizon).array());
    }
    for (FleetClear clear : clears) {
      records.add(
          clear.selection().isPurge()
              ? record(PURGE, clear, ScopeCodec.encodePurge(clear.selection()))
              : record(CLEAR, clear, ScopeCodec.encode(clear.scope())));
    }
    return records;
  }

  /** The records of this log that another lacks. */
  FleetClearLog minus(FleetClearLog other) {
    Set<FleetClear> theirs = Set.copyOf(other.clears);
    return new FleetClearLog(
        horizon == other.horizon ? 0 : horizon,
        clears.stream().filter(clear -> !theirs.contains(clear)).toList());
  }

  /**
   * Tells whether the log of one record stands for this one's horizon, or for one of its clears.
   */
  boolean needs(FleetClearLog record) {
    if (record.clears.isEmpty()) {
      return record.horizon == horizon;
    }
    FleetClear stored = record.clears.getFirst();
    return clears.stream()
        .anyMatch(clear -> clear.id() == stored.id() && clear.number() == stored.number());
  }

  private static byte[] record(byte kind, FleetClear clear, byte[] content) {
    return ByteBuffer.allocate(1 + 2 * Long.BYTES + content.length)
        .put(kind)
        .putLong(clear.number())
        .putLong(clear.id())
        .put(content)
        .array();
  }

  FleetClearLog plus(FleetClearLog other) {
    return union(List.of(this, other));
  }

  FleetClearLog trimmedTo(int capacity) {
    return clears.size() <= capacity
        ? this
        : new FleetClearLog(clears.get(capacity).number(), clears);
  }

  /** The highest number; 0 if there has been no clear. */
  long top() {
    return clears.isEmpty() ? horizon : clears.getFirst().number();
  }

  /**
   * Tells whether an entry may have been fetched before a clear that covers it. Readers check this,
   * so a clear need not delete anything from Redis, and it also covers writes in transit. A stamp
   * above {@link #top} means that this log lacks a clear, which could cover anything.
   */
  boolean invalidates(long stamp, Key key, Entry entry) {
    return stamp < horizon
        || stamp > top()
        || clears.stream()
            .takeWhile(clear -> clear.number() > stamp)
            .anyMatch(clear -> clear.covers(key, entry));
  }
}
