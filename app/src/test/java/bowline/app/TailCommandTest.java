package bowline.app;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.app.harness.Child;
import bowline.app.harness.Launcher;
import bowline.app.harness.ServerProcess;
import bowline.resolver.testing.Messages;
import bowline.testing.Await;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class TailCommandTest {
  private static final String CONFIG =
      """
      cache.size = 4 * MB
      policy.add(policy.suffix(policy.REFUSE, {'refused.example'}))
      policy.add(policy.all(policy.DENY))
      """;

  @TempDir static Path rundir;
  private static ServerProcess server;

  private final StringWriter out = new StringWriter();
  private final StringWriter err = new StringWriter();

  @BeforeAll
  static void start() {
    server = ServerProcess.start(rundir, CONFIG);
  }

  @AfterAll
  static void stop() {
    server.close();
  }

  @Test
  void instanceThatStartsLaterIsFollowed() throws IOException {
    CompletableFuture<Integer> status = tail(rundir, "--json", "--limit", 2);
    ask(server, "first.example", 1);
    Await.until("the line is printed", () -> out.toString().contains("first.example."));
    try (ServerProcess later = ServerProcess.start(rundir, CONFIG)) {
      Await.until(
          "it is followed", () -> err.toString().contains("instance " + later.process().pid()));
      ask(later, "second.example", 1);

      Await.until("the tail ends", status::isDone);
      List<JsonObject> lines =
          out.toString()
              .lines()
              .map(line -> JsonParser.parseString(line).getAsJsonObject())
              .toList();
      assertThat(lines)
          .extracting(
              line -> line.get("instance").getAsString() + " " + line.get("name").getAsString())
          .containsExactly(
              server.process().pid() + " first.example.",
              later.process().pid() + " second.example.");
    }
    assertThat(status).isCompletedWithValue(0);
  }

  @Test
  void reloadHidesNoReplyAndDoublesNone() throws IOException {
    CompletableFuture<Integer> status = tail(rundir, "--limit", 4);
    for (int i = 0; i < 3; i++) {
      ask(server, "n" + i + ".example", 1);
      assertThat(InProcess.run("reload", rundir).status()).isZero();
    }
    ask(server, "n3.example", 1);

    Await.until("the tail ends", status::isDone);
    assertThat(out.toString()).contains("n0.example", "n1.example", "n2.example", "n3.example");
  }

  @Test
  void filtersChooseTheRepliesAndOddNamesStayText() throws IOException {
    CompletableFuture<Integer> status =
        tail(
            "-c", rundir, "-n1", "--name=*.example,lan", "--rcode=refused", "--client=127.0.0.0/8");
    ask(server, "denied.example", 1);
    ask(server, "a\\027b.refused.example", 1);

    Await.until("the tail ends", status::isDone);
    assertThat(out.toString())
        .matches(
            "[0-9:.]{12}  \\d+ +127.0.0.1 +REFUSED  blocked +[0-9.]+ ms  A +"
                + Pattern.quote("a\\027b.refused.example.\n"));
  }

  @Test
  void stoppedTailCostsNoAnswerAndAKilledOneIsForgotten() throws IOException {
    try (Child tail = Launcher.start("tail", rundir, "--json", "--name", "long.example")) {
      tail.awaitLog("following instance");
      Await.until("the module is loaded", () -> server.console("modules.list()").contains("tail"));
      tail.signal("STOP");
      ask(server, ("a".repeat(58) + ".").repeat(4) + "long.example", 18_000);
      tail.signal("CONT");
      tail.awaitLog("faster than they were printed");
    }

    Await.until("the module is gone", () -> !server.console("modules.list()").contains("tail"));
  }

  @Test
  void socketThatTheConfigurationNamedLeadsToTheInstance() throws IOException {
    server.console("net.listen('ctl', nil, {kind = 'control'})");
    CompletableFuture<Integer> status = tail(rundir.resolve("ctl"), "-n1");
    ask(server, "named.example", 1);

    Await.until("the tail ends", status::isDone);
    assertThat(out.toString()).contains("named.example.");
  }

  @Test
  void mistakesAreNamed() {
    assertThat(InProcess.run("tail", rundir, "--rcode", "FAIL").err()).contains("'FAIL' is no");
    assertThat(InProcess.run("tail", rundir, "--client", "x").err()).contains("is not a subnet");
    assertThat(InProcess.run("tail", rundir.resolve("x")).err()).contains("x does not exist");
  }

  private CompletableFuture<Integer> tail(Object... words) {
    Await.until("no tail is left", () -> !server.console("modules.list()").contains("tail"));
    String[] args =
        Stream.concat(Stream.of("tail"), Stream.of(words))
            .map(String::valueOf)
            .toArray(String[]::new);
    CompletableFuture<Integer> status =
        CompletableFuture.supplyAsync(
            () ->
                Bowline.commandLine(args)
                    .setOut(new PrintWriter(out))
                    .setErr(new PrintWriter(err))
                    .execute(args),
            Thread.ofPlatform().daemon()::start);
    Await.until("it follows", () -> err.toString().contains("following instance"));
    return status;
  }

  private static void ask(ServerProcess target, String name, int times) throws IOException {
    byte[] query = Messages.query(name, "A").toWire();
    try (DatagramSocket socket = new DatagramSocket()) {
      socket.connect(InetAddress.getLoopbackAddress(), target.port());
      socket.setSoTimeout(30_000);
      for (int i = 0; i < times; i++) {
        socket.send(new DatagramPacket(query, query.length));
        socket.receive(new DatagramPacket(new byte[1232], 1232));
      }
    }
  }
}
