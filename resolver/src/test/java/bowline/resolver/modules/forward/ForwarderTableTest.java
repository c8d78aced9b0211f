package bowline.resolver.modules.forward;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.shared.Cells;
import bowline.resolver.chain.Server;
import bowline.resolver.upstream.ServerResult;
import bowline.resolver.upstream.ServerResult.Kind;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.api.Test;

class ForwarderTableTest {
  private static final String FIRST = "2001:db8::1@853";

  private final Cells cells = Cells.unshared();
  private final ForwarderTable table = new ForwarderTable(() -> cells);
  private long now = 1_800_000_000;

  private void add(String address, Kind kind) {
    Server server = new Server(Server.parseAddress(address, Server.DNS_PORT));
    table.add(new ServerResult(server, 2, kind, Duration.ofMillis(20)), now);
  }

  /** One metric's values by forwarder. */
  private Map<String, Double> read(String name) {
    Map<String, Double> values = new HashMap<>();
    table.counters(now).forEach((counter, value) -> values.put(counter.id(), (double) value));
    table
        .gauges(now)
        .forEach((gauge, value) -> values.put(gauge.name() + "." + gauge.value(), value));
    String prefix = "forwarder." + name + ".";
    Map<String, Double> chosen = new HashMap<>();
    values.keySet().stream()
        .filter(id -> id.startsWith(prefix))
        .forEach(id -> chosen.put(id.substring(prefix.length()), values.get(id)));
    return chosen;
  }

  @Test
  void threeSilencesInARowAreAnOutageAndAnyReplyEndsIt() {
    add(FIRST, Kind.TIMED_OUT);
    add(FIRST, Kind.NOT_NEEDED);
    add(FIRST, Kind.BROKEN);
    assertThat(read("up")).isEqualTo(Map.of(FIRST, 1.0));
    add(FIRST, Kind.TIMED_OUT);
    assertThat(read("up")).isEqualTo(Map.of(FIRST, 0.0));
    assertThat(read("round_trip_seconds")).isEmpty();

    add(FIRST, Kind.REJECTED);

    assertThat(read("up")).isEqualTo(Map.of(FIRST, 1.0));
    assertThat(read("queries")).isEqualTo(Map.of(FIRST, 10.0));
    assertThat(read("failures")).isEqualTo(Map.of(FIRST, 4.0));
    assertThat(read("timeouts")).isEqualTo(Map.of(FIRST, 2.0));
    assertThat(read("round_trip_seconds")).isEqualTo(Map.of(FIRST, 0.02));
  }

  @Test
  void labelsAreBoundedAndAnIdleForwarderMakesWay() {
    for (int host = 0; host < ForwarderTable.CELLS + 10; host++) {
      add("192.0.2." + host, Kind.TIMED_OUT);
    }
    assertThat(read("failures")).hasSize(ForwarderTable.CELLS + 1).containsEntry("other", 10.0);

    now += ForwarderTable.KEPT_SECONDS + 1;
    add(FIRST, Kind.ANSWERED);

    assertThat(read("failures")).isEqualTo(Map.of(FIRST, 0.0, "other", 10.0));
  }
}
