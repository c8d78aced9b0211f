package bowline.resolver.dns.dnssec;

import bowline.resolver.dns.wire.RecordSet;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Name;
import org.xbill.DNS.Type;

/**
 * Derives denial proofs from the available records of one zone's NSEC or NSEC3 chain, in a reply or
 * in the cache. Their signatures must have been checked. For one thread at a time.
 */
public abstract sealed class DenialChain permits NsecChain, Nsec3Chain {
  final Name zone;
  private final Map<Name, Optional<NsecEvidence>> known = new HashMap<>();

  /**
   * Proof that a name does not exist.
   *
   * @param nextCloser the highest of its ancestors, or itself, that does not exist (RFC 5155 §1.3)
   */
  public record NextCloserProof(Name nextCloser, RecordSet proof, boolean optOut) {
    Name encloser() {
      return new Name(nextCloser, 1);
    }

    public Name wildcard() {
      return nextCloser.wild(1);
    }
  }

  DenialChain(Name zone) {
    this.zone = zone;
  }

  /**
   * The chain that some proofs belong to, or null if none of them is of a known kind.
   *
   * @param allowance asked before expensive hashing; see {@link Nsec3Chain}
   */
  public static @Nullable DenialChain of(
      Name zone, List<RecordSet> proofs, BooleanSupplier allowance) {
    for (RecordSet proof : proofs) {
      if (isExpanded(proof)) {
        continue;
      }
      if (proof.type() == Type.NSEC) {
        return new NsecChain(zone, _ -> proofs);
      }
      Nsec3 sample = Nsec3.of(proof);
      if (sample != null) {
        return new Nsec3Chain(zone, sample, _ -> proofs, allowance);
      }
    }
    return null;
  }

  /** Applies RFC 4035 §5.4 and RFC 5155 §8.4 to §8.7. */
  public DenialProof examine(Name name, int type) {
    NsecEvidence own = name.subdomain(zone) ? about(name) : null;
    if (own != null && own.exists()) {
      return own.denies(name, type)
          ? new DenialProof(lackOf(own), false, List.of(own.proof()))
          : DenialProof.NOTHING;
    }
    NextCloserProof gap = gap(name);
    if (gap == null) {
      return DenialProof.NOTHING;
    }
    Set<RecordSet> proofs = new LinkedHashSet<>();
    if (needsEncloser()) {
      NsecEvidence encloser = about(gap.encloser());
      if (encloser == null || !encloser.exists() || encloser.endsTheZone()) {
        return DenialProof.NOTHING;
      }
      proofs.add(encloser.proof());
    }
    proofs.add(gap.proof());
    DenialProof.Fact fact = DenialProof.Fact.NO_EXACT_NAME;
    NsecEvidence wildcard = about(gap.wildcard());
    if (wildcard != null && (!wildcard.exists() || wildcard.denies(name, type))) {
      fact = wildcard.exists() ? DenialProof.Fact.NODATA : DenialProof.Fact.NXDOMAIN;
      proofs.add(wildcard.proof());
    }
    return new DenialProof(fact, gap.optOut(), List.copyOf(proofs));
  }

  /** Finds the next closer name. It searches from the apex down, as each name costs a hash. */
  public @Nullable NextCloserProof gap(Name name) {
    for (int skip = name.labels() - zone.labels() - 1; skip >= 0 && name.subdomain(zone); skip--) {
      Name step = new Name(name, skip);
      NextCloserProof gap = proveAbsent(step);
      if (gap != null) {
        return gap;
      }
      NsecEvidence evidence = about(step);
      if (evidence != null && evidence.endsTheZone()) {
        break;
      }
    }
    return null;
  }

  /** The proof that exactly this name does not exist, which a wildcard's answer needs. */
  public @Nullable NextCloserProof proveAbsent(Name nextCloser) {
    NsecEvidence evidence = about(nextCloser);
    return evidence == null || evidence.exists()
        ? null
        : new NextCloserProof(nextCloser, evidence.proof(), evidence.optOut());
  }

  /** Whether the chain is too expensive to hash, so that its zone's denials count as insecure. */
  public boolean isTooCostly() {
    return false;
  }

  /**
   * A wildcard's record has a valid signature under any owner, from which it would deny whatever
   * follows. So it proves nothing there (RFC 4035 §5.3.4, RFC 4592 §4.7).
   */
  static boolean isExpanded(RecordSet proof) {
    return SignatureValidator.wildcardParent(proof) != null;
  }

  /** Whether the closest encloser must be proven by a record of its own, as with NSEC3. */
  abstract boolean needsEncloser();

  /** What is known of a name in the zone, or null. */
  abstract @Nullable NsecEvidence lookUp(Name name);

  private @Nullable NsecEvidence about(Name name) {
    return known.computeIfAbsent(name, _ -> Optional.ofNullable(lookUp(name))).orElse(null);
  }

  private static DenialProof.Fact lackOf(NsecEvidence own) {
    if (own.isDelegation()) {
      return DenialProof.Fact.INSECURE_DELEGATION;
    }
    return own.isEmptyName() ? DenialProof.Fact.EMPTY_NON_TERMINAL : DenialProof.Fact.NODATA;
  }
}
