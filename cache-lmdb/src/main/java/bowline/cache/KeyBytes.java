package bowline.cache;

import java.util.Arrays;

/** A key in its stored form, which {@link KeyBuffer} lays out. */
public sealed interface KeyBytes permits Key, KeyBuffer {
  /** Holds the key from index 0, for reading only. */
  byte[] array();

  int length();

  /** The length of the name part with its terminator, which equals the name's wire length. */
  int nameLength();

  /** The record type, {@link Key#WHOLE_NAME} or {@link Key#ZONE_TABLE}. */
  default int slot() {
    return (array()[nameLength()] & 0xff) << 8 | (array()[nameLength() + 1] & 0xff);
  }

  /** The number of the route that the entry came by; 0 for none. */
  default int partition() {
    int start = nameLength() + KeyBuffer.SLOT_BYTES + (slot() == Key.ZONE_TABLE ? 1 : 0);
    int partition = 0;
    for (int at = start; at < Math.min(start + Integer.BYTES, length()); at++) {
      partition = partition << 8 | (array()[at] & 0xff);
    }
    return partition;
  }

  /**
   * A hash of the whole key. With a secret seed, outsiders cannot pick a name that shares another's
   * popularity or cached failure.
   */
  default long hash(long seed) {
    return Hashing.hash(seed, array(), 0, length());
  }

  default boolean startsWith(byte[] prefix) {
    return prefix.length <= length()
        && Arrays.equals(array(), 0, prefix.length, prefix, 0, prefix.length);
  }

  /** A hash that all keys of one name share. */
  default long nameHash(long seed) {
    return Hashing.hash(seed, array(), 0, nameLength());
  }
}
