package bowline.app;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.app.harness.Child;
import bowline.app.harness.Launcher;
import bowline.app.harness.Nsd;
import bowline.app.harness.ServerProcess;
import bowline.app.harness.Unprivileged;
import bowline.testing.Ports;
import bowline.testing.Programs;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Assumptions;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;

/** Unpacks the packages that Maven has just built, away from the checkout, and uses them. */
class PackagesIT {
  private static final String VERSION = System.getProperty("bowline.version");
  private static final Path TARGET = Launcher.ROOT.resolve("app/target");

  @TempDir static Path folder;

  @BeforeAll
  static void admitOtherUsers() throws IOException {
    Files.setPosixFilePermissions(folder, PosixFilePermissions.fromString("rwxr-xr-x"));
  }

  @Nested
  @TestInstance(TestInstance.Lifecycle.PER_CLASS)
  class Archive {
    private final Path top = folder.resolve("bowline-" + VERSION);

    @BeforeAll
    void unpack() {
      succeed(Child.run("tar", "-xf", TARGET.resolve(top.getFileName() + ".tar.gz"), "-C", folder));
    }

    @Test
    void servesAsOrdinaryUser() throws IOException {
      assertServes(top.resolve("bin/bowline"));
    }

    @Test
    void startsFromItsAheadOfTimeCache() {
      assertStartsFromAheadOfTimeCache(top.resolve("bin/bowline"));
    }

    @Test
    void damagedAheadOfTimeCacheIsPassedOverInSilence() throws IOException {
      Path copy = folder.resolve("damaged");
      succeed(Child.run("cp", "-a", top, copy));
      Files.writeString(copy.resolve("lib/bowline.aot"), "not a cache");

      assertThat(Child.run(installed(copy.resolve("bin/bowline"), "--version")))
          .isEqualTo(new Child.Result(0, "Bowline " + VERSION + "\n", ""));
    }

    @Test
    void librariesAreAsPublishedAndListedWithTheirLicences() throws IOException {
      String list = Files.readString(top.resolve("share/doc/bowline/THIRD-PARTY.txt"));
      List<Path> libraries =
          Stream.of(System.getProperty("java.class.path").split(":"))
              .map(Path::of)
              .filter(jar -> !jar.startsWith(Launcher.ROOT))
              .filter(jar -> Files.exists(top.resolve("lib").resolve(jar.getFileName())))
              .toList();

      assertThat(libraries).anyMatch(jar -> jar.getFileName().toString().startsWith("picocli-"));
      for (Path jar : libraries) {
        assertThat(Files.mismatch(jar, top.resolve("lib").resolve(jar.getFileName())))
            .as("the first changed byte of %s", jar)
            .isEqualTo(-1);
        Path version = jar.getParent();
        assertThat(list)
            .contains(
                ":%s:%s\n  Licence: "
                    .formatted(version.getParent().getFileName(), version.getFileName()));
      }
    }
  }

  @Nested
  @TestInstance(TestInstance.Lifecycle.PER_CLASS)
  class Debian {
    private final Path root = folder.resolve("root");
    private final Path launcher = root.resolve("usr/bin/bowline");

    @BeforeAll
    void unpack() {
      String architecture = succeed(Child.run("dpkg", "--print-architecture")).strip();
      Path deb = TARGET.resolve("bowline_" + VERSION + "_" + architecture + ".deb");
      succeed(Child.run("dpkg-deb", "--extract", deb, root));
    }

    @Test
    void servesAsOrdinaryUserOnItsOwnRuntime() throws IOException {
      assertServes(launcher);

      ProcessBuilder version = installed(launcher, "--version");
      version.environment().put("BOWLINE_JAVA_OPTS", "-XshowSettings:properties");
      assertThat(Child.run(version).err()).contains("usr/lib/bowline/runtime\n");
    }

    @Test
    void startsFromItsAheadOfTimeCache() {
      assertStartsFromAheadOfTimeCache(launcher);
    }

    @Test
    void copyrightFileListsTheLicences() {
      assertThat(root.resolve("usr/share/doc/bowline/copyright"))
          .content()
          .contains("org.lmdbjava:lmdbjava:", "org.luaj:luaj-jse:", "OpenJDK");
    }

    @Test
    void defaultConfigurationHoldsWithEveryCommentedLineToo() throws IOException {
      String shipped = Files.readString(root.resolve("etc/bowline/config.lua"));
      String whole = shipped.replaceAll("(?m)^-- (?=[a-z]+\\.[a-z]+\\()", "");
      assertThat(whole).isNotEqualTo(shipped);

      succeed(
          Child.run(installed(launcher, "check", Files.writeString(folder.resolve("c"), whole))));
    }

    @Test
    void systemdAcceptsTheUnits() throws IOException {
      List<String> units = List.of("bowline@.service", "bowline-gc.service");
      ProcessBuilder verify = Child.command(Programs.require("systemd-analyze"), "verify");
      for (String unit : units) {
        String text = Files.readString(root.resolve("lib/systemd/system/" + unit));
        Path moved = folder.resolve(unit);
        Files.writeString(moved, text.replace("=/usr/bin/bowline", "=" + launcher));
        verify.command().add(moved.toString());
      }
      Programs.require("man");
      verify.environment().put("MANPATH", root + "/usr/share/man");

      Child.Result result = Child.run(verify);

      assertThat(succeed(result) + result.err()).doesNotContain("bowline");
    }

    @Test
    void resolversUnitOutlastsAnAddressThatComesLate() throws IOException {
      assertThat(Files.readAllLines(root.resolve("lib/systemd/system/bowline@.service")))
          .contains("After=network-online.target", "Restart=on-failure", "StartLimitIntervalSec=0");
    }

    @Test
    void bashCompletesCommands() {
      String script =
          "source \"$0\"; COMP_WORDS=(bowline ser); COMP_CWORD=1; COMP_LINE='bowline ser';"
              + " _complete_bowline; echo \"${COMPREPLY[@]}\"";
      Path completion = root.resolve("usr/share/bash-completion/completions/bowline");

      assertThat(Child.run("bash", "-c", script, completion).out()).isEqualTo("serve\n");
    }
  }

  private static void assertServes(Path launcher) throws IOException {
    Path rundir = Files.createTempDirectory(folder, "run");
    Files.setPosixFilePermissions(rundir, PosixFilePermissions.fromString("rwxrwxrwx"));
    int port = Ports.free();
    try (Nsd nsd = Nsd.start(folder, Map.of("example.com", "www A 192.0.2.1"))) {
      Files.writeString(rundir.resolve("config"), "cache.size = 4 * MB\n" + nsd.forwarding());
      ProcessBuilder serve = installed(launcher, "serve", "-n", "-a", "127.0.0.1@" + port, rundir);
      try (ServerProcess server = ServerProcess.start(serve, rundir, port)) {
        assertThat(server.dig("www.example.com").data()).containsExactly("192.0.2.1");
        assertThat(succeed(Child.run(installed(launcher, "console", "-e", "6 * 7", rundir))))
            .isEqualTo("42\n");
        assertThat(server.process().stop()).isZero();
        assertThat(server.process().log().lines()).allMatch(line -> line.startsWith("["));
      }
    }
  }

  /** The JVM drops the cache in silence if packing has changed the dates of the jars. */
  private static void assertStartsFromAheadOfTimeCache(Path launcher) {
    Assumptions.assumeFalse("off".equals(System.getenv("BOWLINE_AOT")), "built without the cache");
    ProcessBuilder version = installed(launcher, "--version");
    version.environment().put("BOWLINE_JAVA_OPTS", "-Xlog:class+load");

    assertThat(succeed(Child.run(version)).lines().filter(line -> line.contains(" picocli.")))
        .anyMatch(line -> line.endsWith(" picocli.CommandLine source: shared objects file"));
  }

  private static ProcessBuilder installed(Path launcher, Object... args) {
    ProcessBuilder command = Child.command(launcher, args).directory(folder.toFile());
    command.environment().clear();
    command.environment().put("PATH", "/usr/bin:/bin");
    command.environment().put("JAVA_HOME", System.getProperty("java.home"));
    return Unprivileged.asOrdinaryUser(command);
  }

  private static String succeed(Child.Result result) {
    assertThat(result.status()).as(result.out() + result.err()).isZero();
    return result.out();
  }
}
