package bowline.resolver.modules.prefetch;

import bowline.cache.Counter;
import bowline.cache.KeyBytes;
import bowline.cache.Version;
import bowline.cache.store.LmdbCache;
import bowline.resolver.ModuleContext;
import bowline.resolver.ModuleDefinition;
import bowline.resolver.ModuleProvider;
import bowline.resolver.cache.RecordCache;
import bowline.resolver.cache.refresh.Refresher;
import bowline.resolver.chain.Next;
import bowline.resolver.chain.Outcome;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.chain.Request;
import bowline.resolver.chain.ResolverModule;
import bowline.resolver.config.Config;
import com.google.auto.service.AutoService;

/** Requests the refresh of an entry that is hit near its expiry. Any thread may call. */
public final class PrefetchModule implements ResolverModule {
  private final RecordCache records;
  private final Refresher refresher;
  private final IdleSchedule idle;
  private volatile PrefetchSettings settings =
      PrefetchSettings.of(Config.defaults(PrefetchSettings.KEYS));

  PrefetchModule(ModuleContext context) {
    records = context.records();
    refresher = context.refresher();
    idle = new IdleSchedule(() -> settings, refresher);
  }

  @Override
  public void configure(Config config) {
    configure(PrefetchSettings.of(config));
  }

  public synchronized void configure(PrefetchSettings newSettings) {
    settings = newSettings;
    refresher.timer().use(idle, newSettings.idle() > 0);
  }

  @Override
  public Outcome resolve(Request request, Next next) {
    refresher.timer().learnRoute(request.query());
    return next.resolve(request);
  }

  @Override
  public void onCacheHit(QueryContext query, KeyBytes key, Version entry, long now) {
    PrefetchSettings current = settings;
    LmdbCache cache = records.cache();
    boolean popular =
        current.hits() == 1
            || cache == null
            || cache.hitCounts().hit(key, now, current.window(), current.hits());
    long remaining = entry.expiry() - now;
    if (current.isNear(remaining, entry.ttl())
        && popular
        && remaining > 0
        && now >= current.dueFrom(entry)) {
      refresher.request(query, key, entry, Counter.REFRESH_PREFETCH);
    }
  }

  @Override
  public void close() {
    refresher.timer().use(idle, false);
  }

  /** Defines the module. */
  @AutoService(ModuleProvider.class)
  public static final class Provider implements ModuleProvider {
    @Override
    public ModuleDefinition<?> define() {
      return new ModuleDefinition<>("prefetch", 650, PrefetchModule::new)
          .withAbout("Refreshes entries shortly before they expire.")
          .withSettings(
              "prefetch.config{hits = 2, window = minute, percent = 10, lead = 3*sec, idle = 1}",
              PrefetchSettings.KEYS);
    }
  }
}
