package bowline.app;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.app.harness.Child;
import bowline.app.harness.Child.Result;
import bowline.app.harness.Kresd;
import bowline.app.harness.Launcher;
import bowline.app.harness.ServerProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

class FindingTheCacheTest {
  private static final String CONFIG = "cache.size = 4 * MB policy.add(policy.all(policy.DENY))";

  @TempDir Path folder;

  @Test
  void knotsCacheIsLeftAloneAndEveryToolFindsTheSubfolder() throws IOException {
    try (ServerProcess knot = Kresd.start(folder, CONFIG)) {
      assertThat(knot.process().stop()).isZero();
    }
    List<Path> knots = List.of(folder.resolve("data.mdb"), folder.resolve("lock.mdb"));
    byte[] data = Files.readAllBytes(knots.getFirst());
    byte[] lock = Files.readAllBytes(knots.getLast());

    try (ServerProcess server = ServerProcess.start(folder, CONFIG)) {
      assertThat(server.process().log()).contains("Knot Resolver's cache", "bowline-cache");
      assertThat(InProcess.run("cache", "load", "-c", folder, records()).status()).isZero();
      assertThat(InProcess.run("console", "-c", folder, "-e", "cache.get('example.com')").out())
          .contains("www.example.com");
      assertThat(Launcher.run("gc", "-c", folder).status()).isZero();
      assertThat(InProcess.run("top", "-c", folder, "--once", "-d200").out())
          .contains("bowline-cache");
    }

    assertThat(knots.getFirst()).hasBinaryContent(data);
    assertThat(knots.getLast()).hasBinaryContent(lock);
    assertThat(folder.resolve("shared.state")).doesNotExist();
    for (Path file : knots) {
      Files.delete(file);
    }
    assertThat(InProcess.run("cache", "get", "-c", folder).out()).contains("www.example.com");
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void runDirectoryAndCacheFolderLeadToEachOther() throws IOException {
    Path rundir = folder.resolve("run");
    Path cache = folder.resolve("cache");
    try (ServerProcess server =
        ServerProcess.start(rundir, "cache.storage = '../cache' " + CONFIG)) {
      assertThat(InProcess.run("cache", "load", "-c", rundir, records()).status()).isZero();

      assertThat(rundir.resolve("data.mdb")).doesNotExist();
      assertThat(InProcess.run("cache", "get", "-c", cache).out()).contains("www.example.com");
      assertThat(InProcess.run("console", "-c", cache, "-e", "worker.pid"))
          .isEqualTo(new Result(0, server.process().pid() + "\n", ""));
      assertThat(Child.run(Launcher.command("gc").directory(cache.toFile())).status()).isZero();
    }
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void cacheFolderLeadsToEveryRunDirectory() {
    Path cache = folder.resolve("cache");
    String config = "cache.storage = '../cache' " + CONFIG;
    try (ServerProcess one = ServerProcess.start(folder.resolve("one"), config);
        ServerProcess two = ServerProcess.start(folder.resolve("two"), config)) {
      assertThat(InProcess.run("reload", "-c", cache).out())
          .contains("instance " + one.process().pid(), "instance " + two.process().pid());
      assertThat(InProcess.run("console", "-c", cache, "-e", "cache.max_ttl(60)").err())
          .contains("several run directories");
    }
  }

  @Test
  void cacheThatWasLeftBehindInTheRunDirectoryIsNotTakenForTheOneInUse() throws IOException {
    Path rundir = folder.resolve("run");
    InProcess.run("cache", "load", "-c", rundir, "--size", 1, records());
    try (ServerProcess server =
        ServerProcess.start(rundir, "cache.storage = '../cache' " + CONFIG)) {
      InProcess.run("cache", "load", "-c", folder.resolve("cache"), records());

      Child.run(Launcher.command("cache", "clear").directory(rundir.toFile()));

      assertThat(server.console("cache.count()")).isEqualTo("0");
      assertThat(InProcess.run("cache", "get", "-c", rundir).out()).contains("www.example.com");
    }
  }

  @Test
  void twoPlacesAreRefused() {
    assertThat(InProcess.run("tail", "a", "-c", "b").err()).contains("both a and -c b are given");
  }

  private Path records() throws IOException {
    return Files.writeString(folder.resolve("records"), "www.example.com. 300 A 192.0.2.1\n");
  }
}
