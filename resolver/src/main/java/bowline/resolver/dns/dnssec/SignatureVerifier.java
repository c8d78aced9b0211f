package bowline.resolver.dns.dnssec;

import bowline.cache.Bytes;
import bowline.resolver.dns.wire.RecordData;
import bowline.resolver.dns.wire.RecordSet;
import bowline.resolver.dns.wire.ResourceRecord;
import bowline.resolver.dns.wire.Rrsig;
import bowline.resolver.dns.wire.Wire;
import java.util.Arrays;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Name;

/**
 * Verifies signatures, and remembers recent successes: every denial from a zone repeats its SOA and
 * often a proof, and comparing is far cheaper. Any thread may call.
 */
public final class SignatureVerifier implements AutoCloseable {
  private static final int REMEMBERED = 512;
  private static final int MAX_REMEMBERED_BYTES = 2048;

  private final ParsedKeys keys;
  private final AtomicReferenceArray<Success> passed = new AtomicReferenceArray<>(REMEMBERED);

  private record Success(Bytes key, Bytes signed, Bytes signature) {
    boolean repeats(Success other) {
      return signature.equals(other.signature)
          && signed.equals(other.signed)
          && key.equals(other.key);
    }
  }

  /** One that uses the JDK alone, and so need not be closed. */
  public SignatureVerifier() {
    this(new ParsedKeys(() -> null));
  }

  private SignatureVerifier(ParsedKeys keys) {
    this.keys = keys;
  }

  /** One that uses the system's OpenSSL where there is one. Its first check loads that. */
  public static SignatureVerifier accelerated() {
    return new SignatureVerifier(new ParsedKeys(Libcrypto::system));
  }

  @Override
  public void close() {
    keys.close();
  }

  /** Tells whether a key made a signature over a set. It does not look at the time. */
  boolean verifies(RecordSet set, Rrsig rrsig, ResourceRecord key) {
    byte[] signed = signedData(set, rrsig);
    byte[] signature = rrsig.signature();
    Success success = new Success(key.data(), Bytes.wrap(signed), Bytes.wrap(signature));
    // A signature is as good as random, so any of its bytes make a hash.
    int slot = signature.length < Short.BYTES ? 0 : Wire.u16(signature, 0) % REMEMBERED;
    Success earlier = passed.get(slot);
    if (earlier != null && success.repeats(earlier)) {
      return true;
    }
    ParsedKeys.Parsed parsed = keys.of(key);
    if (parsed == null || !parsed.verifies(signed, signature)) {
      return false;
    }
    if (key.data().length() + signed.length + signature.length <= MAX_REMEMBERED_BYTES) {
      passed.set(slot, success);
    }
    return true;
  }

  /** RFC 4034 §3.1.8.1, with the wildcard put back as RFC 4035 §5.3.2 says. */
  private static byte[] signedData(RecordSet set, Rrsig rrsig) {
    int expanded = set.owner().labels() - 1 - rrsig.labels();
    Name name = expanded > 0 ? set.owner().wild(expanded) : set.owner();
    byte[] owner = name.toWireCanonical();
    Set<byte[]> records = canonicalData(set);
    byte[] fields = rrsig.signedFields();
    int length = fields.length;
    for (byte[] data : records) {
      length += owner.length + Wire.RECORD_FIELDS + data.length;
    }
    byte[] signed = Arrays.copyOf(fields, length);
    int at = fields.length;
    for (byte[] data : records) {
      System.arraycopy(owner, 0, signed, at, owner.length);
      at += owner.length;
      Wire.put16(signed, at, set.type());
      Wire.put16(signed, at + 2, DClass.IN);
      Wire.put16(signed, at + 4, (int) (rrsig.originalTtl() >> Short.SIZE));
      Wire.put16(signed, at + 6, (int) rrsig.originalTtl());
      Wire.put16(signed, at + 8, data.length);
      System.arraycopy(data, 0, signed, at + Wire.RECORD_FIELDS, data.length);
      at += Wire.RECORD_FIELDS + data.length;
    }
    return signed;
  }

  /** The data of a set's records, sorted and without duplicates (RFC 4034 §6.3). */
  private static Set<byte[]> canonicalData(RecordSet set) {
    Set<byte[]> all = new TreeSet<>(Arrays::compareUnsigned);
    for (Bytes data : set.data()) {
      all.add(RecordData.canonical(set.type(), data).array());
    }
    return all;
  }
}
