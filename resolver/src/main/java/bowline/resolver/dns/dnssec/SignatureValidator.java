package bowline.resolver.dns.dnssec;

import bowline.resolver.dns.wire.ExtendedError;
import bowline.resolver.dns.wire.RecordSet;
import bowline.resolver.dns.wire.ResourceRecord;
import bowline.resolver.dns.wire.Rrsig;
import java.time.Instant;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.DNSKEYRecord;
import org.xbill.DNS.ExtendedErrorCodeOption;
import org.xbill.DNS.Name;
import org.xbill.DNS.Type;

/** Checks signatures and key digests, with a bound on the work. For one thread at a time. */
public final class SignatureValidator {
  /** Bounds the work that colliding key tags and many signatures can cause (CVE-2023-50387). */
  private static final int MAX_FAILURES = 8;

  private static final int MAX_DIGESTS = 32;

  /**
   * How far a signer's clock may be ahead of ours. Some signers date a signature from the very
   * second in which they make it, while none lets one run to its last minutes.
   */
  private static final long SKEW_SECONDS = 300;

  private final SignatureVerifier verifier;
  private final InstantSource clock;
  private final BooleanSupplier allowance;

  /** The allowance is asked before each public-key operation; false fails the check. */
  public SignatureValidator(
      SignatureVerifier verifier, InstantSource clock, BooleanSupplier allowance) {
    this.verifier = verifier;
    this.clock = clock;
    this.allowance = allowance;
  }

  /** The chain that some checked proofs belong to. Its hashing counts against the allowance. */
  public @Nullable DenialChain chainOf(Name zone, List<RecordSet> proofs) {
    return DenialChain.of(zone, proofs, allowance);
  }

  /** The parent of the wildcard that a checked set was expanded from, or null if it was not. */
  public static @Nullable Name wildcardParent(RecordSet set) {
    List<Rrsig> signatures = set.rrsigs();
    return signatures.isEmpty() ? null : wildcardParent(set.owner(), signatures.getFirst());
  }

  static @Nullable Name wildcardParent(Name owner, Rrsig signature) {
    int cut = owner.labels() - 1 - signature.labels();
    return cut > (owner.isWild() ? 1 : 0) ? new Name(owner, cut) : null;
  }

  /** Checks a zone's DNSKEY set against the DS records or anchors that point at it. */
  public SignatureResult checkKeys(RecordSet keys, List<ResourceRecord> pointers) {
    List<ResourceRecord> entryPoints = new ArrayList<>();
    int digests = 0;
    for (ResourceRecord key : keys.records()) {
      int tag = KeyRecords.keyTag(key);
      for (ResourceRecord pointer : pointers) {
        if (tag == KeyRecords.keyTag(pointer)
            && digests++ < MAX_DIGESTS
            && !entryPoints.contains(key)
            && KeyRecords.pointsAt(pointer, key)) {
          entryPoints.add(key);
        }
      }
    }
    if (entryPoints.isEmpty()) {
      return failed(
          ExtendedErrorCodeOption.DNSKEY_MISSING, keys, "no key matches the DS or anchor");
    }
    SignatureResult check = check(keys, keys.owner(), entryPoints);
    return check instanceof SignatureResult.Passed passed && passed.wildcardParent() != null
        ? failed(ExtendedErrorCodeOption.DNSSEC_BOGUS, keys, "signed as a wildcard")
        : check;
  }

  /** Checks a set against a zone's keys; any one good signature will do (RFC 6840 §5.11). */
  public SignatureResult check(RecordSet set, Name zone, List<ResourceRecord> keys) {
    return check(set, zone, keys, false);
  }

  /** Tells whether a key of the set has revoked itself, by signing it with its REVOKE bit set. */
  public boolean isRevokedBy(RecordSet keys, ResourceRecord key) {
    return check(keys, keys.owner(), List.of(key), true) instanceof SignatureResult.Passed;
  }

  /** A revoked key is good for its own revocation, and for nothing else (RFC 5011 §2.1). */
  private SignatureResult check(
      RecordSet set, Name zone, List<ResourceRecord> keys, boolean revocation) {
    SignatureResult.Failed failure = null;
    boolean signed = false;
    int failures = 0;
    for (Rrsig signature : set.rrsigs()) {
      if (!signature.signer().equals(zone)) {
        continue;
      }
      signed = true;
      for (ResourceRecord key : keys) {
        if (!KeyRecords.couldHaveSigned(key, signature)
            || KeyRecords.isRevoked(key) != revocation) {
          continue;
        }
        failure = flaw(set, signature, key);
        if (failure != null) {
          continue;
        }
        if (failures++ == MAX_FAILURES || !allowance.getAsBoolean()) {
          return failed(ExtendedErrorCodeOption.DNSSEC_BOGUS, set, "too many signatures to check");
        }
        if (verifier.verifies(set, signature, key)) {
          return new SignatureResult.Passed(keepingLike(set, signature), signature);
        }
        failure = failed(ExtendedErrorCodeOption.DNSSEC_BOGUS, set, "the signature is wrong");
      }
    }
    if (failure != null) {
      return failure;
    }
    return signed
        ? failed(ExtendedErrorCodeOption.DNSKEY_MISSING, set, "signed by no trusted key of " + zone)
        : failed(ExtendedErrorCodeOption.RRSIGS_MISSING, set, "not signed by " + zone);
  }

  /** The checks that need no cryptography (RFC 4035 §5.3.1); null if all pass. */
  private SignatureResult.@Nullable Failed flaw(
      RecordSet set, Rrsig signature, ResourceRecord key) {
    long now = clock.instant().getEpochSecond();
    Name zone = signature.signer();
    if (!set.owner().subdomain(zone)
        || signature.labels() >= set.owner().labels()
        || signature.labels() < zone.labels() - 1) {
      return failed(ExtendedErrorCodeOption.DNSSEC_BOGUS, set, "the signature is for another name");
    }
    if (!KeyRecords.hasFlag(key, DNSKEYRecord.Flags.ZONE_KEY)) {
      return failed(ExtendedErrorCodeOption.NO_ZONE_KEY_BIT_SET, set, "not signed by a zone key");
    }
    if (now > signature.expiration()) {
      return failed(
          ExtendedErrorCodeOption.SIGNATURE_EXPIRED,
          set,
          "the signature expired at " + Instant.ofEpochSecond(signature.expiration()));
    }
    if (now + SKEW_SECONDS < signature.inception()) {
      return failed(
          ExtendedErrorCodeOption.SIGNATURE_NOT_YET_VALID,
          set,
          "the signature starts at " + Instant.ofEpochSecond(signature.inception()));
    }
    return null;
  }

  /** Drops signatures with another signer or label count, as later code reads those from any. */
  private static RecordSet keepingLike(RecordSet set, Rrsig good) {
    return set.signatures().size() == 1
        ? set
        : set.withSignatures(
            set.rrsigs().stream()
                .filter(
                    other ->
                        other.signer().equals(good.signer()) && other.labels() == good.labels())
                .map(Rrsig::data)
                .toList());
  }

  private static SignatureResult.Failed failed(int code, RecordSet set, String cause) {
    return new SignatureResult.Failed(
        new ExtendedError(code, set.owner() + " " + Type.string(set.type()) + ": " + cause));
  }
}
