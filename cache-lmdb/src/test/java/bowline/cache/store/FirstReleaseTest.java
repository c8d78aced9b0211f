package bowline.cache.store;

import static bowline.cache.store.Samples.A;
import static bowline.cache.store.Samples.AAAA;
import static bowline.cache.store.Samples.MB;
import static bowline.cache.store.Samples.TXT;
import static bowline.cache.store.Samples.key;
import static bowline.cache.store.Samples.read;
import static bowline.cache.store.Samples.wire;
import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.Bytes;
import bowline.cache.Entry;
import bowline.cache.Kind;
import bowline.cache.Scope;
import bowline.cache.WireSet;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetAddress;
import java.nio.file.Files;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.zip.GZIPInputStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/**
 * Opens a data file that commit 5a5fd34, the first release, wrote as a stub resolver for
 * example.com, with a capacity on that zone. The file must never be made anew.
 */
class FirstReleaseTest extends CacheFixture {
  private static final Instant WRITTEN = Instant.ofEpochSecond(1_797_747_370);
  private static final int ENTRIES = 206;
  private static final int MX = 15;
  private static final int SOA = 6;

  private LmdbCache cache;

  @BeforeEach
  void unpack() throws IOException {
    try (InputStream in =
        new GZIPInputStream(getClass().getResourceAsStream("first-release.mdb.gz"))) {
      Files.copy(in, dataFile());
    }
    clock.advance(Duration.between(clock.instant(), WRITTEN));
    cache = open(MB / 4);
  }

  @Test
  void itOpensWhole() {
    assertThat(LmdbCache.verify(folder)).isEqualTo(new Verification(ENTRIES, 0, null));
    assertThat(cache.usage().denial()).isEqualTo(2);
    for (int host = 0; host < 200; host++) {
      assertThat(data("h" + host + ".example.com", A)).containsExactly(ip("198.51.100." + host));
    }
  }

  @Test
  void answersAndAliasesAreFound() {
    assertThat(data("www.example.com", A)).containsExactly(ip("192.0.2.1"), ip("192.0.2.2"));
    assertThat(data("www.example.com", AAAA)).containsExactly(ip("2001:db8::1"));
    assertThat(data("big.example.com", TXT).getFirst().length()).isEqualTo(12 * 251);
    assertThat(entry("alias.example.com", AAAA).kind()).isEqualTo(Kind.ALIAS);
    assertThat(data("alias.example.com", A)).containsExactly(Bytes.wrap(wire("www.example.com")));
  }

  @Test
  void denialsAreFoundWithTheirSoa() {
    Entry gone = entry("gone.example.com", A);
    Entry empty = entry("www.example.com", MX);

    assertThat(gone.kind()).isEqualTo(Kind.NXDOMAIN);
    assertThat(entry("gone.example.com", MX)).isEqualTo(gone);
    assertThat(empty.kind()).isEqualTo(Kind.NODATA);
    assertThat(gone.sets()).isEqualTo(empty.sets()).extracting(WireSet::type).containsExactly(SOA);
  }

  @Test
  void theFirstCommitRaisesItsFormat() {
    assertThat(RawFile.of(dataFile()).format()).isEqualTo("bowline 1");
    Clearing clearing = cache.clear(Scope.subtree(wire("example.com")));
    clearing.step(1);
    Samples.store(cache, key("www.example.com"), samples.address(key("www.example.com"), 9));
    assertThat(RawFile.of(dataFile()).format()).isEqualTo("bowline 4");
    assertThat(read(cache, key("gone.example.com"))).isNull();

    clearing.step(Long.MAX_VALUE);
    assertThat(RawFile.of(dataFile())).isEqualTo(new RawFile("bowline 4", 1, 1));
    assertThat(read(cache, key("www.example.com")))
        .isEqualTo(samples.address(key("www.example.com"), 9));
  }

  private Entry entry(String name, int type) {
    Entry entry = read(cache, key(name, type));
    assertThat(entry).isNotNull().isEqualTo(cache.find(key(name, type)));
    assertThat(entry.ttl()).isEqualTo(3600);
    assertThat(entry.isFresh(clock.seconds())).isTrue();
    return entry;
  }

  private List<Bytes> data(String name, int type) {
    return entry(name, type).sets().getFirst().data();
  }

  private static Bytes ip(String text) {
    return Bytes.wrap(InetAddress.ofLiteral(text).getAddress());
  }
}
