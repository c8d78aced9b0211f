package bowline.resolver.server.listeners;

import bowline.Background;
import bowline.resolver.chain.Client;
import bowline.resolver.chain.Server;
import bowline.resolver.net.linux.Libc;
import bowline.resolver.net.linux.StreamSockets;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketException;
import java.net.StandardProtocolFamily;
import java.net.StandardSocketOptions;
import java.nio.channels.ByteChannel;
import java.nio.channels.NetworkChannel;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** Accepts connections on one TCP address, for whoever serves its protocol. */
public final class StreamListener implements Listener {
  private static final Logger LOG = System.getLogger("bowline.net");
  private static final int BACKLOG = 1024;
  private static final long RETRY_NANOS = Duration.ofMillis(100).toNanos();
  private static final long REBIND_NANOS = Duration.ofSeconds(1).toNanos();

  private final Endpoint endpoint;

  private final Client.Transport transport;
  private volatile BiConsumer<Socket, Client> server;
  private volatile @Nullable ServerSocket socket;
  private volatile boolean closed;

  /** Prepares an accepted connection, on the connection's own thread and within its idle time. */
  @FunctionalInterface
  public interface Handshake {
    /** Returns the blocking channel that carries the DNS messages. */
    ByteChannel wrap(SocketChannel accepted) throws IOException;
  }

  /** The server takes over each accepted socket, and must not wait. */
  public StreamListener(
      Endpoint wanted, Client.Transport transport, BiConsumer<Socket, Client> server)
      throws IOException {
    this.transport = transport;
    this.server = server;
    InetSocketAddress address = wanted.address();
    if (address.getPort() == 0 && canBind(wanted)) {
      ServerSocket bound = bind(address);
      socket = bound;
      address = new InetSocketAddress(address.getAddress(), bound.getLocalPort());
    }
    endpoint = new Endpoint(address, wanted.kind(), wanted.protocol(), wanted.freebind());
  }

  @Override
  public Endpoint endpoint() {
    return endpoint;
  }

  /** Binds a socket that does not listen, and so gets no connections. */
  @Override
  public void probe() throws IOException {
    if (socket == null && canBind(endpoint)) {
      try (SocketChannel channel = SocketChannel.open(family(endpoint.address()))) {
        channel.setOption(StandardSocketOptions.SO_REUSEADDR, true);
        configure(channel, endpoint.address());
        channel.bind(endpoint.address());
      }
    }
  }

  /** The JDK has no IP_FREEBIND, so an address that is yet to come is bound once it is there. */
  @Override
  public synchronized void bind() throws IOException {
    if (!closed && socket == null && canBind(endpoint)) {
      socket = bind(endpoint.address());
    }
  }

  @Override
  public void serveAs(Listener replacement) {
    server = ((StreamListener) replacement).server;
  }

  @Override
  public void leave() {
    close();
  }

  @Override
  public void start() {
    Background.start("accept-" + endpoint.address().getPort(), this::acceptAll);
  }

  @Override
  public synchronized void close() {
    closed = true;
    if (socket != null) {
      Sockets.closeQuietly(socket);
    }
  }

  private void acceptAll() {
    while (!closed) {
      ServerSocket listening = socket;
      try {
        if (listening != null) {
          Socket accepted = listening.accept();
          server.accept(accepted, new Client(transport, endpoint.address()));
        } else {
          LockSupport.parkNanos(REBIND_NANOS);
          bind();
        }
      } catch (IOException e) {
        if (!closed) {
          LOG.log(
              Level.DEBUG,
              "cannot accept on " + Server.describe(endpoint.address()) + ": " + e.getMessage());
          LockSupport.parkNanos(RETRY_NANOS);
        }
      } catch (RuntimeException | OutOfMemoryError e) {
        Background.report("accepting a connection", e);
        LockSupport.parkNanos(RETRY_NANOS);
      }
    }
  }

  private static boolean canBind(Endpoint endpoint) throws SocketException {
    InetAddress ip = endpoint.address().getAddress();
    return !endpoint.freebind()
        || ip.isAnyLocalAddress()
        || ip.isLoopbackAddress()
        || NetworkInterface.getByInetAddress(ip) != null;
  }

  private static ServerSocket bind(InetSocketAddress address) throws IOException {
    ServerSocketChannel channel = ServerSocketChannel.open(family(address));
    try {
      configure(channel, address);
      return channel.bind(address, BACKLOG).socket();
    } catch (IOException e) {
      channel.close();
      throw e;
    }
  }

  private static void configure(NetworkChannel channel, InetSocketAddress address)
      throws IOException {
    if (channel.supportedOptions().contains(StandardSocketOptions.SO_REUSEPORT)) {
      channel.setOption(StandardSocketOptions.SO_REUSEPORT, true);
    }
    if (address.getAddress() instanceof Inet6Address ip
        && ip.isAnyLocalAddress()
        && Libc.isAvailable()) {
      StreamSockets.restrictToIpv6(channel);
    }
  }

  private static StandardProtocolFamily family(InetSocketAddress address) {
    return address.getAddress() instanceof Inet6Address
        ? StandardProtocolFamily.INET6
        : StandardProtocolFamily.INET;
  }
}
