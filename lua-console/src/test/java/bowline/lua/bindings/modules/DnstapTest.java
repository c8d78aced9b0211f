package bowline.lua.bindings.modules;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.Counter;
import bowline.lua.bindings.Console;
import bowline.resolver.chain.Client;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.Rig;
import bowline.testing.Await;
import bowline.testing.Programs;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Reads the messages with the {@code dnstap} command of golang-dnstap. */
class DnstapTest extends ModuleTestBase {
  private static final String MODULES =
      "modules = {'stats', dnstap = {socket_path = 'dnstap.sock', identity = 'site-1',"
          + " client = {log_queries = true, log_responses = true}}}"
          + " policy.add(policy.suffix(policy.DENY, {'ads.example'}))"
          + " policy.add(policy.suffix(policy.NO_ANSWER, {'silent.example'}))";

  private final List<Process> collectors = new ArrayList<>();

  @AfterEach
  void stopCollectors() {
    collectors.forEach(Process::destroyForcibly);
  }

  @Test
  void missAndHitAreEachAQueryAndAResponse() throws IOException {
    startCollector();
    configure(MODULES);
    console.ask("v4.example.com", "A");
    console.ask("v4.example.com", "A");

    List<JsonObject> messages = messages(4);

    assertThat(console.count(Counter.HIT_PATH)).isEqualTo(1);
    assertThat(messages)
        .extracting(message -> field(message, "type"))
        .containsExactly("CLIENT_QUERY", "CLIENT_RESPONSE", "CLIENT_QUERY", "CLIENT_RESPONSE");
    assertThat(messages.getLast().get("identity").getAsString()).isEqualTo("site-1");
    assertThat(field(messages.get(2), "query_message")).contains(";v4.example.com.");
    assertThat(field(messages.get(3), "response_message")).contains("300\tIN\tA\t192.0.2.33");
    assertThat(Instant.parse(field(messages.get(3), "response_time")))
        .isBetween(clock.instant().minusSeconds(60), clock.instant());
  }

  @Test
  void responseAtTheUsualSocketHasItsQuerysTimeAndTheAddressThatWasAsked() throws IOException {
    startCollector();
    configure("modules = {dnstap = {client = {log_responses = true}}}");
    Client client =
        new Client(Client.Transport.UDP, new InetSocketAddress("0.0.0.0", 53))
            .set(new InetSocketAddress("127.0.0.1", 4000))
            .setDestination(InetAddress.ofLiteral("127.0.0.9"));
    byte[] query = Messages.query("v4.example.com", "A").toWire();
    Rig.answer(console.plan(), query, client).join();

    List<JsonObject> messages = messages(2);

    assertThat(field(messages.getLast(), "response_address")).isEqualTo("127.0.0.9");
    assertThat(field(messages.getLast(), "query_time"))
        .isEqualTo(field(messages.getFirst(), "query_time"));
  }

  @Test
  void queryThatGetsNoReplyHasNoResponse() throws IOException {
    startCollector();
    configure(MODULES);
    console.send(Messages.query("silent.example", "A"), "fd00::1", Client.Transport.TLS);
    console.ask("ads.example", "A");

    List<JsonObject> messages = messages(3);

    assertThat(messages)
        .extracting(
            message ->
                field(message, "type")
                    + " "
                    + field(message, "query_address")
                    + " "
                    + field(message, "socket_protocol"))
        .containsExactly(
            "CLIENT_QUERY fd00::1 DOT",
            "CLIENT_QUERY 127.0.0.1 UDP",
            "CLIENT_RESPONSE 127.0.0.1 UDP");
  }

  @Test
  void collectorMayComeLateAndRestart() throws Exception {
    configure(MODULES);
    console.ask("ads.example", "A");
    Await.until("the query is dropped", () -> count("dropped") == 1);

    for (String name : List.of("first.ads.example", "second.ads.example")) {
      Process collector = startCollector();
      Await.until(
          "the collector has " + name,
          () -> console.ask(name, "A") != null && Files.readString(output()).contains(name));
      collector.destroyForcibly().waitFor();
    }
  }

  @Test
  void collectorThatReadsNothingCostsMessagesButNoAnswer() throws IOException {
    try (ServerSocketChannel server = listen(rundir)) {
      configure(MODULES);
      try (SocketChannel collector = server.accept()) {
        DataInputStream in = new DataInputStream(Channels.newInputStream(collector));
        in.skipNBytes(in.readLong());
        collector.write(ByteBuffer.allocate(12).putLong(4).putInt(1).flip()); // ACCEPT
        byte[] query =
            Messages.query(("a".repeat(60) + ".").repeat(3) + "ads.example", "A").toWire();
        for (int i = 0; i < 15_000; i++) {
          assertThat(Rig.answer(console.plan(), query, Client.self())).isCompleted();
        }

        assertThat(count("dropped")).isPositive();
      }
    }
    Await.until("each query is counted", () -> count("dropped") + count("written") == 15_000);
  }

  @Test
  void configurationThatNeverEndsConnectsToNothing() throws IOException {
    Path other = Files.createDirectory(rundir.resolve("other"));
    try (ServerSocketChannel server = listen(other)) {
      try (Console failing = Console.configuring(other, clock)) {
        failing.run(MODULES);
      }

      server.configureBlocking(false);
      assertThat(server.accept()).isNull();
    }
  }

  @Test
  void badSettingsAreNamed() {
    configure("modules.load('dnstap')");

    assertFails("dnstap.config{client = {log_querys = true}}", "log_queries");
    assertFails("dnstap.config{socket_path = string.rep('x', 110)}", "too long for a socket");
  }

  private static ServerSocketChannel listen(Path folder) throws IOException {
    return ServerSocketChannel.open(StandardProtocolFamily.UNIX)
        .bind(UnixDomainSocketAddress.of(folder.resolve("dnstap.sock")));
  }

  private Process startCollector() throws IOException {
    Path socket = rundir.resolve("dnstap.sock");
    Files.deleteIfExists(socket);
    collectors.add(
        new ProcessBuilder(Programs.require("dnstap"), "-j", "-u", socket.toString())
            .redirectOutput(output().toFile())
            .redirectError(ProcessBuilder.Redirect.DISCARD)
            .start());
    Await.until("the collector listens", () -> Files.exists(socket));
    return collectors.getLast();
  }

  private Path output() {
    return rundir.resolve("messages");
  }

  private List<JsonObject> messages(int count) throws IOException {
    Await.until("the messages arrive", () -> Files.readAllLines(output()).size() >= count);
    return Files.readAllLines(output()).stream()
        .map(line -> JsonParser.parseString(line).getAsJsonObject())
        .toList();
  }

  private static String field(JsonObject message, String key) {
    return message.getAsJsonObject("message").get(key).getAsString();
  }

  private long count(String counter) {
    return Long.parseLong(console.run("stats['dnstap." + counter + "']"));
  }
}
