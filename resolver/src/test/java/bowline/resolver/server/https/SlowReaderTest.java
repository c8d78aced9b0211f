package bowline.resolver.server.https;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.resolver.chain.Client;
import bowline.resolver.server.listeners.Listeners;
import bowline.resolver.server.listeners.StreamListener;
import bowline.resolver.testing.Messages;
import java.io.IOException;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.channels.ByteChannel;
import java.nio.channels.SocketChannel;
import java.util.HashSet;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.xbill.DNS.Message;

/** Replies stay whole when the socket takes only a part of them at a time. */
class SlowReaderTest extends EncryptedTestBase {
  private static final int QUERIES = 20;
  private static final int RECORDS = 200;

  @ParameterizedTest
  @EnumSource(names = {"TCP", "TLS"})
  void everyByteArrives(Client.Transport transport) throws IOException {
    upstream.serve(
        IntStream.range(0, RECORDS)
            .mapToObj(i -> "big.example.com. 300 TXT " + i + "x".repeat(200))
            .toArray(String[]::new));
    boolean tls = transport == Client.Transport.TLS;
    Listeners listeners = rig.resolver().host().listeners();
    StreamListener.Handshake handshake =
        socket -> tls ? secureAsServer(narrow(socket)) : narrow(socket);
    int port = rig.listen("tls", at -> listeners.forStream(at, transport, handshake)).getPort();
    Socket plain = connect(port, "127.0.0.1");

    try (Socket socket = tls ? secure(plain) : plain) {
      for (int id = 0; id < QUERIES; id++) {
        Message query = Messages.query("big.example.com", "TXT");
        query.getHeader().setID(id);
        socket.getOutputStream().write(Messages.framed(query.toWire()));
      }
      Set<Integer> answered = new HashSet<>();
      for (int i = 0; i < QUERIES; i++) {
        Message reply = Messages.readFramed(socket.getInputStream());
        assertThat(Messages.data(reply)).hasSize(RECORDS);
        answered.add(reply.getHeader().getID());
      }
      assertThat(answered).hasSize(QUERIES);
    }
  }

  /** A channel that takes a thousand bytes at most, as one with a nearly full buffer does. */
  private static ByteChannel narrow(SocketChannel socket) {
    return new ByteChannel() {
      @Override
      public int write(ByteBuffer from) throws IOException {
        int count = socket.write(from.slice().limit(Math.min(from.remaining(), 1000)));
        from.position(from.position() + count);
        return count;
      }

      @Override
      public int read(ByteBuffer into) throws IOException {
        return socket.read(into);
      }

      @Override
      public boolean isOpen() {
        return socket.isOpen();
      }

      @Override
      public void close() throws IOException {
        socket.close();
      }
    };
  }
}
