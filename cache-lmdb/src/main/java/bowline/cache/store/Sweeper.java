package bowline.cache.store;

import bowline.cache.Bytes;
import bowline.cache.Counter;
import bowline.cache.database.Database;
import bowline.cache.database.ScopeFilter;
import bowline.cache.database.Tombstone;
import bowline.cache.database.Tombstones;
import bowline.cache.database.Transaction;
import bowline.cache.recovery.FolderStorage;
import java.time.Duration;
import java.time.InstantSource;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * Removes what tombstones hide, in short transactions on the writer's thread. It takes the clears
 * that are handed to it, and those of any process whose sweep has stalled. Any thread may call,
 * unless a method says otherwise.
 */
final class Sweeper {
  /** When a sweep counts as stalled. It allows for a script that pauses between its own steps. */
  static final Duration PATIENCE = Duration.ofSeconds(10);

  /** Under load, transactions must be short and rare enough to stay out of the 99th percentile. */
  private static final int CHANGES_UNDER_LOAD = 200;

  private static final int REST_UNDER_LOAD = 8;
  private static final long LONGEST_REST_NANOS = 10_000_000;

  private final FolderStorage storage;
  private final WriterThread writer;
  private final LookupRate load;
  private final InstantSource clock;
  private final ConcurrentLinkedDeque<ScopeFilter> adopted = new ConcurrentLinkedDeque<>();
  private final AtomicBoolean scheduled = new AtomicBoolean();
  private Map<Integer, Progress> lastProgress = Map.of();

  /** A sweep's position, and when it was first seen there. */
  private record Progress(Bytes position, long millis) {}

  Sweeper(FolderStorage storage, WriterThread writer, LookupRate load, InstantSource clock) {
    this.storage = storage;
    this.writer = writer;
    this.load = load;
    this.clock = clock;
  }

  /** Sweeps a scope's tombstone from now on. */
  void adopt(ScopeFilter scope) {
    if (adopted.stream().noneMatch(scope::isSameAs)) {
      adopted.add(scope);
    }
    schedule(0);
  }

  /** Adopts the sweeps that have stalled for that long; zero adopts all. It never waits. */
  synchronized void watch(Database database, Duration stallTimeout) {
    Tombstones tombstones = database.tombstones();
    long now = clock.millis();
    Map<Integer, Progress> seen = new HashMap<>();
    for (int index = 0; index < tombstones.size(); index++) {
      Tombstone tombstone = tombstones.get(index);
      Progress progress = new Progress(Bytes.wrap(tombstone.position()), now);
      Progress last = lastProgress.get(tombstone.number());
      if (last != null && last.position.equals(progress.position)) {
        progress = last;
      }
      seen.put(tombstone.number(), progress);
      if (Math.abs(now - progress.millis) >= stallTimeout.toMillis()) {
        adopt(tombstone.filter());
      }
    }
    lastProgress = seen;
  }

  /** Sweeps every tombstone without rest, for at most that long. */
  void finish(Duration limit) {
    writer.run(() -> sweepAll(limit));
  }

  /** Commits one step of a scope's sweep, if it still has one; for the writer's thread. */
  SweepStep step(ScopeFilter scope, long limit) {
    int most = (int) Math.min(limit, load.isHigh() ? CHANGES_UNDER_LOAD : SweepStep.MOST_CHANGES);
    return count(storage.write(txn -> step(txn, scope, most)));
  }

  /** How many nanoseconds to leave to others after a step. */
  long restAfter(SweepStep step) {
    return load.isHigh()
        ? Math.min(REST_UNDER_LOAD * step.nanosSinceStart(), LONGEST_REST_NANOS)
        : 0;
  }

  private static SweepStep step(Transaction txn, ScopeFilter scope, int most) {
    if (txn.before().tombstones().find(scope) == null) {
      return SweepStep.finished();
    }
    return SweepStep.take(txn, Objects.requireNonNull(txn.tombstones().find(scope)), most);
  }

  private void sweepAll(Duration limit) {
    long deadline = System.nanoTime() + limit.toNanos();
    while (storage.usage().unsweptClears() > 0 && System.nanoTime() - deadline < 0) {
      count(storage.write(Sweeper::sweepOldest));
    }
  }

  private static SweepStep sweepOldest(Transaction txn) {
    return txn.before().tombstones().isEmpty()
        ? SweepStep.finished()
        : SweepStep.take(txn, txn.tombstones().get(0), SweepStep.MOST_CHANGES);
  }

  private SweepStep count(SweepStep step) {
    storage.counters().add(Counter.REMOVE, step.counted());
    return step;
  }

  private void schedule(long delayNanos) {
    if (!adopted.isEmpty() && scheduled.compareAndSet(false, true)) {
      writer.post(this::sweepAdopted, delayNanos);
    }
  }

  /** After a failure the scope is dropped, and {@link #watch} finds it again. */
  private void sweepAdopted() {
    long rest = 0;
    try {
      ScopeFilter scope = adopted.poll();
      if (scope == null) {
        return;
      }
      SweepStep step = step(scope, Long.MAX_VALUE);
      if (step.next() != null) {
        adopt(scope);
      }
      rest = restAfter(step);
    } finally {
      scheduled.set(false);
      schedule(rest);
    }
  }
}
