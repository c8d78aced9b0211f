package bowline.resolver.server.https;

import static io.netty.handler.codec.http2.Http2FrameTypes.CONTINUATION;
import static io.netty.handler.codec.http2.Http2FrameTypes.DATA;
import static io.netty.handler.codec.http2.Http2FrameTypes.GO_AWAY;
import static io.netty.handler.codec.http2.Http2FrameTypes.HEADERS;
import static io.netty.handler.codec.http2.Http2FrameTypes.RST_STREAM;
import static io.netty.handler.codec.http2.Http2FrameTypes.WINDOW_UPDATE;
import static org.assertj.core.api.Assertions.assertThat;

import bowline.resolver.server.https.Http2Client.Frame;
import bowline.resolver.testing.Messages;
import io.netty.handler.codec.http2.Http2CodecUtil;
import io.netty.handler.codec.http2.Http2Error;
import io.netty.handler.codec.http2.Http2Flags;
import io.netty.handler.codec.http2.Http2FrameTypes;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Flow control, the limits and the errors of HTTP/2, which ordinary clients do not reach. */
class DohOverHttp2Test extends EncryptedTestBase {
  private static final int CANCEL = (int) Http2Error.CANCEL.code();

  @AutoClose private Http2Client client;

  @BeforeEach
  void connect() throws IOException {
    client = new Http2Client(connect(httpPort));
  }

  @Test
  void gracefulStopSendsGoAwayAndAnswersTheQueryInFlight() throws Exception {
    client.get(1, target("slow"));
    client.sync();

    CompletableFuture<Void> stop = stopWithQueryInFlight();

    assertThat(client.next(GO_AWAY).payload()).containsExactly(0, 0, 0, 1, 0, 0, 0, 0);
    client.get(3, target("late"));
    assertThat(client.sync()).isEmpty();
    gate.open();
    assertThat(answered()).isEqualTo("slow");
    assertThat(client.isAtEnd()).isTrue();
    stop.join();
  }

  @Test
  void gracefulStopWaitsForABodyOnItsWay() throws Exception {
    client.headers(1, Http2Client.request("POST", "/doh"), false);
    client.sync();

    // This one has been idle for less long, so once it is closed the first would have been too.
    try (Http2Client idle = new Http2Client(connect(httpPort))) {
      idle.sync();
      rig.plan().host().stop();
      CompletableFuture<Void> stop =
          CompletableFuture.runAsync(rig.plan()::drain, Thread::startVirtualThread);
      idle.next(GO_AWAY);
      assertThat(idle.isAtEnd()).isTrue();

      client.send(DATA, Http2Flags.END_STREAM, 1, query("www"));
      assertThat(answered()).isEqualTo("www");
      stop.join();
    }
  }

  @Test
  void responsesOvertakeEachOtherWithoutTlsToo() throws Exception {
    try (Http2Client plain = new Http2Client(connect(httpPort, "127.0.0.1"))) {
      plain.get(1, target("slow"));
      plain.get(3, target("quick"));

      assertThat(plain.next(DATA).stream()).isEqualTo(3);
      gate.open();
      assertThat(plain.next(DATA).stream()).isEqualTo(1);
    }
  }

  @Test
  void bodyWaitsForTheStreamsWindow() throws Exception {
    client.set(Http2CodecUtil.SETTINGS_INITIAL_WINDOW_SIZE, 10);
    client.get(1, target("www"));
    ByteBuffer body = ByteBuffer.allocate(468).put(client.next(DATA).payload());
    assertThat(body.position()).isEqualTo(10);

    client.send(WINDOW_UPDATE, 1, 5);
    assertThat(body.put(client.sync().getLast().payload()).position()).isEqualTo(15);
    client.set(Http2CodecUtil.SETTINGS_INITIAL_WINDOW_SIZE, 1000);
    Frame rest = client.next(DATA);

    assertThat(rest.flags()).isEqualTo(Http2Flags.END_STREAM);
    assertThat(label(Messages.parse(body.put(rest.payload()).array()))).isEqualTo("www");
  }

  @Test
  void bodyWaitsForTheConnectionsWindow() throws Exception {
    int stream = 1;
    int received = 0;
    for (; received < Http2CodecUtil.DEFAULT_WINDOW_SIZE; stream += 2) {
      client.get(stream, target("www"));
      received += client.next(DATA).payload().length;
    }
    assertThat(received).isEqualTo(Http2CodecUtil.DEFAULT_WINDOW_SIZE);
    assertThat(client.sync()).isEmpty();

    client.send(WINDOW_UPDATE, 0, 1000);

    assertThat((received + client.next(DATA).payload().length) % 468).isZero();
  }

  @Test
  void longUploadIsRefusedAndItsWindowReturned() throws Exception {
    client.headers(1, Http2Client.request("POST", "/doh"), false);
    for (int i = 0; i < 3; i++) {
      client.send(DATA, 0, 1, new byte[16_000]);
    }

    assertThat(client.next(HEADERS).headers().status()).hasToString("413");
    assertThat(client.next(RST_STREAM).error()).isEqualTo(Http2Error.NO_ERROR);
    assertThat(ByteBuffer.wrap(client.next(WINDOW_UPDATE).payload()).getInt()).isEqualTo(48_000);
  }

  @Test
  void requestMayComeInPieces() throws Exception {
    byte[] block = client.encode(Http2Client.request("POST", "/doh"));
    byte[] query = query("www");
    client.set(Http2CodecUtil.SETTINGS_HEADER_TABLE_SIZE, 0);
    client.send(HEADERS, 0, 1, Arrays.copyOf(block, 3));
    client.send(
        CONTINUATION, Http2Flags.END_HEADERS, 1, Arrays.copyOfRange(block, 3, block.length));
    client.send(DATA, 0, 1, Arrays.copyOf(query, 5));
    client.sync();
    client.send(DATA, Http2Flags.END_STREAM, 1, Arrays.copyOfRange(query, 5, query.length));

    assertThat(client.next(HEADERS).payload()).as("a new table size").startsWith(0x20);
    assertThat(answered()).isEqualTo("www");
  }

  @Test
  void streamPastTheLimitIsRefusedUntilOneCloses() throws Exception {
    int past = 2 * DohConnection.MAX_OPEN_REQUESTS + 1;
    for (int stream = 1; stream <= past; stream += 2) {
      client.headers(stream, Http2Client.request("POST", "/doh"), false);
    }

    Frame refusal = client.next(RST_STREAM);
    assertThat(refusal.stream()).isEqualTo(past);
    assertThat(refusal.error()).isEqualTo(Http2Error.REFUSED_STREAM);
    client.send(RST_STREAM, 1, CANCEL);
    client.get(past + 2, target("www"));
    assertThat(answered()).isEqualTo("www");
  }

  @Test
  void badStreamsAreResetAndTheConnectionLivesOn() throws Exception {
    client.headers(1, Http2Client.request("GET", "/doh").add("x", "a".repeat(9000)), true);
    assertThat(client.next(HEADERS).headers().status()).hasToString("431");
    assertThat(client.next(RST_STREAM).stream()).isEqualTo(1);

    client.headers(3, Http2Client.request("POST", "/doh").setInt("content-length", 1), false);
    client.send(DATA, Http2Flags.END_STREAM, 3, query("www"));
    assertThat(client.next(RST_STREAM).error()).isEqualTo(Http2Error.PROTOCOL_ERROR);

    client.get(5, target("slow"));
    client.send(DATA, 0, 5, new byte[1]);
    assertThat(client.next(RST_STREAM).error()).isEqualTo(Http2Error.STREAM_CLOSED);

    client.get(7, target("www"));
    assertThat(answered()).isEqualTo("www");
  }

  @Test
  void bodiesOfRefusedStreamsSpareTheOthers() throws Exception {
    client.sync();
    client.send(Http2FrameTypes.SETTINGS, Http2Flags.ACK, 0, new byte[0]);
    client.headers(1, Http2Client.request("POST", "/doh").add("connection", "close"), false);
    client.send(DATA, Http2Flags.END_STREAM, 1, query("www"));
    assertThat(client.next(RST_STREAM).error()).isEqualTo(Http2Error.PROTOCOL_ERROR);
    client.sync();

    int past = 2 * DohConnection.MAX_OPEN_REQUESTS + 3;
    for (int stream = 3; stream <= past; stream += 2) {
      client.headers(stream, Http2Client.request("POST", "/doh"), false);
    }
    client.send(DATA, Http2Flags.END_STREAM, past, query("late"));
    assertThat(client.next(RST_STREAM).error()).isEqualTo(Http2Error.REFUSED_STREAM);

    client.send(DATA, Http2Flags.END_STREAM, 3, query("www"));
    assertThat(answered()).isEqualTo("www");
  }

  @Test
  void rapidResetsEndTheConnection() throws Exception {
    for (int i = 0; i <= DohOverHttp2.MAX_RESETS; i++) {
      client.headers(2 * i + 1, Http2Client.request("POST", "/doh"), false);
      client.send(RST_STREAM, 2 * i + 1, CANCEL);
    }

    assertEndsWith(Http2Error.ENHANCE_YOUR_CALM);
  }

  @Test
  void resetsThatTheClientProvokesCountToo() throws Exception {
    for (int i = 0; i <= DohOverHttp2.MAX_RESETS; i++) {
      client.headers(2 * i + 1, Http2Client.request("POST", "/doh"), false);
      client.send(WINDOW_UPDATE, 2 * i + 1, Integer.MAX_VALUE);
    }

    assertEndsWith(Http2Error.ENHANCE_YOUR_CALM);
  }

  @Test
  void emptyFramesEndTheConnection() throws Exception {
    client.headers(1, Http2Client.request("POST", "/doh"), false);
    for (int i = 0; i < 3; i++) {
      client.send(DATA, 0, 1, new byte[0]);
    }

    assertEndsWith(Http2Error.ENHANCE_YOUR_CALM);
  }

  @Test
  void endlessHeadersEndTheConnection() throws Exception {
    client.send(HEADERS, 0, 1, new byte[1]);
    for (int i = 0; i < 100; i++) {
      client.send(CONTINUATION, 0, 1, new byte[0]);
    }

    assertEndsWith(Http2Error.ENHANCE_YOUR_CALM);
  }

  @Test
  void frameOfAnUnopenedStreamEndsTheConnection() throws Exception {
    client.send(DATA, 0, 9, new byte[1]);

    assertEndsWith(Http2Error.PROTOCOL_ERROR);
  }

  private String answered() throws IOException {
    return label(Messages.parse(client.next(DATA).payload()));
  }

  private void assertEndsWith(Http2Error error) throws IOException {
    assertThat(client.next(GO_AWAY).error()).isEqualTo(error);
    assertThat(client.isAtEnd()).isTrue();
  }
}
