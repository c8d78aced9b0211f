package bowline.lua.bindings;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.shared.Locks;
import bowline.cache.store.LmdbCache;
import bowline.resolver.chain.ResolverModule;
import bowline.testing.TestClock;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class CacheOpeningTest {
  private final TestClock clock = new TestClock();
  @TempDir Path rundir;

  @Test
  void defaultIsOneHundredMegabytesInTheRunDirectory() {
    try (Console console = Console.configuring(rundir, clock)) {
      console.start();
      assertThat(console.run("cache.current_size == 100 * MB")).isEqualTo("true");
      assertThat(console.run("cache.current_storage")).isEqualTo("lmdb://");
      assertThat(rundir.resolve("data.mdb")).hasSize(100 << 20);
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "cache.open(2 * MB, 'lmdb://own')",
        "cache.size = 2 * MB; cache.storage = 'lmdb://own'",
        "cache.storage = 'own'; cache.size = 2 * MB",
        "cache.clear(); cache.clear('com'); cache.count(); cache.stats(); cache.get(); cache.open(2"
            + " * MB, 'own')"
      })
  void configurationWithItsOwnCacheMakesNoDefaultOne(String configuration) {
    try (Console console = Console.configuring(rundir, clock)) {
      console.run(configuration);
      console.start();
      assertThat(rundir.resolve("own/data.mdb")).hasSize(2 << 20);
      assertThat(rundir.resolve("data.mdb")).doesNotExist();
    }
  }

  @Test
  void limitsSetBeforeTheFirstOpeningStay() {
    try (Console console = Console.configuring(rundir, clock)) {
      console.run("cache.min_ttl(60); cache.size = 2 * MB");
      console.start();
      assertThat(console.run("cache.min_ttl()")).isEqualTo("60");
    }
  }

  @Test
  void callsBeforeOpeningReachTheCacheOnDiskAndKeepItsSize() throws IOException {
    Files.writeString(
        rundir.resolve("seed"), "a.example. 300 A 192.0.2.1\nb.example. 300 A 192.0.2.2");
    try (Console first = new Console(rundir, clock)) {
      first.run("cache.load('seed')");
    }
    try (Console console = Console.configuring(rundir, clock)) {
      assertThat(console.run("cache.clear('a.example').count")).isEqualTo("1");
      assertThat(rundir.resolve("data.mdb")).hasSize(4 << 20);
      console.run("cache.size = 5 * MB");
      console.start();
      assertThat(console.run("cache.count()")).isEqualTo("1");
      assertThat(rundir.resolve("data.mdb")).hasSize(5 << 20);
    }
  }

  @Test
  void startingWithASmallerSizeLeavesAPeersCacheAlone() {
    try (Console peer = new Console(rundir, clock);
        Console console = Console.configuring(rundir, clock)) {
      console.run("cache.count(); cache.size = 1 * MB");
      console.start();
      assertThat(peer.run("cache.current_size / MB")).isEqualTo("4");
      console.run("cache.size = 1 * MB");
      assertThat(console.run("cache.current_size / MB")).isEqualTo("1");
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {4, 120})
  void startThatNamesNoSizeKeepsTheOneThatIsThere(int megabytes) {
    try (Console first = new Console(rundir, clock)) {
      first.run("cache.size = " + megabytes + " * MB");
    }
    for (String configuration : List.of("", "cache.storage = 'lmdb://.'", "cache.count()")) {
      try (Console console = Console.configuring(rundir, clock)) {
        assertThat(console.run("cache.current_size / MB")).isEqualTo("" + megabytes);
        console.run(configuration);
        console.start();
        assertThat(rundir.resolve("data.mdb")).hasSize(megabytes << 20);
      }
    }
  }

  @Test
  void configurationThatClosesTheCacheGetsNone() {
    try (Console console = Console.configuring(rundir, clock)) {
      console.run("cache.close()");
      console.start();
      assertThat(rundir.resolve("data.mdb")).doesNotExist();
    }
  }

  @Test
  void modulesHearOfEachOpeningButNotOfResizing() {
    List<String> heard = new CopyOnWriteArrayList<>();
    try (Console console = Console.configuring(rundir, clock)) {
      ResolverModule listening =
          new ResolverModule() {
            @Override
            public void onCacheOpened(LmdbCache cache) {
              heard.add("open " + cache.folder().getFileName());
            }
          };
      console.plan().modules().add("listening", 0, listening);
      console.run("cache.open(MB, 'a')");
      console.start();
      console.run("cache.size = 2 * MB; cache.storage = 'b'");
    }
    assertThat(heard).containsExactly("open a", "open b");
  }

  @Test
  void scriptThatOpensTheCachesFilesDropsNoLock() throws IOException {
    try (Console console = Console.configuring(rundir, clock)) {
      console.start();
      console.run("cache.clear()");
      for (String name : List.of("data.mdb", "lock.mdb", "shared.state")) {
        Path file = rundir.resolve(name);
        console.run("io.open('" + file + "'):close()");
        try (FileChannel other = FileChannel.open(file, StandardOpenOption.WRITE)) {
          assertThat(Locks.tryTakeFile(other)).as(name).isFalse();
        }
      }
    }
  }
}
