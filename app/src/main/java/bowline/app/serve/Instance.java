package bowline.app.serve;

import bowline.Background;
import bowline.HeapCollector;
import bowline.ProcessStat;
import bowline.UserError;
import bowline.app.cli.ServiceNotifier;
import bowline.lua.EngineSettings;
import bowline.lua.repl.LocalConsole;
import bowline.lua.repl.Screen;
import bowline.resolver.Host;
import bowline.resolver.ModuleContext;
import bowline.resolver.cache.shared.CounterDefinition;
import bowline.resolver.cache.shared.ModuleCounters;
import bowline.resolver.server.listeners.Listener;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.file.Path;
import java.time.InstantSource;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * A serving process: the configuration in force, and its replacement at a reload. One thread starts
 * and closes it, and any may reload.
 */
final class Instance implements AutoCloseable {
  private static final System.Logger LOG = System.getLogger("bowline.system");
  private static final CounterDefinition RELOADED = reloads("succeeded");
  private static final CounterDefinition NOT_RELOADED = reloads("failed");
  private static final CounterDefinition LOG_DROPPED =
      new CounterDefinition("log.dropped", "Lines of the log that were not read in time.");

  /** What a process counts, whichever modules it has. */
  static final List<CounterDefinition> COUNTERS = List.of(RELOADED, NOT_RELOADED, LOG_DROPPED);

  private final Configuration.Sources sources;
  private final Host host;
  private final EngineSettings settings;
  private final boolean quiet;
  private final Runnable quit;
  private final ServiceNotifier notifier = new ServiceNotifier(System.getenv());
  private final ReentrantLock reloading = new ReentrantLock();
  private final Set<Thread> retiring = ConcurrentHashMap.newKeySet();
  private volatile Configuration current;
  private volatile @Nullable Configuration beingRead;
  private volatile boolean stopping;

  Instance(Path rundir, Configuration.Sources sources, int threads, boolean quiet, Runnable quit) {
    this.sources = sources;
    this.quiet = quiet;
    this.quit = quit;
    host = new Host(InstantSource.system(), threads);
    settings = EngineSettings.of(rundir).withQuit(quit).withReload(this::reload);
    current = new Configuration(host, settings, quiet);
  }

  Configuration configuration() {
    return current;
  }

  void configure() {
    current.read(sources);
  }

  void start() {
    COUNTERS.forEach(this::counter);
    StandardStreams.countDropsIn(counter(LOG_DROPPED)::add);
    current.apply(() -> {});
    LOG.log(Level.INFO, "ready, listening on " + current.addresses());
    notifier.ready("listening on " + current.addresses());
    notifier.startWatchdog(host.dispatcher()::isStuckFor);
  }

  /**
   * Reads the configuration anew, while the one in force goes on answering.
   *
   * @throws UserError with the cause if that fails; the earlier one then stays in force
   */
  void reload() {
    reloading.lock();
    try {
      if (stopping) {
        throw new UserError("the resolver is shutting down");
      }
      notifier.reloading();
      Configuration next = readAndApply();
      counter(RELOADED).increment();
      LOG.log(Level.INFO, "reloaded, listening on " + next.addresses());
      notifier.ready("listening on " + next.addresses());
    } finally {
      beingRead = null;
      reloading.unlock();
    }
  }

  /**
   * Runs a console on standard input. Leaving it at a terminal ends the server, but the end of a
   * pipe or of /dev/null does not.
   */
  void readStandardInput() {
    boolean terminal = Screen.isInteractive();
    if (terminal && isBackgroundJob()) {
      return;
    }
    Background.start(
        "console",
        () -> {
          Background.attempt("the console", () -> LocalConsole.run(current.lua(), quiet));
          if (terminal) {
            quit.run();
          }
        });
  }

  /** Leaves the ports, answers the queries that it has taken, and closes everything. */
  @Override
  public void close() throws InterruptedException {
    stopping = true;
    notifier.stopping();
    host.stop(); // It does not wait for a configuration that is being read, and may never end.
    try (Configuration last = current) {
      last.plan().drain();
      for (Thread thread : retiring) {
        thread.join();
      }
      // Only the last configuration to let go of the cache flushes and saves it.
      Configuration unfinished = beingRead;
      if (unfinished != null && !unfinished.equals(last)) {
        unfinished.plan().context().cache().release();
      }
    }
  }

  private Configuration readAndApply() {
    Runnable restoreLevels = Logging.resetLevels(sources.verbose());
    Configuration next = null;
    try {
      next = new Configuration(host, settings, quiet);
      beingRead = next;
      next.read(sources);
      next.apply(this::replaceCurrent);
      return next;
    } catch (RuntimeException | OutOfMemoryError e) {
      if (next != null) {
        next.close();
      }
      restoreLevels.run();
      String failure = "not reloaded: " + (e instanceof UserError ? e.getMessage() : e);
      counter(NOT_RELOADED).increment();
      LOG.log(Level.ERROR, failure + "; the earlier configuration stays in force");
      notifier.ready(failure);
      throw new UserError(failure, e);
    }
  }

  private void replaceCurrent() {
    Configuration earlier = current;
    current = Objects.requireNonNull(beingRead);
    List<Listener> left = host.listeners().left();
    Runnable work =
        () -> {
          Background.attempt(
              "ending the earlier configuration", () -> earlier.retire(left, () -> stopping));
          retiring.remove(Thread.currentThread());
          HeapCollector.request(); // Hits make no garbage, so nothing else would free its lists.
        };
    Thread thread = Background.factory("reload").newThread(work);
    retiring.add(thread);
    thread.start();
  }

  private ModuleCounters.Count counter(CounterDefinition definition) {
    ModuleContext context = current.plan().context();
    context.moduleCounters().declare(definition);
    return context.counter(definition);
  }

  private static CounterDefinition reloads(String outcome) {
    return new CounterDefinition("reloads", "Reloads of the configuration.", "outcome", outcome);
  }

  /** A job started with {@code &} would be suspended as soon as it touched the terminal. */
  private static boolean isBackgroundJob() {
    try {
      ProcessStat stat = ProcessStat.read();
      long foreground = stat.get(ProcessStat.FOREGROUND_GROUP);
      return foreground != -1 && foreground != stat.get(ProcessStat.PROCESS_GROUP);
    } catch (IOException _) {
      return false;
    }
  }
}
