package bowline.resolver.net.tls;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import bowline.cache.Counter;
import bowline.resolver.chain.Client;
import bowline.resolver.chain.Route;
import bowline.resolver.chain.Server;
import bowline.resolver.chain.SourceAddresses;
import bowline.resolver.modules.policy.Action;
import bowline.resolver.modules.policy.Rule;
import bowline.resolver.server.listeners.Listeners;
import bowline.resolver.testing.Certificates;
import bowline.resolver.testing.FakeServer;
import bowline.resolver.testing.Gate;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.Rig;
import bowline.testing.Await;
import bowline.testing.LogRecorder;
import bowline.testing.TestClock;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.FutureTask;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import javax.net.ServerSocketFactory;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.xbill.DNS.EDNSOption;
import org.xbill.DNS.Message;
import org.xbill.DNS.Rcode;

/** One resolver forwards over TLS to another, which forwards to a scripted server. */
class TlsForwardingTest {
  private static final Duration PATIENCE = Duration.ofSeconds(30);

  @TempDir static Path keys;
  private static Certificates certificates;
  private static Certificates.Issued issued;

  @TempDir Path folder;

  @AutoClose
  private final FakeServer origin = new FakeServer().serve("www.example.com. 300 A 192.0.2.1");

  @AutoClose private final LogRecorder log = new LogRecorder("tlsclient");
  @AutoClose private Rig forwarder;
  @AutoClose private Rig client;
  private final List<Socket> accepted = new CopyOnWriteArrayList<>();
  private Credentials credentials;
  private InetSocketAddress address;
  private AutoCloseable scripted = () -> {};

  private interface Script {
    void run(Socket socket) throws IOException;
  }

  @AfterEach
  void stopListening() throws Exception {
    scripted.close();
  }

  @BeforeAll
  static void issue() {
    certificates = new Certificates(keys);
    issued = certificates.issue("server");
  }

  @BeforeEach
  void listen() {
    forwarder = new Rig(folder.resolve("forwarder"), new TestClock()).forwardTo(origin);
    client = new Rig(folder.resolve("client"), new TestClock());
    credentials = new Credentials(folder.resolve("self-signed.pem"));
    credentials.load(issued.certificate(), issued.key());
    Listeners listeners = forwarder.plan().host().listeners();
    address =
        forwarder.listen("tls", at -> listeners.forStream(at, ServerTls.required(credentials)));
  }

  @Test
  void serverMayProveItselfInEachWay() throws IOException {
    Path chain =
        Files.writeString(
            folder.resolve("chain.pem"),
            Files.readString(issued.certificate()) + Files.readString(certificates.authority()));
    credentials.load(chain, issued.key());

    for (Authentication way :
        List.of(
            byName("DNS.example."),
            byName(null),
            Authentication.byPin(null, List.of("A".repeat(43) + "=", certificates.pin(chain))),
            Authentication.byPin(
                "any.example", List.of(certificates.pin(certificates.authority()))),
            Authentication.none(null))) {
      assertThat(Messages.data(exchange(new TlsChannel(address, way), "www.example.com")))
          .containsExactly("192.0.2.1");
    }
  }

  @Test
  void wrongCertificateIsRefusedWithItsCause() throws IOException {
    Certificates stranger = new Certificates(Files.createDirectory(folder.resolve("stranger")));

    assertRefused(
        byName("other.example"), "is not for other.example but for dns.example, 127.0.0.1");
    assertRefused(
        Authentication.byAuthority("dns.example", List.of(stranger.authority())),
        "issuer is not trusted: CN=authority");
    assertRefused(Authentication.byAuthority("dns.example", List.of()), "issuer is not trusted");
    assertRefused(
        Authentication.byPin(null, List.of("A".repeat(43) + "=")),
        "its own is " + certificates.pin(issued.certificate()));

    Certificates.Issued expired =
        certificates.issue("expired", "genpkey -algorithm ed25519 -out %s", -1);
    credentials.load(expired.certificate(), expired.key());
    assertRefused(byName("dns.example"), "the certificate expired at");
    assertThat(forwarder.count(Counter.REQUEST_TLS)).isZero();
  }

  @Test
  void pinnedCertificateThatIsMerelyAttachedProvesNothing() throws IOException {
    Certificates stranger = new Certificates(Files.createDirectory(folder.resolve("stranger")));
    Certificates.Issued impostor = stranger.issue("impostor");
    Path chain =
        Files.writeString(
            folder.resolve("chain.pem"),
            Files.readString(impostor.certificate()) + Files.readString(certificates.authority()));
    credentials.load(chain, impostor.key());

    assertRefused(
        Authentication.byPin(null, List.of(certificates.pin(certificates.authority()))),
        "matches no pin_sha256");
  }

  @Test
  void refusalReachesTheClientEachTimeAndTheLogOnce() {
    forwardBy(byName("other.example"));

    for (int i = 0; i < 5; i++) {
      Message reply = client.ask("name" + i + ".example.com", "A");
      assertThat(reply.getRcode()).isEqualTo(Rcode.SERVFAIL);
      assertThat(reply.getOPT().toString()).contains("is not for other.example");
    }
    assertThat(log.lines())
        .singleElement()
        .asString()
        .contains(Server.describe(address), "is not for other.example");
  }

  @Test
  void queriesShareOneConnectionAndOvertakeEachOther() throws IOException {
    Gate gate = new Gate();
    origin.reply(
        query -> {
          Message reply =
              Messages.reply(
                  query, Rcode.NOERROR, query.getQuestion().getName() + " 60 A 192.0.2.1");
          return query.getQuestion().getName().toString().startsWith("slow")
              ? gate.pass(reply)
              : reply;
        });
    TlsChannel channel = new TlsChannel(listen(this::relay), byName("dns.example"));

    CompletableFuture<Message> slow = exchangeLater(channel, "slow.example.com", _ -> {});
    Await.until("the slow query is upstream", () -> origin.count() > 0);
    List<CompletableFuture<Message>> quick =
        IntStream.range(0, 20)
            .mapToObj(i -> exchangeLater(channel, "quick" + i + ".example.com", _ -> {}))
            .toList();

    assertThat(quick)
        .allSatisfy(reply -> assertThat(Messages.data(reply.join())).containsExactly("192.0.2.1"));
    assertThat(slow).isNotDone();
    gate.open();
    assertThat(Messages.data(slow.join())).containsExactly("192.0.2.1");
    assertThat(accepted).hasSize(1);
  }

  @Test
  void serverThatHangsUpAfterEachReplyLosesNoQueryAndSeesOnlyPaddedOnes() throws IOException {
    List<Integer> sizes = new CopyOnWriteArrayList<>();
    InetSocketAddress curt =
        listen(
            socket -> {
              Message query = Messages.readFramed(socket.getInputStream());
              sizes.add(query.numBytes());
              socket
                  .getOutputStream()
                  .write(Messages.framed(Messages.reply(query, Rcode.NXDOMAIN).toWire()));
            });
    TlsChannel channel = new TlsChannel(curt, Authentication.none(null));

    for (String label : List.of("a", "b".repeat(20), "c".repeat(63) + "." + "c".repeat(63))) {
      assertThat(exchange(channel, label + ".example").getRcode()).isEqualTo(Rcode.NXDOMAIN);
    }
    assertThat(sizes).containsExactly(128, 128, 256);
  }

  @Test
  void queriesOnAConnectionThatDiedUnseenAreSentAgain() throws IOException {
    Gate never = new Gate();
    address =
        listen(
            socket -> {
              if (accepted.size() > 1) {
                relay(socket);
                return;
              }
              Message query = Messages.readFramed(socket.getInputStream());
              socket
                  .getOutputStream()
                  .write(Messages.framed(Messages.reply(query, Rcode.NXDOMAIN).toWire()));
              never.pass(socket);
            });
    forwardBy(Authentication.none(null));
    client.ask("first.example.com", "A");

    CompletableFuture<Message> other = client.askLater("gone.example.com", "A");
    assertThat(Messages.data(client.ask("www.example.com", "A"))).containsExactly("192.0.2.1");
    assertThat(other.join().getRcode()).isEqualTo(Rcode.NXDOMAIN);
    never.open();
  }

  @Test
  void retiredConnectionStillBringsItsReplyAndIsThenClosed() throws IOException {
    Gate gate = new Gate();
    origin.reply(query -> gate.pass(Messages.reply(query, Rcode.NXDOMAIN)));
    TlsChannel channel = new TlsChannel(listen(this::relay), Authentication.none(null));
    List<Server.Connection> used = new CopyOnWriteArrayList<>();
    CompletableFuture<Message> slow = exchangeLater(channel, "slow.example.com", used::add);
    Await.until("the query is upstream", () -> origin.count() > 0);

    used.getFirst().retire();
    gate.open();

    assertThat(slow.join().getRcode()).isEqualTo(Rcode.NXDOMAIN);
    Await.until("the connection is closed", accepted.getFirst()::isClosed);
    exchange(channel, "www.example.com");
    assertThat(accepted).hasSize(2);
  }

  @Test
  void connectionFollowsTheSourceAddress() throws IOException {
    address = listen(this::relay);
    forwardBy(Authentication.none(null));
    for (String source : List.of("127.0.0.7", "127.0.0.8")) {
      client
          .context()
          .settings()
          .setSources(new SourceAddresses(InetAddress.ofLiteral(source), null));
      assertThat(client.ask(source + ".example.com", "A").getRcode()).isEqualTo(Rcode.NXDOMAIN);
      assertThat(accepted.getLast().getInetAddress().getHostAddress()).isEqualTo(source);
    }
  }

  @Test
  void repliesArePaddedOnlyWhereThatHidesSomething() {
    byte[] query = Messages.query("www.example.com", "A").toWire();
    byte[] old = Messages.query("www.example.com", "A", "noedns").toWire();

    byte[] miss = forwarder.send(query, "127.0.0.1", Client.Transport.TLS).join();
    forwarder.cache().flush();

    assertThat(miss)
        .hasSize(468)
        .isEqualTo(forwarder.send(query, "127.0.0.1", Client.Transport.HTTPS).join());
    assertThat(Messages.parse(miss).getOPT().getOptions(EDNSOption.Code.PADDING)).hasSize(1);
    assertThat(forwarder.send(query, "127.0.0.1", Client.Transport.TCP).join()).hasSize(60);
    assertThat(forwarder.send(old, "127.0.0.1", Client.Transport.TLS).join()).hasSize(49);
  }

  /** A server whose connections the test can see. Each runs the script, and is then closed. */
  private InetSocketAddress listen(Script script) throws IOException {
    ServerSocketFactory sockets =
        credentials.current().identity().context().getServerSocketFactory();
    ServerSocket server = sockets.createServerSocket(0, 0, InetAddress.getLoopbackAddress());
    scripted = server;
    inBackground(
        () -> {
          while (true) {
            Socket socket = server.accept();
            accepted.add(socket);
            inBackground(
                () -> {
                  try (socket) {
                    script.run(socket);
                  }
                  return null;
                });
          }
        });
    return (InetSocketAddress) server.getLocalSocketAddress();
  }

  /** Has the forwarder answer each query, in whatever order, until the client hangs up. */
  private void relay(Socket socket) throws IOException {
    while (true) {
      byte[] query = Messages.readFramed(socket.getInputStream()).toWire();
      inBackground(
          () -> {
            byte[] reply = forwarder.send(query, "127.0.0.1", Client.Transport.TLS).join();
            socket.getOutputStream().write(Messages.framed(reply));
            return null;
          });
    }
  }

  /** The work ends by an exception when its socket closes. */
  private static void inBackground(Callable<Void> work) {
    Thread.startVirtualThread(new FutureTask<>(work));
  }

  private void forwardBy(Authentication authentication) {
    Server server = new Server(address, new TlsChannel(address, authentication));
    client.policy().add(Rule.all(new Action.Forward(new Route(List.of(server), false))));
  }

  private static Authentication byName(String hostname) {
    return Authentication.byAuthority(hostname, List.of(certificates.authority()));
  }

  private static Message exchange(TlsChannel channel, String name) throws IOException {
    Message query = Messages.query(name, "A");
    Message reply = Messages.parse(channel.exchange(query.toWire(), null, PATIENCE, _ -> {}));
    assertThat(reply.getHeader().getID()).isEqualTo(query.getHeader().getID());
    return reply;
  }

  private static CompletableFuture<Message> exchangeLater(
      TlsChannel channel, String name, Consumer<Server.Connection> onSend) {
    byte[] query = Messages.query(name, "A").toWire();
    return CompletableFuture.supplyAsync(
        () -> {
          try {
            return Messages.parse(channel.exchange(query, null, PATIENCE, onSend));
          } catch (IOException e) {
            throw new UncheckedIOException(e);
          }
        },
        Thread::startVirtualThread);
  }

  private void assertRefused(Authentication authentication, String cause) {
    assertThatThrownBy(() -> exchange(new TlsChannel(address, authentication), "www.example.com"))
        .isInstanceOf(IOException.class)
        .hasMessageContaining(cause);
  }
}
