package bowline.resolver.net.tls;

import bowline.resolver.chain.Server;
import bowline.resolver.chain.SourceAddresses;
import bowline.resolver.dns.wire.Wire;
import java.io.DataInputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.OutputStream;
import java.lang.System.Logger.Level;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Proxy;
import java.net.Socket;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.security.cert.CertificateException;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLSocket;
import org.jspecify.annotations.Nullable;

/**
 * One TLS connection with many queries under way, whose replies may come in any order. It has a
 * thread for each direction, so no caller ever waits on the socket itself. Any thread may call.
 */
final class TlsConnection implements Server.Connection {
  private static final int OPEN_MILLIS = 3000;
  private static final int IDLE_MILLIS = 30_000;
  private static final long STALL_NANOS = Duration.ofSeconds(4).toNanos();
  private static final int MAX_OUTSTANDING = 8192;
  private static final byte[] END = {};

  private final Socket socket = new Socket(Proxy.NO_PROXY);
  private final BlockingQueue<byte[]> unsent = new LinkedBlockingQueue<>();
  private final Map<Integer, CompletableFuture<byte[]>> outstanding = new HashMap<>();
  private int lastId;
  private @Nullable String closeReason;
  private long endedAt;
  private volatile boolean opened;
  private boolean retired;

  /** When the last reply came; null if none has. */
  private @Nullable Long repliedAt;

  /** When the first query since the last reply was sent; null if there is none. */
  private @Nullable Long unansweredSince;

  private TlsConnection() {}

  /** Returns at once. If the connection cannot be made, {@code onFailure} gets the cause. */
  static TlsConnection open(
      InetSocketAddress address,
      @Nullable InetAddress source,
      Authentication authentication,
      Consumer<String> onFailure) {
    TlsConnection connection = new TlsConnection();
    Thread.startVirtualThread(() -> connection.run(address, source, authentication, onFailure));
    return connection;
  }

  /** The query travels under an ID of this connection's, since callers' IDs may collide. */
  byte[] exchange(byte[] query, long deadline) throws IOException {
    CompletableFuture<byte[]> reply = new CompletableFuture<>();
    int id = send(query, reply);
    try {
      byte[] packet = reply.get(deadline - System.nanoTime(), TimeUnit.NANOSECONDS);
      Wire.put16(packet, 0, Wire.u16(query, 0));
      return packet;
    } catch (ExecutionException e) {
      throw new IOException(Objects.requireNonNull(e.getCause()).getMessage(), e);
    } catch (TimeoutException e) {
      throw new IOException("no reply in time", e);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new IOException("interrupted", e);
    } finally {
      forget(id);
    }
  }

  @Override
  public synchronized long silentNanos(long now) {
    return repliedAt == null ? 0 : now - repliedAt;
  }

  @Override
  public synchronized void retire() {
    retired = true;
    closeIfDone();
  }

  synchronized boolean hasAnswered() {
    return repliedAt != null;
  }

  synchronized boolean isClosed() {
    return closeReason != null;
  }

  /** Tells whether it may have died unnoticed. It stays open for the replies that may yet come. */
  synchronized boolean isStalled() {
    return retired
        || (opened && unansweredSince != null && System.nanoTime() - unansweredSince > STALL_NANOS);
  }

  synchronized boolean failedToOpenWithin(long nanos) {
    return !opened && System.nanoTime() - endedAt < nanos;
  }

  private synchronized int send(byte[] query, CompletableFuture<byte[]> reply) throws IOException {
    if (closeReason != null) {
      throw new IOException(closeReason);
    }
    if (Math.max(outstanding.size(), unsent.size()) >= MAX_OUTSTANDING) {
      throw new IOException("too many queries are under way");
    }
    if (unansweredSince == null) {
      unansweredSince = System.nanoTime();
    }
    do {
      lastId = (lastId + 1) & 0xffff;
    } while (outstanding.putIfAbsent(lastId, reply) != null);
    ByteBuffer framed = ByteBuffer.allocate(Short.BYTES + query.length);
    unsent.add(
        framed
            .putShort((short) query.length)
            .put(query)
            .putShort(Short.BYTES, (short) lastId)
            .array());
    return lastId;
  }

  private synchronized void forget(int id) {
    var _ = outstanding.remove(id);
    closeIfDone();
  }

  private synchronized void closeIfDone() {
    if (retired && outstanding.isEmpty()) {
      close("the connection fell silent");
    }
  }

  private void run(
      InetSocketAddress address,
      @Nullable InetAddress source,
      Authentication authentication,
      Consumer<String> onFailure) {
    String cause = "the connection failed";
    try {
      socket.setTcpNoDelay(true);
      SourceAddresses.bind(socket, source);
      socket.connect(address, OPEN_MILLIS);
      socket.setSoTimeout(OPEN_MILLIS);
      SSLSocket secured = authentication.secure(socket);
      socket.setSoTimeout(IDLE_MILLIS);
      opened = true;
      Thread.startVirtualThread(() -> writeAll(secured));
      readAll(new DataInputStream(secured.getInputStream()));
    } catch (IOException e) {
      cause = explain(e);
      if (!opened) {
        onFailure.accept(cause);
      }
    } finally {
      close(cause);
    }
  }

  private void readAll(DataInputStream in) throws IOException {
    while (true) {
      byte[] packet = new byte[in.readUnsignedShort()];
      in.readFully(packet);
      if (packet.length < Wire.HEADER_BYTES) {
        throw new IOException("malformed reply");
      }
      deliver(packet);
    }
  }

  private synchronized void deliver(byte[] packet) {
    CompletableFuture<byte[]> reply = outstanding.remove(Wire.u16(packet, 0));
    if (reply != null) {
      repliedAt = System.nanoTime();
      unansweredSince = null;
      reply.complete(packet);
    }
  }

  private void writeAll(SSLSocket secured) {
    try {
      OutputStream out = secured.getOutputStream();
      // One TLS record per query: some servers read only a record's first message.
      for (byte[] framed = unsent.take(); framed.length > 0; framed = unsent.take()) {
        out.write(framed);
      }
    } catch (IOException | InterruptedException e) {
      // The reader ends the connection, once it has had the replies that are still on their way.
      System.getLogger("bowline.tlsclient")
          .log(Level.TRACE, () -> "cannot send: " + e.getMessage());
    }
  }

  synchronized void close(String cause) {
    if (closeReason != null) {
      return;
    }
    closeReason = cause;
    endedAt = System.nanoTime();
    unsent.clear();
    unsent.add(END);
    IOException failure = new IOException(cause);
    try {
      socket.close();
    } catch (IOException e) {
      failure.addSuppressed(e);
    }
    outstanding.values().forEach(reply -> reply.completeExceptionally(failure));
  }

  private String explain(IOException failure) {
    if (failure.getCause() instanceof CertificateException refusal) {
      return String.valueOf(refusal.getMessage());
    }
    return switch (failure) {
      case EOFException _ -> "the connection was closed before the reply";
      case SocketTimeoutException _ when socket.isConnected() && !opened ->
          "no TLS handshake in time";
      case SSLException _ when !opened -> "the TLS handshake failed: " + failure.getMessage();
      default -> String.valueOf(failure.getMessage());
    };
  }
}
