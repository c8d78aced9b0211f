package bowline.resolver.server.https;

import bowline.Background;
import bowline.resolver.chain.Client;
import bowline.resolver.server.QueryDispatcher;
import bowline.resolver.server.Responder;
import bowline.resolver.server.listeners.Sockets;
import io.netty.buffer.ByteBuf;
import io.netty.channel.IoEventLoop;
import io.netty.channel.IoRegistration;
import io.netty.channel.nio.NioIoOps;
import io.netty.channel.nio.NioSelectableChannelIoHandle;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.System.Logger.Level;
import java.net.StandardSocketOptions;
import java.nio.channels.SelectionKey;
import java.nio.channels.SocketChannel;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Queue;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A connection for DNS over HTTP/2 or HTTP/1. Its event loop answers the queries of each read in
 * one batch, and sends their responses with one write.
 *
 * <p>Netty runs the loop and parses what arrives, but there is no Netty channel. A pipeline with
 * its promises and buffers cost more than all the rest of a hit, and took long to compile.
 */
public final class DohConnection implements HttpConnection {
  /** The streams of HTTP/2, or the pipelined requests of HTTP/1. */
  static final int MAX_OPEN_REQUESTS = 100;

  static final int MAX_HEADER_BYTES = 8192;

  /** How HTTP/2's preface starts; no request of HTTP/1 has this method (RFC 9113 §3.4). */
  private static final int PRI = 'P' << 16 | 'R' << 8 | 'I';

  private static final int PRI_BYTES = 3;

  private final SocketChannel socket;
  private final DohTransport transport;
  private final Client client;
  private final QueryDispatcher dispatcher;
  private final IdleTimer timer = new IdleTimer();
  private final Queue<DohRequest> unanswered = new ArrayDeque<>();
  private final Consumer<Responder> batch = this::answerAll;
  private volatile @Nullable IoEventLoop loop;
  private Runnable onClose = () -> {};
  private @Nullable IoRegistration registration;
  private NioIoOps interest = NioIoOps.NONE;
  private @Nullable Version version;
  private boolean proceedIsQueued;
  private volatile boolean insideRequest;

  /** What differs between the versions of HTTP. Only the event loop calls it. */
  interface Version {
    /** Takes requests from what has arrived, and leaves any bytes that it cannot use yet. */
    void read(ByteBuf input);

    /** Tells whether it has requests that {@link #read} would take without more input. */
    default boolean hasBacklog() {
      return false;
    }

    default boolean wantsInput() {
      return true;
    }

    /** Tells whether a request has begun whose response has not gone out in full. */
    boolean hasOpenRequest();

    /** Tells the client to send further requests on a new connection. */
    void finish();
  }

  private interface Step {
    void run() throws IOException;
  }

  public DohConnection(
      SocketChannel socket, Client client, QueryDispatcher dispatcher, HttpTls tls) {
    this.socket = socket;
    this.client = client;
    this.dispatcher = dispatcher;
    transport = new DohTransport(socket, tls);
  }

  @Override
  public void start(IoEventLoop eventLoop, Runnable whenClosed) {
    onClose = whenClosed;
    loop = eventLoop;
    onEventLoop(() -> register(eventLoop));
  }

  @Override
  public long idleNanos(long now) {
    return timer.idleNanos(now);
  }

  @Override
  public boolean isInsideRequest() {
    return insideRequest;
  }

  @Override
  public void finish() {
    onEventLoop(
        () -> {
          if (version != null) {
            version.finish();
            proceed();
          }
        });
  }

  @Override
  public void close() {
    onEventLoop(this::end);
  }

  private void register(IoEventLoop eventLoop) throws IOException {
    socket.setOption(StandardSocketOptions.TCP_NODELAY, true).configureBlocking(false);
    // On the loop's own thread, this is done at once.
    registration = eventLoop.register(new Events()).syncUninterruptibly().getNow();
    proceed();
  }

  /** Does all that can be done without waiting, and says what to wait for. */
  private void proceed() throws IOException {
    proceedIsQueued = false;
    Version http = version();
    do {
      if (http != null && transport.isOpen()) {
        http.read(transport.input());
      }
      if (!unanswered.isEmpty()) {
        dispatcher.inBatch(batch);
        timer.noteProgress();
      }
      insideRequest = http != null && http.hasOpenRequest();
      transport.flush();
    } while (http != null && http.hasBacklog() && transport.isOpen() && transport.isFlushed());
    if (!transport.isFlushed()) {
      waitFor(NioIoOps.WRITE); // A client that does not read its responses is not read from.
    } else if (!transport.hasInputEnded()) {
      waitFor(http == null || http.wantsInput() ? NioIoOps.READ : NioIoOps.NONE);
    } else if (timer.isWorking()) {
      waitFor(NioIoOps.NONE);
    } else {
      end();
    }
  }

  /** Goes by the first bytes, which serves clients without ALPN or without TLS too. */
  private @Nullable Version version() {
    ByteBuf input = transport.input();
    if (version == null && input.readableBytes() >= PRI_BYTES) {
      version =
          input.getMedium(input.readerIndex()) == PRI
              ? new DohOverHttp2(transport, unanswered)
              : new DohOverHttp1(transport, unanswered);
    }
    return version;
  }

  private void waitFor(NioIoOps events) {
    if (registration != null && !events.equals(interest)) {
      interest = events;
      registration.submit(events);
    }
  }

  private void answerAll(Responder responder) {
    for (DohRequest request; (request = unanswered.poll()) != null; ) {
      answer(request, responder);
    }
  }

  private void answer(DohRequest request, Responder responder) {
    byte[] query = request.query();
    int length = responder.respond(query, query.length, client);
    if (length == Responder.DEFERRED) {
      timer.beginWork();
      responder.defer(
          query, query.length, client, reply -> onEventLoop(() -> respondLate(request, reply)));
    } else {
      request.respond(DohResponse.of(Arrays.copyOf(responder.reply(), length)));
    }
  }

  /** The write waits behind the other replies that are in the event loop's queue. */
  private void respondLate(DohRequest request, byte[] reply) {
    timer.endWork();
    request.respond(DohResponse.of(reply));
    if (!proceedIsQueued) {
      proceedIsQueued = true;
      onEventLoop(this::proceed);
    }
  }

  private void onEventLoop(Step step) {
    IoEventLoop eventLoop = loop;
    try {
      if (eventLoop != null) {
        eventLoop.execute(() -> attempt(step));
      }
    } catch (RejectedExecutionException _) {
      Sockets.closeQuietly(socket); // The listener has closed.
    }
  }

  private void attempt(Step step) {
    try {
      if (socket.isOpen()) {
        step.run();
      }
    } catch (IOException | UncheckedIOException e) {
      trace(e);
      end();
    } catch (RuntimeException e) {
      Background.report("an HTTP connection", e);
      end();
    }
  }

  /** Says goodbye as far as the socket takes it at once, and closes. */
  private void end() {
    try (socket) {
      try {
        if (version != null) {
          version.finish();
        }
      } finally {
        transport.hangUp();
        transport.flush();
      }
    } catch (IOException | UncheckedIOException e) {
      trace(e);
    } finally {
      if (registration != null) {
        registration.cancel();
      }
      onClose.run();
    }
  }

  private static void trace(Exception cause) {
    System.getLogger("bowline.doh")
        .log(Level.TRACE, () -> "a client's connection ended: " + cause.getMessage());
  }

  private final class Events extends NioSelectableChannelIoHandle<SocketChannel> {
    Events() {
      super(socket);
    }

    @Override
    protected void handle(SocketChannel channel, SelectionKey key) {
      attempt(
          () -> {
            if (key.isReadable()) {
              transport.receive();
            }
            proceed();
          });
    }

    /** The event loop is shutting down. */
    @Override
    public void close() {
      attempt(DohConnection.this::end);
    }
  }
}
