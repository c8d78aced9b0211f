package bowline.kubernetes;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.Counter;
import bowline.resolver.chain.Client;
import bowline.resolver.chain.StalePolicy;
import bowline.resolver.chain.Subnet;
import bowline.resolver.chain.TtlLimits;
import bowline.resolver.chain.ZoneRule;
import bowline.resolver.modules.policy.Action;
import bowline.resolver.modules.policy.Rule;
import bowline.resolver.modules.stale.StaleSettings;
import bowline.resolver.testing.CachePolicyTestBase;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.Rcode;

class EarlyRefreshTest extends CachePolicyTestBase {
  private static final String EARLY = "10.1.0.7";

  @BeforeEach
  void chooseEarlyClients() {
    List<Subnet> clients = List.of(Subnet.parse("10.1.0.0/16"), Subnet.parse("fd00::7"));
    load(
        "early_refresh",
        EarlyRefreshModule.class,
        module -> module.configure(new EarlySettings(3, clients, null)));
    publish(OLD, 10);
  }

  private String askEarly() {
    return ask(peer, WWW, EARLY);
  }

  @Test
  void othersKeepTheOldAnswerWhetherOrNotTheyTakeTheHitPath() {
    ask();
    publish(NEW, 10);
    at(10);
    assertThat(ask(peer, WWW, "fd00::7")).isEqualTo(NEW + " 10");

    assertThat(ask()).isEqualTo(OLD + " 3");
    assertThat(rig.count(Counter.HIT_PATH)).isOne();
    rig.policy().addView(Subnet.parse("127.0.0.1"), Rule.all(new Action.Decide(_ -> null)));
    assertThat(ask()).isEqualTo(OLD + " 3");
    assertThat(rig.count(Counter.HIT_PATH)).isOne();
  }

  @Test
  void withNoEarlyQuestionThereIsNoLead() {
    assertThat(ask()).isEqualTo(OLD + " 13");
    publish(NEW, 10);

    at(12);
    assertThat(ask()).isEqualTo(OLD + " 1");
    at(13);
    assertThat(ask()).isEqualTo(NEW + " 13");
  }

  @Test
  void prefetchByOthersIgnoresTheDelayAndGivesTheLead() {
    prefetch(1, 60, 10, 0, 0);
    ask();
    publish(NEW, 10);

    at(9);

    assertThat(ask()).isEqualTo(OLD + " 4");
    assertThat(askEarly()).isEqualTo(NEW + " 10");
    assertThat(ask()).isEqualTo(OLD + " 4");
    assertThat(count(Counter.MISS)).isOne();
  }

  @Test
  void staleRefreshStartsAtExpiryDespiteTheDelay() {
    serveStale(StaleSettings.DEFAULT.stalePolicy(), 0);
    ask();
    publish(NEW, 10);

    at(10);

    assertThat(ask()).isEqualTo(OLD + " 3");
    assertThat(askEarly()).isEqualTo(NEW + " 10");
    assertThat(count(Counter.MISS)).isOne();
  }

  @Test
  void freshVersionBeatsAStaleOldOne() {
    serveStale(new StalePolicy(100, 30, 0, 0, true, false), 0);
    ask();
    publish(NEW, 10);
    at(10);
    askEarly();

    at(13);

    assertThat(ask()).isEqualTo(NEW + " 10");
  }

  @Test
  void earlyClientsNeverGetStaleAnswersOrDenials() {
    serveStale(new StalePolicy(100, 30, 0, 0, true, false), 0);
    ask();
    ask(rig, "none.example.com", "::1");
    failWith(Rcode.SERVFAIL);

    at(70);

    assertThat(askEarly()).isEqualTo(SERVFAIL);
    assertThat(ask(peer, "none.example.com", EARLY)).isEqualTo(SERVFAIL);
    assertThat(ask()).isEqualTo(OLD + " 30 stale");
    assertThat(ask(rig, "none.example.com", "::1")).isEqualTo("NXDOMAIN 30 stale");
    at(110);
    assertThat(ask()).as("the window counts from the expiry").isEqualTo(SERVFAIL);
  }

  @Test
  void denialsAreNotDelayed() {
    upstream.serve(WWW + " 60 TXT x");
    assertThat(ask()).isEqualTo("NODATA 60");
    publish(NEW, 10);

    at(60);

    assertThat(ask()).isEqualTo(NEW + " 13");
  }

  @Test
  void denialLeavesTheLiveOldVersionAlone() {
    ask();
    upstream.serve();
    at(10);

    assertThat(askEarly()).isEqualTo("NXDOMAIN 60");
    assertThat(ask()).isEqualTo(OLD + " 3");
    at(13);
    assertThat(ask()).isEqualTo("NXDOMAIN 57");
  }

  @Test
  void changeToATtlOfZeroIsDelayedTooAndNeitherComesBackStale() {
    serveStale(new StalePolicy(100, 30, StalePolicy.UNTIL_FAILURE, 0, true, true), 0);
    ask();
    publish(NEW, 0);
    at(10);

    assertThat(askEarly()).isEqualTo(NEW + " 0");
    assertThat(askEarly()).isEqualTo(NEW + " 0");
    assertThat(ask()).isEqualTo(OLD + " 3");
    failWith(Rcode.SERVFAIL);
    at(13);
    assertThat(ask()).isEqualTo(SERVFAIL);
  }

  @Test
  void denialThatIsNotCachedIsDelayedToo() {
    rule(".", new ZoneRule(TtlLimits.GLOBAL, null, 0, false, 3600, true));
    ask();
    upstream.serve();
    at(10);

    assertThat(askEarly()).isEqualTo("NXDOMAIN 60");
    assertThat(ask()).isEqualTo(OLD + " 3");
    at(13);
    assertThat(ask()).isEqualTo("NXDOMAIN 60");
  }

  @Test
  void secondChangeLeavesTheLiveOldVersionAlone() {
    ask();
    publish(NEW, 1);
    at(10);
    askEarly();
    publish("192.0.2.3", 10);

    at(11);

    assertThat(askEarly()).isEqualTo("192.0.2.3 10");
    assertThat(ask()).isEqualTo(OLD + " 2");
  }

  @Test
  void changeFromAddressToAliasIsDelayedToo() {
    ask();
    upstream.serve(WWW + " 10 CNAME cdn.example.com", "cdn.example.com 10 A " + NEW);

    at(10);

    assertThat(askEarly()).isEqualTo(NEW + " 10");
    assertThat(ask()).isEqualTo(OLD + " 3");
    at(13);
    assertThat(ask()).isEqualTo(NEW + " 10");
  }

  @Test
  void preferredAnswerIsTheNewestAndNotAnOutdatedVersion() {
    serveStale(new StalePolicy(100, 30, StalePolicy.UNTIL_FAILURE, 0, true, true), 0);
    ask();
    publish(NEW, 10);
    at(10);
    askEarly();
    upstream.serve();

    at(25);

    assertThat(askEarly()).isEqualTo("NXDOMAIN 60");
    assertThat(ask()).isEqualTo(NEW + " 30 stale");
  }

  @ParameterizedTest
  @CsvSource({"9, 5", "4, 4"})
  void delayedTtlPassesNeitherMaxTtlNorTheReplyLimit(long replyLimit, long shown) {
    rule(".", new ZoneRule(new TtlLimits(0, 5), TtlLimits.GLOBAL, 0, false, replyLimit, true));

    assertThat(ask()).isEqualTo(OLD + " " + shown);
    at(5);
    assertThat(ask()).isEqualTo(OLD + " 3");
  }

  @Test
  void signaturesCutTheDelayShort() {
    signUntil(11);
    assertThat(ask()).isEqualTo(OLD + " 11");
    publish(NEW, 10);
    at(10);
    askEarly();

    at(11);

    assertThat(ask()).isEqualTo(NEW + " 12");
  }

  @Test
  void hitsStayOnTheHitPathWithEveryModuleOnAndAllClientsAreCounted() {
    prefetch(5, 60, 10, 3, 2);
    serveStale(StaleSettings.DEFAULT.stalePolicy(), 60);
    rule("example.com", ZoneRule.DEFAULT);
    rig.context().settings().setRotatesAddresses(true);
    upstream.serve("alias.example.com 60 CNAME " + WWW, WWW + " 60 A " + OLD, WWW + " 60 A " + NEW);
    List<String> names = List.of("alias.example.com", WWW, "none.example.com");
    names.forEach(name -> rig.ask(name, "A"));
    long before = rig.count(Counter.HIT_PATH);

    for (String name : names) {
      ask(rig, name, EARLY);
      ask(rig, name, "127.0.0.1");
    }

    assertThat(rig.count(Counter.HIT_PATH) - before).isEqualTo(6);
    assertThat(count(Counter.HIT_SUCCESS) + count(Counter.HIT_DENIAL) + count(Counter.MISS))
        .isEqualTo(9);
  }

  @Test
  void setHoldsManyAddressesOfBothFamilies() {
    List<Subnet> members =
        IntStream.range(0, 5000)
            .mapToObj(i -> i % 2 == 0 ? "10.0." + i / 256 + "." + i % 256 : "fd00::" + i)
            .map(Subnet::parse)
            .toList();

    ClientSet set = new ClientSet(members);

    assertThat(members)
        .allMatch(each -> set.contains(Client.self().set(each.high(), each.low(), 0)))
        .noneMatch(each -> set.contains(Client.self().set(each.high() + 1, each.low(), 0)));
  }
}
