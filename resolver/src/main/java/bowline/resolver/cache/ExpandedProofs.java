package bowline.resolver.cache;

import bowline.cache.Bytes;
import bowline.cache.Entry;
import bowline.cache.EntryView;
import bowline.cache.RecordCursor;
import bowline.cache.SecurityStatus;
import bowline.cache.WireSet;
import bowline.resolver.dns.wire.WireName;
import org.xbill.DNS.Type;

/**
 * Finds NSEC and NSEC3 records that were expanded from a wildcard. Their signatures hold, but they
 * prove nothing about their owners (RFC 4035 §5.3.4). Formats 1 to 3 may hold them as proofs, and
 * in the answers that were inferred from those.
 */
public final class ExpandedProofs {
  /** Where an RRSIG's data has its count of labels (RFC 4034 §3.1). */
  private static final int LABELS = 3;

  private ExpandedProofs() {}

  /** Tells whether an entry rests on one. An answer to a question for the type does not. */
  public static boolean areIn(Entry entry) {
    if (entry.security() != SecurityStatus.SECURE) {
      return false;
    }
    for (int index = entry.kind().isDenial() ? 0 : 1; index < entry.sets().size(); index++) {
      if (isExpanded(entry.sets().get(index))) {
        return true;
      }
    }
    return false;
  }

  /** The same for the hit path, without allocating. */
  public static boolean areIn(EntryView entry, WireName name, RecordCursor cursor) {
    if (entry.security() != SecurityStatus.SECURE) {
      return false;
    }
    cursor.open(entry, name.array(), name.length());
    while (cursor.nextSet()) {
      while (!cursor.isOwnSet() && isProof(cursor.type()) && cursor.nextRecord()) {
        if (cursor.isSignature()
            && hasFewerLabels(
                cursor.data(), cursor.dataOffset(), cursor.dataLength(), cursor.owner())) {
          return true;
        }
      }
    }
    return false;
  }

  static boolean isExpanded(WireSet set) {
    if (isProof(set.type())) {
      for (Bytes signature : set.signatures()) {
        if (hasFewerLabels(signature.array(), 0, signature.length(), set.owner().array())) {
          return true;
        }
      }
    }
    return false;
  }

  private static boolean isProof(int type) {
    return type == Type.NSEC || type == Type.NSEC3;
  }

  private static boolean hasFewerLabels(byte[] signature, int offset, int length, byte[] owner) {
    int labels = owner[0] == 1 && owner[1] == '*' ? -1 : 0;
    for (int at = 0; owner[at] != 0; at += owner[at] + 1) {
      labels++;
    }
    return length > LABELS && (signature[offset + LABELS] & 0xff) < labels;
  }
}
