package bowline.redis;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.Scope;
import bowline.cache.StoredEntry;
import bowline.redis.Fleet.Host;
import bowline.resolver.chain.Route;
import bowline.resolver.chain.Server;
import bowline.resolver.chain.Subnet;
import bowline.resolver.modules.policy.Action;
import bowline.resolver.modules.policy.Rule;
import bowline.resolver.testing.FakeServer;
import bowline.resolver.testing.Messages;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * The README beside the fixtures of {@code StoredFormatsTest} tells how the stored keys were made.
 */
class FleetRoutesTest extends FleetTest {
  @Test
  void hostsShareEntriesOnOneRouteAndClearsOnAll() throws IOException {
    try (FakeServer internal = new FakeServer().serve(WWW + " 300 A " + Fleet.NEW)) {
      Host outside = join("outside");
      Host inside = join("inside");
      inside.rig().policy().remove(0);
      inside.rig().forwardTo(internal);
      outside.share(WWW);

      assertThat(inside.address(WWW)).isEqualTo(Fleet.NEW);
      assertThat(join("third").address(WWW)).isEqualTo(Fleet.OLD);
      assertThat(fleet.upstream.count()).isOne();

      outside.clear(WWW);
      inside.awaitGone(WWW);
      inside.settle().address(WWW);
      assertThat(internal.queries())
          .filteredOn(query -> query.getQuestion().getName().equals(Messages.name(WWW)))
          .hasSize(2);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"5a5fd34", "62b05fb"})
  void whatAnEarlierReleaseStoredKeepsAnsweringWithoutARoute(String release) throws IOException {
    plant(release);
    Host host =
        join("a").await(ClusterCounter.CLEAR_APPLIED, release.equals("5a5fd34") ? 1 : 2).settle();
    Server ofView = new Server(new InetSocketAddress(InetAddress.ofLiteral("127.0.0.1"), 53533));
    host.rig()
        .policy()
        .addView(
            Subnet.parse("127.0.0.2/32"),
            Rule.all(new Action.Forward(new Route(List.of(ofView), false))));
    fleet.answerWith(Fleet.NEW);

    assertThat(host.address("www.example.org")).isEqualTo("192.0.2.1");
    assertThat(host.address("www.corp.example.net")).isEqualTo("10.0.0.2");
    assertThat(Messages.data(host.rig().ask(Messages.query("www.example.org", "A"), "127.0.0.2")))
        .containsExactly("10.0.0.3");
    assertThat(host.address("fleet-cleared.example.org")).isEqualTo(Fleet.NEW);
    assertThat(host.address("fleet-purged.example.org")).isEqualTo(Fleet.NEW);

    host.rig().cache().flush();
    List<StoredEntry> stored = new ArrayList<>();
    host.rig().cache().scan(Scope.subtree(Messages.name("www.example.org").toWire()), stored::add);
    assertThat(stored).map(each -> each.key().partition()).containsExactly(0, 0xea40ae49);
    assertThat(stored).map(StoredEntry::route).containsOnlyNulls();
    assertThat(redis.calls("hdel")).as("their log is left as it is").isZero();
  }

  /** Stores a release's keys, with each entry fetched just now. */
  private void plant(String release) throws IOException {
    long now = 1000 * Long.parseLong(redis.cli("time").lines().findFirst().orElseThrow());
    try (InputStream in = getClass().getResourceAsStream(release + ".csv")) {
      for (String line :
          new String(in.readAllBytes(), StandardCharsets.US_ASCII).lines().toList()) {
        String[] fields = line.split(",", -1);
        List<byte[]> arguments = Stream.of(fields).skip(1).map(HexFormat.of()::parseHex).toList();
        if (fields[0].equals("set")) {
          ByteBuffer.wrap(arguments.getLast()).putLong(Long.BYTES, now);
        }
        redis.cli(
            fields[0]
                + " "
                + arguments.stream().map(RedisServer::quote).collect(Collectors.joining(" ")));
      }
    }
  }
}
