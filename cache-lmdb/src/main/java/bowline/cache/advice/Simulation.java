package bowline.cache.advice;

import static bowline.cache.advice.SampledEntries.ABSENT;
import static bowline.cache.advice.SampledEntries.SLOTS;
import static bowline.cache.advice.Tallies.SIZES;

import bowline.cache.Counter;
import bowline.cache.Counters;
import bowline.cache.advice.Tallies.Figure;
import bowline.cache.advice.Tallies.OfSize;
import bowline.cache.database.Usage;
import bowline.cache.shared.LookupSample;
import bowline.cache.shared.LookupSample.Use;
import bowline.cache.shared.Popularity;
import java.time.Duration;
import java.util.List;
import java.util.stream.IntStream;
import org.agrona.concurrent.UnsafeBuffer;

/**
 * Plays the sampled uses to caches of several sizes, each scaled down by the sampling rate
 * (Waldspurger, Saemundsson, Ahmad and Park, "Cache Modeling and Optimization using Miniature
 * Simulations", 2017). All sizes share one sample, so that chance moves them alike. All that must
 * last is in the shared state, where another collector can go on with it. One thread may call.
 *
 * <pre>
 *   {@link Tallies} | {@link SampledEntries} | a {@link Miniature} for each size
 * </pre>
 */
public final class Simulation {
  /** How often {@link #step} should be called. */
  public static final Duration PERIOD = Duration.ofMillis(500);

  /** Traffic counts half as much after this time. */
  static final Duration HALF_LIFE = Duration.ofHours(3);

  /** The ring then lasts for four periods. This also bounds the work of all processes. */
  private static final double MOST_USES_PER_SECOND = LookupSample.CAPACITY / 2.0;

  /** With more, some keys would find all their slots taken. */
  private static final double MOST_ALIVE = 0.6 * SLOTS;

  /** By what factor the rate changes, if no larger fall is needed. */
  private static final double RATE_STEP = 1.25;

  private static final double NEARLY = 0.8;
  private static final double LOWEST_RATE = 1e-9;
  private static final long RAISE_MILLIS = 60_000;

  /** No host answers so many, so the counters have been damaged. */
  private static final double IMPOSSIBLE_PER_SECOND = 1e8;

  /** That of pages which random inserts have split and sweeps have packed. */
  private static final double USUAL_DENSITY = 0.76;

  private final LookupSample sample;
  private final Policy policy;
  private final UnsafeBuffer bytes;
  private final SampledEntries entries;
  private Tallies tallies = new Tallies();
  private List<Miniature> caches = List.of();
  private Counters counted = new Counters();
  private long read;
  private long lookedAt;
  private long loadedAt;

  /**
   * How the collector evicts.
   *
   * @param trigger the share of the pages from which it makes a pass
   * @param free the share of the bytes that a pass frees
   */
  public record Policy(Duration interval, double trigger, double free) {}

  public Simulation(LookupSample sample, Policy policy) {
    this.sample = sample;
    this.policy = policy;
    bytes = sample.simulation();
    entries = new SampledEntries(new UnsafeBuffer(bytes, Tallies.BYTES, SampledEntries.BYTES));
  }

  public boolean isOf(LookupSample other) {
    return sample.equals(other);
  }

  /** Works through the uses since the last step, given the real cache's usage and total counts. */
  public void step(Usage usage, Counters totals, long millis) {
    Tallies stored = Tallies.read(bytes);
    long count = sample.count();
    if (stored == null || !isOwn(stored)) {
      tallies = stored == null ? start(usage.size(), millis) : stored;
      caches = miniatures();
      loadedAt = millis;
      read = count;
      counted = totals;
    }
    if (usage.size() != tallies.bytes(Tallies.CURRENT)) {
      rescale(tallies.resize(usage.size()));
    }
    double seconds = Math.max(0, millis - tallies.get(Figure.UPDATED_AT_MILLIS)) / 1000;
    long uses = count - read;
    // A period of which uses are lost still fills the caches, but its misses do not count.
    boolean whole = uses >= 0 && uses <= LookupSample.CAPACITY && sample.limit() != 0;
    double weight = count(totals, seconds, whole) ? 1 / tallies.get(Figure.RATE) : 0;
    measureDensity(usage, seconds);
    sample.read(read, count, use -> play(use, weight, usage));
    if (caches.get(Tallies.CURRENT).usage(tallies.get(Figure.DENSITY))
        >= NEARLY * Math.min(usage.percent() / 100, policy.trigger())) {
      tallies.set(Figure.WARM, 1);
    }
    collect(millis);
    if (uses != 0 || tallies.get(Figure.RATE) < 1) {
      adjustRate(uses / Math.max(seconds, PERIOD.toMillis() / 1000.0), millis);
    }
    read = count;
    counted = totals;
    sample.setRate(tallies.get(Figure.RATE), millis);
    tallies.set(Figure.UPDATED_AT_MILLIS, (double) millis);
    tallies.write(bytes);
  }

  /** False at the first step, and if another collector has made one since the last. */
  private boolean isOwn(Tallies stored) {
    return !caches.isEmpty()
        && stored.get(Figure.UPDATED_AT_MILLIS) == tallies.get(Figure.UPDATED_AT_MILLIS);
  }

  private Tallies start(long size, long millis) {
    bytes.setMemory(0, bytes.capacity(), (byte) 0);
    Tallies first = new Tallies();
    first.set(Figure.SIZE, (double) size);
    first.set(Figure.RATE, 1);
    first.set(Figure.DENSITY, USUAL_DENSITY);
    first.set(Figure.HALVED_AT_MILLIS, (double) millis);
    return first;
  }

  private List<Miniature> miniatures() {
    int first = Tallies.BYTES + SampledEntries.BYTES;
    long current = tallies.bytes(Tallies.CURRENT);
    return IntStream.range(0, SIZES)
        .mapToObj(
            size ->
                new Miniature(
                    new UnsafeBuffer(bytes, first + size * Miniature.BYTES, Miniature.BYTES),
                    entries,
                    Math.max(tallies.bytes(size), Math.min(current, Miniature.SMALLEST)),
                    tallies.get(Figure.RATE)))
        .toList();
  }

  /** Fades the sums and adds the real cache's counts; false if the period is to be left out. */
  private boolean count(Counters totals, double seconds, boolean whole) {
    tallies.fade(Math.pow(0.5, seconds / HALF_LIFE.toSeconds()));
    double misses = growth(totals, Counter.MISS);
    double hits = growth(totals, Counter.HIT_SUCCESS) + growth(totals, Counter.HIT_DENIAL);
    double queries = hits + misses;
    if (!whole || Math.min(hits, misses) < 0 || queries > IMPOSSIBLE_PER_SECOND * (1 + seconds)) {
      return false;
    }
    if (queries > 0) {
      // The caches began empty, so the first half of all queries gets a sixteenth of the weight.
      double before = tallies.get(Figure.ALL_QUERIES);
      tallies.fade(Math.pow(before / (before + queries), 3));
      tallies.add(Figure.ALL_QUERIES, queries);
    }
    tallies.add(Figure.SECONDS, tallies.get(Figure.ALL_QUERIES) > 0 ? Math.min(seconds, 60) : 0);
    tallies.add(Figure.QUERIES, queries);
    tallies.add(Figure.MISSES, misses);
    tallies.add(
        Figure.EVICTIONS,
        growth(totals, Counter.EVICTED_SUCCESS) + growth(totals, Counter.EVICTED_DENIAL));
    for (int size = 0; size < SIZES; size++) {
      tallies.add(size, OfSize.QUERIES, queries);
      tallies.add(size, OfSize.SAMPLED, queries * tallies.get(Figure.RATE));
    }
    return true;
  }

  private double growth(Counters totals, Counter counter) {
    return (double) totals.get(counter) - counted.get(counter);
  }

  /** Only a cache that is being swept shows how densely these entries lie in a full one. */
  private void measureDensity(Usage usage, double seconds) {
    if (tallies.get(Figure.EVICTIONS) >= 1 && usage.percent() > 50 && usage.entryBytes() > 0) {
      double error = (double) usage.entryBytes() / usage.used() - tallies.get(Figure.DENSITY);
      tallies.add(Figure.DENSITY, error * Math.min(1, seconds / 10));
    }
  }

  private void play(Use use, double weight, Usage usage) {
    int slot = entries.find(use.hash());
    // An answer with a TTL of 0 is never stored, so it misses at every size as a failure does.
    if (!sample.includes(use.hash()) || use.ttl() == 0 || (slot == ABSENT && use.refresh())) {
      return;
    }
    boolean fetched =
        slot == ABSENT
            ? use.storedAt() >= use.time() - 1
            : use.storedAt() > entries.reallyStoredAt(slot);
    if (slot == ABSENT) {
      slot = admit(use, fetched ? 0 : use.storedAt(), usage);
    }
    long storedAt = entries.storedAt(slot);
    boolean unavoidable = !use.refresh() && !entries.answers(slot, storedAt, use);
    if (!use.refresh()) {
      tallies.add(Figure.FETCHES, fetched ? weight : 0);
      tallies.add(Figure.UNAVOIDABLE, unavoidable ? weight : 0);
      tallies.add(Figure.EXPIRIES, unavoidable && wasDue(slot, use.time()) ? weight : 0);
    }
    if (unavoidable || use.refresh()) {
      entries.setStoredAt(slot, use.time());
    }
    for (int size = 0; size < SIZES; size++) {
      int excess = (caches.get(size).use(slot, use) ? 1 : 0) - (unavoidable ? 1 : 0);
      tallies.add(size, OfSize.EXCESS, excess * weight);
    }
    int footprint = entries.footprint(slot);
    entries.update(slot, use);
    for (Miniature cache : caches) {
      cache.grow(slot, entries.footprint(slot) - footprint);
      cache.makeRoom(tallies.get(Figure.DENSITY), use.time());
    }
  }

  /**
   * Gives a new key a slot. If the real cache had its entry from before it was sampled, so has each
   * one with room for all that the real one holds.
   */
  private int admit(Use use, long storedAt, Usage usage) {
    int slot = entries.victim(use.hash(), use.time(), caches.getLast()::holds);
    caches.forEach(cache -> cache.store(slot, 0));
    entries.update(slot, use);
    entries.setStoredAt(slot, storedAt);
    for (Miniature cache : caches) {
      if (cache.size() >= Math.min((double) usage.size(), usage.used() / policy.trigger())) {
        cache.store(slot, storedAt);
      }
    }
    return slot;
  }

  /** By default, prefetching renews an entry that is hit in the last tenth of its TTL. */
  private boolean wasDue(int slot, long now) {
    long ttl = entries.ttl(slot);
    long storedAt = entries.storedAt(slot);
    long usedAt = entries.usedAt(slot);
    return storedAt != 0 && usedAt >= storedAt + ttl - Math.ceilDiv(ttl, 10) && now < usedAt + ttl;
  }

  private void collect(long millis) {
    if (Math.abs(millis - lookedAt) > policy.interval().toMillis() - PERIOD.toMillis() / 2) {
      lookedAt = millis;
      for (Miniature cache : caches) {
        if (cache.usage(tallies.get(Figure.DENSITY)) >= policy.trigger()) {
          cache.collect(policy.free(), millis / 1000);
        }
      }
    }
    if (Math.abs(millis - tallies.get(Figure.HALVED_AT_MILLIS))
        >= Popularity.HALF_LIFE.toMillis()) {
      tallies.set(Figure.HALVED_AT_MILLIS, (double) millis);
      caches.forEach(Miniature::halvePopularity);
      caches = miniatures(); // This counts their bytes anew, in case the file has been garbled.
    }
  }

  /**
   * Samples as many keys as the ring and the largest cache's slots allow. The rate falls at once,
   * but rises slowly, since the caches know nothing of the keys that this adds.
   */
  private void adjustRate(double usesPerSecond, long millis) {
    double load =
        Math.max(
            usesPerSecond / MOST_USES_PER_SECOND,
            caches.getLast().alive(millis / 1000) / MOST_ALIVE);
    double rate = tallies.get(Figure.RATE);
    if (load > 1 / (RATE_STEP * RATE_STEP)) {
      loadedAt = millis;
    }
    if (load > 1) {
      setRate(Math.max(rate / Math.min(load * RATE_STEP, 100), LOWEST_RATE), millis);
    } else if (rate < 1 && Math.abs(millis - loadedAt) >= RAISE_MILLIS) {
      loadedAt = millis;
      setRate(Math.min(rate * RATE_STEP, 1), millis);
    }
  }

  private void setRate(double rate, long millis) {
    tallies.set(Figure.RATE, rate);
    sample.setRate(rate, millis);
    for (int slot = 0; slot < SLOTS; slot++) {
      if (!sample.includes(entries.hash(slot))) {
        entries.remove(slot);
      }
    }
    rescale(0);
  }

  /** Makes each cache anew from the one that was so many doublings larger, or the nearest. */
  private void rescale(double shift) {
    List<Miniature> old = caches.stream().map(Miniature::copy).toList();
    caches = miniatures();
    for (int size = 0; size < SIZES; size++) {
      caches.get(size).inherit(old.get(Math.clamp((long) Math.ceil(size + shift), 0, SIZES - 1)));
    }
  }
}
