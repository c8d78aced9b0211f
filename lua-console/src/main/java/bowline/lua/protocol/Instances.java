package bowline.lua.protocol;

import bowline.UserError;
import bowline.text.TextFile;
import java.io.IOException;
import java.net.ConnectException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/**
 * The running instances that a user's path leads to.
 *
 * @param links each to another instance
 * @param unreachable a message for each socket whose process is there but did not answer
 */
public record Instances(List<SocketTransport> links, List<String> unreachable)
    implements AutoCloseable {
  /**
   * Connects to the first instance that answers, or to all. Each place is a socket, a run directory
   * or a folder of sockets, and the first with anything alive in it is taken.
   */
  public static Instances connect(List<Path> places, boolean all) {
    for (Path place : places) {
      Instances found = connect(sockets(place, all), all ? Integer.MAX_VALUE : 1);
      if (!found.links.isEmpty()) {
        return found;
      }
      if (!found.unreachable.isEmpty()) {
        throw new UserError(String.join("; ", found.unreachable));
      }
    }
    String tried = places.stream().map(Path::toString).collect(Collectors.joining(" or "));
    boolean missing = places.size() == 1 && Files.notExists(places.getFirst());
    throw new UserError(
        (missing ? tried + " does not exist" : "no resolver is running at " + tried)
            + "; start it, or give the run directory or the control socket of a running 'bowline"
            + " serve'");
  }

  /** Connects to all instances of all the places, which may be none. */
  public static Instances in(List<Path> places) {
    return connect(
        places.stream().flatMap(place -> sockets(place, true).stream()).toList(),
        Integer.MAX_VALUE);
  }

  private static Instances connect(List<Path> sockets, int limit) {
    Map<String, SocketTransport> links = new LinkedHashMap<>();
    List<String> unreachable = new ArrayList<>();
    for (Path socket : sockets) {
      if (links.size() < limit) {
        connect(socket, links, unreachable);
      }
    }
    return new Instances(List.copyOf(links.values()), unreachable);
  }

  private static void connect(
      Path socket, Map<String, SocketTransport> links, List<String> unreachable) {
    try {
      SocketTransport link = SocketTransport.connect(socket);
      if (links.putIfAbsent(link.instance().token(), link) != null) {
        link.close();
      }
    } catch (ConnectException _) {
      // Its process is gone.
    } catch (IOException e) {
      if (!Files.notExists(socket)) { // Or else it has just stopped.
        unreachable.add(describe(socket, e));
      }
    }
  }

  @Override
  public void close() {
    links.forEach(SocketTransport::close);
  }

  /** The sockets in a place. For a socket, all means those beside it too. */
  public static List<Path> sockets(Path place, boolean all) {
    try {
      if (SocketFiles.isSocket(place)) {
        return all ? neighbours(place.toAbsolutePath().resolveSibling("")) : List.of(place);
      }
      if (!Files.exists(place) && !Files.notExists(place)) {
        throw new IOException("permission denied");
      }
      Path control = place.resolve(SocketFiles.FOLDER);
      return SocketFiles.in(Files.isDirectory(control) ? control : place);
    } catch (IOException e) {
      throw new UserError(describe(place, e), e);
    }
  }

  /** A socket that a configuration named often lies in the run directory itself. */
  private static List<Path> neighbours(Path folder) throws IOException {
    List<Path> sockets = new ArrayList<>(SocketFiles.in(folder));
    sockets.addAll(SocketFiles.in(folder.resolve(SocketFiles.FOLDER)));
    return sockets;
  }

  public static String describe(Path place, IOException failure) {
    String cause = TextFile.cause(failure);
    boolean denied = cause.equalsIgnoreCase("permission denied");
    return "cannot reach "
        + place
        + ": "
        + cause
        + (denied ? "; run this as the resolver's user" : "");
  }
}
