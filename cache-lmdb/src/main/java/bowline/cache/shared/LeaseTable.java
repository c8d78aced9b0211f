package bowline.cache.shared;

import bowline.cache.Hashing;
import bowline.cache.KeyBytes;
import bowline.cache.Leases;
import bowline.cache.Scope;
import java.time.Duration;
import org.agrona.concurrent.UnsafeBuffer;

/**
 * The cells behind {@link Leases}, eight to a cache line, for any thread. A cell is one word, so a
 * compare-and-set decides who gets a lease:
 *
 * <pre>
 *   fingerprint (25 bits) | detail (5) | deadline in wall-clock milliseconds, modulo 2^34 (34)
 * </pre>
 *
 * <p>A cell does not tell its key, so a clear cannot find the leases that it covers. It raises the
 * generation of its key prefix instead, which is part of the hash of every key below. Generations
 * lie in the last lines, as a count-min sketch: another prefix's clear seldom changes one, and then
 * only ends some leases early.
 */
public final class LeaseTable {
  private static final int LINE = 64;
  private static final int LINES = 3840;
  private static final int CELL_BYTES = LINES * LINE;
  private static final int GENERATIONS = 4096;

  /** Holds the length in bytes of the longest prefix that has been cleared, plus one. */
  private static final int LONGEST_AT = CELL_BYTES + GENERATIONS * Integer.BYTES;

  static final int BYTES = LONGEST_AT + LINE;
  private static final int DEADLINE_BITS = 34;
  private static final long DEADLINE_MASK = (1L << DEADLINE_BITS) - 1;
  private static final long FINGERPRINT_MASK = -1L << (DEADLINE_BITS + 5);
  private static final long LONGEST_MILLIS = Duration.ofDays(7).toMillis();

  private final UnsafeBuffer cells;
  private final long seed;

  LeaseTable(UnsafeBuffer cells, long seed) {
    this.cells = cells;
    this.seed = seed;
  }

  public long hash(Leases.Purpose purpose, KeyBytes key) {
    byte[] name = key.array();
    long prefix = seed;
    int longest = Math.min(cells.getIntVolatile(LONGEST_AT) - 1, key.nameLength());
    long generations = longest < 0 ? 0 : generations(prefix, key.slot());
    for (int from = 0, end = 1; end <= longest; end++) {
      if (name[end - 1] == 0) {
        prefix = Hashing.hash(prefix, name, from, end - from);
        generations += generations(prefix, key.slot());
        from = end;
      }
    }
    return key.hash(Hashing.hash(seed, purpose.ordinal(), generations)) | Long.MIN_VALUE;
  }

  /**
   * Ends the leases on the keys that start with whole labels, for the holder of the write lock.
   *
   * @param type the keys' slot, or {@link Scope#ALL_TYPES}
   */
  public void removeUnder(byte[] labels, int type) {
    long prefix = seed;
    for (int from = 0, end = 1; end <= labels.length; end++) {
      if (labels[end - 1] == 0) {
        prefix = Hashing.hash(prefix, labels, from, end - from);
        from = end;
      }
    }
    long hash = Hashing.hash(seed, prefix, type);
    int first = generationAt(hash);
    int second = generationAt(hash >>> Integer.SIZE);
    int next = Math.max(cells.getIntVolatile(first), cells.getIntVolatile(second)) + 1;
    cells.putIntVolatile(LONGEST_AT, Math.max(cells.getIntVolatile(LONGEST_AT), labels.length + 1));
    cells.putIntVolatile(first, next);
    cells.putIntVolatile(second, next);
  }

  /** Sets a lease, unless a live one is there and {@code replace} is false. */
  public boolean set(long hash, long now, long millis, int detail, boolean replace) {
    long lease =
        (hash & FINGERPRINT_MASK)
            | (long) (detail & Leases.MAX_DETAIL) << DEADLINE_BITS
            | ((now + Math.clamp(millis, 0, LONGEST_MILLIS)) & DEADLINE_MASK);
    while (true) {
      int place = line(hash);
      long old = cells.getLongVolatile(place);
      for (int at = place + Long.BYTES;
          at < line(hash) + LINE && !matches(old, hash);
          at += Long.BYTES) {
        long cell = cells.getLongVolatile(at);
        if (matches(cell, hash) || remaining(cell, now) < remaining(old, now)) {
          place = at;
          old = cell;
        }
      }
      if (!replace && matches(old, hash) && remaining(old, now) > 0) {
        return false;
      }
      if (cells.compareAndSetLong(place, old, lease)) {
        if (matches(old, hash) || !hasRival(hash, place, now)) {
          return true;
        }
        // Two callers took different free cells. At least one sees the other, and retries.
        cells.compareAndSetLong(place, lease, 0);
      }
    }
  }

  public int detail(long hash, long now) {
    for (int at = line(hash); at < line(hash) + LINE; at += Long.BYTES) {
      long cell = cells.getLongVolatile(at);
      if (matches(cell, hash) && remaining(cell, now) > 0) {
        return (int) (cell >> DEADLINE_BITS) & Leases.MAX_DETAIL;
      }
    }
    return Leases.ABSENT;
  }

  public void remove(long hash) {
    for (int at = line(hash); at < line(hash) + LINE; at += Long.BYTES) {
      long cell = cells.getLongVolatile(at);
      if (matches(cell, hash)) {
        cells.compareAndSetLong(at, cell, 0);
      }
    }
  }

  public void removeAll() {
    cells.setMemory(0, CELL_BYTES, (byte) 0);
  }

  /** Empties expired cells, before the deadline field wraps round and makes them look live. */
  public void removeExpired(long now) {
    for (int at = 0; at < CELL_BYTES; at += Long.BYTES) {
      long cell = cells.getLongVolatile(at);
      if (cell != 0 && remaining(cell, now) == 0) {
        cells.compareAndSetLong(at, cell, 0);
      }
    }
  }

  private long generations(long prefix, int type) {
    return generation(Hashing.hash(seed, prefix, Scope.ALL_TYPES))
        + generation(Hashing.hash(seed, prefix, type));
  }

  private long generation(long hash) {
    return Math.min(
        cells.getIntVolatile(generationAt(hash)),
        cells.getIntVolatile(generationAt(hash >>> Integer.SIZE)));
  }

  private static int generationAt(long hash) {
    return CELL_BYTES + ((int) hash & (GENERATIONS - 1)) * Integer.BYTES;
  }

  private boolean hasRival(long hash, int own, long now) {
    for (int at = line(hash); at < line(hash) + LINE; at += Long.BYTES) {
      long cell = cells.getLongVolatile(at);
      if (at != own && matches(cell, hash) && remaining(cell, now) > 0) {
        return true;
      }
    }
    return false;
  }

  private static boolean matches(long cell, long hash) {
    return ((cell ^ hash) & FINGERPRINT_MASK) == 0;
  }

  private static long remaining(long cell, long now) {
    long millis = (cell - now) & DEADLINE_MASK;
    return cell == 0 || millis > 2 * LONGEST_MILLIS ? 0 : millis;
  }

  private static int line(long hash) {
    return (int) (((hash & 0xffffffffL) * LINES) >>> Integer.SIZE) * LINE;
  }
}
