package bowline.resolver.modules.graphite;

import bowline.PeriodicTask;
import bowline.UserError;
import bowline.resolver.KnotStatistics;
import bowline.resolver.ModuleContext;
import bowline.resolver.ModuleDefinition;
import bowline.resolver.ModuleProvider;
import bowline.resolver.chain.ResolverModule;
import bowline.resolver.config.Argument;
import bowline.resolver.config.Arguments;
import bowline.resolver.config.Config;
import bowline.resolver.config.Setting;
import bowline.resolver.dns.text.Addresses;
import com.google.auto.service.AutoService;
import java.io.IOException;
import java.math.BigDecimal;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Sends the figures at intervals. Each server has a thread, so that a slow one delays no other. */
final class GraphiteModule implements ResolverModule {
  private static final int USUAL_PORT = 2003;
  private static final int MAX_HOSTS = 16;
  private static final int MAX_PREFIX = 255;

  /** White space ends a name in the protocol, and a line ending would start another figure. */
  private static final Pattern UNFIT = Pattern.compile("[\\p{Z}\\p{C}]");

  private static final Setting<List<String>> HOST =
      Setting.list(
          "host",
          List.of(),
          "the server's address or name, or a list of them",
          GraphiteModule::host,
          host -> host);
  private static final Setting<Long> PORT =
      Setting.of("port", (long) USUAL_PORT, "the servers' port", arg -> arg.integer(1, 0xffff));
  private static final Setting<Boolean> TCP =
      Setting.of("tcp", false, "whether to use TCP rather than UDP", Argument::bool);
  private static final Setting<Duration> INTERVAL =
      Setting.of(
          "interval",
          Duration.ofSeconds(5),
          "the time between two sends, in milliseconds",
          arg -> arg.millis(Duration.ofMillis(100), Duration.ofDays(1)));
  private static final Setting<Optional<String>> PREFIX =
      Setting.optional(
          "prefix",
          "what each name starts with; if it is not set, 'kresd', hostname() and worker.id",
          (arg, _) -> prefix(arg));

  private final ModuleContext context;
  private final Set<Destination> added = new LinkedHashSet<>();
  private final List<Runnable> stops = new ArrayList<>();
  private @Nullable Config wanted;

  private record Destination(String host, int port, boolean tcp) {}

  GraphiteModule(ModuleContext context) {
    this.context = context;
  }

  @Override
  public synchronized void configure(Config config) {
    if (config.get(HOST).size() > MAX_HOSTS) {
      throw new UserError(
          "host lists %s servers, and the limit is %s; send to a relay instead"
              .formatted(config.get(HOST).size(), MAX_HOSTS));
    }
    wanted = config;
  }

  @Override
  public synchronized void close() {
    wanted = null;
    start();
  }

  private synchronized boolean addServer(Arguments call) {
    if (added.size() >= MAX_HOSTS) {
      throw new UserError(
          "no more than " + MAX_HOSTS + " servers can be added; send to a relay instead");
    }
    added.add(
        new Destination(
            host(call.arg(1)),
            call.arg(2).isPresent() ? (int) call.arg(2).integer(1, 0xffff) : USUAL_PORT,
            call.arg(3).isPresent() && call.arg(3).bool()));
    return true;
  }

  @Override
  public synchronized void start() {
    stops.forEach(Runnable::run);
    stops.clear();
    Config config = wanted;
    if (config == null) {
      return;
    }
    String prefix =
        config
            .get(PREFIX)
            .orElseGet(() -> "kresd." + hostName() + "." + context.environment().instanceName());
    Set<Destination> servers = new LinkedHashSet<>(added);
    for (String host : config.get(HOST)) {
      servers.add(new Destination(host, config.get(PORT).intValue(), config.get(TCP)));
    }
    for (Destination server : servers) {
      GraphiteSender sender = new GraphiteSender(server.host, server.port, server.tcp);
      PeriodicTask task =
          new PeriodicTask("graphite", config.get(INTERVAL), () -> sender.send(lines(prefix)));
      stops.add(task::close);
      stops.add(sender::close);
    }
  }

  private List<String> lines(String prefix) {
    String start = prefix.isEmpty() ? "" : prefix + ".";
    long now = context.clock().instant().getEpochSecond();
    List<String> lines = new ArrayList<>();
    KnotStatistics.ofProcess(context)
        .forEach(
            (name, value) -> {
              if (Double.isFinite(value.doubleValue())) {
                lines.add(
                    "%s %s %s\n"
                        .formatted(
                            UNFIT.matcher(start + name).replaceAll("_"),
                            new BigDecimal(value.toString()).stripTrailingZeros().toPlainString(),
                            now));
              }
            });
    return lines;
  }

  /** Java's own way would ask DNS, which may be this very resolver before it listens. */
  private static String hostName() {
    try {
      return Files.readString(Path.of("/proc/sys/kernel/hostname")).strip();
    } catch (IOException _) {
      return Objects.requireNonNullElse(System.getenv("HOSTNAME"), "localhost");
    }
  }

  private static String host(Argument arg) {
    String host = arg.string().strip();
    try {
      return host.matches("[\\w.-]{1,254}") ? host : Addresses.text(Addresses.literal(host));
    } catch (IllegalArgumentException _) {
      throw arg.error("must be an address or a host name, without a port");
    }
  }

  private static String prefix(Argument arg) {
    if (arg.string().length() > MAX_PREFIX || UNFIT.matcher(arg.string()).find()) {
      throw arg.error("must have no spaces, and at most " + MAX_PREFIX + " characters");
    }
    return arg.string();
  }

  /** Defines the module. */
  @AutoService(ModuleProvider.class)
  public static final class Provider implements ModuleProvider {
    @Override
    public ModuleDefinition<?> define() {
      return new ModuleDefinition<>("graphite", 55, GraphiteModule::new)
          .changing(1, "add_server")
          .withAbout("Sends this instance's figures to Graphite, or to a server of its protocol.")
          .withSettings(
              "graphite.config{host = '192.0.2.9', prefix = 'dns.' .. worker.id}",
              List.of(HOST, PORT, TCP, INTERVAL, PREFIX))
          .withFunction(
              "add_server(host, [port], [tcp])",
              "Sends to one more server, by default on port 2003 over UDP.",
              GraphiteModule::addServer);
    }
  }
}
