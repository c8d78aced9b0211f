package bowline.resolver.net.tls;

import bowline.Pool;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ByteChannel;
import java.util.concurrent.locks.ReentrantLock;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLEngineResult;
import javax.net.ssl.SSLEngineResult.HandshakeStatus;
import javax.net.ssl.SSLException;

/**
 * The server's end of TLS on a channel whose writes wait or queue. One thread reads, and any may
 * write.
 *
 * <p>Clients put each query in a record of its own. {@code SSLSocket} would spend two system calls
 * on each record and return only that one. A read here takes all that have arrived, so that their
 * queries are answered in one batch and with one write.
 */
final class TlsServerChannel implements ByteChannel {
  /** Room for the longest record that the JDK may make. */
  static final int SEND_BUFFER = 34 * 1024;

  /** The type of a record that is no alert and no part of a handshake (RFC 8446 §5.1). */
  private static final byte APPLICATION_DATA = 23;

  private static final int MIN_BUFFER = 2048;

  private final ByteChannel socket;
  private final SSLEngine engine;
  private final Pool<ByteBuffer> sendBuffers;
  private final ReentrantLock writing = new ReentrantLock();
  private final ByteBuffer nothing = ByteBuffer.allocate(0);

  // Both are kept ready to be read from.
  private ByteBuffer received = ByteBuffer.allocate(MIN_BUFFER).flip();
  private ByteBuffer decrypted = ByteBuffer.allocate(MIN_BUFFER).flip();

  /** The engine wants room for a record of the largest size, which idle clients need not hold. */
  TlsServerChannel(ByteChannel socket, SSLEngine engine, Pool<ByteBuffer> sendBuffers) {
    this.socket = socket;
    this.engine = engine;
    this.sendBuffers = sendBuffers;
  }

  /** Waits if the channel below does. The first reads make the handshake. */
  @Override
  public int read(ByteBuffer into) throws IOException {
    while (!decrypted.hasRemaining()) {
      decryptReceived();
      if (!decrypted.hasRemaining()) {
        int arrived = engine.isInboundDone() ? -1 : receive();
        if (arrived <= 0) {
          return arrived;
        }
      }
    }
    int count = Math.min(into.remaining(), decrypted.remaining());
    into.put(decrypted.array(), decrypted.position(), count);
    decrypted.position(decrypted.position() + count);
    return count;
  }

  /** Writes all of it, after anything that the engine itself has to say. */
  @Override
  public int write(ByteBuffer from) throws IOException {
    int count = from.remaining();
    writing.lock();
    ByteBuffer records = sendBuffers.take();
    try {
      SSLEngineResult result;
      do {
        result = engine.wrap(from, records.clear());
        boolean worked = runTasks(result);
        if (records.flip().hasRemaining()) {
          while (records.hasRemaining()) {
            socket.write(records);
          }
        } else if (!worked && from.hasRemaining()) {
          throw new SSLException("cannot send: " + result);
        } else if (!worked) {
          break;
        }
      } while (from.hasRemaining() || result.getHandshakeStatus() == HandshakeStatus.NEED_WRAP);
    } finally {
      sendBuffers.giveBack(records);
      writing.unlock();
    }
    return count;
  }

  @Override
  public boolean isOpen() {
    return socket.isOpen();
  }

  /** Sends close_notify, or the alert that says why the connection has failed. */
  @Override
  public void close() throws IOException {
    try (socket) {
      engine.closeOutbound();
      write(nothing);
    }
  }

  private int receive() throws IOException {
    boolean wasFull = received.limit() == received.capacity();
    int largest = engine.getSession().getPacketBufferSize();
    if (wasFull && received.capacity() < largest) {
      received = ByteBuffer.allocate(Math.min(2 * received.capacity(), largest)).put(received);
    } else {
      received.compact();
    }
    if (!received.hasRemaining()) {
      throw new SSLException("a record is too long");
    }
    int count = socket.read(received);
    received.flip();
    return count;
  }

  private void decryptReceived() throws IOException {
    // Decrypting makes nothing longer.
    if (decrypted.capacity() < received.capacity()) {
      decrypted = ByteBuffer.allocate(received.capacity());
    }
    decrypted.clear();
    while (received.hasRemaining() && !engine.isInboundDone()) {
      // In TLS 1.2 a close_notify ends both directions, so the queries before it go first.
      if (decrypted.position() > 0 && received.get(received.position()) != APPLICATION_DATA) {
        break;
      }
      SSLEngineResult result = engine.unwrap(received, decrypted);
      boolean worked = runTasks(result);
      if (worked || result.getHandshakeStatus() == HandshakeStatus.NEED_WRAP) {
        write(nothing);
      } else if (result.bytesConsumed() == 0) {
        break;
      }
    }
    decrypted.flip();
  }

  /** Does the handshake's computing, and tells whether the engine had asked for that. */
  private boolean runTasks(SSLEngineResult result) {
    if (result.getHandshakeStatus() != HandshakeStatus.NEED_TASK) {
      return false;
    }
    for (Runnable task; (task = engine.getDelegatedTask()) != null; ) {
      task.run();
    }
    return true;
  }
}
