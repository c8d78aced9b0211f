package bowline.redis;

import bowline.resolver.ModuleContext;
import bowline.resolver.ModuleDefinition;
import bowline.resolver.ModuleProvider;
import bowline.resolver.Plan;
import bowline.resolver.cache.shared.GaugeDefinition;
import bowline.resolver.cache.shared.GaugeSource;
import bowline.resolver.chain.Next;
import bowline.resolver.chain.Outcome;
import bowline.resolver.chain.Request;
import bowline.resolver.chain.ResolverModule;
import bowline.resolver.config.Arguments;
import bowline.resolver.config.ConfigEnvironment;
import com.google.auto.service.AutoService;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Shares entries and clears with other hosts, once {@code cache.cluster} has joined them. Any
 * thread may call.
 */
final class ClusterModule implements ResolverModule, GaugeSource {
  static final String NAME = "cluster";
  static final int POSITION = 850;

  private static final GaugeDefinition WAITING =
      new GaugeDefinition(
          "cluster.clears_waiting", "This host's clears that have not reached Redis yet.");

  private final ModuleContext context;
  private final int logCapacity;
  private volatile @Nullable RedisTier tier;

  ClusterModule(ModuleContext context, int logCapacity) {
    this.context = context;
    this.logCapacity = logCapacity;
  }

  /** Leaves any earlier fleet. Contact is made in the background, from {@link #start} on. */
  synchronized void join(ClusterOptions options) {
    RedisAddress address = RedisAddress.of(options);
    close();
    tier = new RedisTier(context, address, options, logCapacity);
  }

  @Override
  public synchronized void start() {
    RedisTier joined = tier;
    if (joined != null) {
      joined.start();
    }
  }

  /** Null until it has joined. */
  @Nullable ClusterStatus status() {
    RedisTier joined = tier;
    return joined == null ? null : joined.status();
  }

  @Override
  public Outcome resolve(Request request, Next next) {
    RedisTier joined = tier;
    return joined == null ? next.resolve(request) : joined.resolve(request, next);
  }

  @Override
  public Map<GaugeDefinition, Integer> gauges() {
    ClusterStatus status = status();
    Map<GaugeDefinition, Integer> gauges = new HashMap<>();
    gauges.put(WAITING, status == null ? 0 : status.clearsWaiting());
    for (ClusterStatus.State state : ClusterStatus.State.values()) {
      gauges.put(
          new GaugeDefinition(
              "cluster.state",
              "1 for the state of this process's contact with Redis, and 0 for the others.",
              "state",
              state.name().toLowerCase(Locale.ROOT)),
          status != null && status.state() == state ? 1 : 0);
    }
    return gauges;
  }

  @Override
  public synchronized void close() {
    RedisTier joined = tier;
    tier = null;
    if (joined != null) {
      joined.close();
    }
  }

  private static Object cluster(Plan plan, Arguments call) {
    if (call.count() == 0) {
      return plan.modules()
          .find(ClusterModule.class)
          .map(ClusterModule::show)
          .orElse(Map.of("state", "off"));
    }
    if (call.arg(1).isFalse()) {
      return plan.modules().unload(NAME);
    }
    ConfigEnvironment environment = plan.context().environment();
    ClusterOptions options = ClusterOptions.read(call.arg(1), call.arg(2), environment);
    var _ = RedisAddress.of(options); // Bad options must not leave the module loaded.
    ClusterModule module = (ClusterModule) plan.modules().load(NAME);
    module.join(options);
    plan.modules().changed(NAME);
    return true;
  }

  private @Nullable Map<String, Object> show() {
    ClusterStatus status = status();
    if (status == null) {
      return null;
    }
    Map<String, Object> shown = new HashMap<>();
    shown.put("url", status.url());
    shown.put("master", Optional.ofNullable(status.master()));
    shown.put("state", status.state().name().toLowerCase(Locale.ROOT));
    shown.put("clear_waiting", status.clearsWaiting());
    shown.put("problem", Optional.ofNullable(status.problem()));
    for (ClusterCounter counter : ClusterCounter.values()) {
      shown.put(counter.name().toLowerCase(Locale.ROOT), counter.in(context).get());
    }
    return shown;
  }

  /** Defines the module. */
  @AutoService(ModuleProvider.class)
  public static final class Provider implements ModuleProvider {
    @Override
    public ModuleDefinition<?> define() {
      String help =
          """
          Shares the cache, and its clears, with other hosts through Redis. A miss asks Redis
          before upstream; hits never touch it. With no arguments it tells how that is going, and
          false leaves the fleet.

          The URL is redis://[[user]:password@]host[:port][/database], also for a node of a Redis
          Cluster; rediss:// for TLS; or redis-sentinel://host,host/master. The options are secret
          (authenticates what hosts share), timeout (for a lookup; 50 ms), prefix (of the keys;
          'bowline'), password, sentinel_password and ca_file. A Redis on another host needs a
          secret or a password, unless insecure is true.
              cache.cluster('redis://cache.example.net:6379', {secret = env.BOWLINE_SECRET})
          """;
      return new ModuleDefinition<>(
              NAME, POSITION, context -> new ClusterModule(context, FleetClearLog.CAPACITY))
          .inTable("cache")
          .changing(1, "cluster")
          .withCounters(
              Stream.of(ClusterCounter.values()).map(counter -> counter.definition).toList())
          .withFunction(
              new ModuleDefinition.ConsoleFunction(
                  "cluster([url], [options])", help, true, ClusterModule::cluster));
    }
  }
}
