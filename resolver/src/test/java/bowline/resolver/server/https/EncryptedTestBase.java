package bowline.resolver.server.https;

import bowline.resolver.chain.Outcome;
import bowline.resolver.chain.Subnet;
import bowline.resolver.modules.policy.Action;
import bowline.resolver.modules.policy.Rule;
import bowline.resolver.net.tls.Authorities;
import bowline.resolver.net.tls.Credentials;
import bowline.resolver.net.tls.ServerTls;
import bowline.resolver.server.listeners.Listeners;
import bowline.resolver.testing.Certificates;
import bowline.resolver.testing.FakeServer;
import bowline.resolver.testing.Gate;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.Rig;
import bowline.testing.Await;
import bowline.testing.TestClock;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.util.Base64;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;
import org.xbill.DNS.Message;
import org.xbill.DNS.Rcode;

/**
 * A resolver with a listener for TLS and one for HTTP with or without TLS. Names that start with
 * "slow" wait for the gate, and the client 127.0.0.3 gets no replies.
 */
abstract class EncryptedTestBase {
  private static final InetAddress LOOPBACK = InetAddress.getLoopbackAddress();
  private static Credentials credentials;
  private static SSLContext trust;

  final Gate gate = new Gate();
  @AutoClose FakeServer upstream;
  @AutoClose Rig rig;
  int httpPort;
  int tlsPort;

  @BeforeAll
  static void issue(@TempDir Path folder) throws GeneralSecurityException {
    Certificates certificates = new Certificates(folder);
    Certificates.Issued issued = certificates.issue("server");
    credentials = new Credentials(folder.resolve("unused.pem"));
    credentials.load(issued.certificate(), issued.key());
    trust = SSLContext.getInstance("TLS");
    trust.init(
        null, Authorities.trusting(List.of(certificates.authority())).getTrustManagers(), null);
  }

  @BeforeEach
  void listen(@TempDir Path folder) {
    upstream = new FakeServer().reply(this::answer);
    rig = new Rig(folder, new TestClock()).forwardTo(upstream);
    rig.context().settings().setTcpIdleMillis(600_000);
    rig.policy()
        .addView(
            Subnet.parse("127.0.0.3/32"),
            Rule.all(new Action.Reply(_ -> Outcome.NoAnswer.SILENCE)));
    Listeners listeners = rig.plan().host().listeners();
    ServerTls optional = new ServerTls(ServerTls.Mode.OPTIONAL, credentials);
    httpPort =
        rig.listen("doh_legacy", DohConnection.listeners(listeners, () -> optional)).getPort();
    tlsPort =
        rig.listen("tls", at -> listeners.forStream(at, ServerTls.required(credentials))).getPort();
  }

  @AfterEach
  void openGate() {
    gate.open();
  }

  static byte[] query(String label) {
    return Messages.query(label + ".example.com", "A").toWire();
  }

  static String target(String label) {
    return "/dns-query?dns=" + Base64.getUrlEncoder().withoutPadding().encodeToString(query(label));
  }

  static String label(Message reply) {
    return reply.getQuestion().getName().getLabelString(0);
  }

  static Socket connect(int port, String from) throws IOException {
    Socket socket = new Socket(LOOPBACK, port, InetAddress.ofLiteral(from), 0);
    socket.setSoTimeout(60_000);
    socket.setTcpNoDelay(true);
    return socket;
  }

  static SSLSocket secure(Socket socket) throws IOException {
    return (SSLSocket)
        trust.getSocketFactory().createSocket(socket, "dns.example", socket.getPort(), true);
  }

  static SSLSocket connect(int port) throws IOException {
    return secure(connect(port, "127.0.0.1"));
  }

  /** Begins a graceful stop once a query is upstream, and returns when connections know of it. */
  CompletableFuture<Void> stopWithQueryInFlight() {
    Await.until("a query is upstream", () -> upstream.count() > 0);
    rig.plan().host().stop();
    rig.plan().host().listeners().isDrained();
    return CompletableFuture.runAsync(rig.plan()::drain, Thread::startVirtualThread);
  }

  private Message answer(Message query) {
    Message reply =
        Messages.reply(query, Rcode.NOERROR, query.getQuestion().getName() + " 60 A 192.0.2.1");
    return label(query).startsWith("slow") ? gate.pass(reply) : reply;
  }
}
