package bowline.redis;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.Bytes;
import bowline.cache.Criteria;
import bowline.cache.Entry;
import bowline.cache.EntryCodec;
import bowline.cache.Key;
import bowline.cache.Kind;
import bowline.cache.Rank;
import bowline.cache.Scope;
import bowline.cache.SecurityStatus;
import bowline.cache.WireSet;
import bowline.resolver.cache.Selection;
import bowline.resolver.cache.WireSets;
import bowline.resolver.testing.Messages;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.Stream;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Type;

/** Hosts of different releases share one Redis, so these bytes must never change. */
class FormatTest {
  private static final HexFormat HEX = HexFormat.of();
  private static final Key KEY = Fleet.key("a.example");

  @Test
  void keysAndValuesAreAsDocumented() {
    List<WireSet> sets = WireSets.toWire(List.of(Messages.set("a.example. 0 A 192.0.2.1")));
    Entry entry =
        new Entry(Kind.RECORDS, SecurityStatus.UNCHECKED, Rank.ANSWER, 3, 300, 0, sets, null);
    Keyspace keyspace = new Keyspace("bowline", "secret");

    assertThat(keyspace.entry(KEY))
        .asString(StandardCharsets.US_ASCII)
        .isEqualTo("bowline:1:e:" + new String(KEY.array(), StandardCharsets.US_ASCII));
    assertThat(HEX.formatHex(new SharedEntry(1, 2, entry).encode(KEY)))
        .isEqualTo(
            "0000000000000001" + "0000000000000002" + HEX.formatHex(EntryCodec.encode(KEY, entry)));
    assertThat(HEX.formatHex(keyspace.sign(keyspace.log(), new byte[] {7})))
        .isEqualTo("07" + "27a0a0ea35b1c588540af847282e30e2");
  }

  @Test
  void logRecordsAreAsDocumented() {
    FleetClearLog log =
        new FleetClearLog(1, List.of(new FleetClear(2, 3, new Scope(name("a"), true, Type.AAAA))));

    assertThat(log.records())
        .map(HEX::formatHex)
        .containsExactly(
            "68" + "0000000000000001",
            "63" + "0000000000000002" + "0000000000000003" + "01" + "0000001c" + "016100");
    assertThat(
            FleetClearLog.union(
                log.records().stream().map(ByteBuffer::wrap).map(FleetClearLog::decode).toList()))
        .isEqualTo(log);
  }

  @Test
  void purgeIsOneRecordAndPrevailsOverAWiderClearWithItsId() {
    Criteria criteria = Criteria.ANY.withSubnet(new byte[] {10, 0, 0, 0}, 8);
    Selection purge = new Selection(new Scope(name("a"), false, Type.A, criteria), true);
    FleetClearLog log = new FleetClearLog(0, List.of(new FleetClear(2, 3, purge)));
    String numberAndId = "0000000000000002" + "0000000000000003";

    assertThat(log.records())
        .map(HEX::formatHex)
        .containsExactly(
            "70" + numberAndId + "01" + "3f1f0804" + "0a000000" + "00" + "00000001" + "016100");
    List<FleetClearLog> parts =
        Stream.of(
                log.records().getFirst(),
                HEX.parseHex("63" + numberAndId + "00" + "ffffffff" + "016100"))
            .map(ByteBuffer::wrap)
            .map(FleetClearLog::decode)
            .toList();
    assertThat(FleetClearLog.union(parts))
        .isEqualTo(FleetClearLog.union(parts.reversed()))
        .isEqualTo(log);
  }

  @Test
  void clearCoversWhatItsScopeDoes() {
    assertThat(covers(new Scope(name("Example"), false, Scope.ALL_TYPES), Kind.RECORDS)).isTrue();
    assertThat(covers(new Scope(name("example"), true, Scope.ALL_TYPES), Kind.RECORDS)).isFalse();
    assertThat(covers(new Scope(name("exam"), false, Scope.ALL_TYPES), Kind.RECORDS)).isFalse();
    assertThat(covers(new Scope(name("a.example"), true, Type.A), Kind.NODATA)).isTrue();
    assertThat(covers(new Scope(name("a.example"), true, Type.MX), Kind.RECORDS)).isFalse();
    assertThat(covers(new Scope(name("a.example"), true, Type.MX), Kind.NXDOMAIN)).isTrue();
  }

  @Property(tries = 200, seed = "1")
  void logsMergeAlikeInAnyOrder(
      @ForAll("logs") FleetClearLog a,
      @ForAll("logs") FleetClearLog b,
      @ForAll("logs") FleetClearLog c) {
    assertThat(a.plus(b).plus(c)).isEqualTo(c.plus(a).plus(b.plus(a)));
  }

  @Property(tries = 200, seed = "1")
  void trimmingNeverMakesAVoidEntryGood(@ForAll("logs") FleetClearLog log) {
    for (long stamp = 0; stamp <= log.top() + 1; stamp++) {
      assertThat(
              !log.invalidates(stamp, KEY, entry(Kind.RECORDS))
                  || log.trimmedTo(2).invalidates(stamp, KEY, entry(Kind.RECORDS)))
          .isTrue();
    }
  }

  @Provide
  Arbitrary<FleetClearLog> logs() {
    Arbitrary<FleetClear> clears =
        Combinators.combine(Arbitraries.longs().between(1, 20), Arbitraries.longs().between(0, 9))
            .as(
                (number, id) ->
                    new FleetClear(
                        number,
                        id,
                        new Scope(
                            name(id % 2 == 0 ? "example" : "other"), false, Scope.ALL_TYPES)));
    return Combinators.combine(Arbitraries.longs().between(0, 10), clears.list().ofMaxSize(6))
        .as(FleetClearLog::new);
  }

  private static boolean covers(Scope scope, Kind kind) {
    return new FleetClear(1, 1, scope).covers(KEY, entry(kind));
  }

  private static Entry entry(Kind kind) {
    return new Entry(kind, SecurityStatus.UNCHECKED, Rank.ANSWER, 3, 300, 0, List.of(), null);
  }

  private static Bytes name(String text) {
    return Bytes.wrap(Messages.name(text).toWire());
  }
}
