package bowline.resolver.cache.maintenance;

import bowline.PeriodicTask;
import bowline.RateLimitedWarning;
import bowline.UserError;
import bowline.cache.Scope;
import bowline.cache.recovery.OwnFiles;
import bowline.cache.shared.LeaderRole;
import bowline.cache.store.CacheCopier;
import bowline.cache.store.LmdbCache;
import bowline.resolver.cache.CacheLifecycle;
import bowline.text.TextFile;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.InstantSource;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * Forces the cache to disk, and optionally copies it: at an interval in one elected process, and
 * whenever a process closes it. Any thread may call.
 */
public final class Checkpoints implements AutoCloseable {
  private static final Logger LOG = System.getLogger("bowline.cache");
  private static final Duration TICK = Duration.ofMillis(500);

  /** A clear makes the copy useless, so it is written again, but no more often than this. */
  private static final Duration AFTER_A_CLEAR = Duration.ofMinutes(5);

  private final RateLimitedWarning unnoted = new RateLimitedWarning(LOG);
  private final InstantSource clock;
  private final CacheLifecycle lifecycle;
  private final ReentrantLock saving = new ReentrantLock();
  private volatile Plan plan = Plan.DEFAULT;
  private volatile long latest;
  private volatile boolean configured;
  private @Nullable PeriodicTask ticker;

  /**
   * When and where to save.
   *
   * @param interval zero for only when the cache is closed
   * @param file where a copy goes, which an empty cache is filled from
   * @param persist false if the first process is to start empty
   */
  public record Plan(Duration interval, @Nullable Path file, boolean persist) {
    public static final Plan DEFAULT = new Plan(Duration.ofDays(1), null, true);
  }

  public Checkpoints(InstantSource clock, CacheLifecycle lifecycle) {
    this.clock = clock;
    this.lifecycle = lifecycle;
    lifecycle.onOpen(this::restore);
    // Not sooner: a configuration that fails must neither empty the cache nor save it.
    lifecycle.afterConfiguration(
        () -> {
          Optional.ofNullable(lifecycle.current()).ifPresent(this::discardLeftovers);
          lifecycle.onOpen(this::discardLeftovers);
          lifecycle.onClose(this::beforeClosing);
          configured = true;
        });
  }

  public Plan plan() {
    return plan;
  }

  /** Follows a plan from now on. Until the first, nothing is saved unasked. */
  public synchronized void follow(Plan newPlan) {
    boolean otherFile = !Objects.equals(newPlan.file(), plan.file());
    plan = newPlan;
    LmdbCache cache = lifecycle.current();
    if (cache != null && otherFile) {
      restore(cache);
    }
    if (ticker == null) {
      latest = clock.millis();
      ticker = new PeriodicTask("checkpoint timer", TICK, this::saveIfDue);
    }
  }

  /**
   * Goes on with an earlier configuration's interval, or frequent reloads would put off every save.
   */
  public synchronized void takeOver(Checkpoints earlier) {
    earlier.close();
    if (earlier.latest != 0) {
      latest = earlier.latest;
    }
  }

  /** Empties a cache that is not to persist, unless another resolver is using it. */
  private void discardLeftovers(LmdbCache cache) {
    if (!plan.persist() && !lifecycle.isInherited() && cache.isAlone()) {
      cache.clear(Scope.everything()).apply();
    }
  }

  /**
   * Fills an empty cache from the copy, unless another resolver is using it: then it was cleared. A
   * bad copy must not keep the resolver from starting.
   */
  private void restore(LmdbCache cache) {
    Path file = plan.file();
    if (file != null) {
      if (Files.isRegularFile(file)) {
        OwnFiles.closeToOthers(file);
      }
      noteClearsBeside(cache, file);
    }
    boolean reloading = !configured && lifecycle.isInherited();
    if (file == null || reloading || !plan.persist() || !Files.exists(file) || !cache.isAlone()) {
      return;
    }
    if (cache.isOutdated(file)) {
      LOG.log(
          cache.usage().entries() == 0 ? Level.INFO : Level.DEBUG,
          "not loading " + file + ", which is older than the latest clear");
      return;
    }
    try {
      long entries = cache.restore(file);
      if (entries > 0) {
        LOG.log(Level.INFO, "loaded " + entries + " entries from " + file);
      }
    } catch (UserError e) {
      LOG.log(Level.WARNING, "starting without the checkpoint: " + e.getMessage());
    }
  }

  /**
   * Saves now.
   *
   * @throws UserError if that fails; an earlier copy is then as it was
   */
  public void save(LmdbCache cache) {
    saving.lock();
    try {
      latest = clock.millis();
      cache.sync();
      Path file = plan.file();
      if (file != null) {
        noteClearsBeside(cache, file);
        CheckpointFile.write(cache, file, CacheCopier.Readers.AS_THE_UMASK_ALLOWS);
      }
    } finally {
      saving.unlock();
    }
  }

  /** Saves a cache that is about to be closed, if there is a plan. */
  private synchronized void beforeClosing(LmdbCache cache) {
    if (ticker != null) {
      saveOrWarn(cache);
    }
  }

  /** Stops the timer. */
  @Override
  public synchronized void close() {
    if (ticker != null) {
      ticker.close();
    }
  }

  private void saveIfDue() {
    LmdbCache cache = lifecycle.current();
    if (!configured || cache == null) {
      return;
    }
    Path file = plan.file();
    if (file != null) {
      noteClearsBeside(cache, file);
    }
    long interval = plan.interval().toMillis();
    long waited = Math.abs(clock.millis() - latest);
    if (interval > 0
        && cache.isElected(LeaderRole.CHECKPOINT)
        && (waited >= interval
            || (waited >= AFTER_A_CLEAR.toMillis() && file != null && cache.isOutdated(file)))) {
      saveOrWarn(cache);
    }
  }

  private void noteClearsBeside(LmdbCache cache, Path file) {
    try {
      cache.noteClearsBeside(file);
    } catch (IOException e) {
      unnoted.log(
          "cannot note clears beside "
              + file
              + ": "
              + TextFile.cause(e)
              + "; if the cache's folder is lost, that copy may undo them");
    }
  }

  private void saveOrWarn(LmdbCache cache) {
    try {
      save(cache);
    } catch (UserError e) {
      LOG.log(Level.WARNING, "the checkpoint failed: " + e.getMessage());
    }
  }
}
