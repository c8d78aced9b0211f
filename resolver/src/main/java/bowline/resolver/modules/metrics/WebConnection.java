package bowline.resolver.modules.metrics;

import bowline.Background;
import bowline.UserError;
import bowline.resolver.chain.Client;
import bowline.resolver.server.https.HttpConnection;
import bowline.resolver.server.https.HttpTls;
import bowline.resolver.server.https.IdleTimer;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.EventLoop;
import io.netty.channel.IoEventLoop;
import io.netty.channel.socket.DuplexChannel;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.codec.http.FullHttpRequest;
import io.netty.handler.codec.http.FullHttpResponse;
import io.netty.handler.codec.http.HttpMessage;
import io.netty.handler.codec.http.HttpObjectAggregator;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpServerCodec;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.ReferenceCountUtil;
import java.lang.System.Logger.Level;
import java.nio.channels.SocketChannel;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import javax.net.ssl.SSLEngine;

/** An HTTP/1 connection, which hands one request to a service and then ends. */
final class WebConnection extends ChannelInboundHandlerAdapter implements HttpConnection {
  /** Far more than a clear needs. */
  private static final int MAX_BODY_BYTES = 4096;

  private final Channel channel;
  private final IdleTimer timer = new IdleTimer();
  private final Client client;
  private final HttpTls tls;
  private final WebService service;
  private boolean begun;

  WebConnection(SocketChannel socket, Client client, HttpTls tls, WebService service) {
    channel = new NioSocketChannel(socket);
    this.client = client;
    this.tls = tls;
    this.service = service;
  }

  @Override
  public void start(IoEventLoop loop, Runnable onClose) {
    EventLoop forChannels = loop; // The subtype deprecates the same method.
    channel.pipeline().addLast(this);
    var _ = forChannels.register(channel);
    var _ = channel.closeFuture().addListener(_ -> onClose.run());
  }

  @Override
  public long idleNanos(long now) {
    return timer.idleNanos(now);
  }

  @Override
  public void close() {
    var _ = channel.close();
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    System.getLogger("bowline.doh")
        .log(Level.TRACE, () -> "a client's connection ended: " + cause.getMessage());
    close();
  }

  @Override
  public void channelRegistered(ChannelHandlerContext context) {
    context
        .pipeline()
        .addFirst(
            new HttpServerCodec(),
            new HttpObjectAggregator(MAX_BODY_BYTES) {
              @Override
              protected void handleOversizedMessage(ChannelHandlerContext own, HttpMessage large) {
                if (begin()) {
                  send(context, WebReply.tooLarge(MAX_BODY_BYTES));
                }
              }
            });
    context.pipeline().addFirst(new TlsDetector());
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    try {
      if (message instanceof FullHttpRequest request) {
        read(context, request);
      }
    } finally {
      ReferenceCountUtil.release(message);
    }
  }

  private void read(ChannelHandlerContext context, FullHttpRequest message) {
    if (!begin()) {
      return;
    }
    if (message.decoderResult().isFailure()) {
      send(
          context,
          WebReply.text(
              HttpResponseStatus.BAD_REQUEST, "this is no HTTP/1 request, or too long a one"));
      return;
    }
    WebRequest request =
        new WebRequest(
            message.method().name(),
            message.uri(),
            message.headers(),
            ByteBufUtil.getBytes(message.content()),
            client,
            context.pipeline().get(SslHandler.class) != null);
    // Reading the cache can take a while, and /health must not wait for that.
    timer.beginWork();
    var _ =
        CompletableFuture.supplyAsync(() -> answer(request), Thread::startVirtualThread)
            .whenComplete((_, _) -> timer.endWork())
            .thenAcceptAsync(reply -> send(context, reply), context.executor());
  }

  /**
   * Tells whether a request is the first. A client sends any other again when the connection closes
   * (RFC 9112 §9.3.2).
   */
  private boolean begin() {
    boolean first = !begun;
    begun = true;
    return first;
  }

  private FullHttpResponse answer(WebRequest request) {
    try {
      return service.answer(request);
    } catch (UserError e) {
      return WebReply.text(HttpResponseStatus.BAD_REQUEST, String.valueOf(e.getMessage()));
    } catch (RuntimeException e) {
      Background.report("an HTTP request", e);
      return WebReply.text(HttpResponseStatus.INTERNAL_SERVER_ERROR, "the log has the cause");
    }
  }

  private static void send(ChannelHandlerContext context, FullHttpResponse reply) {
    reply.headers().set("Connection", "close");
    // Closing with bytes unread would reset the connection, and could lose the reply.
    var _ =
        context
            .writeAndFlush(reply)
            .addListener(
                _ -> {
                  var _ = ((DuplexChannel) context.channel()).shutdownOutput();
                });
  }

  /** Looks at a connection's first byte, and then passes all it has read to the next handler. */
  private final class TlsDetector extends ByteToMessageDecoder {
    @Override
    protected void decode(ChannelHandlerContext context, ByteBuf in, List<Object> out) {
      if (tls.appliesTo(in.getByte(in.readerIndex()))) {
        SSLEngine engine = tls.credentials().current().identity().newEngine(List.of("http/1.1"));
        context.pipeline().addAfter(context.name(), "tls", new SslHandler(engine));
      }
      context.pipeline().remove(this);
    }
  }
}
