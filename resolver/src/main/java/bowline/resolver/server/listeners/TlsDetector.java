package bowline.resolver.server.listeners;

import bowline.resolver.net.tls.ServerTls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.ssl.SslHandler;
import java.util.List;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;

/**
 * Waits for a connection's first byte, and then gives its place in the pipeline to TLS if that
 * applies. So a client that says nothing costs no engine.
 */
public final class TlsDetector extends ByteToMessageDecoder {
  /** The type of a record (RFC 8446 §5.1). */
  private static final byte ALERT = 21;

  /** A fatal unexpected_message. Netty would close on what is no TLS without saying why. */
  private static final byte[] NOT_TLS = {ALERT, 3, 3, 0, 2, 2, 10};

  private final ServerTls tls;
  private final List<String> protocols;

  /** Takes the names for ALPN, the best first. */
  public TlsDetector(ServerTls tls, List<String> protocols) {
    this.tls = tls;
    this.protocols = protocols;
  }

  @Override
  protected void decode(ChannelHandlerContext context, ByteBuf in, List<Object> out) {
    byte first = in.getByte(in.readerIndex());
    if (tls.appliesTo(first)) {
      if (first != ServerTls.HANDSHAKE) {
        in.skipBytes(in.readableBytes());
        var _ = context.writeAndFlush(Unpooled.copiedBuffer(NOT_TLS));
        var _ = context.close();
        return;
      }
      SSLEngine engine = tls.credentials().current().identity().newEngine(protocols);
      context.pipeline().addAfter(context.name(), "tls", new Records(engine));
    }
    context.pipeline().remove(this);
  }

  private static final class Records extends SslHandler {
    Records(SSLEngine engine) {
      super(engine);
      setHandshakeTimeoutMillis(0); // The connection's idle time covers it.
    }

    /** In TLS 1.2 a close_notify ends both directions, so the queries before it go first. */
    @Override
    protected void decode(ChannelHandlerContext context, ByteBuf in, List<Object> out)
        throws SSLException {
      if (in.isReadable() && in.getByte(in.readerIndex()) == ALERT) {
        context.fireChannelReadComplete();
      }
      super.decode(context, in, out);
    }
  }
}
