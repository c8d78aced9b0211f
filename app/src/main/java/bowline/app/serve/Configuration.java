package bowline.app.serve;

import bowline.UserError;
import bowline.lua.EngineSettings;
import bowline.lua.LuaEngine;
import bowline.lua.bindings.Bindings;
import bowline.resolver.Host;
import bowline.resolver.Plan;
import bowline.resolver.config.Change;
import bowline.resolver.dns.text.Addresses;
import bowline.resolver.server.listeners.Listener;
import bowline.resolver.server.listeners.ListenerPlan;
import java.lang.System.Logger.Level;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import java.util.stream.Collectors;

/**
 * One reading of the configuration: a Lua state, and the plan that it has made. One thread at a
 * time may call.
 */
final class Configuration implements AutoCloseable {
  private static final System.Logger LOG = System.getLogger("bowline.system");
  private static final InetSocketAddress DEFAULT_ADDRESS =
      new InetSocketAddress(InetAddress.ofLiteral("127.0.0.1"), 5053);

  /** For how long a console's command may go on in a Lua state that a reload has replaced. */
  private static final Duration TIME_FOR_COMMANDS = Duration.ofMinutes(10);

  private static final Duration POLL = Duration.ofMillis(20);

  private final LuaEngine lua;
  private final Plan plan;
  private final Bindings bindings;

  /**
   * What the command line says about the configuration.
   *
   * @param files gives the files anew for each reading
   */
  record Sources(
      Supplier<List<Path>> files,
      List<InetSocketAddress> dns,
      List<InetSocketAddress> tls,
      boolean verbose) {}

  /** An empty configuration, which replaces the host's present one when it is applied. */
  Configuration(Host host, EngineSettings settings, boolean quiet) {
    lua = new LuaEngine(settings);
    plan = new Plan(host, lua);
    bindings = new Bindings(lua, plan, quiet);
  }

  LuaEngine lua() {
    return lua;
  }

  Plan plan() {
    return plan;
  }

  /** Takes the command line's addresses first, since a file may give up privileges. */
  void read(Sources sources) {
    sources.dns.forEach(address -> listen("dns", address));
    sources.tls.forEach(address -> listen("tls", address));
    sources.files.get().forEach(lua::runFile);
  }

  /**
   * Supplies what the files left out, and has the host apply the plan.
   *
   * @param onceInForce runs before a stop or another reload can come between
   */
  void apply(Runnable onceInForce) {
    if (plan.listeners().endpoints().stream().noneMatch(Listener.Endpoint::servesDns)) {
      LOG.log(
          Level.INFO,
          "no listener is configured, so "
              + Addresses.text(DEFAULT_ADDRESS)
              + " is used; for port 53, which Knot Resolver would take, add"
              + " net.listen('127.0.0.1', 53)");
      listen("dns", DEFAULT_ADDRESS);
    }

    plan.changes().add(Change.Stage.STARTED, onceInForce);
    bindings.apply();
    try {
      // Last, since scripts take it as a sign of life.
      bindings.controlSockets().listenOnDefault();
    } catch (UserError e) {
      LOG.log(Level.WARNING, "running without a control socket", e);
    }
  }

  /** The addresses that it listens on, for the log. */
  String addresses() {
    return plan.listeners().endpoints().stream()
        .map(
            at ->
                Addresses.text(at.address())
                    + (at.kind().equals("dns") ? "" : " (" + at.kind() + ")"))
        .distinct()
        .collect(Collectors.joining(", "));
  }

  /**
   * Ends a configuration that has been replaced. Its modules stop once its queries are answered,
   * and its Lua state once the consoles' commands in it have ended, or the process is stopping.
   *
   * @param left its listeners that the new one has no use for
   */
  void retire(List<Listener> left, BooleanSupplier stopping) {
    try (lua;
        plan) {
      plan.drain();
      plan.host().listeners().close(left);
      bindings.close();
      plan.stopWork();
      long deadline = System.nanoTime() + TIME_FOR_COMMANDS.toNanos();
      while (lua.hasCommands() && !stopping.getAsBoolean() && System.nanoTime() - deadline < 0) {
        LockSupport.parkNanos(POLL.toNanos());
      }
    }
  }

  @Override
  public void close() {
    // In reverse order, and each even if the one before it fails.
    try (lua;
        plan;
        bindings) {
      LOG.log(Level.TRACE, "closing a configuration");
    }
  }

  private void listen(String kind, InetSocketAddress address) {
    lua.run(() -> plan.listeners().listen(List.of(new ListenerPlan.Place(kind, address, false))));
  }
}
