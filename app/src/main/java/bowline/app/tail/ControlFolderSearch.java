package bowline.app.tail;

import bowline.UserError;
import bowline.app.cli.FolderOption;
import bowline.lua.protocol.ConsoleMessage;
import bowline.lua.protocol.Instances;
import bowline.lua.protocol.SocketFiles;
import bowline.lua.protocol.SocketTransport;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Finds the folder in which instances have their own control sockets, and look for tails. */
final class ControlFolderSearch {
  private static final Duration INTERVAL = Duration.ofMillis(100);

  private ControlFolderSearch() {}

  /** In a folder that the user has named, it waits for a resolver to start. */
  static Path find(FolderOption place) throws InterruptedException {
    Path named = place.places().getFirst();
    for (boolean first = true; ; first = false) {
      Path found;
      try (Instances instances = Instances.connect(place.places(), false)) {
        found = folderOf(instances.links().getFirst());
      } catch (UserError e) {
        Path usual = named.resolve(SocketFiles.FOLDER);
        if (!place.isGiven()
            || !Files.isDirectory(named)
            || !Files.isWritable(Files.isDirectory(usual) ? usual : named)) {
          throw e;
        }
        found = Files.isDirectory(usual) ? usual : null;
        if (first) {
          place.complain("waiting for a resolver in " + named);
        }
      }
      if (found != null) {
        return found;
      }
      Thread.sleep(INTERVAL);
    }
  }

  /**
   * An instance in a container knows the folder by another path, so it is asked only if the socket
   * does not tell.
   *
   * @return null while an instance that is starting has yet to make the folder
   */
  private static @Nullable Path folderOf(SocketTransport link) {
    Path beside = link.socket().toAbsolutePath().resolveSibling("");
    if (String.valueOf(link.socket().getFileName()).matches("[0-9]+(-[0-9]+)?")) {
      return beside;
    }
    ConsoleMessage reply =
        link.ask(
            ConsoleMessage.run(
                ConsoleMessage.Kind.RUN, ConsoleMessage.TYPED, "worker.control_path"),
            _ -> {});
    Path usual = beside.resolve(SocketFiles.FOLDER);
    return Stream.of(reply == null ? usual : Path.of(reply.text()), usual)
        .filter(Files::isDirectory)
        .findFirst()
        .orElse(null);
  }
}
