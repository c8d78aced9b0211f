package bowline.cache.database;

import bowline.cache.KeyBytes;
import bowline.cache.pages.DamagedException;
import bowline.cache.pages.TreeCursor;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * The counts that LMDB does not keep, for one thread. They are stored under the key {@code 00 00}
 * by every transaction, so they are exact whoever writes and wherever a writer dies.
 *
 * <pre>
 *   CRC32C of the rest (4) | bytes of all entries (8) | denials (8)
 *   | for each counted subtree: prefix length (1) | key prefix | entries (8) | denials (8)
 * </pre>
 */
public final class EntryCounts {
  static final byte[] KEY = {0, 0};

  /** This record and the {@link Format} record. Format 1 has no others. */
  static final int OWN_RECORDS = 2;

  private static final int FIXED_BYTES = Integer.BYTES + 2 * Long.BYTES;

  private final Subtree whole = new Subtree(EntryCursor.ALL);
  private final List<Subtree> subtrees = new ArrayList<>();
  private long bytes;

  /** The entries whose keys start with a prefix. */
  public static final class Subtree {
    private final byte[] prefix;
    private long entries;
    private long denials;

    private Subtree(byte[] prefix) {
      this.prefix = prefix;
    }

    public long success() {
      return entries - denial();
    }

    /** A damaged entry's kind is unknown when it is removed, so the count can be a little high. */
    public long denial() {
      return Math.clamp(denials, 0, Math.max(entries, 0));
    }

    private void add(int count, boolean denial) {
      entries += count;
      denials += denial ? count : 0;
    }
  }

  EntryCounts() {}

  static boolean isWhole(TreeCursor cursor) {
    return stored(cursor) != null;
  }

  static EntryCounts read(TreeCursor cursor, long entries) {
    ByteBuffer in = stored(cursor);
    if (in == null) {
      throw new DamagedException("its record of counts is garbled");
    }
    EntryCounts counts = new EntryCounts();
    counts.bytes = in.getLong();
    counts.whole.entries = entries;
    counts.whole.denials = in.getLong();
    while (in.hasRemaining()) {
      Subtree subtree = new Subtree(new byte[in.get() & 0xff]);
      in.get(subtree.prefix);
      subtree.entries = in.getLong();
      subtree.denials = in.getLong();
      counts.subtrees.add(subtree);
    }
    return counts;
  }

  public long bytes() {
    return Math.max(bytes, 0);
  }

  public Subtree whole() {
    return whole;
  }

  /** The counts under a key prefix, if they are being kept. */
  public @Nullable Subtree subtree(byte[] prefix) {
    if (prefix.length == 0) {
      return whole;
    }
    for (Subtree subtree : subtrees) {
      if (Arrays.equals(subtree.prefix, prefix)) {
        return subtree;
      }
    }
    return null;
  }

  public int countedSubtrees() {
    return subtrees.size();
  }

  /** Recounts a subtree, and keeps its counts from then on. */
  void count(byte[] prefix, EntryCursor cursor) {
    Subtree subtree = subtree(prefix);
    if (subtree == null) {
      subtree = new Subtree(prefix);
      subtrees.add(subtree);
    }
    subtree.entries = 0;
    subtree.denials = 0;
    for (boolean more = cursor.seek(prefix, prefix); more; more = cursor.next()) {
      subtree.add(1, cursor.isDenial());
    }
  }

  void forgetSubtrees() {
    subtrees.clear();
  }

  /** Counts an entry that is added (1) or removed (-1). */
  void add(int count, KeyBytes key, int footprint, boolean denial) {
    bytes += (long) count * footprint;
    whole.add(count, denial);
    for (int i = 0; i < subtrees.size(); i++) {
      if (key.startsWith(subtrees.get(i).prefix)) {
        subtrees.get(i).add(count, denial);
      }
    }
  }

  byte[] encode() {
    int length = FIXED_BYTES;
    for (Subtree subtree : subtrees) {
      length += 1 + subtree.prefix.length + 2 * Long.BYTES;
    }
    ByteBuffer out = ByteBuffer.allocate(length).putInt(0).putLong(bytes).putLong(whole.denial());
    for (Subtree subtree : subtrees) {
      out.put((byte) subtree.prefix.length).put(subtree.prefix);
      out.putLong(subtree.entries).putLong(subtree.denial());
    }
    return out.putInt(0, checksum(out.array())).array();
  }

  private static @Nullable ByteBuffer stored(TreeCursor cursor) {
    if (!cursor.find(KEY, KEY.length) || cursor.value().capacity() < FIXED_BYTES) {
      return null;
    }
    byte[] value = new byte[cursor.value().capacity()];
    cursor.value().getBytes(0, value);
    ByteBuffer in = ByteBuffer.wrap(value);
    return in.getInt() == checksum(value) ? in : null;
  }

  private static int checksum(byte[] value) {
    CRC32C crc = new CRC32C();
    crc.update(value, Integer.BYTES, value.length - Integer.BYTES);
    return (int) crc.getValue();
  }
}
