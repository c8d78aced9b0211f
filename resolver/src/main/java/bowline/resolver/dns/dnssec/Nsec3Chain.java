package bowline.resolver.dns.dnssec;

import bowline.resolver.dns.wire.RecordData;
import bowline.resolver.dns.wire.RecordSet;
import java.util.Arrays;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Name;

/** A chain of NSEC3 records with one salt and number of iterations (RFC 5155). */
public final class Nsec3Chain extends DenialChain {
  public static final int MAX_ITERATIONS = RecordData.MAX_NSEC3_ITERATIONS;

  /** This many rounds of SHA-1 take about as long as checking a signature. */
  private static final int ROUNDS_PER_CHECK = 2500;

  private final Nsec3 sample;
  private final Function<byte[], List<RecordSet>> near;
  private final BooleanSupplier allowance;
  private int roundsLeft = ROUNDS_PER_CHECK;

  /**
   * Makes the chain that a sample record belongs to.
   *
   * @param near gives the sets that may match or cover a hash
   * @param allowance charged one signature check for each {@link #ROUNDS_PER_CHECK} further rounds,
   *     so that one question cannot cause unbounded hashing (CVE-2023-50868)
   */
  public Nsec3Chain(
      Name zone, Nsec3 sample, Function<byte[], List<RecordSet>> near, BooleanSupplier allowance) {
    super(zone);
    this.sample = sample;
    this.near = near;
    this.allowance = allowance;
  }

  @Override
  public boolean isTooCostly() {
    return sample.iterations() > MAX_ITERATIONS;
  }

  @Override
  boolean needsEncloser() {
    return true;
  }

  @Override
  @Nullable NsecEvidence lookUp(Name name) {
    if (isTooCostly() || !payForHash()) {
      return null;
    }
    byte[] hash = sample.hash(name);
    NsecEvidence covering = null;
    for (RecordSet proof : near.apply(hash)) {
      Nsec3 nsec3 = Nsec3.of(proof);
      byte[] own = nsec3 == null ? null : Nsec3.hashOf(proof.owner(), zone);
      if (own == null || nsec3 == null || !isOfThisChain(nsec3) || isExpanded(proof)) {
        continue;
      }
      if (Arrays.equals(own, hash)) {
        return new NsecEvidence(proof, nsec3.types(), false);
      }
      if (isBetween(own, hash, nsec3.next().array())) {
        covering = new NsecEvidence(proof, null, nsec3.optOut());
      }
    }
    return covering;
  }

  private boolean payForHash() {
    if (roundsLeft <= sample.iterations()) {
      if (!allowance.getAsBoolean()) {
        return false;
      }
      roundsLeft += ROUNDS_PER_CHECK;
    }
    roundsLeft -= 1 + sample.iterations();
    return true;
  }

  private boolean isOfThisChain(Nsec3 record) {
    return record.iterations() == sample.iterations() && record.salt().equals(sample.salt());
  }

  /** The last span wraps around to the first hash. */
  private static boolean isBetween(byte[] start, byte[] hash, byte[] end) {
    boolean afterStart = Arrays.compareUnsigned(start, hash) < 0;
    boolean beforeEnd = Arrays.compareUnsigned(hash, end) < 0;
    return Arrays.compareUnsigned(start, end) < 0
        ? afterStart && beforeEnd
        : afterStart || beforeEnd;
  }
}
