package bowline.resolver.dns.wire;

import bowline.cache.Bytes;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Name;
import org.xbill.DNS.Type;

/**
 * Knows where the names are in the data of the few old types that may have them compressed (RFC
 * 3597 §4), or folded for signing (RFC 4034 §6.2, RFC 6840 §5.1). All other data is opaque, the
 * names in NSEC, SVCB and HTTPS included.
 */
public final class RecordData {
  /** With more iterations, a zone's denials are insecure (RFC 9276 §3.2). */
  public static final int MAX_NSEC3_ITERATIONS = 150;

  /** The five numbers that follow an SOA's two names. */
  static final int SOA_NUMBERS = 20;

  private static final int IPV4_BYTES = 4;
  private static final int IPV6_BYTES = 16;
  private static final int NAPTR_STRINGS = 3;

  private RecordData() {}

  /** Tells whether the names that the type must have are there, and an address has its length. */
  public static boolean isWellFormed(int type, Bytes data) {
    if (type == Type.A || type == Type.AAAA) {
      return isAddress(type, data);
    }
    int end = endOfNames(type, data);
    return type == Type.SOA ? end >= 0 && end + SOA_NUMBERS == data.length() : end >= 0;
  }

  /** The data with its names in lower case. Malformed data stays as it is. */
  public static Bytes canonical(int type, Bytes data) {
    int end = endOfNames(type, data);
    if (end <= 0) {
      return data;
    }
    byte[] folded = data.array().clone();
    for (int at = firstName(type, folded, 0, folded.length); at < end; at++) {
      folded[at] = Wire.lower(folded[at]); // Length bytes are at most 63, below any letter.
    }
    return Bytes.wrap(folded);
  }

  /** The uncompressed name at an offset, or null if there is none. */
  public static @Nullable Name nameAt(Bytes data, int offset) {
    int length = Wire.nameLength(data.array(), offset, data.length());
    return length < 0
        ? null
        : WireName.toName(Arrays.copyOfRange(data.array(), offset, offset + length));
  }

  /** The last field of a well-formed SOA, which bounds the TTL of denials (RFC 2308 §4). */
  public static long soaMinimum(Bytes data) {
    return Wire.u32(data.array(), data.length() - Integer.BYTES);
  }

  /** Tells whether an NSEC3 record has too many iterations, which follow its hash and flags. */
  static boolean isCostlyNsec3(byte[] bytes, int offset, int length) {
    return length >= 2 * Short.BYTES
        && Wire.u16(bytes, offset + Short.BYTES) > MAX_NSEC3_ITERATIONS;
  }

  static boolean isAddress(int type, Bytes data) {
    return (type == Type.A && data.length() == IPV4_BYTES)
        || (type == Type.AAAA && data.length() == IPV6_BYTES);
  }

  /** Tells whether RFC 1035 allows name compression in this type's data. */
  static boolean mayBeCompressed(int type) {
    return type <= Type.MX && names(type) > 0;
  }

  /** How many names follow each other in the data. */
  static int names(int type) {
    return switch (type) {
      case Type.SOA, Type.MINFO, Type.RP, Type.PX -> 2;
      case Type.NS, Type.MD, Type.MF, Type.CNAME, Type.MB, Type.MG, Type.MR, Type.PTR -> 1;
      case Type.MX, Type.AFSDB, Type.RT, Type.KX, Type.SRV, Type.NAPTR -> 1;
      case Type.SIG, Type.NXT, Type.A6, Type.DNAME, Type.RRSIG -> 1;
      default -> 0;
    };
  }

  /** Where the first name starts, for data between two offsets; past the end if it is too short. */
  static int firstName(int type, byte[] bytes, int start, int end) {
    return switch (type) {
      case Type.MX, Type.AFSDB, Type.RT, Type.KX, Type.PX -> start + Short.BYTES;
      case Type.SRV -> start + 3 * Short.BYTES;
      case Type.SIG, Type.RRSIG -> start + Rrsig.SIGNER;
      case Type.NAPTR -> {
        int at = start + 2 * Short.BYTES;
        for (int i = 0; i < NAPTR_STRINGS && at < end; i++) {
          at += 1 + (bytes[at] & 0xff);
        }
        yield at;
      }
      // The length of the prefix, then the rest of the address (RFC 2874 §3.1.1).
      case Type.A6 ->
          start == end ? end : start + 1 + Math.max(0, IPV6_BYTES - (bytes[start] & 0xff) / 8);
      default -> start;
    };
  }

  /** The offset after the last name; 0 for a type without names, and -1 if one is malformed. */
  private static int endOfNames(int type, Bytes data) {
    byte[] bytes = data.array();
    int at = firstName(type, bytes, 0, bytes.length);
    for (int left = names(type); left > 0; left--) {
      int length = Wire.nameLength(bytes, at, bytes.length);
      if (length < 0) {
        return -1;
      }
      at += length;
    }
    return at;
  }
}
