package bowline.cache.database;

import bowline.cache.pages.TreeCursor;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.agrona.DirectBuffer;
import org.jspecify.annotations.Nullable;

/**
 * The record that says in words which route a partition stands for. Only listings read it, so it
 * has no checksum, and a route that finds no room for one works all the same.
 *
 * <pre>
 *   key 00 00 00 00 | partition (4)    written at (4) | printable ASCII
 * </pre>
 */
record RouteName(int partition, long writtenAt, String text) {
  /** A younger record never makes way, or more routes than fit would keep replacing each other. */
  static final long PROTECTED_SECONDS = Duration.ofDays(1).toSeconds();

  private static final byte[] PREFIX = {0, 0, 0, 0};
  private static final int KEY_BYTES = PREFIX.length + Integer.BYTES;
  private static final int MAX_TEXT = 255;

  /** Limited, since every transaction counts them. */
  private static final int MOST = 512;

  private static final int PAGES_FOR_EACH = 4;

  RouteName {
    text = text.substring(0, Math.min(text.length(), MAX_TEXT)).replaceAll("[^ -~]", "?");
  }

  /** How many a file of that many pages holds. */
  static long most(long pages) {
    return Math.min(MOST, pages / PAGES_FOR_EACH);
  }

  static byte[] key(int partition) {
    return ByteBuffer.allocate(KEY_BYTES).put(PREFIX).putInt(partition).array();
  }

  static @Nullable RouteName find(TreeCursor cursor, int partition) {
    return cursor.find(key(partition), KEY_BYTES) ? at(cursor) : null;
  }

  static List<RouteName> all(TreeCursor cursor) {
    List<RouteName> all = new ArrayList<>();
    for (boolean more = cursor.seek(PREFIX, PREFIX.length);
        more && isAtOne(cursor);
        more = cursor.next()) {
      all.add(at(cursor));
    }
    return all;
  }

  static int count(TreeCursor cursor) {
    int count = 0;
    for (boolean more = cursor.seek(PREFIX, PREFIX.length);
        more && isAtOne(cursor);
        more = cursor.next()) {
      count++;
    }
    return count;
  }

  void writeTo(RawWriter records) {
    byte[] words = text.getBytes(StandardCharsets.US_ASCII);
    ByteBuffer value = ByteBuffer.allocate(Integer.BYTES + words.length).putInt((int) writtenAt);
    records.put(key(partition), KEY_BYTES, value.put(words).array());
  }

  private static boolean isAtOne(TreeCursor cursor) {
    DirectBuffer key = cursor.key();
    return key.capacity() == KEY_BYTES && key.getInt(0) == 0;
  }

  private static RouteName at(TreeCursor cursor) {
    int partition = cursor.key().getInt(PREFIX.length, ByteOrder.BIG_ENDIAN);
    DirectBuffer value = cursor.value();
    int length = Math.min(value.capacity() - Integer.BYTES, MAX_TEXT);
    return length < 0
        ? new RouteName(partition, 0, "")
        : new RouteName(
            partition,
            Integer.toUnsignedLong(value.getInt(0, ByteOrder.BIG_ENDIAN)),
            value.getStringWithoutLengthAscii(Integer.BYTES, length));
  }
}
