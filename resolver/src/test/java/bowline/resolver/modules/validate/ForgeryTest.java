package bowline.resolver.modules.validate;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.resolver.modules.policy.Action;
import bowline.resolver.modules.policy.Rule;
import bowline.resolver.testing.FakeServer;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.MockZone;
import bowline.resolver.testing.Rig;
import bowline.resolver.testing.ValidatingTestBase;
import java.util.List;
import java.util.Objects;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.DClass;
import org.xbill.DNS.ExtendedErrorCodeOption;
import org.xbill.DNS.Message;
import org.xbill.DNS.Name;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Record;
import org.xbill.DNS.Section;
import org.xbill.DNS.Type;

class ForgeryTest extends ValidatingTestBase {
  private static final String WWW = "www.example.com";

  ForgeryTest() {
    super(WWW + " 3600 A 198.51.100.1");
  }

  @Test
  void zoneAboveAnAnchorCannotDenyNamesUnderIt() {
    rig.trust(new MockZone("own.com.").signed().ds());
    assertThat(rig.ask("www.own.com", "A").getRcode()).isEqualTo(Rcode.SERVFAIL);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void bogusDataReachesOnlyClientsWithCdInEitherOrder(boolean cdFirst) {
    net.tamper(example, ForgeryTest::forgeAddress);
    for (boolean cd : List.of(cdFirst, !cdFirst, cdFirst)) {
      Message reply = cd ? rig.ask(WWW, "A", "cd") : rig.ask(WWW, "A");
      assertThat(Messages.data(reply)).isEqualTo(cd ? List.of("203.0.113.66") : List.of());
      assertThat(Messages.extendedError(reply))
          .isEqualTo(cd ? -1 : ExtendedErrorCodeOption.DNSSEC_BOGUS);
    }
  }

  @Test
  void bogusDataIsNeverServedStaleByAnyProcess() {
    net.tamper(example, ForgeryTest::forgeAddress);
    try (Rig other = net.validating(new Rig(folder, clock))) {
      List.of(rig, other).forEach(each -> each.plan().modules().load("serve_stale"));
      assertThat(Messages.ttl(rig.ask(WWW, "A", "cd"))).isEqualTo(60);
      net.serverOf(example).reply(query -> Messages.reply(query, Rcode.SERVFAIL));
      clock.advanceSeconds(61);
      assertThat(rig.ask(WWW, "A").getRcode()).isEqualTo(Rcode.SERVFAIL);
      assertThat(other.ask(WWW, "A").getRcode()).isEqualTo(Rcode.SERVFAIL);
    }
  }

  @Test
  void unvalidatedEntryNeverAnswersAValidatingProcess() {
    net.tamper(example, ForgeryTest::forgeAddress);
    try (Rig trusting = net.recursing(new Rig(folder, clock))) {
      assertThat(Messages.data(trusting.ask(WWW, "A"))).containsExactly("203.0.113.66");
    }
    assertThat(rig.ask(WWW, "A").getRcode()).isEqualTo(Rcode.SERVFAIL);
  }

  @Test
  void raisedTtlFallsBackToTheSignedOne() {
    net.tamper(
        example,
        reply ->
            replace(
                reply,
                Section.ANSWER,
                record ->
                    Record.newRecord(
                        record.getName(),
                        record.getType(),
                        DClass.IN,
                        500_000,
                        record.rdataToWireCanonical())));
    assertThat(Messages.ttl(rig.ask(WWW, "A"))).isEqualTo(3600);
  }

  @Test
  void strippedSignaturesAreBogus() {
    net.tamper(
        example,
        reply ->
            replace(
                reply, Section.ANSWER, record -> record.getType() == Type.RRSIG ? null : record));
    assertThat(Messages.extendedError(rig.ask(WWW, "A")))
        .isEqualTo(ExtendedErrorCodeOption.RRSIGS_MISSING);
  }

  @Test
  void strippedDsDoesNotMakeAZoneInsecure() {
    net.tamper(
        net.com(),
        reply ->
            Stream.of(Section.ANSWER, Section.AUTHORITY)
                .forEach(
                    section ->
                        replace(
                            reply,
                            section,
                            record -> record.getRRsetType() == Type.DS ? null : record)));
    net.serverOf(example).reply(new MockZone("example.com.", WWW + " 300 A 203.0.113.66")::answer);
    assertThat(rig.ask(WWW, "A").getRcode()).isEqualTo(Rcode.SERVFAIL);
  }

  @Test
  void wildcardDoesNotReplaceANameThatExists() {
    Name own = Messages.name("own.wild.example.com");
    Message expanded = example.answer(Messages.query("a.wild.example.com", "A"));
    net.tamper(
        example,
        reply -> {
          if (reply.getQuestion().getType() == Type.A) {
            reply.removeAllRecords(Section.ANSWER);
            expanded
                .getSection(Section.ANSWER)
                .forEach(record -> reply.addRecord(record.withName(own), Section.ANSWER));
            expanded
                .getSection(Section.AUTHORITY)
                .forEach(record -> reply.addRecord(record, Section.AUTHORITY));
          }
        });
    assertThat(Messages.extendedError(rig.ask(own.toString(), "A")))
        .isEqualTo(ExtendedErrorCodeOption.NSEC_MISSING);
  }

  @Test
  void wildcardAboveItsSignerIsBogus() {
    Record above = Messages.record("*.com. 300 A 203.0.113.66");
    answerWith(
        Rcode.NOERROR,
        Section.ANSWER,
        renamed(List.of(above, example.sign(List.of(above))), "x.example.com"));
    assertThat(rig.ask("x.example.com", "A", "do").getOPT().toString())
        .contains("the signature is for another name");
  }

  @ParameterizedTest
  @ValueSource(ints = {Rcode.NXDOMAIN, Rcode.NOERROR})
  void proofThatWasExpandedFromAWildcardDeniesNothing(int rcode) {
    String owner = (rcode == Rcode.NXDOMAIN ? "!" : "a") + ".wild.example.com";
    List<Record> proof = example.set(Messages.name("*.wild.example.com"), Type.NSEC);
    answerWith(
        rcode,
        Section.AUTHORITY,
        Stream.concat(
                example.set(example.apex(), Type.SOA).stream(), renamed(proof, owner).stream())
            .toList());
    assertThat(Messages.extendedError(rig.ask("a.wild.example.com", "MX", "do")))
        .isEqualTo(ExtendedErrorCodeOption.NSEC_MISSING);
  }

  @Test
  void askingForAWildcardsProofUnderAnotherNameLeavesTheWildcardInForce() {
    rig.ask(WWW, "MX");
    assertThat(isSecure(rig.ask("!.wild.example.com", "NSEC", "do"))).isTrue();
    assertThat(Messages.data(rig.ask("cart.wild.example.com", "A")))
        .containsExactly("198.51.100.2");
  }

  @Test
  void parentsProofAtACutDeniesNothingInTheChild() {
    net.serverOf(example)
        .reply(
            query -> {
              Message reply =
                  Messages.reply(
                      query,
                      query.getQuestion().getType() == Type.A ? Rcode.NXDOMAIN : Rcode.NOERROR);
              Stream.of(
                      net.com().set(net.com().apex(), Type.SOA),
                      net.com().set(example.apex(), Type.NSEC))
                  .flatMap(List::stream)
                  .forEach(record -> reply.addRecord(record, Section.AUTHORITY));
              return reply;
            });
    assertThat(rig.ask(WWW, "A").getRcode()).isEqualTo(Rcode.SERVFAIL);
    assertThat(rig.ask("example.com", "MX").getRcode()).isEqualTo(Rcode.SERVFAIL);
  }

  @Test
  void anotherServerIsAskedAfterBogusData() {
    net.tamper(example, ForgeryTest::forgeAddress);
    net.com().add("example.com. 3600 NS dns.plain.com.");
    net.delegate(new MockZone("plain.com.", "dns.plain.com. 300 A " + net.host(example)));
    assertThat(Messages.data(rig.ask(WWW, "A"))).containsExactly("198.51.100.1");
  }

  @Test
  void bogusKeysAreNotFetchedAgainForEachName() {
    net.serverOf(example).reply(new MockZone("example.com.").signed()::answer);
    for (String label : List.of("a", "b", "c")) {
      assertThat(Messages.extendedError(rig.ask(label + ".example.com", "A")))
          .isEqualTo(ExtendedErrorCodeOption.DNSKEY_MISSING);
    }
    assertThat(net.serverOf(example).queries())
        .filteredOn(query -> query.getQuestion().getType() == Type.DNSKEY)
        .hasSize(1);
  }

  @Test
  void heapOfSignaturesWithOneKeyTagIsGivenUpOn() {
    net.tamper(
        example,
        reply -> {
          List<Record> answer = List.copyOf(reply.getSection(Section.ANSWER));
          if (answer.getFirst().getType() == Type.A) {
            reply.removeAllRecords(Section.ANSWER);
            for (int i = 1; i < 200; i++) {
              byte[] data = answer.getLast().rdataToWireCanonical();
              data[data.length - 1] ^= (byte) i;
              reply.addRecord(
                  Record.newRecord(answer.getLast().getName(), Type.RRSIG, DClass.IN, 300, data),
                  Section.ANSWER);
            }
            answer.forEach(record -> reply.addRecord(record, Section.ANSWER));
          }
        });
    assertThat(rig.ask(WWW, "A").getOPT().toString()).contains("too many signatures");
  }

  @Test
  void insecureZoneIsLetThroughAndAnAnchorBelowItCountsAgain() {
    MockZone island =
        net.delegate(
            example,
            new MockZone("island.example.com.", "island.example.com. 300 A 198.51.100.4").signed(),
            300);
    net.tamper(example, ForgeryTest::forgeAddress);
    rig.context().settings().anchors().setInsecure(List.of(example.apex()));
    rig.trust(island.ds());
    assertThat(Messages.data(rig.ask(WWW, "A"))).containsExactly("203.0.113.66");
    assertThat(isSecure(rig.ask("island.example.com", "A", "ad"))).isTrue();
    assertThat(isSecure(rig.ask("example.com", "DS", "ad"))).isTrue();
  }

  @Test
  void aliasThatIsNotValidatedCannotBringAlongAForgedTarget() {
    example.add("open.example.com. 300 CNAME " + WWW + ".");
    net.tamper(
        example,
        reply -> {
          if (reply.getQuestion().getName().equals(Messages.name("open.example.com"))) {
            reply.addRecord(Messages.record(WWW + " 300 A 203.0.113.66"), Section.ANSWER);
          }
        });
    rig.context().settings().anchors().setInsecure(List.of(Messages.name("open.example.com")));
    rig.plan().modules().unload("cache");
    assertThat(Messages.data(rig.ask("open.example.com", "A"))).endsWith("198.51.100.1");
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void forwardValidatesAndStubDoesNot(boolean validates) {
    example.add("good.example.com. 300 TXT x");
    FakeServer forwarder =
        net.at("203.0.113.1")
            .reply(
                query -> {
                  Record question = query.getQuestion();
                  Name name =
                      question.getType() == Type.DS
                          ? new Name(question.getName(), 1)
                          : question.getName();
                  Message reply =
                      Stream.of(example, net.com(), net.root())
                          .filter(zone -> name.subdomain(zone.apex()))
                          .findFirst()
                          .orElseThrow()
                          .answer(query);
                  forgeAddress(reply);
                  return reply;
                });
    rig.policy().add(Rule.all(new Action.Forward(forwarder.route(validates))));
    assertThat(isSecure(rig.ask("good.example.com", "TXT", "ad"))).isEqualTo(validates);
    assertThat(rig.ask(WWW, "A").getRcode()).isEqualTo(validates ? Rcode.SERVFAIL : Rcode.NOERROR);
    assertThat(net.queries()).isEqualTo(forwarder.count());
  }

  /** Replaces the zone's replies, but for those that hold its keys. */
  private void answerWith(int rcode, int section, List<Record> records) {
    net.tamper(
        example,
        reply -> {
          if (reply.getQuestion().getType() != Type.DNSKEY) {
            reply.getHeader().setRcode(rcode);
            reply.removeAllRecords(Section.ANSWER);
            reply.removeAllRecords(Section.AUTHORITY);
            records.forEach(record -> reply.addRecord(record, section));
          }
        });
  }

  private static List<Record> renamed(List<Record> records, String owner) {
    return records.stream().map(record -> record.withName(Messages.name(owner))).toList();
  }

  private static void forgeAddress(Message reply) {
    replace(
        reply,
        Section.ANSWER,
        record ->
            record.getType() == Type.A
                ? Messages.record(record.getName() + " 3600 A 203.0.113.66")
                : record);
  }

  /** Changes each record of a section; null removes it. */
  private static void replace(Message reply, int section, UnaryOperator<Record> change) {
    List<Record> changed =
        reply.getSection(section).stream().map(change).filter(Objects::nonNull).toList();
    reply.removeAllRecords(section);
    changed.forEach(record -> reply.addRecord(record, section));
  }
}
