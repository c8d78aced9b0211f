package bowline.resolver;

import bowline.cache.Counters;
import bowline.cache.store.LmdbCache;
import bowline.resolver.cache.CacheLifecycle;
import bowline.resolver.cache.RecordCache;
import bowline.resolver.cache.maintenance.Checkpoints;
import bowline.resolver.cache.refresh.Refresher;
import bowline.resolver.cache.rules.CacheRules;
import bowline.resolver.cache.shared.ModuleCounters;
import bowline.resolver.chain.ModuleChain;
import bowline.resolver.chain.Settings;
import bowline.resolver.config.ConfigEnvironment;
import bowline.resolver.server.Pipeline;
import bowline.resolver.server.QueryDispatcher;
import bowline.resolver.server.listeners.Listeners;
import bowline.resolver.upstream.Upstream;
import java.time.Duration;
import java.time.InstantSource;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * A resolver under one configuration, which owns its cache, modules and listeners. It starts with
 * the default modules, sends nothing by itself, and answers nothing until {@link #start}.
 *
 * <p>A reload configures a {@linkplain #successor successor} while this one goes on answering. The
 * two share what must last: sockets, the open cache, counters and what is known of other servers.
 */
public final class Resolver implements AutoCloseable {
  /** A little longer than a query may take. */
  private static final Duration TIME_TO_DRAIN = Duration.ofSeconds(10);

  private static final Duration DRAIN_POLL = Duration.ofMillis(10);

  private final ModuleContext context;
  private final Modules modules;
  private final Pipeline pipeline;
  private final CacheRules rules;
  private final Checkpoints checkpoints;
  private @Nullable Resolver predecessor;

  /** Makes a resolver that gives each UDP address so many threads. */
  public Resolver(InstantSource clock, int threads, ConfigEnvironment environment) {
    this(clock, threads, environment, null);
  }

  private Resolver(
      InstantSource clock,
      int threads,
      ConfigEnvironment environment,
      @Nullable ModuleContext previous) {
    Counters counters = previous == null ? new Counters() : previous.counters();
    ModuleCounters moduleCounters =
        previous == null ? new ModuleCounters() : previous.moduleCounters();
    Settings settings = new Settings();
    ModuleChain chain = new ModuleChain(settings);
    RecordCache records = new RecordCache(clock, chain);
    CacheLifecycle cache =
        new CacheLifecycle(
            environment, clock, counters, records, previous == null ? null : previous.cache());
    pipeline = new Pipeline(settings, counters, chain, records);
    context =
        new ModuleContext(
            clock,
            environment,
            counters,
            moduleCounters,
            settings,
            chain,
            records,
            cache,
            new Refresher(clock, counters, records, chain),
            new Upstream(settings, counters, chain, records::epoch),
            previous == null
                ? new Listeners(new QueryDispatcher(pipeline), threads, environment.isDryRun())
                : new Listeners(previous.listeners()));
    rules = new CacheRules(records, cache);
    checkpoints = new Checkpoints(clock, cache);
    modules = new Modules(context);
    cache.afterConfiguration(this::shareCounters);
    cache.onOpen(_ -> cache.afterConfiguration(this::shareCounters));
    cache.onClose(closing -> moduleCounters.stopSharingIn(closing.folder()));
    cache.onOpen(modules::onCacheOpened);
  }

  /** A resolver with the default configuration, which replaces this one when it is started. */
  public Resolver successor(ConfigEnvironment environment) {
    Resolver next = new Resolver(context.clock(), 0, environment, context);
    next.predecessor = this;
    return next;
  }

  public ModuleContext context() {
    return context;
  }

  public Modules modules() {
    return modules;
  }

  public QueryDispatcher dispatcher() {
    return listeners().dispatcher();
  }

  public Listeners listeners() {
    return context.listeners();
  }

  public CacheRules rules() {
    return rules;
  }

  public Checkpoints checkpoints() {
    return checkpoints;
  }

  /** Opens the cache and binds the listeners. If that fails, a predecessor has lost nothing. */
  public void finishConfiguration() {
    context.cache().openAsConfigured();
    listeners().bind();
    context.cache().finishConfiguration();
  }

  /** Starts to answer, in place of a predecessor; later listeners start at once. */
  public void start() {
    Resolver earlier = predecessor;
    predecessor = null;
    if (earlier != null) {
      context.upstream().inherit(earlier.context.upstream());
      earlier.context.refresher().close();
      checkpoints.takeOver(earlier.checkpoints);
    }
    dispatcher().switchTo(pipeline);
    listeners().start();
  }

  /** Leaves its ports, unless a successor has them, and waits until it has answered all it took. */
  public void drain() {
    listeners().leave();
    context.refresher().close();
    long deadline = System.nanoTime() + TIME_TO_DRAIN.toNanos();
    while (!(listeners().isDrained() && pipeline.isIdle()) && System.nanoTime() - deadline < 0) {
      LockSupport.parkNanos(DRAIN_POLL.toNanos());
    }
  }

  /** Stops listening and unloads the modules, but leaves the cache open for a console's command. */
  public void stopWork() {
    listeners().close();
    pipeline.close();
    modules.close();
    context.refresher().close();
    context.upstream().close();
    checkpoints.close();
  }

  /** Stops all work, and flushes and closes the cache unless another configuration uses it. */
  @Override
  public void close() {
    try {
      stopWork();
    } finally {
      context.cache().close();
    }
  }

  private void shareCounters() {
    LmdbCache open = context.cache().current();
    context.moduleCounters().shareIn(open == null ? null : open.folder());
  }
}
