package bowline.app;

import bowline.Background;
import bowline.resolver.net.linux.Libc;
import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.nio.channels.FileChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.util.List;

/**
 * Sets up, on another core, the slow parts of the JDK that a command will need, while the main
 * thread reads the command line. The ahead-of-time cache cannot hold them.
 */
final class Preloader {
  private Preloader() {}

  static void start(String command) {
    if (List.of("serve", "console", "trace", "why").contains(command)) {
      Background.start("preloader", () -> prepare(command));
    }
  }

  private static void prepare(String command) {
    // The JDK opens every jar in search of a provider of loggers.
    var _ = System.getLogger("bowline");
    if (command.equals("serve")) {
      Libc.link();
    }
    try {
      SocketChannel.open(StandardProtocolFamily.UNIX).close();
      if (command.equals("serve")) {
        mapAnyFile();
      }
    } catch (IOException | UnsupportedOperationException _) {
      // The command meets the same fault, and reports it.
    }
  }

  /** The first mapping of a file takes the JDK 20 ms of reflection, and the cache needs one. */
  private static void mapAnyFile() throws IOException {
    try (FileChannel file = FileChannel.open(Path.of(System.getProperty("java.home"), "release"))) {
      var _ = file.map(FileChannel.MapMode.READ_ONLY, 0, 1);
    }
  }
}
