package bowline.resolver.modules.rollover;

import bowline.PeriodicTask;
import bowline.cache.SecurityStatus;
import bowline.resolver.ModuleContext;
import bowline.resolver.ModuleDefinition;
import bowline.resolver.ModuleProvider;
import bowline.resolver.chain.Answer;
import bowline.resolver.chain.Next;
import bowline.resolver.chain.Outcome;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.chain.Request;
import bowline.resolver.chain.ResolverModule;
import bowline.resolver.chain.TrustAnchors;
import bowline.resolver.config.Change;
import bowline.resolver.config.Config;
import bowline.resolver.dns.dnssec.KeyRecords;
import bowline.resolver.dns.wire.ResourceRecord;
import com.google.auto.service.AutoService;
import java.lang.System.Logger.Level;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Name;
import org.xbill.DNS.Type;

/**
 * Looks after the {@linkplain TrustAnchors#managed managed} anchors, on a thread that starts with
 * the first of them. Where the root's anchor is fixed, it only warns of a rollover.
 */
final class RolloverModule implements ResolverModule {
  /** How soon a change that another process has written takes effect here. */
  private static final Duration POLL = Duration.ofSeconds(1);

  private final ModuleContext context;
  private final TrustAnchors anchors;
  private final Map<Path, AnchorUpdater> updaters = new HashMap<>();
  private final Set<Integer> announced = ConcurrentHashMap.newKeySet();
  private @Nullable PeriodicTask task;
  private volatile RolloverSettings settings = RolloverSettings.of(Config.defaults(List.of()));
  private volatile boolean resolving;
  private volatile boolean closed;

  RolloverModule(ModuleContext context) {
    this.context = context;
    anchors = context.settings().anchors();
    anchors.onManaged(() -> context.changes().add(Change.Stage.MODULES, this::start));
  }

  @Override
  public void configure(Config config) {
    settings = RolloverSettings.of(config);
  }

  @Override
  public boolean concerns(QueryContext query) {
    return !resolving || query.type() == Type.DNSKEY;
  }

  @Override
  public Outcome resolve(Request request, Next next) {
    if (!resolving) {
      resolving = true;
    }
    Outcome outcome = next.resolve(request);
    if (request.type() == Type.DNSKEY
        && request.name().equals(Name.root)
        && outcome instanceof Answer answer
        && answer.first().security() == SecurityStatus.SECURE
        && !anchors.managed().containsKey(Name.root)) {
      answer.first().records().forEach(this::warnIfUnknown);
    }
    return outcome;
  }

  @Override
  public synchronized void close() {
    closed = true;
    // An idle listener keeps the settings of a replaced configuration, but must not keep the rest.
    anchors.onManaged(() -> {});
    if (task != null) {
      task.close();
    }
  }

  /** One round of the background work. It may wait for a zone's servers. */
  void update() {
    synchronized (updaters) {
      Set<Path> files =
          anchors.managed().values().stream()
              .map(TrustAnchors.Managed::file)
              .collect(Collectors.toSet());
      updaters.keySet().retainAll(files);
      for (Path file : files) {
        updaters
            .computeIfAbsent(file, _ -> new AnchorUpdater(context, file, () -> closed))
            .run(settings, resolving);
      }
    }
  }

  @Override
  public synchronized void start() {
    if (task == null && !closed && !anchors.managed().isEmpty()) {
      task = new PeriodicTask("anchor-update", POLL, this::update);
    }
  }

  private void warnIfUnknown(ResourceRecord key) {
    if (KeyRecords.isEntryPoint(key)
        && !KeyRecords.isRevoked(key)
        && anchors.of(Name.root).stream().noneMatch(anchor -> KeyRecords.standsFor(anchor, key))
        && announced.add(KeyRecords.keyTag(key))) {
      System.getLogger("bowline.dnssec")
          .log(
              Level.WARNING,
              ("the root zone has a key %d that is no trust anchor here, and these anchors are"
                   + " fixed; before it comes into use, update them or Bowline, or keep them in a"
                   + " writable file with trust_anchors.add_file")
                  .formatted(KeyRecords.keyTag(key)));
    }
  }

  /** Defines the module. */
  @AutoService(ModuleProvider.class)
  public static final class Provider implements ModuleProvider {
    @Override
    public ModuleDefinition<?> define() {
      return new ModuleDefinition<>("ta_update", 890, RolloverModule::new)
          .byDefault()
          .inTable("trust_anchors")
          .withProperty("hold_down_time", RolloverSettings.HOLD_DOWN_TIME)
          .withProperty("refresh_time", RolloverSettings.REFRESH_TIME)
          .withProperty("keep_removed", RolloverSettings.KEEP_REMOVED);
    }
  }
}
