package bowline.resolver.server.https;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPromise;
import io.netty.handler.ssl.SslHandler;
import org.jspecify.annotations.Nullable;

/**
 * Joins the frames of one HTTP/2 response into one write, which becomes one TLS record. Some
 * clients, dnsperf for one, lose any further responses in a record. It also spares TLS the four
 * writes of each response, with their promises.
 */
final class FrameGatherer extends ChannelOutboundHandlerAdapter {
  /** Room for a padded reply and its headers. */
  private static final int USUAL_BYTES = 640;

  private @Nullable ChannelHandlerContext place;
  private @Nullable ByteBuf frames;

  /** Passes on what it has gathered, without a flush. */
  void endRecord() {
    ByteBuf record = frames;
    frames = null;
    if (record != null && place != null) {
      var _ = place.write(record, place.voidPromise());
    }
  }

  @Override
  public void handlerAdded(ChannelHandlerContext context) {
    place = context;
    if (context.pipeline().get("tls") instanceof SslHandler tls) {
      tls.setWrapDataSize(0); // It would join the writes.
    }
  }

  /** The write counts as done. Should the record fail, the connection ends. */
  @Override
  public void write(ChannelHandlerContext context, Object message, ChannelPromise promise) {
    ByteBuf part = (ByteBuf) message;
    if (frames == null) {
      frames = context.alloc().heapBuffer(USUAL_BYTES);
    }
    frames.writeBytes(part, part.readerIndex(), part.readableBytes());
    part.release();
    promise.trySuccess();
  }

  @Override
  public void flush(ChannelHandlerContext context) {
    endRecord();
    context.flush();
  }

  @Override
  public void close(ChannelHandlerContext context, ChannelPromise promise) {
    flush(context);
    var _ = context.close(promise);
  }

  @Override
  public void handlerRemoved(ChannelHandlerContext context) {
    if (frames != null) {
      frames.release();
      frames = null;
    }
  }
}
