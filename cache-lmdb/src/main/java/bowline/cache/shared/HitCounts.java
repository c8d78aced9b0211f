package bowline.cache.shared;

import bowline.cache.KeyBytes;
import org.agrona.concurrent.UnsafeBuffer;

/**
 * Counts each key's hits in a row over all processes, which popularity cannot tell because it knows
 * of no gaps. Any thread may call, nothing allocates, and racing hits may count as one.
 *
 * <pre>
 *   lines of 8 cells
 *   cell  fingerprint (18 bits) | hits (14) | the second of the latest (32)
 * </pre>
 */
public final class HitCounts {
  public static final int MAX_COUNT = 10_000;

  private static final int LINE = 64;
  private static final int LINES = 8192;
  static final int BYTES = LINES * LINE;
  private static final int COUNT_MASK = (1 << 14) - 1;
  private static final long FINGERPRINT_MASK = -1L << 46;

  private final UnsafeBuffer cells;
  private final long seed;

  HitCounts(UnsafeBuffer cells, long seed) {
    this.cells = cells;
    this.seed = seed;
  }

  /** Counts a hit, and tells whether there have been enough with no gap longer than the window. */
  public boolean hit(KeyBytes key, long now, long window, int enough) {
    long hash = key.hash(seed);
    int line = ((int) hash & LINES - 1) * LINE;
    int place = line;
    int least = Integer.MAX_VALUE;
    int before = 0;
    for (int at = line; at < line + LINE; at += Long.BYTES) {
      long cell = cells.getLong(at);
      int count = Math.abs((int) now - (int) cell) > window ? 0 : (int) (cell >> 32) & COUNT_MASK;
      if (((cell ^ hash) & FINGERPRINT_MASK) == 0) {
        place = at;
        before = count;
        break;
      }
      if (count < least) {
        place = at;
        least = count;
      }
    }
    long count = Math.min(before + 1, enough);
    long cell = (hash & FINGERPRINT_MASK) | count << 32 | Integer.toUnsignedLong((int) now);
    // A hot key's cell changes once a second, so the cores do not fight over its line.
    if (cells.getLong(place) != cell) {
      cells.putLong(place, cell);
    }
    return count == enough;
  }
}
