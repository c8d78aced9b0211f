package bowline.resolver.server.https;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.handler.codec.http2.DefaultHttp2Headers;
import io.netty.handler.codec.http2.DefaultHttp2HeadersDecoder;
import io.netty.handler.codec.http2.DefaultHttp2HeadersEncoder;
import io.netty.handler.codec.http2.Http2CodecUtil;
import io.netty.handler.codec.http2.Http2Error;
import io.netty.handler.codec.http2.Http2Exception;
import io.netty.handler.codec.http2.Http2Flags;
import io.netty.handler.codec.http2.Http2FrameTypes;
import io.netty.handler.codec.http2.Http2Headers;
import java.io.BufferedOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** Speaks HTTP/2 a frame at a time, which go out when it next reads. */
final class Http2Client implements AutoCloseable {
  private final Socket socket;
  private final DataInputStream in;
  private final DataOutputStream out;
  private final DefaultHttp2HeadersEncoder encoder = new DefaultHttp2HeadersEncoder();

  record Frame(int type, int flags, int stream, byte[] payload) {
    /** Of a reset or a GOAWAY. */
    Http2Error error() {
      return Http2Error.valueOf(
          ByteBuffer.wrap(payload).getInt(type == Http2FrameTypes.GO_AWAY ? 4 : 0));
    }

    Http2Headers headers() throws Http2Exception {
      return new DefaultHttp2HeadersDecoder()
          .decodeHeaders(stream, Unpooled.wrappedBuffer(payload));
    }
  }

  Http2Client(Socket socket) throws IOException {
    this.socket = socket;
    in = new DataInputStream(socket.getInputStream());
    out = new DataOutputStream(new BufferedOutputStream(socket.getOutputStream(), 1 << 16));
    out.write(ByteBufUtil.getBytes(Http2CodecUtil.connectionPrefaceBuf()));
    send(Http2FrameTypes.SETTINGS, 0, 0, new byte[0]);
  }

  static Http2Headers request(String method, String path) {
    return new DefaultHttp2Headers().method(method).scheme("https").path(path);
  }

  void get(int stream, String path) throws IOException, Http2Exception {
    headers(stream, request("GET", path), true);
  }

  void headers(int stream, Http2Headers headers, boolean last) throws IOException, Http2Exception {
    int flags = Http2Flags.END_HEADERS | (last ? Http2Flags.END_STREAM : 0);
    send(Http2FrameTypes.HEADERS, flags, stream, encode(headers));
  }

  byte[] encode(Http2Headers headers) throws Http2Exception {
    ByteBuf block = Unpooled.buffer();
    encoder.encodeHeaders(1, headers, block);
    return ByteBufUtil.getBytes(block);
  }

  void set(char setting, int value) throws IOException {
    byte[] entry = ByteBuffer.allocate(6).putChar(setting).putInt(value).array();
    send(Http2FrameTypes.SETTINGS, 0, 0, entry);
  }

  void send(int type, int stream, int value) throws IOException {
    send(type, 0, stream, ByteBuffer.allocate(4).putInt(value).array());
  }

  void send(int type, int flags, int stream, byte[] payload) throws IOException {
    out.writeInt(payload.length << 8 | type);
    out.write(flags);
    out.writeInt(stream);
    out.write(payload);
  }

  /** Passes over frames of other types. */
  Frame next(int type) throws IOException {
    Frame frame;
    do {
      frame = next();
    } while (frame.type != type);
    return frame;
  }

  /** The frames that come before the answer to a ping. */
  List<Frame> sync() throws IOException {
    send(Http2FrameTypes.PING, 0, 0, new byte[8]);
    List<Frame> frames = new ArrayList<>();
    for (Frame frame; (frame = next()).type != Http2FrameTypes.PING; ) {
      frames.add(frame);
    }
    return frames;
  }

  boolean isAtEnd() throws IOException {
    return in.read() < 0;
  }

  @Override
  public void close() throws IOException {
    socket.close();
  }

  private Frame next() throws IOException {
    out.flush();
    int lengthAndType = in.readInt();
    return new Frame(
        lengthAndType & 0xff, in.read(), in.readInt(), in.readNBytes(lengthAndType >>> 8));
  }
}
