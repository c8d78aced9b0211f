package bowline.resolver.modules.aggressive;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.Bytes;
import bowline.cache.Counter;
import bowline.cache.Entry;
import bowline.cache.Put;
import bowline.cache.Scope;
import bowline.cache.StoredEntry;
import bowline.cache.WireSet;
import bowline.cache.store.Clearing;
import bowline.resolver.cache.Clears;
import bowline.resolver.cache.maintenance.Progress;
import bowline.resolver.cache.maintenance.PurgeRequest;
import bowline.resolver.chain.Route;
import bowline.resolver.chain.ZoneRule;
import bowline.resolver.modules.policy.Action;
import bowline.resolver.modules.policy.Rule;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.MockZone;
import bowline.resolver.testing.Rig;
import bowline.resolver.testing.ValidatingTestBase;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Flags;
import org.xbill.DNS.Message;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Section;
import org.xbill.DNS.Type;

class AggressiveDenialTest extends ValidatingTestBase {
  AggressiveDenialTest() {
    super("m.example.com. 300 A 198.51.100.1");
  }

  @BeforeEach
  void learnAProof() {
    rig.ask("a.example.com", "A");
  }

  @Test
  void oneProofDeniesItsWholeSpanInEveryProcessUntilItExpires() {
    int queries = net.queries();
    clock.advanceSeconds(100);
    try (Rig other = net.validating(new Rig(folder, clock))) {
      Message reply = other.ask("deep.b.example.com", "TXT", "do");
      assertThat(reply.getRcode()).isEqualTo(Rcode.NXDOMAIN);
      assertThat(reply.getHeader().getFlag(Flags.AD)).isTrue();
      assertThat(Messages.types(reply, Section.AUTHORITY))
          .containsExactly("SOA", "RRSIG", "NSEC", "RRSIG");
      assertThat(Messages.ttl(reply)).isEqualTo(200);
      assertThat(other.ask("example.com", "MX").getRcode()).isEqualTo(Rcode.NOERROR);
      assertThat(other.count(Counter.READ_LEQ)).isPositive();
    }
    assertThat(net.queries()).isEqualTo(queries);
    example.add("b.example.com. 300 A 198.51.100.4");
    clock.advanceSeconds(200);
    assertThat(address("b.example.com")).containsExactly("198.51.100.4");
  }

  @Test
  void clearingANameDropsTheProofThatDeniesIt() {
    example.add("b.example.com. 300 A 198.51.100.4");
    assertThat(address("b.example.com")).isEmpty();
    rig.cache().clear(Scope.subtree(Messages.name("b.example.com").toWire())).step(100);
    assertThat(address("b.example.com")).containsExactly("198.51.100.4");
  }

  @Test
  void purgeTakesTheProofsOnlyIfTheyCouldBringItsSelectionBack() {
    example.add("b.example.com. 300 A 198.51.100.4");
    assertThat(purge(Scope.ALL_TYPES, "records", false)).doesNotContainKey("proofs");
    assertThat(address("b.example.com")).isEmpty();

    Map<String, Object> expected = purge(Type.A, "denial", true);
    assertThat(purge(Type.A, "denial", false))
        .containsEntry("count", expected.get("count"))
        .containsEntry("proofs", expected.get("proofs"));

    assertThat(address("b.example.com")).containsExactly("198.51.100.4");
  }

  private Map<String, Object> purge(int type, String kind, boolean dryRun) {
    PurgeRequest request =
        new PurgeRequest(null, false, type, List.of(kind), List.of(), null, false);
    return PurgeRequest.run(new Clears(rig.cache()), request.selection(), dryRun, Progress.NONE);
  }

  @Test
  void queriesDuringAClearDoNotBringTheDenialBack() {
    address("b.example.com");
    address("b.example.com");
    example.add("b.example.com. 300 A 198.51.100.4");
    Clearing clearing = rig.cache().clear(Scope.subtree(Messages.name("b.example.com").toWire()));
    while (!clearing.isFinished()) {
      clearing.step(1);
      address("b.example.com");
    }
    assertThat(address("b.example.com")).containsExactly("198.51.100.4");
  }

  @Test
  void answerThatAnInferredDenialReplacedNeverComesBackStale() {
    rig.plan().modules().load("serve_stale");
    example.add("x.example.com. 10 A 198.51.100.4");
    assertThat(address("x.example.com")).containsExactly("198.51.100.4");
    example.remove("x.example.com.");
    clock.advanceSeconds(10);
    address("y.example.com");
    int queries = net.queries();
    assertThat(rig.ask("x.example.com", "A").getRcode()).isEqualTo(Rcode.NXDOMAIN);
    assertThat(net.queries()).isEqualTo(queries);

    net.serverOf(example).reply(query -> Messages.reply(query, Rcode.REFUSED));
    clock.advanceSeconds(300);
    assertThat(address("x.example.com")).isEmpty();
  }

  @Test
  void clientWithCdAndUncachedZoneGoUpstream() {
    example.add("b.example.com. 300 A 198.51.100.4", "c.example.com. 300 A 198.51.100.5");
    assertThat(address("b.example.com", "cd")).containsExactly("198.51.100.4");
    rig.context().records().setRule(Messages.name("c.example.com"), ZoneRule.UNCACHED);
    assertThat(address("c.example.com")).containsExactly("198.51.100.5");
  }

  @Test
  void cachedWildcardAnswersForItsSpanButNotForNamesThatExist() {
    address("a.wild.example.com");
    int queries = net.queries();
    Message reply = rig.ask("x.b.wild.example.com", "A", "do");
    assertThat(reply.getSection(Section.ANSWER).getFirst())
        .isEqualTo(Messages.record("x.b.wild.example.com. 300 A 198.51.100.2"));
    assertThat(reply.getHeader().getFlag(Flags.AD)).isTrue();
    assertThat(net.queries()).isEqualTo(queries);
    assertThat(address("own.wild.example.com")).containsExactly("198.51.100.3");
  }

  @Test
  void nsecThatWasExpandedFromAWildcardDeniesNothing() {
    address("zoo.wild.example.com");
    rig.ask("www.example.com", "MX");
    rig.ask("!.wild.example.com", "NSEC");
    assertThat(address("cart.wild.example.com")).containsExactly("198.51.100.2");
  }

  @Test
  void storedProofsAndDenialsThatRestOnAnExpandedNsecAreNotUsed() {
    rig.ask("b.example.com", "A");
    rig.ask("b.example.com", "A");
    rig.cache().flush();
    List<StoredEntry> stored = new ArrayList<>();
    rig.cache().scan(Scope.subtree(Messages.name("example.com").toWire()), stored::add);
    rig.cache().clear(Scope.everything()).apply();
    rig.cache()
        .load(
            stored.stream()
                .filter(each -> each.entry().kind().isDenial())
                .map(
                    each ->
                        new Put(
                            each.key().withPartition(0),
                            signedAsWildcard(each.entry()),
                            rig.cache().epoch(),
                            0))
                .toList());
    example.add("b.example.com. 300 A 198.51.100.4");
    example.add("c.example.com. 300 A 198.51.100.5");

    assertThat(address("b.example.com")).containsExactly("198.51.100.4");
    assertThat(address("c.example.com")).containsExactly("198.51.100.5");
  }

  private static Entry signedAsWildcard(Entry entry) {
    List<WireSet> sets = new ArrayList<>();
    for (WireSet set : entry.sets()) {
      byte[] signature = set.signatures().getFirst().array().clone();
      signature[3]--;
      sets.add(new WireSet(set.owner(), set.type(), set.data(), List.of(Bytes.wrap(signature))));
    }
    return new Entry(
        entry.kind(), entry.security(), entry.rank(), entry.storedAt(), entry.ttl(), 0, sets, null);
  }

  @Test
  void parentsProofsSayNothingOfADelegatedZone() {
    net.delegate(
        new MockZone(
            "plain.com.", "plain.com. 300 A 198.51.100.4", "www.plain.com. 300 A 198.51.100.5"));
    rig.ask("q.com", "A");
    assertThat(address("plain.com")).containsExactly("198.51.100.4");
    assertThat(address("www.plain.com")).containsExactly("198.51.100.5");
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void publicDenialDoesNotHideAForwardedZone(boolean validates) {
    MockZone corp =
        new MockZone(
                "corp.lab.", "a.corp.lab. 300 A 198.51.100.4", "b.corp.lab. 300 A 198.51.100.5")
            .signed();
    net.host(corp);
    if (validates) {
      rig.trust(corp.ds());
    }
    rig.policy()
        .add(
            Rule.suffix(
                new Action.Forward(net.serverOf(corp).route(validates)), List.of(corp.apex())));
    assertThat(address("a.corp.lab")).containsExactly("198.51.100.4");
    assertThat(rig.ask("x.lab", "A").getRcode()).isEqualTo(Rcode.NXDOMAIN);
    assertThat(address("b.corp.lab")).containsExactly("198.51.100.5");
  }

  @Test
  void forwardedNameInsideASignedZoneIsAskedOfItsForwarder() {
    MockZone inside = example.add("b.example.com. 300 A 198.51.100.4");
    Route route = net.at("203.0.113.1").reply(inside::answer).route(true);
    rig.policy()
        .add(Rule.suffix(new Action.Forward(route), List.of(Messages.name("b.example.com"))));
    assertThat(address("b.example.com")).containsExactly("198.51.100.4");
  }

  @Test
  void onlyRepeatedNamesGetAnEntryForTheHitPath() {
    long entries = rig.cache().usage().entries();
    address("b.example.com");
    assertThat(rig.cache().usage().entries()).isEqualTo(entries);
    address("b.example.com");
    address("b.example.com");
    assertThat(rig.count(Counter.HIT_PATH)).isOne();
  }

  private List<String> address(String name, String... options) {
    return Messages.data(rig.ask(name, "A", options));
  }
}
