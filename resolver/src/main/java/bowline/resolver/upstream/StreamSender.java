package bowline.resolver.upstream;

import bowline.resolver.chain.Server;
import java.io.IOException;

/** Sends an attempt over TCP, or over the server's secure channel. */
final class StreamSender implements AutoCloseable {
  private final TcpConnections connections = new TcpConnections();

  /** Returns at once; the reply or failure is reported to the attempt. */
  void send(Attempt attempt) {
    Server.Channel channel = attempt.server.channel();
    Thread thread =
        Thread.startVirtualThread(
            () -> {
              try {
                byte[] reply =
                    channel == null
                        ? connections.exchange(attempt)
                        : channel.exchange(
                            attempt.query.packet(),
                            attempt.source,
                            LateReplies.MAX_AGE,
                            attempt::travelsOn);
                if (attempt.offer(reply)) {
                  attempt.finish();
                } else {
                  attempt.fail("the reply is for another question");
                }
              } catch (IOException e) {
                attempt.fail(e);
              }
            });
    if (channel == null) {
      // An interrupt closes the socket, so a channel that others share is left to its timeout.
      attempt.onRelease(thread::interrupt);
    }
  }

  @Override
  public void close() {
    connections.close();
  }
}
