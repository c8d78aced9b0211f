package bowline.lua.bindings.cache;

import bowline.cache.database.Usage;
import bowline.lua.bindings.Console;
import bowline.resolver.chain.Client;
import bowline.resolver.testing.FakeServer;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.Rig;
import bowline.testing.Await;
import bowline.testing.TestClock;
import java.io.IOException;
import java.nio.file.Path;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.io.TempDir;
import org.xbill.DNS.Message;
import org.xbill.DNS.Rcode;

/** A resolver with all its Lua, one upstream and a clock that the test moves. */
abstract class PolicyConsoleTestBase {
  static final String WWW = "www.example.com";
  static final String OLD = "192.0.2.1";
  static final String NEW = "192.0.2.2";

  final TestClock clock = new TestClock();
  final FakeServer upstream = new FakeServer();
  @TempDir Path rundir;
  Console console;
  private final long start = clock.seconds();

  @AfterEach
  void stopAll() throws IOException {
    stop();
    upstream.close();
  }

  /** Starts the resolver on a configuration, after stopping the one before. */
  void configure(String lua) {
    stop();
    console = another(lua);
  }

  /** Starts one more resolver on the same cache. */
  Console another(String lua) {
    Console started = Console.configuring(rundir, clock).forwardTo(upstream);
    started.run("cache.size = 4 * MB");
    started.run(lua);
    started.start();
    return started;
  }

  void stop() {
    if (console != null) {
      console.close();
      console = null;
    }
  }

  /** Has upstream give every name an address, but deny those that start with "no". */
  void publish(String address, long ttl) {
    upstream.reply(
        query -> {
          String name = query.getQuestion().getName().toString();
          String parent = name.substring(name.indexOf('.') + 1);
          return name.regionMatches(true, 0, "no", 0, 2)
              ? Messages.reply(
                  query, Rcode.NXDOMAIN, parent + " " + ttl + " SOA a. b. 1 1 1 1 " + ttl)
              : Messages.reply(query, Rcode.NOERROR, name + " " + ttl + " A " + address);
        });
  }

  void breakUpstream() {
    upstream.reply(query -> Messages.reply(query, Rcode.SERVFAIL));
  }

  /** Moves the clock to a second of the test, and lets the timer do what is then due. */
  void at(long second) {
    clock.advanceSeconds(start + second - clock.seconds());
    console.plan().context().refresher().timer().run();
    settle();
  }

  String ask(String name) {
    return ask(name, "127.0.0.1");
  }

  String ask(String name, String from) {
    Message reply = console.ask(Messages.query(name, "A"), from);
    settle();
    return Messages.summary(reply);
  }

  /** Asks for so many names that start alike. */
  void flood(String prefix, int names) {
    IntStream.range(0, names)
        .forEach(
            i ->
                Rig.answer(
                        console.plan(),
                        Messages.query(i == 0 ? prefix : prefix.replaceFirst("\\.", i + "."), "A")
                            .toWire(),
                        Client.self())
                    .join());
    settle();
  }

  Usage usage() {
    return console.bindings().cache().current().usage();
  }

  private void settle() {
    Await.until("refreshes have ended", () -> console.plan().context().refresher().pending() == 0);
    console.bindings().cache().current().flush();
  }
}
