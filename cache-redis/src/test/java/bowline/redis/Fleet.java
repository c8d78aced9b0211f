package bowline.redis;

import bowline.cache.Key;
import bowline.cache.Scope;
import bowline.resolver.cache.Selection;
import bowline.resolver.chain.Purpose;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.testing.FakeServer;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.Rig;
import bowline.testing.Await;
import bowline.testing.TestClock;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** Hosts with one upstream, which gives every name the same address until that is changed. */
final class Fleet implements AutoCloseable {
  static final String OLD = "192.0.2.1";
  static final String NEW = "192.0.2.2";
  static final int LOG_CAPACITY = 8;

  /** So long that a busy machine never makes a lookup fail. */
  private static final Duration PATIENT = Duration.ofSeconds(30);

  final FakeServer upstream = new FakeServer();
  private final Path folder;
  private final List<Host> hosts = new ArrayList<>();

  /** One resolver process. */
  record Host(Rig rig, TestClock clock, ClusterModule cluster) {
    long count(ClusterCounter counter) {
      return counter.in(rig.context()).get();
    }

    Host await(ClusterStatus.State state) {
      try {
        Await.until("the cluster is " + state, () -> cluster.status().state() == state);
      } catch (AssertionError e) {
        throw new AssertionError(cluster.status().toString(), e);
      }
      return this;
    }

    Host await(ClusterCounter counter, long count) {
      Await.until(counter + " reaches " + count, () -> count(counter) >= count);
      return this;
    }

    String address(String name) {
      return String.join(" ", Messages.data(rig.ask(name, "A")));
    }

    /** Asks for a name that nobody has, and waits until Redis has it. */
    void share(String name) {
      long written = count(ClusterCounter.WRITE);
      rig.ask(name, "A");
      await(ClusterCounter.WRITE, written + 1);
    }

    boolean holds(String name) {
      return rig.context().records().entry(prepared(name)) != null;
    }

    QueryContext prepared(String name) {
      QueryContext query = QueryContext.of(Messages.name(name), Type.A, Purpose.INTERNAL);
      rig.context().chain().prepare(query);
      return query;
    }

    void awaitGone(String name) {
      Await.until(name + " is cleared", () -> !holds(name));
    }

    void clear(String name) {
      rig.context()
          .records()
          .clears()
          .start(Selection.of(Scope.subtree(Messages.name(name).toWire())), Long.MAX_VALUE);
    }

    /** Waits until lookups reach Redis, which they do not for a moment after each clear. */
    Host settle() {
      Await.until(
          "a lookup reaches Redis",
          () -> {
            long missed = count(ClusterCounter.MISS);
            rig.ask("probe" + System.nanoTime() + ".example.org", "A", "cd");
            return count(ClusterCounter.MISS) > missed;
          });
      return this;
    }
  }

  Fleet(Path folder) {
    this.folder = folder;
    answerWith(OLD);
  }

  static Key key(String name) {
    return Key.of(Messages.name(name).toWire(), Type.A, 0);
  }

  static ClusterOptions options(String url) {
    return options(url, "", PATIENT);
  }

  static ClusterOptions options(String url, String secret, Duration timeout) {
    return new ClusterOptions(
        url, "", "", secret, ClusterOptions.DEFAULT_PREFIX, timeout, List.of(), true);
  }

  void answerWith(String address) {
    upstream.reply(
        query ->
            Messages.reply(
                query, Rcode.NOERROR, query.getQuestion().getName() + " 300 A " + address));
  }

  long fetches(String name) {
    return upstream.queries().stream()
        .filter(query -> query.getQuestion().getName().equals(Messages.name(name)))
        .count();
  }

  /** Starts a process and waits until it has joined. Those of one name share a cache folder. */
  Host join(String name, String url) {
    return start(name, options(url)).await(ClusterStatus.State.UP);
  }

  Host start(String name, ClusterOptions options) {
    Host host = startAlone(name);
    host.cluster.join(options);
    host.cluster.start();
    return host;
  }

  Host startAlone(String name) {
    TestClock clock = new TestClock();
    Rig rig = new Rig(folder.resolve(name), clock).forwardTo(upstream);
    ClusterModule cluster = new ClusterModule(rig.context(), LOG_CAPACITY);
    rig.plan().modules().add(ClusterModule.NAME, ClusterModule.POSITION, cluster);
    hosts.add(new Host(rig, clock, cluster));
    return hosts.getLast();
  }

  void stop(Host host) {
    hosts.remove(host);
    host.rig.close();
  }

  @Override
  public void close() throws IOException {
    hosts.forEach(host -> host.rig.close());
    upstream.close();
  }
}
