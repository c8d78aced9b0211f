package bowline.resolver.server.https;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.codec.http.HttpHeaderNames;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http2.DefaultHttp2FrameReader;
import io.netty.handler.codec.http2.DefaultHttp2HeadersDecoder;
import io.netty.handler.codec.http2.Http2CodecUtil;
import io.netty.handler.codec.http2.Http2Error;
import io.netty.handler.codec.http2.Http2Exception;
import io.netty.handler.codec.http2.Http2FrameAdapter;
import io.netty.handler.codec.http2.Http2FrameReader;
import io.netty.handler.codec.http2.Http2FrameTypes;
import io.netty.handler.codec.http2.Http2Headers;
import io.netty.handler.codec.http2.Http2Settings;
import java.lang.System.Logger.Level;
import java.time.Duration;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/**
 * The server's side of HTTP/2 (RFC 9113). Netty checks each frame and decodes the headers; this
 * class gives them their meaning. Only the event loop may call.
 */
final class DohOverHttp2 extends Http2FrameAdapter implements DohConnection.Version {
  /** Resets free their streams, so without a limit they could start any amount of work. */
  static final int MAX_RESETS = 200;

  private static final long RESET_PERIOD_NANOS = Duration.ofSeconds(30).toNanos();
  private static final int MAX_EMPTY_FRAMES = 2;

  /** Where a frame has its type. */
  private static final int TYPE = 3;

  private final DohTransport transport;
  private final Http2Output output;
  private final Http2Streams streams;
  private final Http2FrameReader reader =
      new DefaultHttp2FrameReader(
          new DefaultHttp2HeadersDecoder(true, DohConnection.MAX_HEADER_BYTES));
  private final ChannelHandlerContext allocating = allocatingContext();
  private boolean greeted;
  private boolean goingAway;
  private int lastStream;
  private int unacknowledgedBytes;
  private int emptyFrames;
  private int resets;
  private long resetsSince = System.nanoTime();

  DohOverHttp2(DohTransport transport, Queue<DohRequest> unanswered) {
    this.transport = transport;
    output = new Http2Output(transport);
    streams = new Http2Streams(output, unanswered);
    output.settings(DohConnection.MAX_OPEN_REQUESTS, DohConnection.MAX_HEADER_BYTES);
  }

  @Override
  public void read(ByteBuf input) {
    try {
      greeted = greeted || readPreface(input);
      while (greeted && input.isReadable() && !readFrames(input)) {
        countReset();
      }
      output.send();
    } catch (Http2Exception e) {
      System.getLogger("bowline.doh")
          .log(Level.TRACE, () -> "a client broke HTTP/2's rules: " + e.getMessage());
      streams.dropAll();
      goAway(e.error());
      transport.hangUp();
    }
  }

  @Override
  public boolean hasOpenRequest() {
    return streams.count() > 0;
  }

  @Override
  public void finish() {
    if (!goingAway) {
      goAway(Http2Error.NO_ERROR);
    }
  }

  @Override
  public void onHeadersRead(
      ChannelHandlerContext context, int id, Http2Headers headers, int padding, boolean last)
      throws Http2Exception {
    Http2Streams.Stream stream;
    if (isNew(id)) {
      stream = open(id, headers);
    } else {
      stream = streams.find(id);
      if (stream != null && !last) {
        throw Http2Exception.streamError(id, Http2Error.PROTOCOL_ERROR, "trailers must come last");
      }
    }
    if (stream != null) {
      stream.receive(Unpooled.EMPTY_BUFFER, last);
    }
  }

  /** Priorities are ignored, as RFC 9113 §5.3 allows. */
  @Override
  public void onHeadersRead(
      ChannelHandlerContext context,
      int id,
      Http2Headers headers,
      int dependency,
      short weight,
      boolean exclusive,
      int padding,
      boolean last)
      throws Http2Exception {
    onHeadersRead(context, id, headers, padding, last);
  }

  @Override
  public int onDataRead(
      ChannelHandlerContext context, int id, ByteBuf data, int padding, boolean last)
      throws Http2Exception {
    emptyFrames = data.isReadable() || last ? 0 : emptyFrames + 1;
    if (emptyFrames > MAX_EMPTY_FRAMES) {
      throw Http2Exception.connectionError(Http2Error.ENHANCE_YOUR_CALM, "too many empty frames");
    }
    int bytes = data.readableBytes() + padding;
    unacknowledgedBytes += bytes;
    if (unacknowledgedBytes > Http2CodecUtil.DEFAULT_WINDOW_SIZE / 2) {
      output.widenConnectionWindow(unacknowledgedBytes);
      unacknowledgedBytes = 0;
    }
    Http2Streams.Stream stream = find(id);
    if (stream != null) {
      stream.receive(data, last);
    }
    return bytes;
  }

  @Override
  public void onRstStreamRead(ChannelHandlerContext context, int id, long error)
      throws Http2Exception {
    if (find(id) != null) {
      streams.drop(id);
      countReset();
    }
  }

  @Override
  public void onWindowUpdateRead(ChannelHandlerContext context, int id, int bytes)
      throws Http2Exception {
    Http2Streams.Stream stream = id == 0 ? null : find(id);
    if (id == 0) {
      streams.widenConnectionWindow(bytes);
    } else if (stream != null) {
      stream.widenWindow(bytes);
    }
  }

  @Override
  public void onSettingsRead(ChannelHandlerContext context, Http2Settings settings) {
    output.acknowledgeSettings(settings.headerTableSize() != null);
    Integer window = settings.initialWindowSize();
    if (window != null) {
      streams.setInitialWindow(window);
    }
  }

  @Override
  public void onPingRead(ChannelHandlerContext context, long data) {
    output.acknowledgePing(data);
  }

  @Override
  public void onPushPromiseRead(
      ChannelHandlerContext context, int id, int promised, Http2Headers headers, int padding)
      throws Http2Exception {
    throw Http2Exception.connectionError(Http2Error.PROTOCOL_ERROR, "a client cannot push");
  }

  /** Netty's reader wants a handler's context, from which it takes only the allocator. */
  private static ChannelHandlerContext allocatingContext() {
    EmbeddedChannel channel = new EmbeddedChannel(new ChannelInboundHandlerAdapter());
    channel.config().setAllocator(new UnpooledByteBufAllocator(false));
    return channel.pipeline().firstContext();
  }

  /** Tells whether the preface has arrived, which a frame of settings must follow. */
  private static boolean readPreface(ByteBuf input) throws Http2Exception {
    ByteBuf preface = Http2CodecUtil.connectionPrefaceBuf();
    if (input.readableBytes() <= preface.readableBytes() + TYPE) {
      return false;
    }
    if (!input.readSlice(preface.readableBytes()).equals(preface)
        || input.getByte(input.readerIndex() + TYPE) != Http2FrameTypes.SETTINGS) {
      throw Http2Exception.connectionError(Http2Error.PROTOCOL_ERROR, "a wrong preface");
    }
    return true;
  }

  /** Reads all whole frames, or returns false after one that has had its stream reset. */
  private boolean readFrames(ByteBuf input) throws Http2Exception {
    try {
      reader.readFrame(allocating, input, this);
      return true;
    } catch (Http2Exception.StreamException e) {
      int id = e.streamId();
      if (id == 0) {
        throw e;
      }
      boolean wasNew = isNew(id);
      if (wasNew && e instanceof Http2Exception.HeaderListSizeException) {
        HttpResponseStatus status = HttpResponseStatus.REQUEST_HEADER_FIELDS_TOO_LARGE;
        output.headers(id, DohResponse.withoutBody(status), true);
      }
      streams.drop(id);
      output.reset(id, e.error());
      return false;
    }
  }

  /** Tells whether a stream begins here. After GOAWAY none does. */
  private boolean isNew(int id) throws Http2Exception {
    if (id % 2 == 0) {
      throw Http2Exception.connectionError(Http2Error.PROTOCOL_ERROR, "an even stream number");
    }
    if (id <= lastStream || goingAway) {
      return false;
    }
    lastStream = id;
    return true;
  }

  private Http2Streams.Stream open(int id, Http2Headers headers) throws Http2Exception {
    if (streams.count() >= DohConnection.MAX_OPEN_REQUESTS) {
      throw Http2Exception.streamError(id, Http2Error.REFUSED_STREAM, "too many streams");
    }
    CharSequence method = headers.method();
    CharSequence path = headers.path();
    if (method == null || path == null || headers.scheme() == null) {
      throw Http2Exception.streamError(id, Http2Error.PROTOCOL_ERROR, "a pseudo-header is missing");
    }
    Http2Streams.Stream stream = streams.open(id, headers.getLong(HttpHeaderNames.CONTENT_LENGTH));
    stream.begin(method.toString(), path.toString(), headers.get(HttpHeaderNames.CONTENT_TYPE));
    return stream;
  }

  /** Null for a stream that has closed, whose frames may have been on their way. */
  private Http2Streams.@Nullable Stream find(int id) throws Http2Exception {
    if (id > lastStream && !goingAway) {
      throw Http2Exception.connectionError(Http2Error.PROTOCOL_ERROR, "no such stream");
    }
    return streams.find(id);
  }

  private void countReset() throws Http2Exception {
    long now = System.nanoTime();
    if (now - resetsSince > RESET_PERIOD_NANOS) {
      resetsSince = now;
      resets = 0;
    }
    if (++resets > MAX_RESETS) {
      throw Http2Exception.connectionError(Http2Error.ENHANCE_YOUR_CALM, "too many resets");
    }
  }

  private void goAway(Http2Error error) {
    goingAway = true;
    output.goAway(lastStream, error);
    output.send();
  }
}
