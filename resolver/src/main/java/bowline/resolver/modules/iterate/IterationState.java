package bowline.resolver.modules.iterate;

import bowline.cache.Key;
import bowline.cache.SecurityStatus;
import bowline.resolver.cache.Delegation;
import bowline.resolver.cache.InternalEntries;
import bowline.resolver.chain.Link;
import bowline.resolver.chain.Request;
import bowline.resolver.dns.wire.ResourceRecord;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.xbill.DNS.Name;
import org.xbill.DNS.Type;

/** What one question's descents have learnt and spent, all together. For one thread at a time. */
final class IterationState {
  /** Referrals to servers that do not exist must not become a flood (CVE-2020-12662). */
  private static final int MAX_FRUITLESS_LOOKUPS = 16;

  /** The cache's epoch from before the first query. */
  final long epoch;

  /** They serve the whole question, even where the cache cannot hold them. */
  final Map<Name, Delegation> delegations = new HashMap<>();

  final Map<Key, List<ResourceRecord>> addresses = new HashMap<>();

  /** The zones whose servers' addresses are being looked up; none may be needed for that. */
  final Set<Name> locating = new HashSet<>();

  final InternalEntries internalEntries;

  private int fruitlessLookups;

  IterationState(InternalEntries internalEntries, long epoch) {
    this.internalEntries = internalEntries;
    this.epoch = epoch;
  }

  /** The known delegation at a name, or else the nearest above it. */
  Delegation closestDelegation(Name name) {
    for (int skip = 0; skip < name.labels(); skip++) {
      Name zone = new Name(name, skip);
      Delegation known = delegations.get(zone);
      if (known != null) {
        return known;
      }
      InternalEntries.Kept kept = internalEntries.find(internalEntries.delegationKey(zone));
      if (kept != null) {
        // The root has no parent that could withdraw it, so it bounds no other delegation.
        return Delegation.of(
            kept.sets(), zone.equals(Name.root) ? Link.NO_END : kept.entry().expiry());
      }
    }
    return Delegation.ROOT;
  }

  /**
   * Tells whether the cache shows a zone to be unsigned. It is a hint, and may not be validated.
   */
  boolean seemsUnsigned(Request request, Name zone) {
    for (Name at = zone; !at.equals(Name.root); at = closestDelegation(new Name(at, 1)).zone()) {
      InternalEntries.Kept ds = internalEntries.find(request.queryFor(at, Type.DS));
      if (ds != null) {
        return ds.entry().kind().isDenial() || ds.entry().security() == SecurityStatus.INSECURE;
      }
    }
    return false;
  }

  boolean mayLookUp() {
    return fruitlessLookups < MAX_FRUITLESS_LOOKUPS;
  }

  void countFruitlessLookup() {
    fruitlessLookups++;
  }
}
