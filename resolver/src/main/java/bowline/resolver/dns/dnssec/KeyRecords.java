package bowline.resolver.dns.dnssec;

import bowline.cache.Bytes;
import bowline.resolver.dns.wire.ResourceRecord;
import bowline.resolver.dns.wire.Rrsig;
import bowline.resolver.dns.wire.Wire;
import java.security.MessageDigest;
import java.security.PublicKey;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.xbill.DNS.DClass;
import org.xbill.DNS.DNSKEYRecord;
import org.xbill.DNS.DNSSEC;
import org.xbill.DNS.Type;

/** Reads the fields of DNSKEY and DS records (RFC 4034 §2.1, §5.1). Any thread may call. */
public final class KeyRecords {
  /** Both types have four bytes of numbers, and then the key or digest. */
  private static final int FIXED_BYTES = 4;

  private static final Map<Integer, String> DIGESTS =
      Map.of(
          DNSSEC.Digest.SHA1,
          "SHA-1",
          DNSSEC.Digest.SHA256,
          "SHA-256",
          DNSSEC.Digest.SHA384,
          "SHA-384");

  private KeyRecords() {}

  /**
   * The DS or DNSKEY records that this resolver supports. With none, a delegation counts as
   * unsigned (RFC 4035 §5.2, RFC 6840 §5.2). SHA-1 is ignored if there is a stronger digest (RFC
   * 4509 §3).
   */
  public static List<ResourceRecord> usable(List<ResourceRecord> pointers) {
    List<ResourceRecord> known = pointers.stream().filter(KeyRecords::isSupported).toList();
    List<ResourceRecord> strong =
        known.stream()
            .filter(record -> !isDs(record) || digestType(record) != DNSSEC.Digest.SHA1)
            .toList();
    return strong.stream().anyMatch(record -> isDs(record) && canMatch(record)) ? strong : known;
  }

  /** Tells whether a DS or DNSKEY record is supported and well formed, so that a key can match. */
  public static boolean canMatch(ResourceRecord pointer) {
    return isSupported(pointer)
        && (!isDs(pointer)
            || pointer.data().length() - FIXED_BYTES
                == DNSSEC.Digest.algLength(digestType(pointer)));
  }

  /** Tells whether a record is a DS of a supported algorithm, but with an unknown digest type. */
  public static boolean hasUnknownDigest(ResourceRecord pointer) {
    return isDs(pointer) && hasKnownAlgorithm(pointer) && !isSupported(pointer);
  }

  /** The key tag of a DS or DNSKEY record (RFC 4034, appendix B). */
  public static int keyTag(ResourceRecord pointer) {
    byte[] data = pointer.data().array();
    if (isDs(pointer)) {
      return Wire.u16(data, 0);
    }
    long sum = 0;
    for (int i = 1; i < data.length; i += 2) {
      sum += (data[i - 1] & 0xff) << Byte.SIZE | (data[i] & 0xff);
    }
    if (data.length % 2 != 0) {
      sum += (data[data.length - 1] & 0xff) << Byte.SIZE;
    }
    return (int) (sum + (sum >> Short.SIZE)) & 0xffff;
  }

  /** Tells whether a record is a DNSKEY with the REVOKE bit (RFC 5011 §3). */
  public static boolean isRevoked(ResourceRecord record) {
    return isKeyWith(record, DNSKEYRecord.Flags.REVOKE);
  }

  /** Tells whether a record is a supported zone key with the SEP bit (RFC 4034 §2.1.1). */
  public static boolean isEntryPoint(ResourceRecord record) {
    return isKeyWith(record, DNSKEYRecord.Flags.SEP_KEY)
        && hasFlag(record, DNSKEYRecord.Flags.ZONE_KEY)
        && isSupported(record);
  }

  /** A DNSKEY with its REVOKE bit set or cleared, which changes its key tag; a DS as it is. */
  public static ResourceRecord withRevoked(ResourceRecord record, boolean revoked) {
    if (isDs(record) || record.data().length() < FIXED_BYTES || isRevoked(record) == revoked) {
      return record;
    }
    byte[] data = record.data().array().clone();
    Wire.put16(data, 0, Wire.u16(data, 0) ^ DNSKEYRecord.Flags.REVOKE);
    return new ResourceRecord(record.owner(), record.type(), record.ttl(), Bytes.wrap(data));
  }

  /** Tells whether a DS or DNSKEY record stands for a key, whether or not either is revoked. */
  public static boolean standsFor(ResourceRecord anchor, ResourceRecord key) {
    return anchor.owner().equals(key.owner())
        && !isDs(key)
        && (!isDs(anchor) || isSupported(anchor))
        && pointsAt(withRevoked(anchor, false), withRevoked(key, false));
  }

  /** Tells whether a supported DS record or anchor matches a key. */
  static boolean pointsAt(ResourceRecord pointer, ResourceRecord key) {
    if (!isDs(pointer) || !isSupported(key)) {
      return pointer.data().equals(key.data()) && !isDs(pointer);
    }
    MessageDigest digest = Digests.named(Objects.requireNonNull(DIGESTS.get(digestType(pointer))));
    digest.update(key.owner().toWireCanonical());
    byte[] expected = digest.digest(key.data().array());
    byte[] given = pointer.data().array();
    return algorithm(pointer) == algorithm(key)
        && Arrays.equals(expected, 0, expected.length, given, FIXED_BYTES, given.length);
  }

  /** Tells whether a key could have made a signature. */
  static boolean couldHaveSigned(ResourceRecord key, Rrsig signature) {
    return isSupported(key)
        && algorithm(key) == signature.algorithm()
        && key.data().array()[2] == DNSKEYRecord.Protocol.DNSSEC
        && keyTag(key) == signature.keyTag();
  }

  static boolean hasFlag(ResourceRecord key, int flag) {
    return (Wire.u16(key.data().array(), 0) & flag) != 0;
  }

  /** The key in a supported DNSKEY record. */
  static PublicKey publicKey(ResourceRecord key) throws DNSSEC.DNSSECException {
    byte[] data = key.data().array();
    byte[] material = Arrays.copyOfRange(data, FIXED_BYTES, data.length);
    return new DNSKEYRecord(
            key.owner(), DClass.IN, 0, 0, DNSKEYRecord.Protocol.DNSSEC, algorithm(key), material)
        .getPublicKey();
  }

  private static boolean isSupported(ResourceRecord record) {
    return hasKnownAlgorithm(record)
        && (isDs(record) ? DIGESTS.containsKey(digestType(record)) : record.type() == Type.DNSKEY);
  }

  private static boolean hasKnownAlgorithm(ResourceRecord record) {
    return record.data().length() >= FIXED_BYTES
        && SignatureAlgorithm.of(algorithm(record)) != null;
  }

  private static boolean isKeyWith(ResourceRecord record, int flag) {
    return record.type() == Type.DNSKEY
        && record.data().length() >= FIXED_BYTES
        && hasFlag(record, flag);
  }

  private static boolean isDs(ResourceRecord record) {
    return record.type() == Type.DS;
  }

  static int algorithm(ResourceRecord record) {
    return record.data().array()[isDs(record) ? 2 : 3] & 0xff;
  }

  private static int digestType(ResourceRecord ds) {
    return ds.data().array()[3] & 0xff;
  }
}
