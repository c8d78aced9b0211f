package bowline.cache.recovery;

import bowline.UserError;
import bowline.cache.database.Database;
import bowline.cache.shared.Locks;
import bowline.cache.shared.SharedState;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.time.Duration;
import java.time.InstantSource;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * Gives one thread of one process at a time the right to change the database. LMDB's own mutex is
 * only ever taken inside it, because a wait for that mutex cannot time out.
 *
 * <p>The lock is on the data file itself, so it holds whichever other files are deleted.
 */
final class WriteLock {
  private static final Logger LOG = System.getLogger("bowline.cache");
  private static final Duration TIMEOUT = Duration.ofSeconds(20);

  /** A holder with no heartbeat for this long is frozen. A live one sends several, however busy. */
  private static final long FROZEN_NANOS = 1_500_000_000;

  private static final long POLL_NANOS = 300_000;
  private static final long SLOW_POLL_NANOS = 10_000_000;

  private final CacheFolder folder;
  private final InstantSource clock;

  WriteLock(CacheFolder folder, InstantSource clock) {
    this.folder = folder;
    this.clock = clock;
  }

  /** Work under the lock. */
  interface Action<T> {
    /** Returns null to be run again, on the files that are current then. */
    @Nullable T run(Database database) throws IOException;
  }

  /** Runs an action on the current files, for a platform thread. */
  <T> T hold(Action<T> action) {
    long deadline = System.nanoTime() + TIMEOUT.toNanos();
    while (System.nanoTime() - deadline < 0) {
      Database database = folder.enter(TIMEOUT);
      if (database == null) {
        throw folder.unavailable();
      }
      try (Locks.Held held = database.connect() ? take(database, deadline) : null) {
        T result = held != null && database.isCurrent() ? run(action, database) : null;
        if (result != null) {
          return result;
        }
      } catch (IOException | RuntimeException | InternalError e) {
        FaultHandler.report(database, e);
        if (database.isCurrent()) {
          throw FaultHandler.explain(folder.path(), e);
        }
      } finally {
        database.leave();
      }
    }
    throw new UserError(
        "the cache in "
            + folder.path()
            + " has been busy for "
            + TIMEOUT.toSeconds()
            + " s; look for a process that is stopped or loading a large file, and try again");
  }

  /** Replaces the files with a copy, on which a frozen process holds no locks. */
  void moveToCopy(Database database, String what) throws IOException {
    if (new Rebuild(folder, database, clock, database.size(), 0).copy()) {
      LOG.log(Level.WARNING, what + "; moved the entries to a new file in " + folder.path());
    }
  }

  private <T> @Nullable T run(Action<T> action, Database database) throws IOException {
    folder.writers().incrementAndGet();
    try {
      database.state().setAwaited(false);
      database.state().sendHeartbeat();
      return action.run(database);
    } finally {
      folder.writers().decrementAndGet();
    }
  }

  private Locks.@Nullable Held take(Database database, long deadline) throws IOException {
    SharedState state = database.state();
    if (state.isAwaited()) {
      LockSupport.parkNanos(2 * POLL_NANOS);
    }
    long heartbeat = state.heartbeat();
    long pulseSeen = System.nanoTime();
    for (long now = pulseSeen;
        database.isCurrent() && now - deadline < 0;
        now = System.nanoTime()) {
      Locks.Held held = database.tryTakeWrite();
      if (held != null) {
        return held;
      }
      if (state.heartbeat() != heartbeat) {
        heartbeat = state.heartbeat();
        pulseSeen = now;
      } else if (now - pulseSeen > FROZEN_NANOS && state.takeOver(heartbeat)) {
        run(this::escape, database);
      }
      state.setAwaited(true);
      LockSupport.parkNanos(now - pulseSeen < 2 * SLOW_POLL_NANOS ? POLL_NANOS : SLOW_POLL_NANOS);
    }
    return null;
  }

  private Database escape(Database database) throws IOException {
    moveToCopy(database, "a stopped process holds the cache's write lock");
    return database;
  }
}
