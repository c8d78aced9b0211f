package bowline.cache.store;

import static bowline.cache.store.Samples.A;
import static bowline.cache.store.Samples.MB;
import static bowline.cache.store.Samples.put;
import static bowline.cache.store.Samples.read;
import static bowline.cache.store.Samples.scattered;
import static bowline.cache.store.Samples.wire;
import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.Bytes;
import bowline.cache.Counter;
import bowline.cache.Entry;
import bowline.cache.EntryCodec;
import bowline.cache.EntryView;
import bowline.cache.Key;
import bowline.cache.KeyBuffer;
import bowline.cache.Kind;
import bowline.cache.Scope;
import bowline.cache.StoredEntry;
import bowline.cache.eviction.CollectionPass;
import bowline.cache.eviction.EvictionCounts;
import bowline.cache.eviction.SweepRate;
import bowline.testing.Await;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Holds the Java page reader, the ledger and repacking to a sorted map, under random changes. */
class ModelTest extends CacheFixture {
  private final TreeMap<Key, Entry> model = new TreeMap<>();

  @ParameterizedTest
  @ValueSource(longs = {1, 2})
  void cacheHoldsWhatASortedMapHolds(long seed) {
    Random random = new Random(seed);
    LmdbCache cache = open(16 * MB);
    for (int round = 0; round < 8; round++) {
      for (int count = 0; count < 1000; count++) {
        Key key = randomKey(random);
        int size = random.nextInt(40) == 0 ? random.nextInt(1900, 9000) : random.nextInt(60);
        Entry entry =
            size == 0
                ? samples.denial(Kind.NODATA)
                : samples.records(key, key.slot(), new byte[size]);
        put(cache, key, entry);
        model.put(key, entry);
      }
      byte[] zone = wire("z" + random.nextInt(5));
      cache.clear(Scope.subtree(zone)).step(Long.MAX_VALUE);
      model.keySet().removeIf(key -> key.startsWith(Key.subtreePrefix(zone)));
      CollectionPass packing = cache.startPass(0, SweepRate.DEFAULT);
      while (packing.step()) {
        assertThat(packing.removed()).isEqualTo(EvictionCounts.NOTHING);
      }
      cache.resize((16 - round % 3) * MB);
      compare(cache, random);
    }
    assertThat(LmdbCache.verify(folder)).isEqualTo(new Verification(model.size(), 0, null));
  }

  /** Clears overlap, are swept in part or not at all, and meet puts, packing and rebuilds. */
  @ParameterizedTest
  @ValueSource(longs = {1, 2, 3})
  void unsweptClearsHideExactlyWhatASortedMapHasLost(long seed) {
    Random random = new Random(seed);
    LmdbCache cache = open(8 * MB);
    LmdbCache other = tool();
    List<Clearing> clearings = new ArrayList<>();
    int mostUnswept = 0;
    for (int round = 0; round < 40; round++) {
      for (int count = 0; count < 300; count++) {
        Key key = randomKey(random);
        Entry entry =
            random.nextInt(4) == 0
                ? samples.denial(Kind.NODATA)
                : samples.records(key, key.slot(), new byte[random.nextInt(60)]);
        put(cache, key, entry);
        model.put(key, entry);
      }
      cache.flush();
      if (random.nextInt(3) > 0) {
        byte[] name = random.nextInt(8) == 0 ? wire("") : wire("z" + random.nextInt(5));
        int type = random.nextInt(3) == 0 ? A : Scope.ALL_TYPES;
        clearings.add(other.clear(new Scope(Bytes.wrap(name), false, type)));
        clearings.getLast().step(random.nextInt(20));
        model
            .keySet()
            .removeIf(
                key -> key.startsWith(Key.subtreePrefix(name)) && (type != A || key.slot() == A));
      }
      if (!clearings.isEmpty()) {
        clearings.get(random.nextInt(clearings.size())).step(random.nextInt(200));
      }
      switch (random.nextInt(12)) {
        case 0 -> cache.resize(cache.size() - MB / 8);
        case 1, 2 -> cache.startPass(0, SweepRate.DEFAULT).step();
        default -> mostUnswept = Math.max(mostUnswept, cache.usage().unsweptClears());
      }
      compareEntries(cache, random);
    }
    cache.sweepClears(Duration.ofMinutes(1));

    assertThat(mostUnswept).isGreaterThan(2);
    compare(cache, random);
    assertThat(LmdbCache.verify(folder)).isEqualTo(new Verification(model.size(), 0, null));
    assertThat(cache.usage().unsweptClears()).isZero();
    assertThat(counters.get(Counter.DAMAGED)).isZero();
  }

  @Test
  void lookupThatWritersOvertakeStartsOver() {
    LmdbCache cache = open(MB);
    Key key = scattered("example.com", 0);
    samples.fill(cache, "example.com", 0, 500);
    try (CacheReader reader = cache.newReader()) {
      EntryView view = new EntryView();
      assertThat(reader.begin()).isTrue();
      for (int version = 0; version < 40; version++) {
        for (int commit = 0; commit <= version % 5; commit++) {
          samples.fill(cache, "other" + commit, 10 * version, 10 * version + 10);
        }
        assertThat(reader.find(new KeyBuffer().set(key), 0, view)).isTrue();
        assertThat(EntryCodec.decode(key, view)).isEqualTo(samples.address(key, 0));
      }
    }
    assertThat(counters.get(Counter.DAMAGED)).isZero();
  }

  @Test
  void batchThatWritersOvertakeAfterItsSearchStartsOver() {
    LmdbCache cache = open(MB);
    samples.fill(cache, "example.com", 0, 500);
    try (CacheReader reader = cache.newReader()) {
      assertThat(reader.begin()).isTrue();
      for (int number = 0; number < 40; number++) {
        Key key = scattered("example.com", number);
        assertThat(reader.expect(key.name(), 0, key.nameLength(), A, 0)).isEqualTo(number);
      }
      reader.prefetch();
      for (int number = 0; number < 40; number++) {
        Key key = scattered("example.com", number);
        Samples.store(cache, key, samples.address(key, 255));
      }
      EntryView view = new EntryView();
      for (int number = 0; number < 40; number++) {
        Key key = scattered("example.com", number);
        assertThat(reader.findExpected(number, new KeyBuffer(), 0, view)).isTrue();
        assertThat(EntryCodec.decode(key, view)).isEqualTo(samples.address(key, 255));
      }
    }
    assertThat(counters.get(Counter.DAMAGED)).isZero();
  }

  private void compare(LmdbCache cache, Random random) {
    List<StoredEntry> all = compareEntries(cache, random);
    assertThat(cache.usage().entryBytes())
        .isEqualTo(all.stream().mapToLong(StoredEntry::size).sum());
  }

  private List<StoredEntry> compareEntries(LmdbCache cache, Random random) {
    List<StoredEntry> all = new ArrayList<>();
    cache.scan(Scope.everything(), all::add);
    assertThat(all.stream().map(StoredEntry::key).toList()).isEqualTo(List.copyOf(model.keySet()));
    assertThat(all.stream().map(StoredEntry::entry).toList())
        .isEqualTo(List.copyOf(model.values()));
    assertThat(cache.usage().entries()).isEqualTo(model.size());
    assertThat(cache.usage().denial())
        .isEqualTo(all.stream().filter(s -> s.entry().kind().isDenial()).count());
    try (CacheReader reader = cache.newReader()) {
      for (int size = 1; size <= 64; size *= 2) {
        List<Key> keys =
            Stream.generate(() -> randomKey(random))
                .filter(key -> key.partition() == 0)
                .limit(size)
                .toList();
        Await.until("the cache can be read", reader::begin);
        assertThat(Samples.readBatch(reader, keys))
            .isEqualTo(keys.stream().map(model::get).toList());
        reader.end();
      }
    }
    for (int count = 0; count < 300; count++) {
      Key key = randomKey(random);
      assertThat(read(cache, key)).isEqualTo(cache.find(key)).isEqualTo(model.get(key));
    }
    return all;
  }

  /** Few letters and all lengths, so that keys recur and differ at every offset in a word. */
  private static Key randomKey(Random random) {
    String label = "a".repeat(random.nextInt(1, 63)) + (char) random.nextInt('a', 'j');
    return Key.of(
        wire(label + ".z" + random.nextInt(5)),
        random.nextBoolean() ? A : 65_000,
        random.nextInt(2));
  }
}
