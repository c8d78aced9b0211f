package bowline.resolver.dns.dnssec;

import bowline.cache.Key;
import bowline.resolver.dns.wire.RecordSet;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Name;

/** A chain of NSEC records (RFC 4034 §4). */
public final class NsecChain extends DenialChain {
  private final Function<Name, List<RecordSet>> near;

  /** Takes a function that gives the sets which may match or cover a name. */
  public NsecChain(Name zone, Function<Name, List<RecordSet>> near) {
    super(zone);
    this.near = near;
  }

  @Override
  boolean needsEncloser() {
    return false;
  }

  @Override
  @Nullable NsecEvidence lookUp(Name name) {
    NsecEvidence covering = null;
    for (RecordSet proof : near.apply(name)) {
      Nsec nsec = Nsec.of(proof);
      if (nsec == null || !nsec.next().subdomain(zone) || isExpanded(proof)) {
        continue;
      }
      NsecEvidence ofOwner = new NsecEvidence(proof, nsec.types(), false);
      if (proof.owner().equals(name)) {
        return ofOwner;
      }
      if (spans(proof.owner(), nsec.next(), name)
          && !(name.subdomain(proof.owner()) && ofOwner.endsTheZone())) {
        covering =
            new NsecEvidence(proof, nsec.next().subdomain(name) ? TypeBitmap.EMPTY : null, false);
      }
    }
    return covering;
  }

  /** The last record of the chain points back at the apex. */
  private boolean spans(Name owner, Name next, Name name) {
    return isBefore(owner, name) && (isBefore(name, next) || next.equals(zone));
  }

  private static boolean isBefore(Name one, Name other) {
    return Arrays.compareUnsigned(
            Key.subtreePrefix(one.toWire()), Key.subtreePrefix(other.toWire()))
        < 0;
  }
}
