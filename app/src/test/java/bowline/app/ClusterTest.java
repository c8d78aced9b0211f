package bowline.app;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.app.harness.Child;
import bowline.app.harness.Launcher;
import bowline.app.harness.ServerProcess;
import bowline.resolver.testing.FakeServer;
import bowline.testing.Await;
import bowline.testing.Ports;
import bowline.testing.Programs;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Two whole processes, as hosts of one fleet, with a real Redis. */
class ClusterTest {
  private static final String PASSWORD = "hunter2";
  private static final String SECRET = "correct horse battery staple";

  @TempDir static Path folder;
  @AutoClose private static Child redis;
  @AutoClose private static FakeServer upstream;
  @AutoClose private static ServerProcess a;
  @AutoClose private static ServerProcess b;

  @BeforeAll
  static void start() {
    int port = Ports.free();
    redis =
        Child.start(
            Child.command(
                Programs.require("redis-server"),
                "--bind",
                "127.0.0.1",
                "--port",
                port,
                "--save",
                "",
                "--dir",
                folder,
                "--requirepass",
                PASSWORD));
    upstream = new FakeServer().serve("www.example.com. 300 A 192.0.2.1");
    String config =
        """
        policy.add(policy.all(policy.STUB('127.0.0.1@%d')))
        cache.cluster('redis://:%s@127.0.0.1:%d', {secret = '%s', timeout = 2*sec})
        log_level('debug')
        """
            .formatted(upstream.address().getPort(), PASSWORD, port, SECRET);
    a = ServerProcess.start(folder.resolve("a"), config);
    b = ServerProcess.start(folder.resolve("b"), config);
    Stream.of(a, b).forEach(host -> host.process().awaitLog("sharing the cache"));
  }

  @Test
  void hostsShareAnswersAndTheClearsOfTheCommandLine() {
    a.dig("www.example.com");
    Await.until("it is in Redis", () -> a.console("cache.cluster().write").equals("1"));
    assertThat(b.dig("www.example.com").data()).containsExactly("192.0.2.1");
    assertThat(upstream.count()).isEqualTo(1);
    upstream.serve("www.example.com. 300 A 192.0.2.2");

    assertThat(Launcher.run("cache", "clear", "-c", a.rundir(), "example.com").status()).isZero();

    assertThat(a.dig("www.example.com").data()).containsExactly("192.0.2.2");
    Await.until(
        "the other host has it", () -> b.console("cache.cluster().clear_applied").equals("1"));
    assertThat(b.dig("www.example.com").data()).containsExactly("192.0.2.2");
  }

  @Test
  void reloadStaysInTheFleetAndAppliesEachPurgeOnce() {
    String applied = "cache.cluster().clear_applied";
    int before = Integer.parseInt(a.console(applied));
    for (int round = 1; round <= 3; round++) {
      b.console("cache.purge{name = 'example.org', kind = 'denial'}");
      assertThat(a.console("reload()")).isEqualTo("true");
      int expected = before + round;
      Await.until("it is applied", () -> Integer.parseInt(a.console(applied)) >= expected);
    }
    Await.until("it is in the fleet", () -> a.console("cache.cluster().state").equals("up"));
    assertThat(a.console(applied)).isEqualTo(String.valueOf(before + 3));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "'redis:/:hunter2@127.0.0.1'",
        "{'redis://:hunter2@127.0.0.1'}",
        "'redis://:hunter2@127.0.0.1', {timeout = 'soon'}",
        "'redis://127.0.0.1', 'hunter2'",
        "'redis://127.0.0.1', {'hunter2'}",
        "'redis://127.0.0.1', {secret = env.NO_SUCH_VARIABLE}",
        "'redis://127.0.0.1', {secret = ''}",
        "'redis-sentinel://127.0.0.1/main', {insecure = env.NO_SUCH_VARIABLE}",
        "'redis-sentinel://127.0.0.1/main', {insecure = ''}",
        "'redis://127.0.0.1', {secret = 'hunter2'}",
        "'redis://127.0.0.1', {pasword = 'hunter2'}",
        "'redis://127.0.0.1', {password = {'hunter2'}}"
      })
  void refusedCallShowsNoPasswordAndLeavesTheFleetAsItWas(String arguments) {
    String printed = a.console("cache.cluster(" + arguments + ")");
    String status = a.console("cache.cluster()");

    assertThat(printed).contains("cache.cluster(...): ");
    assertThat(status).contains("redis://:***@127.0.0.1");
    assertThat(printed + status + a.process().log()).doesNotContain(PASSWORD, SECRET);
  }
}
