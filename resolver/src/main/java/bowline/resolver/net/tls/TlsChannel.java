package bowline.resolver.net.tls;

import bowline.RateLimitedWarning;
import bowline.resolver.chain.Server;
import bowline.resolver.dns.wire.Wire;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.Arrays;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Sends queries to one forwarder over TLS. All share one connection (RFC 7766 §6.2.2), which the
 * first of them opens. Any thread may call.
 */
public final class TlsChannel implements Server.Channel {
  public static final int PORT = 853;

  /** RFC 8467 §4.1. */
  private static final int QUERY_BLOCK = 128;

  /** A failed handshake is not retried for this long, or every miss would start another. */
  private static final long HOLD_NANOS = Duration.ofSeconds(1).toNanos();

  private final InetSocketAddress address;
  private final Authentication authentication;
  private final RateLimitedWarning warning =
      new RateLimitedWarning(System.getLogger("bowline.tlsclient"));
  private @Nullable TlsConnection connection;
  private @Nullable InetAddress connectedFrom;

  public TlsChannel(InetSocketAddress address, Authentication authentication) {
    this.address = address;
    this.authentication = authentication;
  }

  @Override
  public byte[] exchange(
      byte[] query,
      @Nullable InetAddress source,
      Duration timeout,
      Consumer<Server.Connection> onSend)
      throws IOException {
    long deadline = System.nanoTime() + timeout.toNanos();
    byte[] padded = pad(query);
    while (true) {
      TlsConnection current = connection(source);
      onSend.accept(current);
      try {
        return current.exchange(padded, deadline);
      } catch (IOException e) {
        // A server may close a good connection at any moment (RFC 7858 §3.4).
        if (!current.hasAnswered() || !current.isClosed() || deadline - System.nanoTime() <= 0) {
          throw e;
        }
      }
    }
  }

  /** Closes the connection rather than wait until it is idle. A later query would open another. */
  public synchronized void disconnect() {
    if (connection != null) {
      connection.close("the configuration has ended");
    }
  }

  private synchronized TlsConnection connection(@Nullable InetAddress source) {
    if (connection == null
        || !Objects.equals(source, connectedFrom)
        || connection.isStalled()
        || (connection.isClosed() && !connection.failedToOpenWithin(HOLD_NANOS))) {
      if (connection != null) {
        connection.retire();
      }
      connectedFrom = source;
      connection =
          TlsConnection.open(
              address,
              source,
              authentication,
              cause ->
                  warning.log(
                      "cannot forward to " + Server.describe(address) + " over TLS: " + cause));
    }
    return connection;
  }

  /** Our queries end with their OPT record, if they have one. */
  private static byte[] pad(byte[] query) {
    if (Wire.u16(query, Wire.ADDITIONALS) == 0) {
      return query;
    }
    byte[] roomy = Arrays.copyOf(query, query.length + Wire.OPTION_HEADER + QUERY_BLOCK);
    int optAt =
        Wire.HEADER_BYTES
            + Wire.nameLength(query, Wire.HEADER_BYTES, query.length)
            + Wire.QUESTION_FIELDS;
    return Arrays.copyOf(roomy, Wire.pad(roomy, optAt, query.length, QUERY_BLOCK));
  }
}
