package bowline.app.recursion;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.app.harness.Child;
import bowline.app.harness.Kdig;
import bowline.app.harness.Launcher;
import bowline.app.harness.ServerProcess;
import bowline.cache.Counter;
import bowline.cache.Scope;
import bowline.resolver.net.tls.Identity;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.Rig;
import bowline.testing.Ports;
import com.sun.net.httpserver.HttpsConfigurator;
import com.sun.net.httpserver.HttpsServer;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.InstantSource;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.Flags;
import org.xbill.DNS.Message;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Section;
import org.xbill.DNS.Type;

/** Resolves through zones that ldns has signed and NSD serves, with Unbound as a second opinion. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class SignedZonesTest {
  private final int unboundPort = Ports.free();
  @AutoClose private SignedTree tree;
  @AutoClose private Child unbound;
  @AutoClose private Rig rig;

  @BeforeAll
  void start(@TempDir Path folder) throws IOException {
    tree = new SignedTree(folder);
    unbound = tree.startUnbound(unboundPort);
    rig = resolverOn(folder.resolve("cache"));
  }

  @ParameterizedTest
  @CsvSource({
    "www.rsa, A, NOERROR secure",
    "www.rsa512, A, NOERROR secure",
    "www.sha1, A, NOERROR secure",
    "www.p384, A, NOERROR secure",
    "www.ed25519, A, NOERROR secure",
    "www.ed448, A, NOERROR secure",
    "nope.rsa, A, NXDOMAIN secure",
    "www.rsa, MX, NOERROR secure",
    "empty.rsa, A, NOERROR secure",
    "x.y.wild.rsa, A, NOERROR secure",
    "x.wild.rsa, MX, NOERROR secure",
    "nope.nsec3, A, NXDOMAIN secure",
    "a.b.c.www.nsec3, A, NXDOMAIN secure",
    "www.nsec3, MX, NOERROR secure",
    "empty.nsec3, A, NOERROR secure",
    "x.y.wild.nsec3, A, NOERROR secure",
    "x.wild.nsec3, MX, NOERROR secure",
    "alias.nsec3, A, NOERROR secure",
    "www.moved.nsec3, A, NOERROR secure",
    "nope.moved.nsec3, A, NXDOMAIN secure",
    "out.nsec3, A, NOERROR insecure",
    "nsec3, DS, NOERROR secure",
    "nsec3, DNSKEY, NOERROR secure",
    "www.optout, MX, NOERROR secure",
    "nope.optout, A, NXDOMAIN insecure",
    "x.wild.optout, A, NOERROR insecure",
    "www.costly, A, NOERROR secure",
    "nope.costly, A, NXDOMAIN insecure",
    "www.unsigned, A, NOERROR insecure",
    "nope.unsigned, A, NXDOMAIN insecure",
    "alias.unsigned, A, NOERROR insecure",
    "www.island, A, NOERROR insecure",
    "a.empty.forged, A, NOERROR secure",
    "www.forged, A, SERVFAIL 6",
    "www.expired, A, SERVFAIL 7",
    "www.early, A, SERVFAIL 8",
    "www.wrongkey, A, SERVFAIL 9",
    "www.stripped, A, SERVFAIL 10",
  })
  void verdictAgreesWithUnboundsFetchedAndCached(String label, String type, String security) {
    String name = label + ".tld";
    Message ours = rig.ask(name, type, "ad");
    assertThat(verdictOf(ours)).isEqualTo(security);
    assertThat(verdictOf(rig.ask(name, type, "ad"))).isEqualTo(security);

    Kdig.Reply theirs = Kdig.ask(unboundPort, name, type, "+adflag");
    assertThat(theirs.status()).isEqualTo(Rcode.string(ours.getRcode()));
    assertThat(theirs.flags().contains("ad")).isEqualTo(ours.getHeader().getFlag(Flags.AD));
    assertThat(theirs.data()).hasSameSizeAs(Messages.data(ours));
  }

  @ParameterizedTest
  @CsvSource({"hundred, 10000, 300", "nsec3, 500, 30"})
  void randomNamesOverTwoResolversCostAboutOneQueryForEachSpan(
      String zone, int names, int limit, @TempDir Path folder) {
    Random random = new Random(2);
    try (Rig one = resolverOn(folder);
        Rig other = resolverOn(folder)) {
      for (int i = 0; i < names; i++) {
        Rig asked = i % 2 == 0 ? one : other;
        assertThat(verdictOf(asked.ask(SignedTree.label(random) + "." + zone + ".tld", "A", "ad")))
            .isEqualTo("NXDOMAIN secure");
      }
      assertThat(one.count(Counter.UPSTREAM_UDP) + other.count(Counter.UPSTREAM_UDP))
          .isLessThan(limit);
    }
  }

  @Test
  void unboundsCacheAnswersAsUnboundDidWithNoQueryUpstream(@TempDir Path folder)
      throws IOException {
    Map<String, Kdig.Reply> theirs = new LinkedHashMap<>();
    for (String zone : List.of("rsa", "nsec3", "optout", "unsigned")) {
      for (String question : List.of("www A", "www MX", "nope A", "alias A", "alias AAAA")) {
        String[] words = question.replace(" ", "." + zone + ".tld ").split(" ", -1);
        theirs.put(String.join(" ", words), Kdig.ask(unboundPort, words[0], words[1], "+dnssec"));
      }
    }
    Kdig.ask(unboundPort, "x.wild.rsa.tld", "A");
    Kdig.ask(unboundPort, "www.forged.tld", "A");
    Path dump = Files.writeString(folder.resolve("dump"), tree.dumpUnboundsCache());
    Path cache = folder.resolve("cache");
    Child.Result load = Launcher.run("cache", "load", "-c", cache, "--size", 8, dump);
    assertThat(load.err()).isEmpty();

    try (Rig warm = resolverOn(cache)) {
      theirs.forEach(
          (question, reply) -> {
            String[] words = question.split(" ", -1);
            Message ours = warm.ask(words[0], words[1], "do");
            assertThat(verdictOf(ours))
                .as(question)
                .isEqualTo(
                    reply.status() + (reply.flags().contains("ad") ? " secure" : " insecure"));
            assertThat(ours.getSection(Section.ANSWER)).as(question).hasSameSizeAs(reply.answers());
            assertThat(warm.count(Counter.UPSTREAM_UDP)).as(question).isZero();
          });
      assertThat(warm.ask("nope.rsa.tld", "A", "do").getSection(Section.AUTHORITY))
          .extracting(record -> record.getType())
          .contains(Type.SOA, Type.NSEC, Type.RRSIG);
      assertThat(warm.ask("x.wild.rsa.tld", "A", "do").getSection(Section.AUTHORITY))
          .anyMatch(record -> record.getType() == Type.NSEC);
      assertThat(verdictOf(warm.ask("www.forged.tld", "A"))).isEqualTo("SERVFAIL 6");
    }
  }

  @Test
  void clearingANameDropsTheNsec3ProofThatDeniesIt() {
    rig.ask("gone.nsec3.tld", "A");
    long queries = rig.count(Counter.UPSTREAM_UDP);
    rig.ask("below.gone.nsec3.tld", "A");
    assertThat(rig.count(Counter.UPSTREAM_UDP)).isEqualTo(queries);
    rig.cache().clear(Scope.subtree(Messages.name("gone.nsec3.tld").toWire())).step(1000);
    rig.ask("gone.nsec3.tld", "A");
    assertThat(rig.count(Counter.UPSTREAM_UDP)).isGreaterThan(queries);
  }

  @Test
  void prefillTakesTheRootOverHttpsAndChecksItsGlueByZonemd(@TempDir Path folder)
      throws IOException {
    Path certificate = folder.resolve("cert.pem");
    Path key = folder.resolve("key.pem");
    Child.run(
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-subj",
        "/CN=mirror",
        "-addext",
        "subjectAltName=IP:127.0.0.1",
        "-keyout",
        key,
        "-out",
        certificate);
    HttpsServer mirror =
        HttpsServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
    mirror.setHttpsConfigurator(new HttpsConfigurator(Identity.read(certificate, key).context()));
    mirror.createContext(
        "/",
        exchange -> {
          String zone =
              exchange.getRequestURI().getPath().equals("/forged")
                  ? tree.rootZone().replace("192.0.2.2", "203.0.113.66")
                  : tree.rootZone();
          exchange.sendResponseHeaders(200, 0);
          try (OutputStream body = exchange.getResponseBody()) {
            body.write(zone.getBytes(StandardCharsets.US_ASCII));
          }
        });
    mirror.start();
    String config =
        """
        modules.unload('iterate')
        trust_anchors.add([[%s]])
        function fill(path, ca)
          local url = 'https://127.0.0.1:%d/' .. path
          modules = {prefill = {['.'] = ca and {url = url, ca_file = ca} or {url = url}}}
        end
        fill('root.zone')
        """
            .formatted(tree.anchor(), mirror.getAddress().getPort());
    try (ServerProcess server = ServerProcess.start(folder, config)) {
      server.process().awaitLog("certif");
      server.console("fill('forged', 'cert.pem')");
      server.process().awaitLog("does not match its ZONEMD digest");
      server.console("fill('root.zone', 'cert.pem')");
      server.process().awaitLog("1 delegations");
      assertThat(server.dig("tld", "DS", "+adflag").flags()).contains("ad");
      assertThat(server.dig("nope", "A").status()).isEqualTo("NXDOMAIN");
    } finally {
      mirror.stop(0);
    }
  }

  private Rig resolverOn(Path folder) {
    return tree.serve(new Rig(folder, InstantSource.system()));
  }

  static String verdictOf(Message reply) {
    String security = reply.getHeader().getFlag(Flags.AD) ? "secure" : "insecure";
    return Rcode.string(reply.getRcode())
        + " "
        + (reply.getRcode() == Rcode.SERVFAIL ? Messages.extendedError(reply) : security);
  }
}
