package bowline.resolver.modules.policy;

import static bowline.resolver.testing.Messages.data;
import static bowline.resolver.testing.Messages.name;
import static org.assertj.core.api.Assertions.assertThat;

import bowline.resolver.chain.Route;
import bowline.resolver.dns.wire.ResourceRecord;
import bowline.resolver.testing.FakeServer;
import bowline.resolver.testing.Hierarchy;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.MockZone;
import bowline.resolver.testing.Rig;
import bowline.resolver.testing.ValidatingTestBase;
import java.io.IOException;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Message;
import org.xbill.DNS.Name;
import org.xbill.DNS.Rcode;

/** Routes beside a signed public tree. */
class RoutingTest extends ValidatingTestBase {
  private static final String WWW = "www.example.com.";
  private static final String PUBLIC = "198.51.100.1";
  private static final String PRIVATE = "10.0.0.1";

  @AutoClose private final FakeServer inside = new FakeServer().serve(WWW + " 300 A " + PRIVATE);

  RoutingTest() {
    super(WWW + " 300 A " + PUBLIC);
  }

  @Test
  void aChangeOfRouteTakesEffectAtOnceAndTakingItBackFindsTheCacheWarm() {
    assertThat(data(rig.ask(WWW, "A"))).containsExactly(PUBLIC);
    int queries = net.queries();

    int id = rig.policy().add(Rule.all(stub(inside))).id();
    assertThat(data(rig.ask(WWW, "A"))).containsExactly(PRIVATE);
    rig.policy().remove(id);

    assertThat(data(rig.ask(WWW, "A"))).containsExactly(PUBLIC);
    assertThat(net.queries()).isEqualTo(queries);
  }

  @Test
  void processesShareOnlyTheAnswersOfEqualRoutes() throws IOException {
    try (Rig second = new Rig(folder, clock);
        Rig third = new Rig(folder, clock);
        FakeServer nearby = new FakeServer()) {
      second.policy().add(Rule.all(new Action.Forward(inside.route(false).sharedAs("site"))));
      third.policy().add(Rule.all(new Action.Forward(nearby.route(false).sharedAs("site"))));

      assertThat(
              Stream.of(rig, second, third, rig).flatMap(each -> data(each.ask(WWW, "A")).stream()))
          .containsExactly(PUBLIC, PRIVATE, PRIVATE, PUBLIC);
      assertThat(nearby.count()).isZero();
    }
  }

  @Test
  void anotherRootSharesNeitherAnswersNorDelegations() throws IOException {
    rig.context().settings().anchors().remove(Name.root);
    assertThat(data(rig.ask(WWW, "A"))).containsExactly(PUBLIC);

    try (Hierarchy lab = new Hierarchy();
        Rig second = lab.recursing(new Rig(folder, clock))) {
      lab.delegate(new MockZone("example.com.", WWW + " 300 A " + PRIVATE));

      assertThat(data(second.ask(WWW, "A"))).containsExactly(PRIVATE);
      assertThat(lab.questionsTo(lab.root())).contains("com. NS");
    }
    assertThat(data(rig.ask(WWW, "A"))).containsExactly(PUBLIC);
  }

  @Test
  void anAnswerValidatedFromOneAnchorDoesNotServeAnother() {
    assertThat(isSecure(rig.ask(WWW, "A", "do"))).isTrue();

    rig.trust(new MockZone("example.com.").signed().ds());

    assertThat(rig.ask(WWW, "A").getRcode()).isEqualTo(Rcode.SERVFAIL);
  }

  @Test
  void recurseBypassesAForwarderOfAllNames() {
    rig.forwardTo(inside)
        .policy()
        .add(Rule.suffix(new Action.Forward(Route.RECURSION), List.of(name("example.com"))));
    rig.context().settings().anchors().remove(Name.root);

    assertThat(data(rig.ask(WWW, "A"))).containsExactly(PUBLIC);
    assertThat(inside.count()).isZero();
  }

  @Test
  void aSignedZoneIsForwardedToItsOwnServer() {
    rig.policy()
        .add(
            Rule.suffix(
                new Action.Forward(net.serverOf(example).route(true)), List.of(example.apex())));

    assertThat(isSecure(rig.ask(WWW, "A", "do"))).isTrue();
    assertThat(data(rig.ask("example.com", "DS"))).hasSize(1);
    assertThat(net.questionsTo(example)).doesNotContain("example.com. DS");
  }

  @Test
  void nothingBelowTheTopOfAPrivateZoneGoesToAParentThatDeniesIt() {
    inside.serve("wiki.corp.com. 300 A " + PRIVATE, "corp.com. 300 A " + PRIVATE);
    rig.policy().add(Rule.suffix(stub(inside), List.of(name("corp.com"))));

    Message top = rig.ask("corp.com", "DS", "do");
    rig.ask("wiki.corp.com", "DS", "do");

    assertThat(top.getRcode()).isEqualTo(Rcode.NXDOMAIN);
    assertThat(isSecure(top)).isTrue();
    assertThat(data(rig.ask("wiki.corp.com", "A"))).containsExactly(PRIVATE);
    assertThat(data(rig.ask("corp.com", "A"))).containsExactly(PRIVATE);
    assertThat(net.questionsTo(net.com()))
        .contains("corp.com. DS")
        .noneMatch(asked -> asked.contains("wiki"));
  }

  @Test
  void theDsRecordOfAnAnsweredZoneIsTheParentsButABlockedZoneHasNone() {
    ResourceRecord address = ResourceRecord.of(Messages.record(". 5 A " + PRIVATE));
    rig.policy()
        .add(Rule.suffix(LocalReplies.forge(List.of(address), true), List.of(example.apex())));
    rig.policy().add(Rule.suffix(LocalReplies.DENY, List.of(name("ads.com"))));

    assertThat(rig.ask("ads.com", "DS").getRcode()).isEqualTo(Rcode.NXDOMAIN);
    assertThat(data(rig.ask(WWW, "DS"))).isEmpty();
    assertThat(net.queries()).isZero();
    assertThat(isSecure(rig.ask("example.com", "DS", "do"))).isTrue();
  }

  @Test
  void aStubFollowsReferralsWithinItsZoneAndKeepsThemFromThePublicTree() {
    MockZone parent =
        new MockZone(
            "example.com.",
            "lab.example.com. 300 NS ns.lab.example.com.",
            "ns.lab.example.com. 300 A 10.0.0.53");
    MockZone lab = new MockZone("lab.example.com.", "www.lab.example.com. 300 A " + PRIVATE);
    net.at("10.0.0.53").reply(lab::answer);
    inside.reply(parent::answer);
    int id = rig.policy().add(Rule.suffix(stub(inside), List.of(example.apex()))).id();

    assertThat(data(rig.ask("www.lab.example.com", "A"))).containsExactly(PRIVATE);
    assertThat(rig.ask("gone.lab.example.com", "A").getRcode()).isEqualTo(Rcode.NXDOMAIN);
    assertThat(net.queries()).isEqualTo(net.at("10.0.0.53").count());

    rig.policy().remove(id);
    assertThat(rig.ask("www.lab.example.com", "A").getRcode()).isEqualTo(Rcode.NXDOMAIN);
  }

  @Test
  void aStubFollowsNoReferralOutOfItsZone() {
    inside.reply(net.root()::answer);
    rig.policy().add(Rule.suffix(stub(inside), List.of(example.apex())));

    assertThat(rig.ask(WWW, "A").getRcode()).isEqualTo(Rcode.SERVFAIL);
    assertThat(net.queries()).isZero();
  }

  private static Action stub(FakeServer server) {
    return new Action.Forward(server.route(false));
  }
}
