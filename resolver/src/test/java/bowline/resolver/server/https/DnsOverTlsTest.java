package bowline.resolver.server.https;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import bowline.resolver.testing.Messages;
import java.io.ByteArrayOutputStream;
import java.io.FilterOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.charset.StandardCharsets;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.GenericEDNSOption;
import org.xbill.DNS.Message;
import org.xbill.DNS.OPTRecord;
import org.xbill.DNS.Section;

/** The server's end of TLS, which HTTPS shares, against the JDK's {@code SSLSocket}. */
class DnsOverTlsTest extends EncryptedTestBase {
  @Test
  void gracefulStopAnswersTheQueryInFlight() throws IOException {
    try (SSLSocket socket = connect(tlsPort)) {
      send(socket, query("slow"));

      CompletableFuture<Void> stop = stopWithQueryInFlight();
      gate.open();

      assertThat(answered(socket)).isEqualTo("slow");
      assertThat(socket.getInputStream().read()).isNegative();
      stop.join();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"TLSv1.2", "TLSv1.3"})
  void recordsOfAnySizeAreRead(String version) throws IOException {
    Message large = Messages.parse(query("www"));
    large.removeAllRecords(Section.ADDITIONAL);
    large.addRecord(
        new OPTRecord(1232, 0, 0, 0, new GenericEDNSOption(12, new byte[40_000])),
        Section.ADDITIONAL);
    try (SSLSocket socket = connect(tlsPort)) {
      socket.setEnabledProtocols(new String[] {version});

      for (byte each : Messages.framed(query("www"))) {
        socket.getOutputStream().write(each);
      }
      send(socket, large.toWire());
      for (int i = 0; i < 50; i++) {
        send(socket, query("www"));
      }

      for (int i = 0; i < 52; i++) {
        assertThat(answered(socket)).isEqualTo("www");
      }
    }
  }

  @Test
  void keysMayBeUpdatedAndTheOutputClosedBeforeTheReply() throws IOException {
    try (SSLSocket socket = connect(tlsPort)) {
      socket.startHandshake();
      socket.startHandshake(); // In TLS 1.3 this is a KeyUpdate.
      send(socket, query("www"));
      socket.shutdownOutput();

      assertThat(answered(socket)).isEqualTo("www");
      assertThat(socket.getInputStream().read()).isNegative();
    }
  }

  @Test
  void hitThatComesWithTheClientsGoodbyeIsAnsweredInTls12() throws IOException {
    rig.ask("www.example.com", "A");
    rig.cache().flush();
    ByteArrayOutputStream held = new ByteArrayOutputStream();
    AtomicBoolean holding = new AtomicBoolean();
    try (Socket plain =
        new Socket(InetAddress.getLoopbackAddress(), tlsPort) {
          @Override
          public OutputStream getOutputStream() throws IOException {
            return new FilterOutputStream(super.getOutputStream()) {
              @Override
              public void write(int each) throws IOException {
                (holding.get() ? held : out).write(each);
              }
            };
          }

          @Override
          public void shutdownOutput() throws IOException {
            held.writeTo(super.getOutputStream());
          }
        }) {
      SSLSocket socket = secure(plain);
      socket.setEnabledProtocols(new String[] {"TLSv1.2"});
      socket.startHandshake();
      holding.set(true);
      send(socket, query("www"));
      socket.shutdownOutput();

      assertThat(answered(socket)).isEqualTo("www");
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"TLSv1.2", "TLSv1.3"})
  void sessionIsResumed(String version) throws IOException {
    long[] begun = new long[2];
    for (int i = 0; i < begun.length; i++) {
      try (SSLSocket socket = connect(tlsPort)) {
        socket.setEnabledProtocols(new String[] {version});
        send(socket, query("www"));
        answered(socket);
        begun[i] = socket.getSession().getCreationTime();
      }
    }

    assertThat(begun[1]).isEqualTo(begun[0]);
  }

  @Test
  void failedHandshakeGetsAnAlert() throws IOException {
    try (SSLSocket socket = connect(tlsPort)) {
      socket.setEnabledProtocols(new String[] {"TLSv1.2"});
      socket.setEnabledCipherSuites(new String[] {"TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256"});

      assertThatThrownBy(socket::startHandshake)
          .hasMessageContaining("fatal alert: handshake_failure");
    }
  }

  @Test
  void whatIsNotTlsGetsAnAlert() throws IOException {
    try (Socket socket = connect(tlsPort, "127.0.0.1")) {
      socket.getOutputStream().write("GET / HTTP/1.1\r\n\r\n".getBytes(StandardCharsets.US_ASCII));

      assertThat(socket.getInputStream().readAllBytes()).startsWith(21);
    }
  }

  private static void send(Socket socket, byte[] query) throws IOException {
    socket.getOutputStream().write(Messages.framed(query));
  }

  private static String answered(Socket socket) throws IOException {
    return label(Messages.readFramed(socket.getInputStream()));
  }
}
