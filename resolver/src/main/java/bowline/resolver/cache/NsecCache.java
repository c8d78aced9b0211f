package bowline.resolver.cache;

import bowline.cache.Key;
import bowline.cache.Kind;
import bowline.cache.Rank;
import bowline.cache.SecurityStatus;
import bowline.cache.ZoneTable;
import bowline.resolver.chain.Link;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.dns.dnssec.DenialChain;
import bowline.resolver.dns.dnssec.Nsec;
import bowline.resolver.dns.dnssec.Nsec3;
import bowline.resolver.dns.dnssec.Nsec3Chain;
import bowline.resolver.dns.dnssec.NsecChain;
import bowline.resolver.dns.wire.RecordSet;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.function.Predicate;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Name;
import org.xbill.DNS.Type;

/**
 * One zone's validated proofs in the cache. A summary entry shows that the zone has proofs, and
 * which chain they belong to: one sample proof, then the SOA if a denial has shown it.
 *
 * <pre>
 *   NSEC table   the owner's place in the zone
 *   NSEC3 table  nothing, for the summary;  CRC32C of iterations and salt (4) | hash (20)
 * </pre>
 */
public final class NsecCache {
  private final InternalEntries internalEntries;
  private final Name zone;
  private final byte[] wire;
  private final QueryContext route;
  private final int partition;

  /** Takes a prepared question whose route the zone has too. */
  public NsecCache(InternalEntries internalEntries, Name zone, QueryContext route) {
    this.internalEntries = internalEntries;
    this.zone = zone;
    this.route = route;
    partition = route.partition();
    wire = zone.toWireCanonical();
  }

  /** Stores the proofs in a secure link of this zone, and tells whether it had any. */
  public boolean store(Link link, long epoch) {
    RecordSet sample = null;
    for (RecordSet proof : link.sets()) {
      Key key = keyOf(proof);
      if (key != null) {
        put(key, link, List.of(proof), epoch);
        sample = proof;
      }
    }
    RecordSet soa = link.sets().getFirst();
    if (sample != null && soa.type() == Type.SOA) {
      put(summaryKey(), link, List.of(sample, soa), epoch);
    } else if (sample != null && summary() == null) {
      put(summaryKey(), link, List.of(sample), epoch);
    }
    return sample != null;
  }

  public InternalEntries.@Nullable Kept summary() {
    return internalEntries.find(summaryKey(), route);
  }

  /** The denial chain of the summary's sample proof; it reads only the entries that pass a test. */
  public DenialChain chain(RecordSet sample, Predicate<InternalEntries.Kept> usable) {
    Nsec3 nsec3 = Nsec3.of(sample);
    if (nsec3 == null) {
      return new NsecChain(
          zone, name -> setsOf(internalEntries.findAtOrBefore(nsecKey(name), route), usable));
    }
    return new Nsec3Chain(
        zone,
        nsec3,
        hash -> {
          Key key = nsec3Key(nsec3, hash);
          InternalEntries.Kept kept = internalEntries.findAtOrBefore(key, route);
          if (kept == null
              || !kept.key()
                  .withPartition(partition)
                  .startsWith(nsec3Key(nsec3, new byte[0]).array())) {
            // What lies before the first hash is covered by the last record.
            byte[] last = new byte[Nsec3.HASH_BYTES];
            Arrays.fill(last, (byte) -1);
            kept = internalEntries.findAtOrBefore(nsec3Key(nsec3, last), route);
          }
          return setsOf(kept, usable);
        },
        () -> false); // Allow no expensive NSEC3 hashing: asking upstream is cheaper.
  }

  /** A cache may hold minimal proofs that an earlier release has stored. */
  private List<RecordSet> setsOf(
      InternalEntries.@Nullable Kept kept, Predicate<InternalEntries.Kept> usable) {
    return kept != null && usable.test(kept) && keyOf(kept.sets().getFirst()) != null
        ? kept.sets()
        : List.of();
  }

  private void put(Key key, Link link, List<RecordSet> sets, long epoch) {
    Link proof =
        new Link(
            zone,
            link.type(),
            Kind.NODATA,
            sets,
            link.ttl(),
            SecurityStatus.SECURE,
            link.validUntil(),
            link.origin());
    internalEntries.put(key, route, proof, Rank.ANSWER, epoch);
  }

  /**
   * Gives null for a set that is no proof, was expanded from a wildcard, or is a minimal proof.
   * Servers that sign on the fly span no other name, and may guess at the types.
   */
  private @Nullable Key keyOf(RecordSet proof) {
    if (ExpandedProofs.isExpanded(WireSets.toWire(List.of(proof)).getFirst())) {
      return null;
    }
    Nsec nsec = Nsec.of(proof);
    if (nsec != null) {
      return nsec.isMinimal() || !proof.owner().subdomain(zone) ? null : nsecKey(proof.owner());
    }
    Nsec3 nsec3 = Nsec3.of(proof);
    byte[] hash = nsec3 == null ? null : Nsec3.hashOf(proof.owner(), zone);
    return nsec3 == null || hash == null || nsec3.isMinimal(hash) ? null : nsec3Key(nsec3, hash);
  }

  private Key summaryKey() {
    return Key.inZoneTable(wire, ZoneTable.NSEC3, partition, new byte[0]);
  }

  private Key nsecKey(Name name) {
    return Key.inZoneTable(
        wire, ZoneTable.NSEC, partition, Key.nsecPosition(wire, name.toWireCanonical()));
  }

  private Key nsec3Key(Nsec3 sample, byte[] hash) {
    CRC32C chain = new CRC32C();
    chain.update(sample.iterations());
    chain.update(sample.salt().array());
    ByteBuffer position =
        ByteBuffer.allocate(Integer.BYTES + hash.length).putInt((int) chain.getValue()).put(hash);
    return Key.inZoneTable(wire, ZoneTable.NSEC3, partition, position.array());
  }
}
