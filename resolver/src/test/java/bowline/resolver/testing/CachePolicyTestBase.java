package bowline.resolver.testing;

import bowline.cache.Counter;
import bowline.cache.SecurityStatus;
import bowline.resolver.chain.Answer;
import bowline.resolver.chain.Outcome;
import bowline.resolver.chain.ResolverModule;
import bowline.resolver.chain.StalePolicy;
import bowline.resolver.chain.ZoneRule;
import bowline.resolver.modules.prefetch.PrefetchModule;
import bowline.resolver.modules.prefetch.PrefetchSettings;
import bowline.resolver.modules.stale.ServeStaleModule;
import bowline.resolver.modules.stale.StaleSettings;
import bowline.testing.Await;
import bowline.testing.TestClock;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;
import org.xbill.DNS.Message;

/** Two resolvers on one cache, with one upstream and one clock. */
public abstract class CachePolicyTestBase {
  protected static final String WWW = "www.example.com";
  protected static final String OLD = "192.0.2.1";
  protected static final String NEW = "192.0.2.2";
  protected static final String SERVFAIL = "SERVFAIL";
  protected static final String NXDOMAIN = "NXDOMAIN";

  protected final TestClock clock = new TestClock();
  protected final FakeServer upstream = new FakeServer();
  @TempDir protected Path folder;
  protected Rig rig;
  protected Rig peer;
  private final long start = clock.seconds();

  @BeforeEach
  void startResolvers() {
    rig = new Rig(folder, clock).forwardTo(upstream);
    peer = new Rig(folder, clock).forwardTo(upstream);
  }

  @AfterEach
  void stopResolvers() throws IOException {
    rig.close();
    peer.close();
    upstream.close();
  }

  /** Loads a module in both resolvers, and configures each. */
  protected <M> void load(String name, Class<M> type, Consumer<M> configuration) {
    for (Rig each : List.of(rig, peer)) {
      configuration.accept(type.cast(each.plan().modules().load(name)));
    }
  }

  protected void serveStale(StalePolicy stalePolicy, long refreshEvery) {
    load(
        "serve_stale",
        ServeStaleModule.class,
        module -> module.configure(new StaleSettings(stalePolicy, refreshEvery)));
  }

  protected void prefetch(int hits, long window, double percent, long lead, int idle) {
    load(
        "prefetch",
        PrefetchModule.class,
        module -> module.configure(new PrefetchSettings(hits, window, percent, lead, idle)));
  }

  protected void rule(String zone, ZoneRule rule) {
    rig.context().records().setRule(Messages.name(zone), rule);
    peer.context().records().setRule(Messages.name(zone), rule);
  }

  /** Has upstream give {@link #WWW} an address. */
  protected void publish(String address, long ttl) {
    upstream.serve(WWW + " " + ttl + " A " + address);
  }

  protected void failWith(int rcode) {
    upstream.reply(query -> Messages.reply(query, rcode));
  }

  /** Has every answer count as validated, with signatures that end at a second of the test. */
  protected void signUntil(long second) {
    ResolverModule validator =
        Rig.module(
            (request, next) -> {
              Outcome outcome = next.resolve(request);
              return outcome instanceof Answer answer
                  ? new Answer(answer.first().withSecurity(SecurityStatus.SECURE, start + second))
                  : outcome;
            });
    rig.plan().modules().add("signatures", 899, validator);
  }

  /** Moves the clock to a second of the test, and lets the timer do what is then due. */
  protected void at(long second) {
    clock.advanceSeconds(start + second - clock.seconds());
    rig.context().refresher().timer().run();
    peer.context().refresher().timer().run();
    settle();
  }

  /** Moves there a second at a time. */
  protected void idleUntil(long second) {
    while (clock.seconds() - start < second) {
      at(clock.seconds() - start + 1);
    }
  }

  /** Waits until all refreshes have ended, and their entries are committed. */
  protected void settle() {
    for (Rig each : List.of(rig, peer)) {
      Await.until("refreshes have ended", () -> each.context().refresher().pending() == 0);
      each.cache().flush();
    }
  }

  protected String ask() {
    return ask(rig, WWW, "127.0.0.1");
  }

  protected String ask(Rig resolver, String name, String from) {
    Message reply = resolver.ask(Messages.query(name, "A"), from);
    settle();
    return Messages.summary(reply);
  }

  protected long count(Counter counter) {
    return rig.count(counter) + peer.count(counter);
  }
}
