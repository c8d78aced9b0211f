package bowline.app.storage;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.app.harness.Launcher;
import bowline.app.harness.Nsd;
import bowline.app.harness.ServerProcess;
import bowline.cache.store.LmdbCache;
import bowline.testing.Await;
import bowline.testing.Ports;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Clears of more than one round, among whole processes. */
class LargeClearTest {
  private static final int NAMES = 5000;
  private static final String LAST = "h" + (NAMES - 1) + ".example.com";
  private static final List<String> LOADED = List.of("192.0.2.1");
  private static final List<String> FETCHED = List.of("192.0.2.2");

  /** The callback takes no further round, so nothing is swept for a while. */
  private static final String ONE_ROUND =
      "cache.clear('example.com', false, nil, 10, function(...) return select(7, ...).count end)";

  @TempDir private Path folder;
  @AutoClose private Nsd nsd;

  @BeforeEach
  void startUpstream() throws IOException {
    nsd = Nsd.start(folder, Map.of("example.com", "* 3600 A 192.0.2.2"));
    Files.writeString(folder.resolve("config"), "cache.size = 4 * MB\n" + nsd.forwarding());
    Files.write(
        folder.resolve("records"),
        IntStream.range(0, NAMES)
            .mapToObj("h%04d.example.com. 3600 A 192.0.2.1"::formatted)
            .toList());
  }

  @Test
  void clearOutlastsAKillAndTheSharedState() throws IOException {
    try (ServerProcess one = serve();
        ServerProcess two = serve()) {
      load(one, two);
      assertThat(one.console(ONE_ROUND)).isEqualTo("10");
      assertThat(two.console("cache.count()")).isEqualTo("0");
      assertThat(two.dig(LAST).data()).isEqualTo(FETCHED);
      Await.until("it is stored", () -> one.console("cache.count()").equals("1"));
      one.process().kill();
      two.process().kill();
    }
    Files.delete(folder.resolve("shared.state"));
    assertThat(Launcher.run("cache", "dump", "-c", folder).out()).doesNotContain("192.0.2.1");

    try (ServerProcess next = serve()) {
      assertThat(next.dig("h4998.example.com").data()).isEqualTo(FETCHED);
      Await.until("it is swept", () -> LmdbCache.peek(folder).unsweptClears() == 0);
      Await.until("both new answers stay", () -> LmdbCache.peek(folder).entries() == 2);
    }
  }

  @Test
  void collectorSweepsWhatAKilledResolverLeft() {
    try (ServerProcess killed = serve()) {
      load(killed, killed);
      killed.console(ONE_ROUND);
      killed.process().kill();
    }

    assertThat(Launcher.run("gc", "-c", folder).status()).isZero();

    assertThat(LmdbCache.peek(folder).unsweptClears()).isZero();
    assertThat(LmdbCache.peek(folder).entryBytes()).isZero();
  }

  /** Twice, so that the reader has a shortcut to the entry. */
  private static void load(ServerProcess loader, ServerProcess reader) {
    assertThat(loader.console("cache.load('records').count")).isEqualTo("" + NAMES);
    assertThat(reader.dig(LAST).data()).isEqualTo(reader.dig(LAST).data()).isEqualTo(LOADED);
  }

  private ServerProcess serve() {
    int port = Ports.free();
    return ServerProcess.start(
        Launcher.command("serve", "-na", "127.0.0.1@" + port, folder), folder, port);
  }
}
