package bowline.resolver.modules.stale;

import static bowline.resolver.chain.StalePolicy.UNTIL_FAILURE;
import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.Counter;
import bowline.cache.eviction.CollectionPass;
import bowline.cache.eviction.SweepRate;
import bowline.resolver.chain.Flag;
import bowline.resolver.chain.StalePolicy;
import bowline.resolver.chain.Subnet;
import bowline.resolver.chain.TtlLimits;
import bowline.resolver.chain.ZoneRule;
import bowline.resolver.modules.policy.Action;
import bowline.resolver.modules.policy.Rule;
import bowline.resolver.testing.CachePolicyTestBase;
import bowline.resolver.testing.Gate;
import bowline.resolver.testing.Messages;
import bowline.testing.Await;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Message;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Record;
import org.xbill.DNS.Section;

class ServeStaleTest extends CachePolicyTestBase {
  private static final String STALE = OLD + " 30 stale";
  private static final StalePolicy ON_FAILURE = stalePolicy(UNTIL_FAILURE, 30_000);
  private static final StalePolicy AT_ONCE = stalePolicy(0, 30_000);
  private static final StalePolicy PREFERRING =
      new StalePolicy(100, 30, UNTIL_FAILURE, 0, true, true);

  private static StalePolicy stalePolicy(long clientTimeoutMillis, long recheckMillis) {
    return new StalePolicy(100, 30, clientTimeoutMillis, recheckMillis, true, false);
  }

  private void cacheOld(StalePolicy stalePolicy) {
    serveStale(stalePolicy, 0);
    publish(OLD, 5);
    ask();
  }

  @ParameterizedTest
  @CsvSource({"2, 0", "5, 0", "2, 60000", "5, 60000"})
  void staleAnswerOutlastsServfailAndRefused(int rcode, long clientTimeout) {
    cacheOld(stalePolicy(clientTimeout, 4000));
    failWith(rcode);

    for (int second = 1; second <= 20; second++) {
      at(second);
      assertThat(ask(second % 2 == 0 ? rig : peer, WWW, "::1"))
          .isEqualTo(second < 5 ? OLD + " " + (5 - second) : STALE);
    }
  }

  @Test
  void healthyUpstreamIsTriedFirst() {
    cacheOld(ON_FAILURE);
    publish(NEW, 5);

    at(10);

    assertThat(ask()).isEqualTo(NEW + " 5");
    assertThat(count(Counter.STALE_ANSWER)).isZero();
  }

  @Test
  void timeoutServesStaleAndDoesNotCancelTheLookup() {
    cacheOld(stalePolicy(20, 30_000));
    Gate gate = new Gate();
    upstream.reply(query -> gate.pass(Messages.reply(query, Rcode.NOERROR, WWW + " 5 A " + NEW)));
    at(10);

    assertThat(ask()).isEqualTo(STALE);
    assertThat(ask(peer, WWW, "::1")).isEqualTo(STALE);
    assertThat(peer.count(Counter.HIT_PATH)).as("the second client does not wait").isOne();
    gate.open();

    Await.until("the late reply is served", () -> ask().equals(NEW + " 5"));
    assertThat(count(Counter.REFRESH_STALE)).isZero();
  }

  @Test
  void silentUpstreamLeavesEveryCachedNameAnswered() {
    serveStale(stalePolicy(10, 30_000), 0);
    upstream.reply(
        query ->
            Messages.reply(query, Rcode.NOERROR, query.getQuestion().getName() + " 5 A " + OLD));
    List<String> names = IntStream.range(0, 100).mapToObj(i -> i + "." + WWW).toList();
    names.forEach(name -> rig.ask(name, "A"));
    upstream.reply(_ -> null);
    at(10);

    assertThat(names.stream().map(name -> peer.askLater(name, "A")).toList())
        .allSatisfy(reply -> assertThat(Messages.summary(reply.join())).isEqualTo(STALE));
  }

  @Test
  void atOnceAnswersOnTheHitPathAndThenRefreshes() {
    cacheOld(AT_ONCE);
    publish(NEW, 5);
    at(10);

    assertThat(ask()).isEqualTo(STALE);
    assertThat(ask()).isEqualTo(NEW + " 5");
    assertThat(count(Counter.HIT_PATH)).isEqualTo(2);
    assertThat(count(Counter.REFRESH_STALE)).isOne();
  }

  @Test
  void recheckPausesUpstreamQueriesInEveryProcess() {
    cacheOld(ON_FAILURE);
    failWith(Rcode.SERVFAIL);
    at(10);
    ask();
    publish(NEW, 5);

    at(39);
    assertThat(ask(peer, WWW, "::1")).isEqualTo(STALE);
    assertThat(upstream.count()).isEqualTo(2);
    assertThat(count(Counter.HIT_PATH)).isOne();
    at(40);
    assertThat(ask(peer, WWW, "::1")).isEqualTo(NEW + " 5");
  }

  @Test
  void failedPrefetchStartsTheRecheck() {
    prefetch(1, 60, 10, 0, 0);
    cacheOld(ON_FAILURE);
    failWith(Rcode.SERVFAIL);
    at(4);
    ask();

    at(6);

    assertThat(ask()).isEqualTo(STALE);
    assertThat(upstream.count()).isEqualTo(2);
  }

  @Test
  void windowCountsFromExpiryAndNeverShortensALongTtl() {
    serveStale(stalePolicy(UNTIL_FAILURE, 0), 0);
    publish(OLD, 300);
    ask();
    failWith(Rcode.SERVFAIL);

    at(299);
    assertThat(ask()).isEqualTo(OLD + " 1");
    at(399);
    assertThat(ask()).isEqualTo(STALE);
    at(400);
    assertThat(ask()).isEqualTo(SERVFAIL);
  }

  @Test
  void nothingIsServedPastExpiryWithoutTheModule() {
    cacheOld(AT_ONCE);
    rig.plan().modules().unload("serve_stale");
    failWith(Rcode.SERVFAIL);

    at(5);

    assertThat(ask()).isEqualTo(SERVFAIL);
  }

  @Test
  void entriesFromBeforeTheModuleWasLoadedAreServedToo() {
    publish(OLD, 5);
    ask();
    failWith(Rcode.SERVFAIL);
    at(10);

    serveStale(ON_FAILURE, 0);

    assertThat(ask()).isEqualTo(STALE);
  }

  @Test
  void servfailIsNeverServedStale() {
    serveStale(AT_ONCE, 0);
    failWith(Rcode.SERVFAIL);
    ask();
    publish(NEW, 5);

    at(5);

    assertThat(ask()).isEqualTo(NEW + " 5");
  }

  @Test
  void staleTtlIgnoresKeepTtlAndMinTtlButNotTheReplyLimit() {
    rule(".", new ZoneRule(new TtlLimits(60, 60), TtlLimits.GLOBAL, 0, true, 600, true));
    cacheOld(new StalePolicy(100, 0, 0, 30_000, true, false));
    failWith(Rcode.SERVFAIL);
    at(59);
    assertThat(ask()).isEqualTo(OLD + " 60");

    at(60);
    assertThat(ask()).isEqualTo(OLD + " 0 stale");
    serveStale(AT_ONCE, 0);
    rule(".", new ZoneRule(TtlLimits.GLOBAL, TtlLimits.GLOBAL, 0, true, 7, true));
    assertThat(ask()).isEqualTo(OLD + " 7 stale");
  }

  @Test
  void nxdomainIsServedStaleWithItsOwnErrorUnlessExcluded() {
    serveStale(ON_FAILURE, 0);
    upstream.serve();
    ask();
    failWith(Rcode.SERVFAIL);
    at(70);

    assertThat(Messages.extendedError(rig.ask(WWW, "A"))).isEqualTo(19);
    assertThat(ask()).isEqualTo("NXDOMAIN 30 stale");
    serveStale(new StalePolicy(100, 30, 0, 0, false, false), 0);
    assertThat(ask()).isEqualTo(SERVFAIL);
  }

  @Test
  void chainIsStaleIfAnyLinkIs() {
    serveStale(ON_FAILURE, 0);
    upstream.serve("alias.example.com 5 CNAME " + WWW, WWW + " 300 A " + OLD);
    rig.ask("alias.example.com", "A");
    failWith(Rcode.SERVFAIL);
    at(10);

    for (int path = 0; path < 2; path++) {
      Message reply = rig.ask("alias.example.com", "A");
      assertThat(reply.getSection(Section.ANSWER)).map(Record::getTTL).containsExactly(30L, 290L);
      assertThat(Messages.extendedError(reply)).isEqualTo(3);
    }
    assertThat(count(Counter.HIT_PATH)).isOne();
  }

  @Test
  void zoneOrClientCanBeExempt() {
    rig.policy()
        .addView(Subnet.parse("127.0.0.2"), Rule.all(new Action.SetFlags(Flag.NO_STALE.bit(), 0)));
    cacheOld(AT_ONCE);
    failWith(Rcode.SERVFAIL);
    at(10);

    assertThat(ask(rig, WWW, "127.0.0.2")).isEqualTo(SERVFAIL);
    assertThat(ask()).as("a remembered failure hides nothing").isEqualTo(STALE);
    rule("example.com", new ZoneRule(TtlLimits.GLOBAL, TtlLimits.GLOBAL, 0, false, 600, false));
    assertThat(ask()).isEqualTo(SERVFAIL);
  }

  @Test
  void answerThatADenialReplacedNeverResurfaces() {
    cacheOld(new StalePolicy(1000, 30, UNTIL_FAILURE, 0, false, false));
    upstream.serve();
    at(10);
    assertThat(ask()).isEqualTo("NXDOMAIN 60");
    failWith(Rcode.SERVFAIL);

    at(80);

    assertThat(ask()).isEqualTo(SERVFAIL);
  }

  @Test
  void zeroTtlRemovesWhatItSupersedesAndIsNeverStale() {
    cacheOld(ON_FAILURE);
    publish(NEW, 0);
    at(10);
    assertThat(ask()).isEqualTo(NEW + " 0");

    failWith(Rcode.SERVFAIL);

    assertThat(ask()).isEqualTo(SERVFAIL);
  }

  @Test
  void uncheckedDataNeverComesBackStale() {
    serveStale(AT_ONCE, 0);
    publish(OLD, 2);
    rig.ask(WWW, "A", "cd");
    failWith(Rcode.SERVFAIL);

    at(4);

    assertThat(List.of(ask(), ask(peer, WWW, "::1"))).containsOnly(SERVFAIL);
  }

  @Test
  void signaturesEndTheWindow() {
    signUntil(20);
    cacheOld(stalePolicy(UNTIL_FAILURE, 0));
    failWith(Rcode.SERVFAIL);

    at(19);
    assertThat(ask()).isEqualTo(STALE);
    at(20);
    assertThat(ask()).isEqualTo(SERVFAIL);
  }

  @ParameterizedTest
  @ValueSource(strings = {"other.example.com 60 A 192.0.2.9", WWW + " 60 TXT x"})
  void preferredAnswerBeatsDenialsUntilItsWindowEnds(String zone) {
    cacheOld(PREFERRING);
    upstream.serve(zone);

    for (int second : new int[] {10, 11, 70, 104}) {
      at(second);
      assertThat(ask()).isEqualTo(STALE);
    }
    at(105);
    assertThat(ask()).matches("(NXDOMAIN|NODATA) 25");
  }

  @Test
  void preferredAnswerStillEndsWithItsSignatures() {
    signUntil(20);
    cacheOld(PREFERRING);
    rig.plan().modules().unload("signatures");
    upstream.serve();

    at(10);
    assertThat(ask()).isEqualTo(STALE);
    at(20);
    assertThat(ask()).isEqualTo("NXDOMAIN 50");
  }

  @Test
  void timerRefreshesExpiredEntriesButDoesNotExtendTheWindow() {
    serveStale(ON_FAILURE, 30);
    publish(OLD, 5);
    ask();
    publish(NEW, 5);

    idleUntil(34);
    assertThat(upstream.count()).isOne();
    idleUntil(35);
    assertThat(upstream.count()).isEqualTo(2);
    idleUntil(104);
    assertThat(upstream.count()).isEqualTo(3);
    failWith(Rcode.SERVFAIL);
    assertThat(ask()).isEqualTo(NEW + " 30 stale");
    idleUntil(140);
    assertThat(ask()).isEqualTo(SERVFAIL);
    assertThat(count(Counter.REFRESH_STALE)).isEqualTo(2);
  }

  @Test
  void timerTriesAgainAPeriodAfterAFailure() {
    serveStale(stalePolicy(0, 0), 30);
    publish(OLD, 5);
    ask();
    failWith(Rcode.SERVFAIL);

    idleUntil(130);

    assertThat(count(Counter.REFRESH_FAILED)).isEqualTo(3);
  }

  @Test
  void collectorSparesWhatMayStillBeServed() {
    cacheOld(ON_FAILURE);

    at(104);
    collect();
    assertThat(rig.cache().usage().entries()).isOne();
    at(105);
    collect();
    assertThat(rig.cache().usage().entries()).isZero();
  }

  private void collect() {
    CollectionPass pass = rig.cache().startPass(0, SweepRate.DEFAULT);
    Await.until("the pass has ended", () -> !pass.step());
  }
}
