package bowline.resolver.modules.special;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.resolver.chain.Route;
import bowline.resolver.chain.Server;
import bowline.resolver.chain.Subnet;
import bowline.resolver.modules.policy.Action;
import bowline.resolver.modules.policy.Rule;
import bowline.resolver.testing.FakeServer;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.MockZone;
import bowline.resolver.testing.ValidatingTestBase;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.Message;
import org.xbill.DNS.Name;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** Which rules let special-use names leave the host. */
class SpecialNamesTest extends ValidatingTestBase {
  @AutoClose private final FakeServer forwarder = new FakeServer();

  SpecialNamesTest() {
    super("www.example.com. 300 A 198.51.100.1");
  }

  @BeforeEach
  void answerEveryNameUnsigned() {
    forwarder.reply(
        query ->
            query.getQuestion().getType() == Type.A
                ? Messages.reply(
                    query, Rcode.NOERROR, query.getQuestion().getName() + " 300 A 192.0.2.1")
                : net.root().answer(query));
  }

  @ParameterizedTest
  @CsvSource({
    "localhost, 127.0.0.1 900, false",
    "app.localhost, 127.0.0.1 900, false",
    "x.invalid, NXDOMAIN 10800, false",
    "secret.onion, NXDOMAIN 10800, false",
    "_dns.resolver.arpa, NODATA 10800, false",
    "router.home.arpa, 192.0.2.1 300, true",
    "1.0.168.192.in-addr.arpa, 192.0.2.1 300, true",
    "1.0.64.100.in-addr.arpa, 192.0.2.1 300, true",
    "8.8.8.8.in-addr.arpa, SERVFAIL, true"
  })
  void underAForwardOfAllNames(String name, String expected, boolean leaves) {
    rig.policy().add(Rule.suffix(new Action.Forward(forwarder.route(true)), List.of(Name.root)));

    for (int round = 0; round < 2; round++) {
      assertThat(Messages.summary(rig.ask(name, "A"))).isEqualTo(expected);
    }
    assertThat(forwarder.count() > 0).isEqualTo(leaves);
  }

  @Test
  void aPublicForwarderGetsOnlyTheSpecialNamesThatARuleNames() {
    List<String> asked = new CopyOnWriteArrayList<>();
    Server.Channel recording =
        (packet, _, _, _) -> {
          Message query = Messages.parse(packet);
          asked.add(query.getQuestion().getName().canonicalize().toString());
          return Messages.reply(query, Rcode.NXDOMAIN).toWire();
        };
    Action outside =
        new Action.Forward(
            new Route(
                List.of(new Server(Server.parseAddress("192.0.2.1", 853), recording)), false));
    Action validated =
        new Action.Forward(new Route(((Action.Forward) outside).route().forwarders(), true));
    List<String> names =
        List.of(
            "nas.home.arpa.",
            "laptop.local.",
            "a.test.",
            "9.1.168.192.in-addr.arpa.",
            "1.0.0.127.in-addr.arpa.",
            "lamp.service.arpa.");

    for (Rule rule :
        List.of(
            Rule.all(outside),
            Rule.all(new Action.Pass()),
            Rule.all(new Action.Decide(_ -> outside)),
            Rule.suffix(new Action.Pass(), List.of(Messages.name("in-addr.arpa"))),
            Rule.suffix(validated, List.of(Messages.name("arpa"))))) {
      rig.policy().add(rule);
      names.forEach(name -> rig.ask(name, "PTR"));
    }
    assertThat(asked).isEmpty();

    rig.policy().setRules(List.of());
    rig.policy().add(Rule.suffix(outside, List.of(Messages.name("home.arpa"))));
    names.forEach(name -> rig.ask(name, "PTR"));
    assertThat(asked).containsExactly("nas.home.arpa.");
  }

  @ParameterizedTest
  @CsvSource({
    "home.arpa, SOA, NOERROR, 1",
    "168.192.in-addr.arpa, NS, NOERROR, 1",
    "168.192.in-addr.arpa, A, NOERROR, 0",
    "localhost, SOA, NOERROR, 1",
    "localhost, DS, NOERROR, 0",
    "service.arpa, SOA, NOERROR, 1",
    "_dns.resolver.arpa, SVCB, NOERROR, 0",
    "x.home.arpa, DS, NXDOMAIN, 0",
    "local, SOA, NXDOMAIN, 0"
  })
  void aLocalZoneHasAnApex(String name, String type, String rcode, int records) {
    Message reply = rig.ask(name, type);

    assertThat(Rcode.string(reply.getRcode())).isEqualTo(rcode);
    assertThat(Messages.data(reply)).hasSize(records);
    assertThat(net.queries()).isZero();
  }

  @Test
  void theDsRecordOfALocalZoneComesFromItsParent() {
    MockZone arpa = net.delegate(net.root(), new MockZone("arpa.").signed(), 3600);
    net.delegate(arpa, new MockZone("home.arpa."), 3600);

    Message reply = rig.ask("home.arpa", "DS", "do");

    assertThat(reply.getRcode()).isEqualTo(Rcode.NOERROR);
    assertThat(isSecure(reply)).isTrue();
  }

  @Test
  void ruleThatNamesTheZoneForwardsIt() {
    rig.policy()
        .add(
            Rule.suffix(
                new Action.Forward(forwarder.route(false)),
                List.of(Name.root, Messages.name("onion"))));

    assertThat(Messages.summary(rig.ask("secret.onion", "A"))).isEqualTo("192.0.2.1 300");
    assertThat(Messages.summary(rig.ask("x.invalid", "A"))).startsWith("NXDOMAIN");
  }

  @Test
  void anchorOfAPrivateZoneStillApplies() {
    rig.trust(new MockZone("home.arpa.").signed().ds());
    rig.policy().add(Rule.all(new Action.Forward(forwarder.route(true))));

    assertThat(rig.ask("router.home.arpa", "A").getRcode()).isEqualTo(Rcode.SERVFAIL);
  }

  @Test
  void viewThatPassesAdmitsItsClientsAndLeavesSpecialNamesLocal() {
    rig.policy().addView(Subnet.parse("203.0.113.0/24"), Rule.all(new Action.Pass()));

    assertThat(
            Stream.of("localhost", "secret.onion", "printer.local", "1.0.0.10.in-addr.arpa")
                .map(name -> Messages.summary(rig.ask(Messages.query(name, "A"), "203.0.113.9"))))
        .containsExactly("127.0.0.1 900", "NXDOMAIN 10800", "NXDOMAIN 10800", "NXDOMAIN 10800");
    assertThat(net.queries()).isZero();
  }
}
