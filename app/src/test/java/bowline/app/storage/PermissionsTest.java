package bowline.app.storage;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.app.harness.Launcher;
import bowline.app.harness.ServerProcess;
import bowline.testing.Ports;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PermissionsTest {
  @TempDir Path folder;

  @Test
  void nothingIsOpenToOtherUsersWhateverTheUmaskOrAnEarlierRunLeft() throws IOException {
    Path config =
        Files.writeString(
            folder.resolve("config"),
            """
            cache.open(MB, 'lmdb://cache')
            cache.checkpoint{file = 'copy'}
            modules.load('prefetch')
            prefetch.config{hits = 2}
            """);
    Files.setPosixFilePermissions(config, PosixFilePermissions.fromString("rw-r--r--"));
    try (ServerProcess server = serve()) {
      server.console("cache.clear() cache.checkpoint() cache.dump('dump')");
      assertThat(folder.resolve("copy.cleared")).exists();
      assertThat(openToOthers()).containsExactly(config);
    }

    try (Stream<Path> files = Files.list(folder.resolve("cache"))) {
      for (Path file : Stream.concat(files, Stream.of(folder.resolve("copy"))).toList()) {
        Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("rw-r--r--"));
      }
    }
    try (var _ = serve()) {
      assertThat(openToOthers()).containsExactly(config);
    }
  }

  private ServerProcess serve() {
    int port = Ports.free();
    ProcessBuilder command = Launcher.command("serve", "-na", "127.0.0.1@" + port, folder);
    command.command().addAll(0, List.of("sh", "-c", "umask 0 && exec \"$@\"", "sh"));
    return ServerProcess.start(command, folder, port);
  }

  private List<Path> openToOthers() throws IOException {
    List<Path> open = new ArrayList<>();
    try (Stream<Path> files = Files.walk(folder)) {
      for (Path file : files.toList()) {
        if (!PosixFilePermissions.toString(Files.getPosixFilePermissions(file)).endsWith("---")) {
          open.add(file);
        }
      }
    }
    return open;
  }
}
