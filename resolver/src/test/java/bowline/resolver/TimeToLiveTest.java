package bowline.resolver;

import static bowline.resolver.testing.Messages.data;
import static bowline.resolver.testing.Messages.ttl;
import static bowline.resolver.testing.Messages.types;
import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.Counter;
import bowline.cache.Entry;
import bowline.cache.Key;
import bowline.cache.Kind;
import bowline.cache.Put;
import bowline.cache.Rank;
import bowline.cache.SecurityStatus;
import bowline.cache.WireSet;
import bowline.resolver.cache.InternalEntries;
import bowline.resolver.cache.WireSets;
import bowline.resolver.chain.Answer;
import bowline.resolver.chain.Outcome;
import bowline.resolver.chain.Purpose;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.chain.TtlLimits;
import bowline.resolver.chain.ZoneRule;
import bowline.resolver.testing.Messages;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.ExtendedErrorCodeOption;
import org.xbill.DNS.ExtendedFlags;
import org.xbill.DNS.Message;
import org.xbill.DNS.OPTRecord;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Record;
import org.xbill.DNS.Section;
import org.xbill.DNS.Type;

class TimeToLiveTest extends ForwardingTestBase {
  private static final String ALIAS = "alias.example.com.";

  @Test
  void aTtlCountsDownUntilTheNameIsFetchedAgain() {
    upstream.serve(WWW + " 10 A " + OLD);
    assertThat(ttl(rig.ask(WWW, "A"))).isEqualTo(10);
    upstream.serve(WWW + " 10 A " + NEW);

    clock.advanceSeconds(9);
    assertThat(rig.ask(WWW, "A").getSection(Section.ANSWER))
        .singleElement()
        .hasToString(Messages.record(WWW + " 1 A " + OLD).toString());
    clock.advanceSeconds(1);
    assertThat(data(rig.ask(WWW, "A"))).containsExactly(NEW);
  }

  @ParameterizedTest
  @CsvSource({"0, 30", "2, 30", "45, 45", "100000, 60"})
  void limitsHoldFromTheFirstReplyOn(long given, long shown) {
    rig.context().records().setLimits(new TtlLimits(30, 60));
    upstream.serve(WWW + " " + given + " A " + OLD);

    assertThat(ttl(rig.ask(WWW, "A"))).isEqualTo(shown);
    assertThat(ttl(rig.ask(WWW, "A"))).isEqualTo(shown);
    assertThat(upstream.count()).isEqualTo(1);
  }

  @Test
  void aLoweredLimitCountsFromWhenAnEntryWasStored() {
    upstream.serve(WWW + " 86400 A " + OLD);
    rig.ask(WWW, "A");
    upstream.serve(WWW + " 86400 A " + NEW);
    clock.advanceSeconds(10);

    rig.context().records().setLimits(new TtlLimits(0, 60));

    assertThat(ttl(rig.ask(WWW, "A"))).isEqualTo(50);
    assertThat(rig.count(Counter.HIT_PATH)).isOne();
    Outcome byChain =
        rig.context()
            .chain()
            .resolve(QueryContext.of(Messages.name(WWW), Type.A, Purpose.INTERNAL));
    assertThat(((Answer) byChain).first().ttl()).isEqualTo(50);
    clock.advanceSeconds(50);
    assertThat(data(rig.ask(WWW, "A"))).containsExactly(NEW);
  }

  @Test
  void aRulesOwnLimitHoldsForWhatIsCachedInPlaceOfTheGlobalOne() {
    upstream.serve(WWW + " 86400 A " + OLD);
    rig.ask(WWW, "A");
    rig.context().records().setLimits(new TtlLimits(0, 60));
    ZoneRule rule =
        new ZoneRule(new TtlLimits(TtlLimits.UNSET, 600), TtlLimits.GLOBAL, 0, true, 9999, true);
    rig.context().records().setRule(Messages.name(WWW), rule);

    clock.advanceSeconds(599);
    assertThat(ttl(rig.ask(WWW, "A"))).isEqualTo(600);
    assertThat(upstream.count()).isOne();
    clock.advanceSeconds(1);
    rig.ask(WWW, "A");
    assertThat(upstream.count()).isEqualTo(2);
  }

  @Test
  void whatHasOutlivedTheLimitIsNeitherUsedInsideNorInTheWay() {
    Key key = Key.of(Messages.name(WWW).toWire(), Type.A, 0);
    List<WireSet> sets = WireSets.toWire(List.of(Messages.set(WWW + " 0 A " + OLD)));
    Entry secure =
        new Entry(
            Kind.RECORDS,
            SecurityStatus.SECURE,
            Rank.ANSWER,
            clock.seconds(),
            86400,
            0,
            sets,
            null);
    rig.cache().load(List.of(new Put(key, secure, rig.cache().epoch(), 0)));
    upstream.serve(WWW + " 86400 A " + NEW);
    rig.context().records().setLimits(new TtlLimits(0, 60));
    clock.advanceSeconds(60);

    assertThat(new InternalEntries(rig.context().records()).find(key)).isNull();
    assertThat(data(rig.ask(WWW, "A"))).isEqualTo(data(rig.ask(WWW, "A"))).containsExactly(NEW);
    assertThat(upstream.count()).isOne();
  }

  @Test
  void aSetTakesItsLowestTtl() {
    upstream.serve(WWW + " 300 A " + OLD, WWW + " 20 A " + NEW, WWW + " 300 A " + OLD);

    assertThat(rig.ask(WWW, "A").getSection(Section.ANSWER))
        .extracting(Record::getTTL)
        .containsExactly(20L, 20L);
  }

  @Test
  void noTtlWrapsOrFallsPerQuery() {
    rig.context().records().setLimits(new TtlLimits(30, 3600));
    upstream.serve(ALIAS + " 2 CNAME " + WWW, WWW + " 60 A " + OLD);
    rig.ask(ALIAS, "A");
    clock.advanceSeconds(5);

    for (int i = 0; i < 100; i++) {
      assertThat(rig.ask(ALIAS, "A").getSection(Section.ANSWER))
          .extracting(Record::getTTL)
          .containsExactly(25L, 55L);
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {Rcode.NOERROR, Rcode.NXDOMAIN})
  void aDenialWithoutAnSoaIsCachedForFiveSeconds(int rcode) {
    rig.context().records().setLimits(new TtlLimits(3600, 7200));
    upstream.reply(
        query -> {
          Message reply = Messages.reply(query, rcode);
          reply.addRecord(new OPTRecord(1232, 0, 0, ExtendedFlags.DO), Section.ADDITIONAL);
          return reply;
        });
    assertThat(rig.ask(WWW, "A").getRcode()).isEqualTo(rcode);

    upstream.serve(WWW + " 300 A " + NEW);
    clock.advanceSeconds(4);
    assertThat(data(rig.ask(WWW, "A"))).isEmpty();
    clock.advanceSeconds(1);
    assertThat(data(rig.ask(WWW, "A"))).containsExactly(NEW);
  }

  @ParameterizedTest
  @CsvSource({"3, 1800", "1800, 3"})
  void aDenialLastsForTheSmallerOfSoaTtlAndMinimum(int soaTtl, int minimum) {
    upstream.reply(query -> Messages.reply(query, Rcode.NXDOMAIN, soa(soaTtl, minimum)));
    assertThat(ttl(rig.ask(WWW, "A"))).isEqualTo(3);
    upstream.serve(WWW + " 300 A " + NEW);

    clock.advanceSeconds(2);
    Message again = rig.ask(WWW, "A");
    assertThat(again.getRcode()).isEqualTo(Rcode.NXDOMAIN);
    assertThat(ttl(again)).isEqualTo(1);
    clock.advanceSeconds(1);
    assertThat(data(rig.ask(WWW, "A"))).containsExactly(NEW);
  }

  @ParameterizedTest
  @ValueSource(ints = {Rcode.NOERROR, Rcode.NXDOMAIN})
  void aDenialAtTheEndOfAChainBelongsToTheLastName(int rcode) {
    upstream.reply(query -> Messages.reply(query, rcode, ALIAS + " 300 CNAME " + WWW, soa(300, 5)));
    rig.ask(ALIAS, "AAAA");
    upstream.serve(WWW + " 300 AAAA 2001:db8::1");

    clock.advanceSeconds(2);
    Message denied = rig.ask(ALIAS, "AAAA");
    assertThat(denied.getRcode()).isEqualTo(rcode);
    assertThat(ttl(denied)).isEqualTo(298);
    assertThat(denied.getSection(Section.AUTHORITY)).extracting(Record::getTTL).containsExactly(3L);
    Message alias = rig.ask(ALIAS, "CNAME");
    assertThat(alias.getRcode()).isEqualTo(Rcode.NOERROR);
    assertThat(data(alias)).containsExactly(WWW);
    assertThat(rig.count(Counter.HIT_PATH)).isEqualTo(2);

    clock.advanceSeconds(5);
    assertThat(types(rig.ask(ALIAS, "AAAA"), Section.ANSWER)).containsExactly("CNAME", "AAAA");
  }

  @Test
  void ttlZeroServesOneQuestionAndRetiresWhatItSupersedes() {
    upstream.serve(WWW + " 300 A " + OLD);
    rig.ask(WWW, "A");
    clock.advanceSeconds(300);
    upstream.serve(WWW + " 0 CNAME other.example.com.", "other.example.com. 0 AAAA 2001:db8::1");

    assertThat(rig.ask(WWW, "AAAA").getSection(Section.ANSWER))
        .extracting(Record::getTTL)
        .containsExactly(0L, 0L);
    assertThat(rig.cache().usage().entries()).isZero();
  }

  @Test
  void settingTheClockBackKeepsNothingAlive() {
    upstream.serve(WWW + " 5 A " + OLD);
    rig.ask(WWW, "A");
    upstream.serve(WWW + " 5 A " + NEW);

    clock.advanceSeconds(-3600 + 6);

    assertThat(data(rig.ask(WWW, "A"))).containsExactly(NEW);
  }

  @Test
  void aFailureIsRememberedBrieflyWhateverTheMinimumTtl() {
    rig.context().records().setLimits(new TtlLimits(3600, 7200));
    upstream.reply(query -> Messages.reply(query, Rcode.SERVFAIL));
    assertThat(Messages.extendedError(rig.ask(WWW, "A")))
        .isEqualTo(ExtendedErrorCodeOption.NO_REACHABLE_AUTHORITY);
    upstream.serve(WWW + " 300 A " + NEW);

    for (int i = 0; i < 50; i++) {
      Message reply = rig.ask(WWW, "A");
      assertThat(reply.getRcode()).isEqualTo(Rcode.SERVFAIL);
      assertThat(Messages.extendedError(reply)).isEqualTo(ExtendedErrorCodeOption.CACHED_ERROR);
    }
    assertThat(upstream.count()).as("with EDNS and without").isEqualTo(2);

    clock.advanceSeconds(6);
    assertThat(data(rig.ask(WWW, "A"))).containsExactly(NEW);
  }
}
