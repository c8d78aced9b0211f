package bowline.cache.store;

import bowline.cache.Counter;
import bowline.cache.database.CommitView;
import bowline.cache.database.Database;
import bowline.cache.database.EntryCursor;
import bowline.cache.database.ScopeFilter;
import bowline.cache.database.Tombstone;
import bowline.cache.database.Tombstones;
import bowline.cache.database.Transaction;
import bowline.cache.recovery.FolderStorage;
import bowline.cache.shared.SharedState;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A cache clear in progress. Its first transaction removes what it can and leaves a tombstone over
 * the rest, which makes the whole scope absent for every process. Later ones only sweep, and any
 * resolver sweeps a clear that its caller leaves unfinished. One thread at a time may call.
 *
 * <p>Where no tombstone can be left, the first step removes everything before it returns.
 */
public final class Clearing {

  private final ScopeFilter scope;
  private final WriterThread writer;
  private final FolderStorage storage;
  private final Sweeper sweeper;
  private boolean inForce;
  private boolean finished;
  private boolean atVictim;
  private long proofs;

  /**
   * What the first transaction did.
   *
   * @param step null if it could leave no tombstone, and so did nothing
   * @param discounted the entries that it took off the counts without removing them
   */
  private record Start(@Nullable SweepStep step, long discounted) {}

  Clearing(ScopeFilter scope, WriterThread writer, FolderStorage storage, Sweeper sweeper) {
    this.scope = scope;
    this.writer = writer;
    this.storage = storage;
    this.sweeper = sweeper;
  }

  /**
   * Removes up to {@code limit} more entries, in short transactions. When the first step returns,
   * no process serves anything in the scope that was stored or asked for before it, and the clear
   * is on disk.
   *
   * <p>The first step counts more than its limit in two cases. A clear of everything counts all
   * entries at once, and none in later steps. And where no tombstone can be left, since too many
   * wait to be swept, the first step removes the whole scope.
   *
   * @return how many entries were removed
   * @throws bowline.UserError if the write lock cannot be had in time, or the cache was closed
   */
  public long step(long limit) {
    atVictim = false;
    long removed = inForce ? 0 : begin(limit);
    for (long swept = removed; !finished && (swept < limit || !atVictim); ) {
      SweepStep step = sweep(Math.max(limit - swept, 0));
      swept += step.removed();
      removed += step.counted();
    }
    return removed;
  }

  /**
   * Like {@link #step}, but commits one transaction, however little that removes. A purge may have
   * to read far to find its next entry.
   */
  public long stepOnce() {
    if (!inForce) {
      return begin(SweepStep.MOST_CHANGES);
    }
    return finished ? 0 : sweep(SweepStep.MOST_CHANGES).counted();
  }

  /** How many of the entries removed so far were proofs that went with the scope's own. */
  public long proofsRemoved() {
    return proofs;
  }

  /** Tells whether nothing is left to remove; it is exact as soon as a step has returned. */
  public boolean isFinished() {
    return finished;
  }

  /** After the first step, has this process remove the rest without further calls. */
  public void sweepInBackground() {
    if (!finished) {
      sweeper.adopt(scope);
    }
  }

  /** Runs one quick step, leaves the rest to the background, and returns that step's count. */
  public long apply() {
    long removed = scope.isSelective() ? stepOnce() : step(SweepStep.MOST_CHANGES);
    sweepInBackground();
    return removed;
  }

  /** Puts the clear in force. */
  private long begin(long limit) {
    int most = (int) Math.min(limit, SweepStep.MOST_CHANGES);
    Start start = write(txn -> start(txn, most));
    SweepStep step = start.step;
    long removed = start.discounted + (step == null ? removeAll() : step.counted());
    note(step == null ? SweepStep.finished() : step);
    storage.counters().add(Counter.REMOVE, removed);
    storage.use(Clearing::sync);
    inForce = true;
    return removed;
  }

  private SweepStep sweep(long limit) {
    SweepStep step = writer.call(() -> sweeper.step(scope, limit));
    note(step);
    LockSupport.parkNanos(finished ? 0 : sweeper.restAfter(step));
    return step;
  }

  private void note(SweepStep step) {
    proofs += step.proofs();
    atVictim = step.atVictim();
    finished = step.next() == null;
  }

  private Start start(Transaction txn, int most) {
    Tombstones tombstones = txn.tombstones();
    if (!tombstones.hasRoomFor(scope)) {
      return new Start(null, 0);
    }
    CommitView before = txn.before();
    long entries = before.usage().entries();
    Tombstone tombstone = tombstones.add(scope, before.entryCounts());
    // All entries are counted already, so removing only some would merely delay the commit.
    SweepStep step =
        SweepStep.take(txn, tombstone, scope.isEverything() && entries > most ? 0 : most);
    if (step.next() != null) {
      // Cached offsets must not reach hidden entries, and their names are unknown.
      txn.changeAllVersions();
    }
    announce(txn);
    return new Start(step, scope.isEverything() ? entries - step.counted() : 0);
  }

  /**
   * Until the first pass ends, queries can infer answers from proofs and delegations that it has
   * not reached, and store them where it has been. The second pass takes those.
   */
  private long removeAll() {
    long removed = 0;
    for (int pass = 0, transactions = 0; pass < 2 && transactions != 1; pass++) {
      byte[] position = EntryCursor.ALL;
      for (; position != null; transactions++) {
        byte[] from = position;
        SweepStep step = write(txn -> removeFrom(txn, from));
        removed += step.counted();
        proofs += step.proofs();
        position = step.next();
      }
    }
    return removed;
  }

  private SweepStep removeFrom(Transaction txn, byte[] from) {
    SweepStep step = SweepStep.takeWithoutTombstone(txn, scope, from);
    if (from.length == 0) {
      announce(txn);
    }
    return step;
  }

  /**
   * Keeps replies that are in transit from being stored. This happens after the commit, because a
   * query that begins before it may still use the entries being cleared.
   */
  private void announce(Transaction txn) {
    SharedState state = txn.state();
    state.noteClearing();
    txn.afterCommit(
        () -> {
          state.clears().add(scope.prefix());
          state.leases().removeAll();
        });
  }

  /** The time is noted after the commit, since a copy that began before that lacks the clear. */
  private static Database sync(Database database) {
    database.state().noteClearing();
    database.sync();
    LastClear.note(database.folder());
    return database;
  }

  private <T> T write(Function<Transaction, T> work) {
    return writer.call(() -> storage.write(work));
  }
}
