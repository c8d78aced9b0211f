package bowline.gc;

import bowline.PeriodicTask;
import bowline.UserError;
import bowline.cache.Counter;
import bowline.cache.Counters;
import bowline.cache.advice.Simulation;
import bowline.cache.database.Usage;
import bowline.cache.eviction.CollectionPass;
import bowline.cache.shared.LeaderRole;
import bowline.cache.store.LmdbCache;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.time.Duration;
import java.time.InstantSource;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Looks at a cache, once or at an interval, and makes a pass when it is full enough. At an interval
 * it also keeps the {@link Simulation} going. One platform thread runs it; any may {@link #stop}
 * it.
 */
public final class Collector {
  private static final Logger LOG = System.getLogger("bowline.gc");

  /** How often to look for a missing or unusable cache, unless the interval is shorter. */
  private static final Duration RETRY = Duration.ofSeconds(1);

  private final CollectorOptions options;
  private final InstantSource clock;
  private final Consumer<Report> reports;
  private final Counters counters = new Counters();
  private final CountDownLatch stopped = new CountDownLatch(1);
  private volatile @Nullable LmdbCache cache;
  private @Nullable Simulation simulation;
  private @Nullable String lastMessage;
  private volatile long nextStep = System.nanoTime();

  public Collector(CollectorOptions options, InstantSource clock, Consumer<Report> reports) {
    this.options = options;
    this.clock = clock;
    this.reports = reports;
  }

  /**
   * Runs until it is stopped, waiting out any trouble with the cache.
   *
   * @throws UserError if it has no interval and the cache cannot be used
   */
  public void run() {
    try {
      if (options.interval().isZero()) {
        reports.accept(look());
        return;
      }
      // It has a thread of its own, as the sample cannot wait for a long pass or interval.
      try (PeriodicTask _ = new PeriodicTask("simulation", Simulation.PERIOD, this::simulate)) {
        Duration rest = Duration.ZERO;
        while (rest(rest)) {
          rest = tryLook() || options.interval().compareTo(RETRY) < 0 ? options.interval() : RETRY;
        }
      }
    } finally {
      close();
    }
  }

  /** Tells whether its next step is overdue by more than that. Any thread may call. */
  public boolean isStuckFor(Duration time) {
    return System.nanoTime() - nextStep > time.toNanos();
  }

  /** Ends the run after the present transaction. */
  public void stop() {
    stopped.countDown();
  }

  private boolean tryLook() {
    Report report;
    try {
      if (!LmdbCache.exists(options.folder())) {
        logOnce("waiting for a cache in " + options.folder());
        return false;
      }
      if (!options.dryRun()) {
        join(); // For the simulation.
      }
      report = look();
    } catch (UserError e) {
      logOnce(e.getMessage() + "; waiting");
      return false;
    } catch (InternalError _) {
      return false; // A mapped file was cut short, which the open cache mends within a moment.
    }
    lastMessage = null;
    // A report that cannot be written is no trouble with the cache, and ends the run.
    reports.accept(report);
    return true;
  }

  private void simulate() {
    LmdbCache open = cache;
    if (open == null || options.dryRun()) {
      return;
    }
    try {
      Usage usage = open.usage();
      if (usage.size() == 0 || !open.membership().isElected(LeaderRole.SIMULATION)) {
        return;
      }
      if (simulation == null || !simulation.isOf(open.lookupSample())) {
        Simulation.Policy policy =
            new Simulation.Policy(
                options.interval(), options.trigger() / 100, options.free() / 100);
        simulation = new Simulation(open.lookupSample(), policy);
      }
      simulation.step(usage, open.totals(), clock.millis());
    } catch (UserError | InternalError _) {
      // The state file was cut or is being replaced, which the open cache mends within a moment.
    }
  }

  private void logOnce(String text) {
    if (!text.equals(lastMessage)) {
      LOG.log(Level.INFO, text);
    }
    lastMessage = text;
    close();
  }

  private Report look() {
    Usage usage = cache == null ? LmdbCache.peek(options.folder()) : cache.usage();
    if (usage.unsweptClears() > 0) {
      usage = sweepClears(join());
    }
    if (usage.size() > 0 && usage.percent() < options.trigger()) {
      return Report.without(Report.Outcome.IDLE, usage);
    }
    return collect(join(), usage);
  }

  private LmdbCache join() {
    LmdbCache open = cache;
    if (open == null) {
      open = LmdbCache.openExisting(options.folder(), clock, counters);
      cache = open;
      open.membership().setName("gc");
    }
    return open;
  }

  /** Sweeps only while no other process has the cache open: resolvers sweep at their own rate. */
  private Usage sweepClears(LmdbCache open) {
    Usage usage = open.usage();
    while (usage.unsweptClears() > 0
        && !options.dryRun()
        && open.membership().isAlone()
        && rest(Duration.ZERO)) {
      open.sweepClears(RETRY);
      usage = open.usage();
    }
    return usage;
  }

  private Report collect(LmdbCache open, Usage usage) {
    if (options.dryRun()) {
      return pass(open);
    }
    try {
      return open.membership().isElected(LeaderRole.COLLECTION)
          ? pass(open)
          : Report.without(Report.Outcome.YIELDED, usage);
    } finally {
      open.membership().resign(LeaderRole.COLLECTION);
    }
  }

  private Report pass(LmdbCache open) {
    long start = System.nanoTime();
    CollectionPass pass = open.startPass(options.free() / 100, options.pace());
    Usage before = open.usage();
    if (before.percent() < options.trigger()) {
      // Another collector has just finished, or the cache has grown.
      return Report.without(Report.Outcome.IDLE, before);
    }
    boolean more = true;
    while (more) {
      more = options.dryRun() ? pass.dryRunStep() : pass.step() && mayGoOn(open, before);
      more = more && rest(options.pace().pause());
    }
    counters.add(Counter.COLLECTOR_PASSES, options.dryRun() ? 0 : 1);
    return new Report(
        options.dryRun() ? Report.Outcome.DRY_RUN : Report.Outcome.COLLECTED,
        before,
        open.usage(),
        pass.removed(),
        pass.transactions(),
        Duration.ofNanos(System.nanoTime() - start));
  }

  /** False if another collector took over while this one was stopped, or the cache was resized. */
  private static boolean mayGoOn(LmdbCache open, Usage before) {
    return open.membership().isElected(LeaderRole.COLLECTION) && open.size() == before.size();
  }

  /** Sleeps, and returns false as soon as {@link #stop} is called. */
  private boolean rest(Duration time) {
    nextStep = System.nanoTime() + time.toNanos();
    try {
      return !stopped.await(time.toNanos(), TimeUnit.NANOSECONDS);
    } catch (InterruptedException _) {
      stop();
      return false;
    }
  }

  private void close() {
    if (cache != null) {
      cache.close();
      cache = null;
    }
  }
}
