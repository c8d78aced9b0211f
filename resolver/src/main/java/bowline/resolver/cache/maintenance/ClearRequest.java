package bowline.resolver.cache.maintenance;

import bowline.UserError;
import bowline.cache.Bytes;
import bowline.cache.Entry;
import bowline.cache.Key;
import bowline.cache.Scope;
import bowline.cache.store.Clearing;
import bowline.cache.store.LmdbCache;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.xbill.DNS.Name;
import org.xbill.DNS.Type;

/**
 * What an operator asked to have cleared. Any thread may call.
 *
 * @param type a record type, or {@link Scope#ALL_TYPES}
 */
public record ClearRequest(Name name, boolean exact, int type) {
  private static final int STEP = 10_000;

  public ClearRequest {
    if (type != Scope.ALL_TYPES && !exact) {
      throw new UserError("specifying rr_type only supported with exact_name");
    }
    requireEntriesOf(type);
  }

  static void requireEntriesOf(int type) {
    if (type != Scope.ALL_TYPES && !Key.isCacheable(type)) {
      throw new UserError(Type.string(type) + " has no entries of its own; leave the type out");
    }
  }

  public static ClearRequest everything() {
    return new ClearRequest(Name.root, false, Scope.ALL_TYPES);
  }

  public Scope scope() {
    return new Scope(Bytes.wrap(name.toWireCanonical()), exact, type);
  }

  /** Drives a clear to its end, and returns how many entries that removed. */
  public static long finish(Clearing clearing, Progress progress) {
    long removed = 0;
    do {
      removed += clearing.step(STEP);
      progress.reached(removed);
    } while (!clearing.isFinished());
    return removed;
  }

  /**
   * Guesses the zone that the name lies in, unless the cache shows the name to be an apex itself.
   * Ask before clearing. A top-level name is always a zone, even if the cache does not show it.
   */
  public Optional<Name> enclosingZone(LmdbCache cache) {
    Name at = name;
    while (!at.equals(Name.root) && !isApex(cache, at)) {
      at = new Name(at, 1);
    }
    if (at.equals(name)) {
      return Optional.empty();
    }
    return Optional.of(name.labels() == 2 ? name : at);
  }

  private boolean isApex(LmdbCache cache, Name candidate) {
    byte[] wire = candidate.toWireCanonical();
    // Behind a forwarder, the SOA in a denial is often all that is known of a zone.
    List<Entry> entries = new ArrayList<>();
    for (int type : List.of(Type.NS, Type.SOA, Type.DNSKEY, Type.A, Type.AAAA)) {
      byte[] owner = type == Type.A || type == Type.AAAA ? name.toWireCanonical() : wire;
      cache.scan(new Scope(Bytes.wrap(owner), true, type), stored -> entries.add(stored.entry()));
    }
    return entries.stream()
        .flatMap(entry -> entry.sets().stream())
        .anyMatch(
            set ->
                Arrays.equals(set.owner().array(), wire)
                    && Set.of(Type.NS, Type.SOA, Type.DNSKEY).contains(set.type()));
  }
}
