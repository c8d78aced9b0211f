package bowline.resolver.server.listeners;

import java.io.Closeable;
import java.io.IOException;
import java.lang.System.Logger.Level;

/** What all sockets need. */
final class Sockets {
  private Sockets() {}

  static void closeQuietly(Closeable socket) {
    try {
      socket.close();
    } catch (IOException e) {
      System.getLogger("bowline.net").log(Level.TRACE, () -> "closing a socket: " + e.getMessage());
    }
  }
}
