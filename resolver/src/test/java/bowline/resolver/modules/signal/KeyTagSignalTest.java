package bowline.resolver.modules.signal;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.resolver.chain.Flag;
import bowline.resolver.dns.wire.ResourceRecord;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.MockZone;
import bowline.resolver.testing.ValidatingTestBase;
import bowline.testing.Await;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Record;
import org.xbill.DNS.Type;

class KeyTagSignalTest extends ValidatingTestBase {
  KeyTagSignalTest() {
    super("www.example.com. 300 A 198.51.100.1");
  }

  @BeforeEach
  void load() {
    rig.plan().modules().load("ta_signal_query");
  }

  @Test
  void firstFetchOfTheRootKeysSignalsTheTagsInOrder() {
    rig.context()
        .settings()
        .anchors()
        .add(
            Stream.of(rootDs(65535, 2), net.root().ds(), rootDs(0, 2), rootDs(0, 4))
                .map(ResourceRecord::of)
                .toList());
    assertThat(net.queries()).isZero();

    assertThat(isSecure(rig.ask("www.example.com", "A", "do"))).isTrue();

    String expected = "_ta-0000-%04x-ffff. NULL".formatted(net.root().ds().getFootprint());
    Await.until("the signal arrives", () -> !signals(net.root()).isEmpty());
    assertThat(signals(net.root())).containsExactly(expected);
    assertThat(signals(net.com())).isEmpty();
  }

  @Test
  void anchorBelowTheRootIsSignalledToItsZoneDespiteCachedDenials() {
    rig.ask("a.example.com", "A");
    rig.ask("_tb.example.com", "A");
    rig.trust(example.ds());
    rig.context().settings().set(Flag.NO_CACHE, true);

    rig.ask("example.com", "DNSKEY");

    String expected = "_ta-%04x.example.com. NULL".formatted(example.ds().getFootprint());
    Await.until("the signal arrives", () -> signals(example).contains(expected));
  }

  @Test
  void eachFetchIsSignalledThoughTheLastDenialWouldStillBeFresh() {
    rig.context().settings().set(Flag.NO_CACHE, true);
    for (int fetch = 1; fetch <= 2; fetch++) {
      rig.ask(".", "DNSKEY");
      int expected = fetch;
      Await.until(
          "the signal arrives",
          () ->
              net.serverOf(net.root()).queries().stream()
                      .filter(query -> query.getQuestion().getType() == Type.NULL)
                      .count()
                  >= expected);
      clock.advanceSeconds(60);
    }
  }

  private List<String> signals(MockZone zone) {
    return net.questionsTo(zone).stream().filter(name -> name.startsWith("_ta-")).toList();
  }

  private static Record rootDs(int tag, int digest) {
    return Messages.record(
        ". 1 DS %d 13 %d %s".formatted(tag, digest, "AB".repeat(16 + 8 * digest)));
  }
}
