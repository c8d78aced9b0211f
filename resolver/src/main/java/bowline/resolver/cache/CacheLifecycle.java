package bowline.resolver.cache;

import bowline.UserError;
import bowline.cache.Counter;
import bowline.cache.Counters;
import bowline.cache.store.CacheLocation;
import bowline.cache.store.LmdbCache;
import bowline.resolver.config.ConfigEnvironment;
import java.lang.System.Logger.Level;
import java.nio.file.Path;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The cache that a resolver has open, and the size and place that it was asked to have. Only the
 * thread that configures the resolver may call, except where a method says otherwise.
 *
 * <p>A configuration gives size and place in either order. Acting on the first alone would leave a
 * stray cache behind, or shrink a large one at every start. So until both are known the cache opens
 * only when something needs it, or when the configuration ends.
 *
 * <p>A reloaded configuration inherits the open cache if it names the same folder, and changes
 * nothing about it before it has run to its end.
 */
public final class CacheLifecycle {

  private static final long DEFAULT_SIZE = 100L << 20;
  private static final System.Logger LOG = System.getLogger("bowline.cache");

  private final ConfigEnvironment environment;
  private final InstantSource clock;
  private final Counters counters;
  private final RecordCache records;
  private final OpenCaches caches;
  private final List<Runnable> onceConfigured = new ArrayList<>();
  private final List<Consumer<LmdbCache>> openHooks = new CopyOnWriteArrayList<>();
  private final List<Consumer<LmdbCache>> closeHooks = new CopyOnWriteArrayList<>();

  private volatile @Nullable LmdbCache open;
  private volatile boolean closed;
  private boolean configuring = true;
  private boolean resizing;
  private boolean inherited;
  private @Nullable Long sizeBeforeReload;
  private @Nullable Long size;
  private @Nullable String storage;
  private Counters countsAtOpening = new Counters();

  /** Takes the lifecycle of the configuration that a reload is to replace, or null. */
  public CacheLifecycle(
      ConfigEnvironment environment,
      InstantSource clock,
      Counters counters,
      RecordCache records,
      @Nullable CacheLifecycle previous) {
    this.environment = environment;
    this.clock = clock;
    this.counters = counters;
    this.records = records;
    caches = previous == null ? new OpenCaches() : previous.caches;
    if (previous != null) {
      sizeBeforeReload = previous.size;
      countsAtOpening = previous.countsAtOpening;
    }
  }

  /** Runs code after each opening of a cache; resizing in place is none. */
  public void onOpen(Consumer<LmdbCache> hook) {
    openHooks.add(hook);
  }

  /**
   * Runs code before each closing of a cache, which at exit may be on any thread. A reload closes
   * none that it keeps.
   */
  public void onClose(Consumer<LmdbCache> hook) {
    closeHooks.add(hook);
  }

  /** Runs code when the configuration has ended and the cache is open; at once if that is past. */
  public void afterConfiguration(Runnable code) {
    if (configuring) {
      onceConfigured.add(code);
    } else {
      code.run();
    }
  }

  /**
   * Runs code that changes the open cache: at once, unless an earlier configuration still rules it.
   */
  public void whenInForce(Runnable code) {
    if (inherited) {
      afterConfiguration(code);
    } else {
      code.run();
    }
  }

  /** Tells whether the open cache was in use before the configuration was reloaded. */
  public boolean isInherited() {
    return inherited;
  }

  /** The open cache, or null. Any thread may call. */
  public @Nullable LmdbCache current() {
    return open;
  }

  /** The cache, opened now if the configuration has not got that far. Not for a dry run. */
  public LmdbCache require() {
    requireNotClosed();
    if (environment.isDryRun()) {
      throw new UserError("there is no cache while a configuration is only being checked");
    }
    LmdbCache cache = open;
    return cache != null ? cache : switchTo(folder(), keptSize(folder()));
  }

  /** Like {@link #require}, but null rather than create a cache that could only be empty. */
  public @Nullable LmdbCache existing() {
    requireNotClosed();
    return open == null && (environment.isDryRun() || !LmdbCache.exists(folder()))
        ? null
        : require();
  }

  /** Like {@link #existing}, once the answers that this process has given are stored. */
  public @Nullable LmdbCache settled() {
    LmdbCache cache = existing();
    if (cache != null) {
      environment.await(cache::flush);
    }
    return cache;
  }

  public void requireNotClosed() {
    if (closed) {
      throw new UserError("no cache is open; call cache.open first");
    }
  }

  /** The real size, the one that is still to be applied, or 0 once closed. */
  public long size() {
    LmdbCache cache = open;
    if (cache != null) {
      return cache.size();
    }
    if (closed) {
      return 0;
    }
    return environment.isDryRun()
        ? Objects.requireNonNullElse(size, DEFAULT_SIZE)
        : keptSize(folder());
  }

  /** The place, as the user wrote it. */
  public String storage() {
    return Objects.requireNonNullElse(storage, CacheArgs.SCHEME);
  }

  public Path folder() {
    return CacheArgs.folder(storage(), environment);
  }

  /** What this process has counted since the cache was last opened. */
  public long counted(Counter counter) {
    return counters.get(counter) - countsAtOpening.get(counter);
  }

  /** Changes size, place or both; null keeps one. If that fails, all stays as it was. */
  public void reopen(@Nullable Long newSize, @Nullable String newStorage) {
    if (resizing) {
      throw new UserError("the cache is still being resized; try again when that is done");
    }
    Path folder = newStorage != null ? CacheArgs.folder(newStorage, environment) : folder();
    boolean complete = (newSize != null || size != null) && (newStorage != null || storage != null);
    if (!environment.isDryRun()) {
      CacheArgs.requireWritable(folder);
      if (!configuring || complete || open != null) {
        switchTo(folder, newSize != null ? newSize : keptSize(folder));
      }
    }
    if (!configuring || (!inherited && (size != null || storage != null))) {
      restartCounts();
    }
    size = newSize != null ? newSize : size;
    storage = newStorage != null ? newStorage : storage;
    closed = false;
  }

  /** Closes the cache, and tells whether it was open. Any thread may call. */
  public boolean close() {
    boolean wasOpen = !closed;
    closed = true;
    replace(null);
    return wasOpen;
  }

  /** Opens the cache, unless the configuration has opened or closed it. Not for a dry run. */
  public void openAsConfigured() {
    if (!closed && open == null) {
      switchTo(folder(), keptSize(folder()));
    }
  }

  /** Opens the cache, and runs what has waited for the configuration to end. */
  public void finishConfiguration() {
    openAsConfigured();
    LmdbCache cache = open;
    // An unchanged size must not undo what another instance's console has set.
    if (cache != null
        && inherited
        && size != null
        && !size.equals(sizeBeforeReload)
        && size != cache.size()) {
      resize(cache, size);
    }
    configuring = false;
    onceConfigured.forEach(Runnable::run);
    onceConfigured.clear();
  }

  /**
   * The size to use when none is given now. That is the open cache's or the configured one; if none
   * was configured, the existing file's, or else the default.
   */
  private long keptSize(Path folder) {
    LmdbCache cache = open;
    if (size != null) {
      return cache != null ? cache.size() : size;
    }
    try {
      return LmdbCache.exists(folder) ? LmdbCache.peek(folder).size() : DEFAULT_SIZE;
    } catch (UserError unreadable) {
      // A damaged file may have been cut short, but one that is only busy must not be shrunk.
      return Math.max(DEFAULT_SIZE, folder.resolve("data.mdb").toFile().length());
    }
  }

  private LmdbCache switchTo(Path folder, long bytes) {
    LmdbCache old = open;
    if (old != null && OpenCaches.isIn(old, folder)) {
      if (configuring && inherited) {
        return old;
      }
      if (configuring && bytes < old.size() && !old.isAlone()) {
        LOG.log(
            Level.WARNING,
            "other resolvers use the cache in " + folder + ", so it keeps its larger size");
      } else {
        resize(old, bytes);
      }
      return old;
    }
    LmdbCache kept = caches.retain(folder);
    LmdbCache cache = kept != null ? kept : LmdbCache.open(folder, bytes, clock, counters);
    inherited = kept != null;
    if (!inherited) {
      caches.add(cache);
      cache.setInstanceName(environment.instanceName());
      if (CacheLocation.isSubfolder(folder)) {
        LOG.log(Level.INFO, "using " + folder + ", apart from Knot Resolver's cache");
      }
    }
    replace(cache);
    openHooks.forEach(hook -> hook.accept(cache));
    return cache;
  }

  /** Shrinking copies the whole cache, and rules written in Lua must go on meanwhile. */
  private void resize(LmdbCache cache, long bytes) {
    resizing = true;
    try {
      environment.await(
          () -> {
            cache.resize(bytes);
            return true;
          });
    } finally {
      resizing = false;
    }
    if (open == null) {
      throw new UserError("the cache was closed meanwhile");
    }
  }

  private synchronized void replace(@Nullable LmdbCache cache) {
    try (LmdbCache old = open != null && caches.release(open) ? open : null) {
      try {
        if (old != null) {
          closeHooks.forEach(hook -> hook.accept(old));
        }
      } finally {
        open = cache;
        records.use(cache);
      }
    }
  }

  private void restartCounts() {
    countsAtOpening = new Counters();
    for (Counter counter : Counter.values()) {
      countsAtOpening.add(counter, counters.get(counter));
    }
  }
}
