package bowline.bench;

import bowline.resolver.chain.Client;
import bowline.resolver.server.Responder;
import bowline.resolver.testing.FakeServer;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.Rig;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.InstantSource;
import java.util.concurrent.TimeUnit;
import org.agrona.IoUtil;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Fork;
import org.openjdk.jmh.annotations.Measurement;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OperationsPerInvocation;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.Warmup;
import org.xbill.DNS.Message;
import org.xbill.DNS.Rcode;

/** The time and the allocation of one hit, from the query's bytes to the reply's. */
@State(Scope.Thread)
@BenchmarkMode(Mode.AverageTime)
@OutputTimeUnit(TimeUnit.NANOSECONDS)
@Fork(1)
@Warmup(iterations = 4, time = 1)
@Measurement(iterations = 3, time = 1)
public class HitBenchmark {
  private static final int NAMES = 4096;
  private static final int BATCH = 32;

  @Param({"address", "chain", "denial"})
  public String shape;

  private final byte[][] queries = new byte[NAMES][];
  private Path folder;
  private Rig rig;
  private Responder responder;
  private Client client;
  private int next;

  @Setup
  public void fill() throws IOException {
    folder = Files.createTempDirectory("bench");
    rig = new Rig(folder, InstantSource.system());
    try (FakeServer upstream = new FakeServer().reply(this::reply)) {
      rig.forwardTo(upstream);
      for (int i = 0; i < NAMES; i++) {
        queries[i] = Messages.query("host" + i + ".example.com", "A", "do").toWire();
        rig.send(queries[i], "127.0.0.1", Client.Transport.UDP).join();
      }
    }
    rig.cache().flush();
    responder = rig.plan().host().dispatcher().newResponder();
    InetSocketAddress loopback = new InetSocketAddress(InetAddress.getLoopbackAddress(), 53);
    client = new Client(Client.Transport.UDP, loopback).set(loopback);
    // A tear-down method would run inside the last iteration, and count as its allocation.
    Runtime.getRuntime().addShutdownHook(new Thread(this::close));
  }

  private void close() {
    responder.close();
    rig.close();
    IoUtil.delete(folder.toFile(), false);
  }

  @Benchmark
  @OperationsPerInvocation(BATCH)
  public int hit() {
    int bytes = 0;
    responder.begin();
    for (int i = 0; i < BATCH; i++) {
      byte[] query = queries[next++ & NAMES - 1];
      int length = responder.respond(query, query.length, client);
      if (length <= 0) {
        throw new IllegalStateException("a query left the hit path");
      }
      bytes += length;
    }
    responder.end();
    return bytes;
  }

  private Message reply(Message query) {
    String name = query.getQuestion().getName().toString();
    return switch (shape) {
      case "address" -> Messages.reply(query, Rcode.NOERROR, name + " 3600 A 192.0.2.1");
      case "chain" ->
          Messages.reply(
              query,
              Rcode.NOERROR,
              name + " 3600 CNAME a." + name,
              "a." + name + " 3600 CNAME b." + name,
              "b." + name + " 3600 A 192.0.2.1",
              "b." + name + " 3600 A 192.0.2.2",
              Messages.signature("b." + name, "A"));
      default ->
          Messages.reply(
              query,
              Rcode.NXDOMAIN,
              "example.com. 3600 SOA ns.example.com. admin.example.com. 1 1 1 1 3600",
              "example.com. 3600 NSEC z.example.com. SOA",
              Messages.signature("example.com.", "NSEC"));
    };
  }
}
