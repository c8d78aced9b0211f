package bowline.resolver.server.https;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.codec.http.HttpContent;
import io.netty.handler.codec.http.HttpDecoderConfig;
import io.netty.handler.codec.http.HttpHeaderNames;
import io.netty.handler.codec.http.HttpObject;
import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.HttpRequestDecoder;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpUtil;
import io.netty.handler.codec.http.LastHttpContent;
import io.netty.util.ReferenceCountUtil;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayDeque;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/**
 * Takes requests from HTTP/1. Pipelined ones are resolved side by side, and their responses are
 * sent in order (RFC 9112 §9.3.2). Only the event loop may call.
 */
final class DohOverHttp1 implements DohConnection.Version {
  private final DohTransport transport;
  private final Queue<DohRequest> unanswered;
  private final EmbeddedChannel parser;
  private final Queue<Request> open = new ArrayDeque<>();

  /** The request whose body is on its way. */
  private @Nullable Request reading;

  /** Whether the connection's last request has begun. */
  private boolean closing;

  private boolean finishing;

  DohOverHttp1(DohTransport transport, Queue<DohRequest> unanswered) {
    this.transport = transport;
    this.unanswered = unanswered;
    HttpDecoderConfig limits =
        new HttpDecoderConfig()
            .setMaxInitialLineLength(DohConnection.MAX_HEADER_BYTES)
            .setMaxHeaderSize(DohConnection.MAX_HEADER_BYTES);
    parser = new EmbeddedChannel(new HttpRequestDecoder(limits));
    // Buffers on the heap need no release when a connection ends.
    parser.config().setAllocator(new UnpooledByteBufAllocator(false));
  }

  @Override
  public void read(ByteBuf input) {
    if (input.isReadable()) {
      parser.writeInbound(Unpooled.copiedBuffer(input));
      input.clear();
    }
    if (transport.isFlushed()) {
      while (hasBacklog()) {
        HttpObject part = parser.readInbound();
        take(part);
        ReferenceCountUtil.release(part);
      }
      sendInTurn();
    }
  }

  @Override
  public boolean hasBacklog() {
    return wantsInput() && !parser.inboundMessages().isEmpty();
  }

  @Override
  public boolean wantsInput() {
    return reading != null || open.size() < DohConnection.MAX_OPEN_REQUESTS;
  }

  @Override
  public boolean hasOpenRequest() {
    return !open.isEmpty();
  }

  /** The last of the responses that are owed, or else the next, says that it is the last. */
  @Override
  public void finish() {
    finishing = true;
  }

  private void take(HttpObject part) {
    if (part instanceof HttpRequest && !closing) {
      reading = new Request();
      open.add(reading);
    }
    Request request = reading;
    if (request == null) {
      return;
    }
    if (part.decoderResult().isFailure()) {
      closing = true;
      request.refuse(HttpResponseStatus.BAD_REQUEST, "this is no HTTP request, or too long a one");
      if (open.isEmpty()) { // It was answered before its body went wrong.
        transport.hangUp();
      }
      return;
    }
    if (part instanceof HttpRequest headers) {
      begin(request, headers);
    }
    if (part instanceof HttpContent content) {
      request.append(content.content());
    }
    if (part instanceof LastHttpContent) {
      reading = null;
      request.end();
    }
  }

  private void begin(Request request, HttpRequest headers) {
    long length = HttpUtil.getContentLength(headers, 0L);
    closing = finishing || !HttpUtil.isKeepAlive(headers) || length > DohRequest.MAX_QUERY_BYTES;
    request.awaitsInvitation = HttpUtil.is100ContinueExpected(headers);
    request.begin(
        headers.method().name(),
        HttpConnection.withoutOrigin(headers.uri()),
        headers.headers().get(HttpHeaderNames.CONTENT_TYPE));
    request.admits(length);
  }

  private void sendInTurn() {
    for (Request first; (first = open.peek()) != null; open.poll()) {
      if (first.response == null) {
        inviteBody(first);
        return;
      }
      boolean last = (closing || finishing) && open.size() == 1;
      // HTTP/1 cannot pass over one request, so where none is to be answered the connection ends.
      if (!first.response.isSilence()) {
        send(first.response, first.isHead(), last);
      }
      if (last || first.response.isSilence()) {
        closing = true;
        reading = null;
        open.clear();
        transport.hangUp();
      }
    }
  }

  /** RFC 9110 §10.1.1. */
  private void inviteBody(Request request) {
    if (request.awaitsInvitation && request.needsBody()) {
      request.awaitsInvitation = false;
      transport.send(StandardCharsets.US_ASCII.encode("HTTP/1.1 100 Continue\r\n\r\n"));
    }
  }

  private void send(DohResponse response, boolean headOnly, boolean last) {
    boolean ok = response.status().equals(HttpResponseStatus.OK);
    byte[] body = response.body();
    byte[] head =
        String.join(
                "\r\n",
                "HTTP/1.1 " + response.status(),
                "Content-Type: " + response.contentType(),
                "Content-Length: " + body.length,
                ok ? "Cache-Control: " + response.cacheControl() : "Allow: " + DohResponse.METHODS,
                "X-Content-Type-Options: nosniff",
                last ? "Connection: close" : "Connection: keep-alive",
                "\r\n")
            .getBytes(StandardCharsets.US_ASCII);
    ByteBuffer message = ByteBuffer.allocate(head.length + body.length).put(head);
    transport.send(message.put(body, 0, headOnly ? 0 : body.length).flip());
  }

  private final class Request extends DohRequest {
    boolean awaitsInvitation;
    @Nullable DohResponse response;

    Request() {
      super(unanswered);
    }

    @Override
    void respond(DohResponse ready) {
      response = ready;
      // A body that was not invited may come or not, so the next request could not be found.
      closing |= awaitsInvitation && equals(reading);
      sendInTurn();
    }
  }
}
