package bowline.resolver.server.listeners;

import bowline.resolver.chain.Client;
import bowline.resolver.dns.wire.Wire;
import bowline.resolver.server.QueryDispatcher;
import bowline.resolver.server.Responder;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.channels.ByteChannel;
import java.util.Arrays;
import java.util.concurrent.Semaphore;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Consumer;

/**
 * One client's stream of queries, answered in whatever order they become ready (RFC 7766 §6.2.1.1).
 * Its own thread reads; any thread may write a reply or close it.
 */
final class Connection implements Connections.Open {
  /** With this many queries unanswered, no more are read until one is. */
  static final int MAX_PIPELINED = 256;

  private static final int PREFIX = 2;
  private static final int MIN_BUFFER = 1024;

  /** Bounds a batch, and the replies that wait in memory for a slow reader. */
  private static final int BATCH_REPLY_BYTES = 8 * 1024;

  private final Socket accepted;
  private final Client client;
  private final QueryDispatcher dispatcher;
  private final Semaphore room = new Semaphore(MAX_PIPELINED);
  private final ReentrantLock writing = new ReentrantLock();
  private final Consumer<Responder> batch = this::answerBuffered;
  private ByteChannel channel;
  private volatile long progressAt = System.nanoTime();
  private volatile boolean blockedOnWrite;
  private volatile boolean finishing;

  private byte[] received = new byte[MIN_BUFFER];
  private int start;
  private int end;
  private byte[] packet = new byte[Wire.MIN_UDP_PAYLOAD];
  private byte[] replies = new byte[MIN_BUFFER];
  private int repliesEnd;

  Connection(Socket accepted, Client client, QueryDispatcher dispatcher) {
    this.accepted = accepted;
    channel = accepted.getChannel();
    this.client = client;
    this.dispatcher = dispatcher;
  }

  /** Runs until the client has finished and has had its replies, or the connection is closed. */
  void serve(StreamListener.Handshake handshake) {
    try (accepted;
        ByteChannel wrapped = handshake.wrap(accepted.getChannel())) {
      client
          .set(new InetSocketAddress(accepted.getInetAddress(), accepted.getPort()))
          .setDestination(accepted.getLocalAddress());
      accepted.setTcpNoDelay(true);
      channel = wrapped;
      for (boolean more = true; more && fill(); more = !finishing || start < end) {
        while (hasMessage()) {
          room.acquireUninterruptibly();
          room.release();
          dispatcher.inBatch(batch);
          write(replies, repliesEnd);
        }
      }
      room.acquireUninterruptibly(MAX_PIPELINED);
    } catch (IOException e) {
      System.getLogger("bowline.net")
          .log(Level.TRACE, () -> "a client's connection ended: " + e.getMessage());
    }
  }

  /**
   * How long the client has kept us waiting. Only whole messages count as progress, so trickling
   * bytes does not hold a connection; waiting for our own answer is not idleness.
   */
  @Override
  public long idleNanos(long now) {
    return room.availablePermits() < MAX_PIPELINED && !blockedOnWrite ? 0 : now - progressAt;
  }

  @Override
  public void finish() {
    finishing = true;
  }

  @Override
  public void close() {
    Sockets.closeQuietly(accepted);
  }

  private boolean hasMessage() {
    return end - start >= PREFIX && end - start >= PREFIX + Wire.u16(received, start);
  }

  private boolean fill() throws IOException {
    boolean wasFull = end == received.length;
    System.arraycopy(received, start, received, 0, end - start);
    end -= start;
    start = 0;
    if (wasFull && (end == received.length || received.length < BATCH_REPLY_BYTES)) {
      received = Arrays.copyOf(received, Math.min(2 * received.length, PREFIX + Wire.MAX_MESSAGE));
    }
    int count = channel.read(ByteBuffer.wrap(received, end, received.length - end));
    end += Math.max(count, 0);
    return count >= 0;
  }

  private void answerBuffered(Responder responder) {
    repliesEnd = 0;
    while (hasMessage() && repliesEnd < BATCH_REPLY_BYTES && room.availablePermits() > 0) {
      int length = Wire.u16(received, start);
      if (packet.length < length) {
        packet = new byte[length];
      }
      System.arraycopy(received, start + PREFIX, packet, 0, length);
      start += PREFIX + length;
      int replyLength = responder.respond(packet, length, client);
      if (replyLength == Responder.DEFERRED) {
        room.acquireUninterruptibly();
        responder.defer(packet, length, client, this::sendLate);
      } else if (replyLength != Responder.SILENT) {
        if (replies.length < repliesEnd + PREFIX + replyLength) {
          replies = Arrays.copyOf(replies, 2 * repliesEnd + PREFIX + replyLength);
        }
        repliesEnd = frame(responder.reply(), replyLength, replies, repliesEnd);
      }
    }
  }

  private void sendLate(byte[] reply) {
    try {
      byte[] framed = new byte[PREFIX + reply.length];
      write(framed, reply.length == 0 ? 0 : frame(reply, reply.length, framed, 0));
    } catch (IOException e) {
      close();
    } finally {
      room.release();
    }
  }

  private static int frame(byte[] reply, int length, byte[] into, int at) {
    System.arraycopy(reply, 0, into, Wire.put16(into, at, length), length);
    return at + PREFIX + length;
  }

  private void write(byte[] bytes, int length) throws IOException {
    if (length == 0) {
      return;
    }
    writing.lock();
    try {
      progressAt = System.nanoTime();
      blockedOnWrite = true;
      // On a virtual thread, even a blocking channel takes only what fits in the kernel's buffer.
      for (ByteBuffer rest = ByteBuffer.wrap(bytes, 0, length); rest.hasRemaining(); ) {
        channel.write(rest);
      }
    } finally {
      blockedOnWrite = false;
      writing.unlock();
    }
  }
}
