package bowline.lua.bindings.cache;

import bowline.cache.Bytes;
import bowline.cache.Entry;
import bowline.cache.Scope;
import bowline.cache.store.LmdbCache;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.xbill.DNS.Name;
import org.xbill.DNS.Type;

/** Finds the {@code subtree} in the result of {@code cache.clear}. Any thread may call. */
final class EnclosingZone {
  private EnclosingZone() {}

  /**
   * Guesses the zone that the name lies in, unless the cache shows the name to be an apex itself.
   * Ask before clearing. A top-level name is always a zone, even if the cache does not show it.
   */
  static Optional<Name> guess(LmdbCache cache, Name name) {
    Name at = name;
    while (!at.equals(Name.root) && !isApex(cache, at, name)) {
      at = new Name(at, 1);
    }
    if (at.equals(name)) {
      return Optional.empty();
    }
    return Optional.of(name.labels() == 2 ? name : at);
  }

  private static boolean isApex(LmdbCache cache, Name candidate, Name name) {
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
