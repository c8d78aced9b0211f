package bowline.redis;

import bowline.cache.Entry;
import bowline.cache.EntryCodec;
import bowline.cache.Key;
import bowline.cache.Kind;
import bowline.cache.Rank;
import bowline.cache.SecurityStatus;
import bowline.resolver.cache.Freshness;
import bowline.resolver.cache.RecordCache;
import bowline.resolver.cache.WireSets;
import bowline.resolver.chain.Link;
import bowline.resolver.chain.Origin;
import bowline.resolver.chain.Purpose;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.chain.Request;
import bowline.resolver.dns.wire.RecordData;
import bowline.resolver.dns.wire.RecordSet;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * An entry as Redis holds it.
 *
 * <pre>
 *   stamp (8) | fetched at (8) | the entry, as {@link EntryCodec} lays it out
 * </pre>
 *
 * @param stamp the number of the latest clear that the writer had applied before it asked upstream
 * @param fetchedAt in milliseconds on Redis's clock, the one clock that all hosts agree on
 */
record SharedEntry(long stamp, long fetchedAt, Entry entry) {
  private static final int HEADER_BYTES = 2 * Long.BYTES;

  static final int MAX_LENGTH = HEADER_BYTES + EntryCodec.MAX_LENGTH;

  /** Hosts read Redis's clock over the network, so their readings differ a little. */
  private static final long TOLERANCE_MILLIS = 2000;

  /** A refresh takes only an entry that has used up less than this part of its TTL. */
  private static final int YOUNG_ONE_IN = 4;

  /** Null if the bytes are not an entry of that key. */
  static @Nullable SharedEntry decode(Key key, ByteBuffer in) {
    if (in.remaining() < HEADER_BYTES) {
      return null;
    }
    long stamp = in.getLong();
    long fetchedAt = in.getLong();
    byte[] value = new byte[in.remaining()];
    in.get(value);
    Entry entry = EntryCodec.decode(key, value);
    return entry == null ? null : new SharedEntry(stamp, fetchedAt, entry);
  }

  byte[] encode(Key key) {
    byte[] value = EntryCodec.encode(key, entry);
    return ByteBuffer.allocate(HEADER_BYTES + value.length)
        .putLong(stamp)
        .putLong(fetchedAt)
        .put(value)
        .array();
  }

  /** Tells whether this is a plausible answer to the request, and not dated in the future. */
  boolean isSound(Request request, long now) {
    List<RecordSet> sets = WireSets.fromWire(entry.sets(), 0);
    return stamp >= 0
        && fetchedAt >= 0
        && fetchedAt <= now + TOLERANCE_MILLIS
        && entry.rank() == Rank.ANSWER
        && entry.previous() == null
        && !entry.security().needsCheckingDisabled()
        && sets != null
        && !sets.isEmpty()
        && answers(sets.getFirst(), request)
        && sets.stream().skip(1).allMatch(set -> mayAccompany(set, request));
  }

  /** Tells whether a clear covers this entry, as it is or as this host would store it. */
  boolean isInvalidatedBy(FleetClearLog log, QueryContext query) {
    SecurityStatus here = query.adopt(entry.security());
    Entry adopted =
        new Entry(
            entry.kind(),
            here,
            entry.rank(),
            entry.storedAt(),
            entry.ttl(),
            entry.keep(),
            entry.sets(),
            null);
    return log.invalidates(stamp, query.key(), entry)
        || (here != entry.security() && log.invalidates(stamp, query.key(), adopted));
  }

  /** Converts a sound entry to a link with its remaining TTL; null if it may not be served. */
  @Nullable Link toLink(Request request, RecordCache records, long now) {
    QueryContext query = request.query();
    long age = Math.ceilDiv(Math.max(0, now - fetchedAt), 1000);
    SecurityStatus security = query.adopt(entry.security());
    List<RecordSet> sets = Objects.requireNonNull(WireSets.fromWire(entry.sets(), entry.ttl()));
    Link whole =
        new Link(
            request.name(),
            query.type(),
            entry.kind(),
            sets,
            entry.ttl(),
            security,
            Link.NO_END,
            Origin.PEER);
    Entry here =
        records.toEntry(
            query, whole); // This host's TTL limits also count from the time of the fetch.
    long left = here.ttl() - age;
    if (left <= 0
        || Freshness.choose(query, here, here.storedAt(), false) == null
        || (query.purpose() == Purpose.REFRESH && !renews(query, records, age, left))) {
      return null;
    }
    long signedUntil = here.storedAt() - age + entry.ttl() + entry.keep();
    return whole
        .withTtl(left)
        .withSecurity(
            security, entry.security() == SecurityStatus.SECURE ? signedUntil : Link.NO_END);
  }

  /**
   * Tells whether this entry can replace a refresh: it must be young, and newer than the local one.
   * Both ages are rounded, hence the extra second.
   */
  private static boolean renews(QueryContext query, RecordCache records, long age, long left) {
    Entry local = records.entry(query);
    long now = records.now();
    return age * YOUNG_ONE_IN <= age + left
        && (local == null || (now - age > local.storedAt() + 1 && now + left > local.expiry()));
  }

  private boolean answers(RecordSet first, Request request) {
    boolean own = first.owner().equals(request.name());
    return switch (entry.kind()) {
      case RECORDS -> own && first.type() == request.type() && first.type() != Type.CNAME;
      case ALIAS ->
          own && first.type() == Type.CNAME && first.data().size() == 1 && first.target() != null;
      case NODATA, NXDOMAIN ->
          first.type() == Type.SOA
              && RecordData.isWellFormed(Type.SOA, first.data().getFirst())
              && request.name().subdomain(first.owner());
    };
  }

  private boolean mayAccompany(RecordSet set, Request request) {
    return set.type() == Type.NSEC
        || set.type() == Type.NSEC3
        || (set.type() == Type.NS
            && entry.kind().isDenial()
            && request.name().subdomain(set.owner()))
        || (set.type() == Type.DNAME
            && entry.kind() == Kind.ALIAS
            && request.name().subdomain(set.owner()));
  }
}
