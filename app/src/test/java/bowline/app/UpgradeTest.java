package bowline.app;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.app.harness.Child;
import bowline.app.harness.Launcher;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The Debian package's postinst, against a systemctl that only writes down its calls. */
class UpgradeTest {
  @TempDir Path folder;

  @Test
  void restartsTheInstancesInTurn() throws IOException {
    assertThat(upgrade("0.2.0", "none").out().lines())
        .containsExactly(
            "bowline@1.service", "bowline@2.service", "bowline@x.service", "bowline-gc.service");
  }

  @Test
  void leavesTheOthersRunningIfOneFails() throws IOException {
    Child.Result result = upgrade("0.2.0", "bowline@2.service");

    assertThat(result.out().lines())
        .containsExactly("bowline@1.service", "bowline@2.service", "bowline-gc.service");
    assertThat(result.err()).contains("bowline@2.service did not start");
  }

  @Test
  void stopsAllBeforeItStartsAnyIfTheFormatChanges() throws IOException {
    Child.Result result = upgrade("0.1.0", "bowline@2.service");

    assertThat(result.out().lines())
        .containsExactly(
            "stop bowline@*.service bowline-gc.service",
            "bowline@1.service",
            "bowline@2.service",
            "bowline@x.service");
    assertThat(result.err()).contains("bowline@2.service did not start");
  }

  private Child.Result upgrade(String from, String failing) throws IOException {
    String script =
        """
        getent() { :; }
        systemctl() {
          case $1 in
            list-units) printf 'bowline@%%s.service loaded active running Bowline\\n' 1 2 x ;;
            try-restart | start) echo "$2"; [ "$2" != %s ] ;;
            stop) echo "$@" ;;
          esac
        }
        """
                .formatted(failing)
            + Files.readString(Launcher.ROOT.resolve("packaging/debian/postinst"))
                .replace("/run/systemd/system", folder.toString())
                .replace("/var/cache/bowline", folder.toString());
    Child.Result result = Child.run("sh", "-c", script, "postinst", "configure", from);
    assertThat(result.status()).as(result.err()).isZero();
    return result;
  }
}
