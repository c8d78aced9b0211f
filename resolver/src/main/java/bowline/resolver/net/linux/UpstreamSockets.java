package bowline.resolver.net.linux;

import bowline.NativeCall;
import bowline.Pool;
import bowline.cache.Bytes;
import bowline.resolver.chain.Client;
import bowline.resolver.chain.SourceAddresses;
import bowline.resolver.dns.wire.Wire;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import org.agrona.concurrent.UnsafeBuffer;
import org.jspecify.annotations.Nullable;

/**
 * Connected UDP sockets behind one epoll descriptor. A query costs four system calls here, and
 * about twenty through the JDK's channels.
 *
 * <p>Any thread may open and close sockets; one thread waits and receives.
 */
public final class UpstreamSockets implements AutoCloseable {
  private static final MemorySegment BIND = NativeCall.function("bind");
  private static final MemorySegment CONNECT = NativeCall.function("connect");
  private static final MemorySegment SEND = NativeCall.function("send");
  private static final MemorySegment GETSOCKOPT = NativeCall.function("getsockopt");
  private static final MemorySegment EPOLL_CREATE = NativeCall.function("epoll_create1");
  private static final MemorySegment EPOLL_CTL = NativeCall.function("epoll_ctl");
  private static final MemorySegment EPOLL_WAIT = NativeCall.function("epoll_wait");
  private static final MemorySegment EVENTFD = NativeCall.function("eventfd");

  private static final int EPOLL_CTL_ADD = 1;
  private static final int EPOLLIN = 1;
  private static final int EPOLLERR = 8;
  private static final int SO_ERROR = 4;

  /** An {@code epoll_event} is its flags and then a token, packed on x86-64 alone. */
  private static final int TOKEN = "amd64".equals(System.getProperty("os.arch")) ? 4 : 8;

  private static final int EVENT_BYTES = TOKEN + Long.BYTES;
  private static final int MAX_EVENTS = 256;
  private static final int ARGUMENT_BYTES = Wire.MIN_UDP_PAYLOAD;

  private final int epoll;
  private final UnsafeBuffer events = Libc.allocate(MAX_EVENTS * EVENT_BYTES);
  private final UnsafeBuffer error = Libc.allocate(2 * Integer.BYTES);
  private final UnsafeBuffer noAddress = Libc.allocate(SocketAddresses.MAX_BYTES);
  private final MessageVector received = new MessageVector(1);
  private final byte[] copy = new byte[Wire.MAX_UDP_PAYLOAD];
  private final Client sender = Client.self();
  private final Pool<UnsafeBuffer> arguments = new Pool<>(() -> Libc.allocate(ARGUMENT_BYTES));
  private volatile int alarm = -1;

  /** A received packet and its source. */
  public record Datagram(Bytes packet, InetSocketAddress source) {}

  public UpstreamSockets() throws IOException {
    epoll = Libc.require(EPOLL_CREATE, Libc.SOCK_CLOEXEC, 0, 0, 0, 0);
  }

  /**
   * Opens a socket for a server's address family; its events will carry the token.
   *
   * @param source the local address, which the socket keeps through each {@link #disconnect}
   */
  public int open(InetSocketAddress server, @Nullable InetAddress source, long token)
      throws IOException {
    int socket = Libc.openDatagramSocket(server, Libc.SOCK_NONBLOCK);
    try {
      if (source != null) {
        bind(socket, source);
      }
      watch(socket, token);
      return socket;
    } catch (IOException e) {
      close(socket);
      throw e;
    }
  }

  /** Connects a socket, which gives it a random port if it has none, and sends a packet. */
  public void send(int socket, InetSocketAddress server, byte[] packet) throws IOException {
    UnsafeBuffer argument = arguments.take();
    try {
      Libc.require(
          CONNECT,
          socket,
          argument.addressOffset(),
          SocketAddresses.write(argument, 0, server),
          0,
          0);
      argument.putBytes(0, packet);
      Libc.require(SEND, socket, argument.addressOffset(), packet.length, 0, 0);
    } finally {
      arguments.giveBack(argument);
    }
  }

  /** Disconnects a socket; Linux then frees a port that it chose itself. */
  public void disconnect(int socket) throws IOException {
    Libc.require(CONNECT, socket, noAddress.addressOffset(), noAddress.capacity(), 0, 0);
  }

  /** Waits until some sockets are ready, and returns how many. */
  public int await() {
    return Math.max(0, Libc.call(EPOLL_WAIT, epoll, events.addressOffset(), MAX_EVENTS, -1, 0));
  }

  public long token(int event) {
    return events.getLong(event * EVENT_BYTES + TOKEN);
  }

  /** The next datagram on an event's socket, or null if there is none after all. */
  public @Nullable Datagram receive(int event, int socket) throws IOException {
    if ((events.getInt(event * EVENT_BYTES) & EPOLLERR) != 0) {
      error.putInt(Integer.BYTES, Integer.BYTES);
      Libc.call(
          GETSOCKOPT,
          socket,
          Libc.SOL_SOCKET,
          SO_ERROR,
          error.addressOffset(),
          error.addressOffset() + Integer.BYTES);
      throw new IOException(Libc.describe(error.getInt(0)));
    }
    if (received.receive(socket) == 0) {
      return null;
    }
    int length = received.read(0, copy, sender);
    return new Datagram(Bytes.copyOf(copy, 0, length), sender.address());
  }

  /** Makes {@link #await} return, now and from now on, with an event whose token is 0. */
  public void wake() throws IOException {
    alarm = Libc.require(EVENTFD, 1, Libc.SOCK_CLOEXEC, 0, 0, 0);
    watch(alarm, 0);
  }

  public void close(int socket) {
    Libc.close(socket);
  }

  /** To be called once nothing waits any more. */
  @Override
  public void close() {
    Libc.close(alarm);
    Libc.close(epoll);
  }

  private void bind(int socket, InetAddress source) throws IOException {
    UnsafeBuffer argument = arguments.take();
    try {
      int length = SocketAddresses.write(argument, 0, new InetSocketAddress(source, 0));
      Libc.require(BIND, socket, argument.addressOffset(), length, 0, 0);
    } catch (IOException e) {
      throw SourceAddresses.unusable(source, e);
    } finally {
      arguments.giveBack(argument);
    }
  }

  private void watch(int descriptor, long token) throws IOException {
    UnsafeBuffer argument = arguments.take();
    try {
      argument.putInt(0, EPOLLIN);
      argument.putLong(TOKEN, token);
      Libc.require(EPOLL_CTL, epoll, EPOLL_CTL_ADD, descriptor, argument.addressOffset(), 0);
    } finally {
      arguments.giveBack(argument);
    }
  }
}
