package bowline.resolver.cache;

import bowline.cache.Kind;
import bowline.cache.Rank;
import bowline.cache.SecurityStatus;
import bowline.resolver.chain.Link;
import bowline.resolver.chain.Origin;
import bowline.resolver.dns.wire.RecordSet;
import bowline.resolver.dns.wire.ResourceRecord;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Name;
import org.xbill.DNS.Type;

/**
 * A zone's name servers, as its parent gave them.
 *
 * @param glue sets of addresses, for some of the names
 * @param expiry the second at which it must be asked for again
 */
public record Delegation(Name zone, List<Name> servers, List<RecordSet> glue, long expiry) {
  /** Further names in a huge set are dropped. */
  private static final int MAX_SERVERS = 20;

  private static final int MAX_ADDRESSES_PER_SET = 8;

  /** The root, before anything is known of it but the hints. */
  public static final Delegation ROOT =
      new Delegation(Name.root, List.of(), List.of(), Link.NO_END);

  /**
   * The sets that make up a delegation: the NS set, then its glue.
   *
   * @param addresses gives the set of a name and type, or null if there is none to be believed
   */
  public static List<RecordSet> gather(
      RecordSet servers, BiFunction<Name, Integer, @Nullable RecordSet> addresses) {
    List<RecordSet> sets = new ArrayList<>(List.of(atMost(MAX_SERVERS, servers)));
    for (Name server : targets(sets.getFirst())) {
      for (int type : List.of(Type.A, Type.AAAA)) {
        RecordSet glue = addresses.apply(server, type);
        if (glue != null) {
          sets.add(atMost(MAX_ADDRESSES_PER_SET, glue));
        }
      }
    }
    return sets;
  }

  /** Stores what {@link #gather} gave, for no longer than any part of it lives. */
  public static void store(
      InternalEntries internalEntries, List<RecordSet> sets, long notAfter, long epoch) {
    Name zone = sets.getFirst().owner();
    Link link =
        new Link(
            zone,
            Type.NS,
            Kind.RECORDS,
            sets,
            RecordSet.lowestTtl(sets),
            SecurityStatus.UNCHECKED,
            notAfter,
            Origin.UPSTREAM);
    internalEntries.put(internalEntries.delegationKey(zone), link, Rank.REFERRAL, epoch);
  }

  public static Delegation of(List<RecordSet> sets, long expiry) {
    RecordSet servers = sets.getFirst();
    return new Delegation(
        servers.owner().canonicalize(), targets(servers), sets.subList(1, sets.size()), expiry);
  }

  private static List<Name> targets(RecordSet servers) {
    List<Name> names = new ArrayList<>();
    for (ResourceRecord record : servers.records()) {
      Name target = record.target();
      if (target != null) {
        names.add(target.canonicalize());
      }
    }
    return names;
  }

  private static RecordSet atMost(int count, RecordSet set) {
    return set.limitedTo(count).withSignatures(List.of());
  }
}
