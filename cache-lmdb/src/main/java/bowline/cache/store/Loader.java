package bowline.cache.store;

import bowline.cache.Bytes;
import bowline.cache.Entry;
import bowline.cache.Found;
import bowline.cache.Key;
import bowline.cache.Kind;
import bowline.cache.Put;
import bowline.cache.Scope;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Adds the entries of a dump or a backup to a cache that is in use, and counts what becomes of
 * them. It keeps only a batch in memory, and never replaces a newer entry in the cache. One thread
 * may call.
 */
public final class Loader {
  /** A larger batch would outlive young collections, and pile up as garbage in the old heap. */
  private static final int BATCH_BYTES = 8 * 1024;

  private static final int PACK_BYTES = 64 * 1024;

  private final LmdbCache cache;
  private final long now;
  private final long epoch;
  private final List<Waiting> batch = new ArrayList<>();
  private long batchBytes;
  private @Nullable Key unpacked;
  private long unpackedBytes;
  private long offered;
  private long expired;
  private long stored;

  /**
   * What became of a file's entries.
   *
   * @param count how many were stored
   * @param skipped how many gave way to newer or more trusted ones, or cannot answer a query
   */
  public record Result(long count, long expired, long skipped) {
    public Map<String, Object> fields() {
      return Map.of("count", count, "expired", expired, "skipped", skipped);
    }
  }

  private record Waiting(long order, Put put) {}

  /** A clear that begins after this call also covers the entries not yet added. */
  public Loader(LmdbCache cache, long now) {
    this.cache = cache;
    this.now = now;
    epoch = cache.epoch();
  }

  /**
   * Takes the next entry, in the order of the keys.
   *
   * @param route the words for the route of the key's partition, if the file has them
   * @param bytes about its size
   * @param order decides between entries of one name that contradict each other; the higher wins
   */
  public void add(Key key, Entry entry, @Nullable String route, long bytes, long order) {
    offered++;
    if (entry.ttl() == 0 || !entry.isRetained(now)) {
      expired++;
      return;
    }
    // One name's entries stay together, unless they are a zone's long chain of proofs.
    if (batchBytes > BATCH_BYTES && (batchBytes > 16 * BATCH_BYTES || startsName(key))) {
      storeBatch();
      if (unpacked != null && unpackedBytes > PACK_BYTES) {
        cache.pack(unpacked, key);
        unpacked = null;
        unpackedBytes = 0;
      }
    }
    if (!isSuperseded(key, entry, route != null)) {
      batch.add(new Waiting(order, new Put(key, entry, epoch, 0, 0, key.partition(), route)));
      batchBytes += bytes;
      unpacked = unpacked == null ? key : unpacked;
      unpackedBytes += bytes;
    }
  }

  /** Stores what is waiting, and waits until the disk has it all. */
  public Result finish() {
    storeBatch();
    cache.sync();
    return new Result(stored, expired, offered - expired - stored);
  }

  private void storeBatch() {
    stored +=
        cache.load(
            batch.stream()
                .sorted(Comparator.comparingLong(Waiting::order))
                .map(Waiting::put)
                .toList());
    batch.clear();
    batchBytes = 0;
  }

  private boolean startsName(Key key) {
    return !Arrays.equals(key.name(), batch.getLast().put.key().name());
  }

  private boolean isSuperseded(Key key, Entry entry, boolean hasRoute) {
    // An entry of a route would hide a newer one that has none.
    Found held = cache.find(key, hasRoute ? 0 : key.partition());
    if (held != null && isNewer(held.entry(), entry)) {
      return true;
    }
    if (key.slot() == Key.ZONE_TABLE
        || (entry.kind() != Kind.ALIAS && entry.kind() != Kind.NXDOMAIN)) {
      return false;
    }
    // An alias or NXDOMAIN would remove the name's other types, so check those too.
    boolean[] found = {false};
    cache.scan(
        new Scope(Bytes.wrap(key.name()), true, Scope.ALL_TYPES),
        other -> {
          found[0] =
              other.key().slot() != Key.ZONE_TABLE
                  && other.key().partition() == key.partition()
                  && !Key.coexistsWithCname(other.key().slot())
                  && isNewer(other.entry(), entry);
          return !found[0];
        });
    return found[0];
  }

  private boolean isNewer(Entry held, Entry entry) {
    // It may have been stored since the load began.
    return held.storedAt() > entry.storedAt() && now < held.expiry() + held.keep();
  }
}
