package bowline.resolver.modules.prefetch;

import bowline.cache.Version;
import bowline.cache.shared.HitCounts;
import bowline.resolver.config.Config;
import bowline.resolver.config.Setting;
import bowline.resolver.config.Times;
import java.time.Duration;
import java.util.List;

/** When entries are prefetched, as the settings below explain. Times are in seconds. */
public record PrefetchSettings(int hits, long window, double percent, long lead, int idle) {
  private static final Duration LONGEST = Duration.ofDays(7);
  private static final int MAX_IDLE = 1_000_000;

  private static final Setting<Long> HITS =
      Setting.of(
          "hits",
          1L,
          "an entry is prefetched once it has been asked for this many times in a row",
          arg -> arg.integer(1, HitCounts.MAX_COUNT));
  private static final Setting<Long> WINDOW =
      Setting.seconds(
          "window",
          60,
          "the longest gap between those hits",
          arg -> Times.wholeSeconds(arg, LONGEST));
  private static final Setting<Double> PERCENT =
      Setting.of(
          "percent",
          10.0,
          "a hit refreshes an entry when this share of its TTL is left",
          arg -> arg.number(0, 100));
  private static final Setting<Long> LEAD =
      Setting.seconds(
          "lead",
          0,
          "or when this much time is left",
          arg -> Times.wholeSecondsOrZero(arg, LONGEST));
  private static final Setting<Long> IDLE =
      Setting.of(
          "idle",
          0L,
          "how many times a timer refreshes an entry after its last hit",
          arg -> arg.integer(0, MAX_IDLE));

  static final List<Setting<?>> KEYS = List.of(HITS, WINDOW, PERCENT, LEAD, IDLE);

  static PrefetchSettings of(Config config) {
    return new PrefetchSettings(
        config.get(HITS).intValue(),
        config.get(WINDOW),
        config.get(PERCENT),
        config.get(LEAD),
        config.get(IDLE).intValue());
  }

  /**
   * The first second in which an entry is due. That is never the one it was stored in, and a lead
   * counts for half the TTL at most: either would refresh a short TTL without end.
   */
  long dueFrom(Version entry) {
    long ttl = entry.ttl();
    long early = Math.max((long) Math.ceil(percent * ttl / 100), Math.min(lead, ttl / 2));
    return entry.storedAt() + Math.max(1, ttl - early);
  }

  /** Tells whether a fresh entry may be due, at less cost than {@link #dueFrom}. */
  boolean isNear(long remaining, long ttl) {
    return remaining <= lead || (remaining - 1) * 100.0 < percent * ttl;
  }
}
