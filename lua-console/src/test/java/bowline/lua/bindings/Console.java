package bowline.lua.bindings;

import bowline.cache.Counter;
import bowline.cache.store.LmdbCache;
import bowline.lua.EngineFixture;
import bowline.lua.EngineSettings;
import bowline.lua.LuaEngine;
import bowline.resolver.Plan;
import bowline.resolver.chain.Client;
import bowline.resolver.chain.Server;
import bowline.resolver.server.listeners.Listener;
import bowline.resolver.server.listeners.ListenerPlan;
import bowline.resolver.testing.FakeServer;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.Rig;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.InstantSource;
import org.xbill.DNS.Message;

/** A resolver in this process with all its Lua, and no way to reach the real root servers. */
public final class Console implements AutoCloseable {
  private final ByteArrayOutputStream printed = new ByteArrayOutputStream();
  private final Plan plan;
  private final LuaEngine lua;
  private final Bindings bindings;

  /** A started resolver with a 4 MB cache in the run directory, which is made if need be. */
  public Console(Path rundir, InstantSource clock) {
    this(EngineSettings.of(rundir), clock);
    run("cache.size = 4 * MB");
    start();
  }

  private Console(EngineSettings settings, InstantSource clock) {
    try {
      Files.createDirectories(settings.rundir());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }

    lua =
        new LuaEngine(
            EngineFixture.printingTo(
                settings, new PrintStream(printed, true, StandardCharsets.UTF_8)));
    plan = Rig.offline(clock, 1, lua);
    bindings = new Bindings(lua, plan, false);
  }

  /** A resolver that is still reading its configuration, until {@link #start}. */
  public static Console configuring(Path rundir, InstantSource clock) {
    return new Console(EngineSettings.of(rundir), clock);
  }

  LuaEngine lua() {
    return lua;
  }

  public void start() {
    bindings.apply();
  }

  /** Has a kind of listener take any address, privileged or foreign, and open no socket. */
  public void bindNothing(String kind, int usualPort) {
    plan.listeners().define(kind, ListenerPlan.Kind.overTcp(usualPort, Unbound::new));
  }

  private record Unbound(Listener.Endpoint endpoint) implements Listener {
    @Override
    public void bind() {}

    @Override
    public void start() {}

    @Override
    public void leave() {}

    @Override
    public void close() {}
  }

  /** Runs Lua, and returns what a console would show for it. */
  public String run(String source) {
    return lua.evaluate(source);
  }

  /** What Lua code has printed. */
  String printed() {
    return printed.toString(StandardCharsets.UTF_8);
  }

  public Console forwardTo(FakeServer server) {
    run("policy.add(policy.all(policy.STUB('" + Server.describe(server.address()) + "')))");
    return this;
  }

  /** Asks with the options of {@link Messages#query}, and waits until the cache has the result. */
  public Message ask(String name, String type, String... options) {
    return ask(Messages.query(name, type, options), "127.0.0.1");
  }

  public Message ask(Message query, String from) {
    return Messages.parse(send(query, from, Client.Transport.UDP));
  }

  /** Hands in a query as if it came from an address, which is never contacted. */
  public byte[] send(Message query, String from, Client.Transport transport) {

    byte[] reply = Rig.answer(plan, query.toWire(), Rig.client(from, transport)).join();
    LmdbCache cache = bindings.cache().current();
    if (cache != null) {
      cache.flush();
    }
    return reply;
  }

  public long count(Counter counter) {
    return plan.context().counters().get(counter);
  }

  public Bindings bindings() {
    return bindings;
  }

  public Plan plan() {
    return plan;
  }

  @Override
  public void close() {
    bindings.close();
    plan.close();
    lua.close();
  }
}
