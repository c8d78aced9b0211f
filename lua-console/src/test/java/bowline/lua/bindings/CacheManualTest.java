package bowline.lua.bindings;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.resolver.testing.Messages;
import bowline.testing.Await;
import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import org.junit.jupiter.api.Test;

/** The calls, and the examples, of Knot Resolver's cache manual. */
class CacheManualTest extends ConsoleFixture {
  @Test
  void openTakesASizeAndAFolder() {
    String uri = "lmdb://" + rundir.resolve("elsewhere");
    assertThat(run("cache.open(100 * MB, '" + uri + "')")).isEqualTo("true");
    run("print(cache.current_size) print(cache.current_storage)");
    assertThat(console.printed()).isEqualTo("104857600\n" + uri + "\n");
    assertThat(rundir.resolve("elsewhere/data.mdb")).hasSize(100 << 20);
  }

  @Test
  void sizeAndStorageReopenAndKeepTheData() {
    fill("com", 3);
    run("cache.size = 100 * MB");
    run("cache.storage = 'lmdb://.'");
    assertThat(run("cache.current_size .. ' ' .. cache.current_storage .. ' ' .. cache.count()"))
        .isEqualTo("104857600 lmdb://. 3");
  }

  @Test
  void backendsAreListedByUri() {
    assertThat(run("cache.backends()")).isEqualTo("[lmdb://] => true");
  }

  @Test
  void failedOpeningLeavesTheOldCacheAndItsLimits() {
    fill("com", 3);
    write("foreign/data.mdb/x", "");
    run("cache.min_ttl(30)");
    assertFails("cache.open(8191)", "invalid cache size");
    assertFails("cache.size = 'big'", "invalid cache size");
    assertFails("cache.open(MB, 'redis://x')", "unsupported cache backend");
    assertFails("cache.storage = 'lmdb://no/such'", "does not exist");
    assertFails("cache.storage = 'fill'", "is not a folder");
    assertFails("cache.storage = 'foreign'", "foreign");
    assertFails("cache.current_size = 1", "can only be read");
    assertThat(
            run(
                "cache.current_size .. cache.current_storage .. cache.count() .. ' ' .."
                    + " cache.min_ttl()"))
        .isEqualTo("4194304lmdb://3 30");
  }

  @Test
  void closedCacheKeepsItsDataAndQueriesStillResolve() {
    console.forwardTo(upstream).ask("www.example.com", "A");
    assertThat(run("cache.close()")).isEqualTo("true");
    assertThat(run("cache.close()")).isEmpty();
    assertThat(run("cache.current_size")).isEqualTo("0");
    for (String call :
        List.of(
            "count()",
            "stats()",
            "clear()",
            "clear('com')",
            "min_ttl()",
            "max_ttl(9)",
            "get()",
            "dump('d')")) {
      assertFails("cache." + call, "no cache is open");
    }
    assertThat(run("cache.ns_tout(5)")).isEqualTo("5");
    assertThat(address("example.net")).isEqualTo("192.0.2.4");
    run("cache.open(4 * MB)");
    assertThat(run("cache.count()")).isEqualTo("1");
  }

  @Test
  void statsHaveTheManualsKeysAndRealCounts() {
    console.forwardTo(upstream).ask("www.example.com", "A");
    run("cache.count() cache.clear('org') cache.clear('com')");
    String stats = run("cache.stats()");
    assertThat(stats.lines().map(line -> line.replaceAll("\\[(.*)].*", "$1")))
        .containsExactlyInAnyOrder(
            "read_leq_miss",
            "write",
            "read_leq",
            "read",
            "read_miss",
            "open",
            "close",
            "remove_miss",
            "commit",
            "match_miss",
            "match",
            "count",
            "clear",
            "remove",
            "count_entries",
            "usage_percent");
    assertThat(stats.lines())
        .contains(
            "[write] => 1",
            "[count] => 1",
            "[remove] => 1",
            "[remove_miss] => 1",
            "[count_entries] => 0");
  }

  @Test
  void limitsHaveTheManualsDefaultsAndApplyToTheFirstAnswer() {
    assertThat(run("cache.max_ttl()")).isEqualTo("518400");
    assertThat(run("cache.max_ttl(172800)")).isEqualTo("172800");
    assertThat(run("cache.min_ttl()")).isEqualTo("5");
    assertThat(run("cache.min_ttl(0)")).isEqualTo("0");
    assertThat(run("cache.min_ttl(5)")).isEqualTo("5");
    assertThat(run("cache.ns_tout()")).isEqualTo("1000");
    console.forwardTo(upstream);
    assertThat(Messages.ttl(console.ask("long.example.com", "A"))).isEqualTo(172800);
    assertThat(Messages.ttl(console.ask("short.example.com", "A"))).isEqualTo(5);
  }

  @Test
  void limitsOutsideTheirRangesAreRefused() {
    assertFails("cache.min_ttl(518400)", "must be below max_ttl, which is 518400");
    assertFails("cache.max_ttl(5)", "must be above min_ttl, which is 5");
    assertFails("cache.max_ttl(4294967295)", "to 4294967294");
    assertFails("cache.min_ttl(-1)", "from 0");
    assertFails("cache.min_ttl({})", "must be a number");
    assertFails("cache.ns_tout(0)", "from 1");
    assertThat(run("cache.max_ttl(4294967294)")).isEqualTo("4294967294");
    assertThat(run("cache.max_ttl('100') + cache.min_ttl(10.9)")).isEqualTo("110");
  }

  @Test
  void reopeningKeepsTheLimits() {
    run("cache.min_ttl(1) cache.max_ttl(2) cache.ns_tout(3) cache.size = 5 * MB");
    run("cache.storage = 'other' cache.close() cache.open(MB)");
    assertThat(run("cache.min_ttl() .. ' ' .. cache.max_ttl() .. ' ' .. cache.ns_tout()"))
        .isEqualTo("1 2 3");
  }

  @Test
  void fssizeIsTheWholeFileSystem() throws IOException {
    assertThat(run("('%d'):format(cache.fssize())"))
        .isEqualTo(Long.toString(Files.getFileStore(rundir).getTotalSpace()));
  }

  @Test
  void clearWithNoNameRemovesEverythingAtOnce() {
    fill("com", 76);
    assertThat(run("cache.clear()")).isEqualTo("[count] => 76");
    fill("com", 300);
    assertThat(run("cache.clear('.')")).isEqualTo("[count] => 300");
  }

  @Test
  void largeSubtreeIsFinishedInTheBackground() {
    fill("com", 350);
    fill("net", 2);
    assertThat(run("cache.clear('com.')").lines())
        .containsExactlyInAnyOrder(
            "[chunk_limit] => chunk size limit reached; the default callback will continue"
                + " asynchronously",
            "[not_apex] => proofs of non-existence were cleared too; if the zone has changed"
                + " provider, clear subtree",
            "[count] => 100",
            "[round] => 1",
            "[subtree] => com.");
    run("worker.sleep(0.1)");
    Await.until("only the other subtree is left", () -> run("cache.count()").equals("2"));
  }

  @Test
  void exactClearPointsToTheApex() {
    console.forwardTo(upstream).ask("example.com", "NS");
    console.ask("www.example.com", "A");
    fill("www.example.com", 1);
    assertThat(run("cache.clear('www.example.com.', true)").lines())
        .containsExactlyInAnyOrder(
            "[round] => 1",
            "[count] => 1",
            "[not_apex] => proofs of non-existence were cleared too; if the zone has changed"
                + " provider, clear subtree",
            "[subtree] => example.com.");
    assertThat(run("cache.clear('EXAMPLE.com')")).isEqualTo("[count] => 2\n[round] => 1");
  }
}
