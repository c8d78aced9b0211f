package bowline.app.serve;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.app.harness.Child;
import bowline.app.harness.Launcher;
import bowline.app.harness.ServerProcess;
import bowline.resolver.server.listeners.Listeners;
import bowline.resolver.testing.FakeServer;
import bowline.resolver.testing.Gate;
import bowline.resolver.testing.Messages;
import bowline.testing.Await;
import bowline.testing.Ports;
import bowline.testing.Programs;
import java.io.IOException;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Instances that come and go on a shared port. */
class RestartTest {
  private static final String ADDRESS = "192.0.2.1";
  private static final String MARK = "policy.add(policy.suffix(policy.%s, {'who.org'})) ";

  @TempDir Path rundir;
  private final FakeServer upstream = new FakeServer().reply(ReloadTest::address);
  private final int port = Ports.free();

  @AfterEach
  void close() throws IOException {
    upstream.close();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void instanceTakesNoQueriesUntilItCanAnswer(boolean bindsEarly) throws Exception {
    try (LocalInstance first = instance("a").start(MARK.formatted("DENY"));
        LocalInstance second = instance("b")) {
      second.write(MARK.formatted("REFUSE"));
      second.instance.configure();
      if (bindsEarly) {
        second.instance.configuration().plan().listeners().reserve();
      }

      for (int i = 0; i < 40; i++) {
        assertThat(first.ask("who.org")).isEqualTo("NXDOMAIN");
      }
      second.instance.start();
      Await.until("the second gets its share", () -> first.ask("who.org").equals("REFUSED"));
    }
  }

  @Test
  void stoppingInstanceLeavesThePortAndAnswersWhatItHasTaken() throws Exception {
    Gate gate = new Gate();
    upstream.reply(query -> gate.pass(ReloadTest.address(query)));
    LocalInstance first = instance("a").start(MARK.formatted("DENY"));
    try (DatagramSocket udp = LocalInstance.send(port, "udp.shop.org");
        Socket tcp = new Socket(InetAddress.getLoopbackAddress(), port);
        ExecutorService background = Executors.newSingleThreadExecutor()) {
      tcp.getOutputStream().write(Messages.framed(Messages.query("tcp.shop.org", "A").toWire()));
      Await.until(
          "both are upstream",
          () ->
              upstream.queries().stream()
                      .map(query -> query.getQuestion().getName())
                      .distinct()
                      .count()
                  == 2);
      try (LocalInstance second = instance("b").start(MARK.formatted("REFUSE"))) {
        Future<?> stopped =
            background.submit(
                () -> {
                  first.close();
                  return true;
                });
        Listeners listeners = first.instance.configuration().plan().host().listeners();
        Await.until("the first has left", () -> listeners.endpoints().isEmpty());

        for (int i = 0; i < 40; i++) {
          assertThat(second.ask("who.org")).isEqualTo("REFUSED");
        }
        gate.open();

        assertThat(LocalInstance.receive(udp)).isEqualTo(ADDRESS);
        assertThat(Messages.data(Messages.readFramed(tcp.getInputStream())))
            .containsExactly(ADDRESS);
        assertThat(tcp.getInputStream().read()).isEqualTo(-1);
        stopped.get();
      }
    }
  }

  @Test
  void hangUpStopsAndSaysWhy() {
    try (ServerProcess server = ServerProcess.start(rundir, "")) {
      server.process().signal("HUP");

      Child.Result result = server.process().finish();
      assertThat(result.status()).isZero();
      assertThat(result.err()).contains("stopping on SIGHUP", "--on-hup=reload");
    }
  }

  @Test
  void serviceManagerHearsOfEachStepAndTheCommandOfEachFailure() throws IOException {
    Path socket = rundir.resolve("notify");
    Path config = Files.writeString(rundir.resolve("config"), "answer = 1");
    ProcessBuilder command =
        Launcher.command("serve", "-n", "--on-hup", "reload", "-a", "127.0.0.1@" + port, rundir);
    command
        .environment()
        .putAll(Map.of("NOTIFY_SOCKET", socket.toString(), "WATCHDOG_USEC", "300000"));
    try (Child manager =
        Child.start(
            Child.command(Programs.require("socat"), "-u", "UNIX-RECV:" + socket, "STDOUT"))) {
      manager.await("the socket is there", () -> Files.exists(socket));
      try (ServerProcess server = ServerProcess.start(command, rundir, port)) {
        manager.awaitLog("WATCHDOG=1");
        assertThat(manager.log()).startsWith("READY=1\nSTATUS=listening on 127.0.0.1@" + port);

        Files.writeString(config, "answer = 2");
        server.process().signal("HUP");
        server.process().awaitLog("reloaded");
        assertThat(server.console("answer")).isEqualTo("2");

        Files.delete(config);
        Child.Result failed = Child.run(Launcher.command("reload", rundir));
        assertThat(failed.status()).isEqualTo(1);
        assertThat(failed.err()).contains("not reloaded", "config");

        Files.writeString(config, "answer = 3");
        assertThat(Child.run(Launcher.command("reload", server.controlSocket())))
            .isEqualTo(new Child.Result(0, "reloaded\n", ""));
        assertThat(server.process().stop()).isZero();
        manager.awaitLog("STOPPING=1");
        assertThat(manager.log())
            .containsSubsequence(
                "RELOADING=1",
                "READY=1",
                "RELOADING=1",
                "READY=1\nSTATUS=not reloaded",
                "RELOADING=1",
                "READY=1");
      }
    }
  }

  private LocalInstance instance(String name) throws IOException {
    return new LocalInstance(Files.createDirectory(rundir.resolve(name)), port, upstream);
  }
}
