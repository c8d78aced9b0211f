package bowline.resolver.server.https;

import bowline.resolver.chain.Client;
import bowline.resolver.net.tls.ServerTls;
import bowline.resolver.server.QueryDispatcher;
import bowline.resolver.server.Responder;
import bowline.resolver.server.listeners.Connection;
import bowline.resolver.server.listeners.Connections;
import bowline.resolver.server.listeners.Listeners;
import bowline.resolver.server.listeners.TlsDetector;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.ByteToMessageDecoder;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.List;
import java.util.Queue;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A connection for DNS over HTTP/2 or HTTP/1. Its event loop answers the queries of each read in
 * one batch, and sends their responses with one write.
 */
public final class DohConnection extends Connection {
  public static final int HTTPS_PORT = 443;

  /** The streams of HTTP/2, or the pipelined requests of HTTP/1. */
  static final int MAX_OPEN_REQUESTS = 100;

  static final int MAX_HEADER_BYTES = 8192;

  private final Client client;
  private final QueryDispatcher dispatcher;
  private final ServerTls tls;
  private final Queue<DohRequest> unanswered = new ArrayDeque<>();
  private final Consumer<Responder> batch = this::answerAll;
  private @Nullable Version version;

  /** What differs between the versions of HTTP. Each is a handler that queues requests. */
  interface Version {
    /** Queues requests that had to wait for room, and tells whether there were any. */
    default boolean takeBacklog() {
      return false;
    }

    default boolean wantsInput() {
      return true;
    }

    boolean hasOpenRequest();

    /** Tells the client to send further requests on a new connection. */
    void announceEnd();
  }

  private DohConnection(Channel channel, Client client, QueryDispatcher dispatcher, ServerTls tls) {
    super(channel);
    this.client = client;
    this.dispatcher = dispatcher;
    this.tls = tls;
  }

  /** Makes listeners for such connections, each of which asks anew how to use TLS. */
  public static Listeners.Factory listeners(Listeners host, Supplier<ServerTls> tls) {
    return endpoint ->
        host.forHttp(
            endpoint,
            Connections.MAX_CONNECTIONS,
            (channel, client) -> new DohConnection(channel, client, host.dispatcher(), tls.get()));
  }

  @Override
  protected List<ChannelHandler> codecs() {
    return List.of(new TlsDetector(tls, List.of("h2", "http/1.1")), new VersionDetector());
  }

  @Override
  protected void serve() {
    do {
      if (!unanswered.isEmpty()) {
        dispatcher.inBatch(batch);
        noteProgress();
      }
    } while (version != null && channel().isWritable() && version.takeBacklog());
  }

  @Override
  protected boolean wantsInput() {
    return version == null || version.wantsInput();
  }

  @Override
  protected boolean hasOpenRequest() {
    return version != null && version.hasOpenRequest();
  }

  @Override
  protected void announceEnd() {
    if (version != null) {
      version.announceEnd();
    }
  }

  private void answerAll(Responder responder) {
    for (DohRequest request; (request = unanswered.poll()) != null; ) {
      if (!request.isCancelled()) {
        answer(request, responder);
      }
    }
  }

  private void answer(DohRequest request, Responder responder) {
    byte[] query = request.query();
    int length = responder.respond(query, query.length, client);
    if (length == Responder.DEFERRED) {
      Consumer<byte[]> sink = await(reply -> request.respond(DohResponse.of(reply)));
      responder.defer(query, query.length, client, sink::accept);
    } else {
      request.respond(DohResponse.of(Arrays.copyOf(responder.reply(), length)));
    }
  }

  /** Goes by the first bytes, which serves clients without ALPN or without TLS too. */
  private final class VersionDetector extends ByteToMessageDecoder {
    /** How HTTP/2's preface starts; no request of HTTP/1 has this method (RFC 9113 §3.4). */
    private static final int PRI = 'P' << 16 | 'R' << 8 | 'I';

    private static final int PRI_BYTES = 3;

    @Override
    protected void decode(ChannelHandlerContext context, ByteBuf in, List<Object> out) {
      if (in.readableBytes() >= PRI_BYTES) {
        version =
            in.getMedium(in.readerIndex()) == PRI
                ? DohOverHttp2.addAfter(context, unanswered)
                : DohOverHttp1.addAfter(context, unanswered, DohConnection.this::hangUp);
        context.pipeline().remove(this);
      }
    }
  }
}
