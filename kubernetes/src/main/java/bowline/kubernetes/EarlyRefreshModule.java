package bowline.kubernetes;

import bowline.resolver.ModuleDefinition;
import bowline.resolver.ModuleProvider;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.chain.ResolverModule;
import bowline.resolver.chain.Subnet;
import bowline.resolver.config.Config;
import com.google.auto.service.AutoService;
import java.util.List;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Tells early clients from the others; the cache does the rest. Any thread may call. */
public final class EarlyRefreshModule implements ResolverModule {
  private final Supplier<List<EarlyRefreshModule>> inForce;
  private volatile EarlySettings settings = EarlySettings.DEFAULT;
  private volatile ClientSet early = ClientSet.EMPTY;
  private List<Subnet> pods = List.of();
  private @Nullable PodWatcher watcher;
  private int watches;
  private boolean watching;

  /** The argument gives the module that answers now, which during a reload is another. */
  EarlyRefreshModule(Supplier<List<EarlyRefreshModule>> inForce) {
    this.inForce = inForce;
  }

  public EarlySettings settings() {
    return settings;
  }

  /** The addresses of the pods that are early at this moment. */
  public synchronized List<Subnet> podAddresses() {
    return pods;
  }

  @Override
  public void configure(Config config) {
    configure(EarlySettings.of(config));
  }

  /**
   * Applies settings. A watch runs in the background, and until it has listed its pods, those of
   * the watch before stay early.
   *
   * @throws bowline.UserError if the credentials are of no use; nothing has changed then
   */
  public synchronized void configure(EarlySettings newSettings) {
    PodSource source = newSettings.pods();
    if (!Objects.equals(source, settings.pods())) {
      int watch = watches + 1;
      PodWatcher next = source == null ? null : new PodWatcher(source, list -> found(watch, list));
      close();
      watcher = next;
      if (next == null) {
        pods = List.of();
      }
    }
    settings = newSettings;
    publish();
  }

  @Override
  public boolean prepare(QueryContext query) {
    query.delayChanges(settings.delay(), early.contains(query.client()));
    return true;
  }

  @Override
  public synchronized void close() {
    watches++;
    watching = false;
    if (watcher != null) {
      watcher.close();
      watcher = null;
    }
  }

  @Override
  public synchronized void start() {
    if (watcher != null && !watching) {
      watching = true;
      inForce.get().forEach(earlier -> found(watches, earlier.podAddresses()));
      watcher.start();
    }
  }

  private synchronized void found(int watch, List<Subnet> addresses) {
    if (watch == watches) {
      pods = addresses;
      publish();
    }
  }

  private void publish() {
    early = new ClientSet(Stream.concat(settings.clients().stream(), pods.stream()).toList());
  }

  /** Defines the module. */
  @AutoService(ModuleProvider.class)
  public static final class Provider implements ModuleProvider {
    @Override
    public ModuleDefinition<?> define() {
      return new ModuleDefinition<>(
              "early_refresh",
              600,
              context ->
                  new EarlyRefreshModule(
                      () ->
                          context
                              .listeners()
                              .dispatcher()
                              .chain()
                              .modules(EarlyRefreshModule.class)))
          .withAbout("Lets chosen clients see a changed answer before all others.")
          .withSettings(
              "early_refresh.config{delay = 5*sec, clients = {'10.1.0.0/16'}, kubernetes = true}",
              EarlySettings.KEYS)
          .withFunction(
              "pods()",
              "Lists the addresses of the pods that are early at this moment.",
              (module, _) -> module.podAddresses().stream().map(Subnet::text).sorted().toList());
    }
  }
}
