package bowline.resolver.modules.rollover;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.resolver.dns.dnssec.KeyRecords;
import bowline.resolver.modules.policy.Action;
import bowline.resolver.modules.policy.Rule;
import bowline.resolver.testing.Rig;
import bowline.testing.Await;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class RolloverTest extends RolloverTestBase {
  private static final long DAY = 24;

  @Test
  void wholeRolloverSurvivesRestarts() {
    Rig rig = start();
    step("ABZ", "A", 1);
    assertThat(stored()).isEqualTo("A:Valid B:AddPend");
    step("ABZ", "A", 20 * DAY);

    stopAll();
    rig = start();
    step("ABZ", "A", 10 * DAY - 1);
    assertThat(stored()).isEqualTo("A:Valid B:AddPend");
    assertThat(anchors(rig).of(zone.apex)).hasSize(1);
    step("ABZ", "A", 1);
    assertThat(stored()).isEqualTo("A:Valid B:Valid");

    step("aB", "aB", DAY);
    assertThat(stored()).isEqualTo("A:Revoked B:Valid");
    assertThat(verdict(rig)).isEqualTo("secure");

    stopAll();
    rig = start();
    step("AB", "A", DAY);
    assertThat(verdict(rig)).isEqualTo("SERVFAIL");
    step("aB", "B", 60 * DAY);
    step("B", "B", 1);
    step("B", "B", 30 * DAY - 1);
    assertThat(stored()).isEqualTo("A:Revoked B:Valid");
    step("B", "B", 1);
    assertThat(stored()).isEqualTo("B:Valid");
    assertThat(anchors(rig).managed().get(zone.apex).file()).isEqualTo(file);
  }

  @Test
  void twoResolversKeepOneState() {
    Rig first = start();
    step("AB", "A", 1);
    step("AB", "A", 15 * DAY);
    Rig second = start();
    step("ABC", "A", 15 * DAY);
    assertThat(List.of(stored(), inUse(first), inUse(second)))
        .containsOnly("A:Valid B:Valid C:AddPend");

    // The second can no longer reach the zone, and so learns only from the file.
    second.plan().modules().unload("forward");
    step("aBC", "aB", 1);
    Await.until("the second follows", () -> inUse(second).equals("A:Revoked B:Valid C:AddPend"));
    assertThat(anchors(second).of(zone.apex))
        .map(KeyRecords::keyTag)
        .containsExactly(zone.key('B').getFootprint());
  }

  @Test
  void pendingKeyCannotVouchForAnything() {
    Rig rig = start();
    step("AB", "A", 1);
    step("BC", "B", 31 * DAY);

    assertThat(stored()).isEqualTo("A:Valid B:AddPend");
    assertThat(verdict(rig)).isEqualTo("SERVFAIL");
    assertThat(log.lines())
        .anyMatch(line -> line.startsWith("cannot refresh the trust anchor of example.com."));
  }

  @Test
  void keyThatVanishesDuringHoldDownStartsAnew() {
    start();
    step("AB", "A", 1);
    step("A", "A", 29 * DAY);
    assertThat(stored()).isEqualTo("A:Valid");
    step("AB", "A", 1);
    step("AB", "A", 29 * DAY);
    assertThat(stored()).isEqualTo("A:Valid B:AddPend");
    step("AB", "A", DAY);
    assertThat(stored()).isEqualTo("A:Valid B:Valid");
  }

  @Test
  void revocationThatIsNotSelfSignedRevokesNothing() throws IOException {
    trustFromTheStart("AB");
    Rig rig = start();
    step("aB", "B", 1);
    assertThat(stored()).isEqualTo("A:Missing B:Valid");
    step("AaB", "AB", 1);
    assertThat(stored()).isEqualTo("A:Valid B:Valid");
    step("B", "B", 1);
    step("B", "B", 300 * DAY);
    zone.publish("A", "A");
    assertThat(verdict(rig)).as("a missing key is trusted").isEqualTo("secure");
  }

  @Test
  void revokedKeyIsGoodOnlyForItsOwnRevocation() throws IOException {
    trustFromTheStart("AB");
    Rig rig = start();
    step("AaC", "Aa", 1);

    assertThat(stored()).isEqualTo("A:Revoked B:Valid");
    assertThat(verdict(rig)).isEqualTo("SERVFAIL");
  }

  @Test
  void keyThatAStolenKeyIntroducedStartsAnewWhenThatIsRevoked() throws IOException {
    trustFromTheStart("AB");
    start();
    step("ABC", "A", 1);
    stopAll();
    start();
    step("aBC", "aB", 29 * DAY);
    step("aBC", "aB", 29 * DAY);
    assertThat(stored()).isEqualTo("A:Revoked B:Valid C:AddPend");
    step("aBC", "aB", DAY);
    assertThat(stored()).isEqualTo("A:Revoked B:Valid C:Valid");
  }

  @Test
  void keyThatAnotherSignerIntroducedTooKeepsItsTimer() throws IOException {
    trustFromTheStart("AB");
    start();
    step("ABC", "AB", 1);
    step("aBC", "aB", 30 * DAY);
    assertThat(stored()).isEqualTo("A:Revoked B:Valid C:Valid");
  }

  @Test
  void holdDownLastsAtLeastTheTtl() {
    zone.ttl = Duration.ofDays(50).toSeconds();
    start();
    step("AB", "A", 1);
    step("AB", "A", 35 * DAY);
    assertThat(stored()).isEqualTo("A:Valid B:AddPend");
    step("AB", "A", 15 * DAY);
    assertThat(stored()).isEqualTo("A:Valid B:Valid");
  }

  @Test
  void zoneWithEveryKeyRevokedLosesItsAnchorUntilTheFileHasANewOne() throws IOException {
    Rig rig = start();
    step("AB", "A", 1);
    step("aB", "aB", 1);

    assertThat(stored()).isEqualTo("A:Revoked");
    assertThat(verdict(rig)).isEqualTo("insecure");
    assertThat(log.lines())
        .anyMatch(line -> line.startsWith("every key of example.com. is revoked"));

    trustFromTheStart("B");
    update(rig);
    assertThat(verdict(rig)).isEqualTo("secure");
  }

  @Test
  void rootWithEveryKeyRevokedFailsRatherThanGoUnvalidated() throws IOException {
    zone = new RollingZone(".", clock);
    trustFromTheStart("A");
    Rig rig = start();
    assertThat(verdict(rig)).isEqualTo("secure");
    step("a", "a", 2);
    assertThat(verdict(rig)).isEqualTo("SERVFAIL");

    stopAll();
    step("A", "A", 2);
    assertThat(verdict(start())).isEqualTo("SERVFAIL");
  }

  @Test
  void nothingIsSentAtStartAndThenTheTtlSetsThePace() {
    zone.ttl = Duration.ofDays(2).toSeconds();
    start();
    List<Integer> asked = new ArrayList<>(List.of(upstream.count()));
    for (long hours : new long[] {1, 23, 1}) {
      step("A", "A", hours);
      asked.add(upstream.count());
    }
    // After a failure the pause is a tenth of the TTL, 4.8 hours.
    for (long hours : new long[] {24, 4, 1}) {
      step("A", "", hours);
      asked.add(upstream.count());
    }
    assertThat(asked).containsExactly(0, 1, 1, 2, 3, 3, 4);
  }

  @Test
  void firstMissStartsTheRefresh() {
    zone.publish("AB", "A");
    verdict(start());
    Await.until("the new key is noted", () -> stored().equals("A:Valid B:AddPend"));
  }

  @Test
  void anchorThatWasReplacedIsNoLongerManaged() {
    Rig rig = start();
    rig.trust(zone.ds('A'));
    step("AB", "A", 1);

    assertThat(anchors(rig).managed()).isEmpty();
    assertThat(upstream.count()).isZero();
  }

  @Test
  void fixedRootAnchorWarnsOnceOfANewKey() {
    zone = new RollingZone(".", clock);
    try (Rig rig = new Rig(folder.resolve("fixed"), clock)) {
      rig.policy().add(Rule.all(new Action.Forward(upstream.route(true))));
      rig.trust(zone.ds('A'));
      for (String keys : List.of("AZ", "ABZ", "ABZ")) {
        step(keys, "A", 2);
        assertThat(verdict(rig)).isEqualTo("secure");
      }
    }
    assertThat(log.lines())
        .singleElement()
        .asString()
        .contains("a key " + zone.key('B').getFootprint());
  }
}
