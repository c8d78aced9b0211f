package bowline.cache.shared;

import static java.nio.charset.StandardCharsets.UTF_8;

import bowline.cache.Hashing;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;
import org.agrona.concurrent.UnsafeBuffer;
import org.jspecify.annotations.Nullable;

/**
 * The figures that all processes on a cache keep together, by name. A cell is a few numbers, which
 * start at 0 and outlive whoever counted in them. Any thread may call.
 *
 * <pre>
 *   for each cell the hash of its name, or 0 if it is free (8) | cells
 *   cell  numbers (6 * 8) | name length (4) | name (76)
 * </pre>
 */
public final class Cells {
  private static final int COUNT = 512;
  private static final int NAME_LENGTH = 6 * Long.BYTES;
  private static final int NAME = NAME_LENGTH + Integer.BYTES;
  private static final int CELL_BYTES = 128;
  private static final long FREE = 0;
  private static final long BEING_FREED = 1;
  static final int BYTES = COUNT * (Long.BYTES + CELL_BYTES);

  private final UnsafeBuffer bytes;

  Cells(UnsafeBuffer bytes) {
    this.bytes = bytes;
  }

  /** Cells that no other process sees. */
  public static Cells unshared() {
    return new Cells(new UnsafeBuffer(ByteBuffer.allocateDirect(BYTES)));
  }

  /** One name's numbers, which are counted from 0. */
  public final class Cell {
    private final int index;
    private final long hash;
    private final int start;

    private Cell(int index, long hash) {
      this.index = index;
      this.hash = hash;
      start = COUNT * Long.BYTES + index * CELL_BYTES;
    }

    public long get(int number) {
      return bytes.getLongVolatile(start + number * Long.BYTES);
    }

    public void set(int number, long value) {
      bytes.putLongRelease(start + number * Long.BYTES, value);
    }

    public void add(int number, long amount) {
      bytes.getAndAddLong(start + number * Long.BYTES, amount);
    }

    /** Gives the cell up for another name. */
    public void free() {
      if (bytes.compareAndSetLong(index * Long.BYTES, hash, BEING_FREED)) {
        bytes.setMemory(start, CELL_BYTES, (byte) 0);
        bytes.putLongVolatile(index * Long.BYTES, FREE);
      }
    }

    private String name() {
      int length = Math.clamp(bytes.getIntVolatile(start + NAME_LENGTH), 0, CELL_BYTES - NAME);
      return bytes.getStringWithoutLengthUtf8(start + NAME, length);
    }

    /** Whoever finds it without a name writes that, as the one who took it may have died. */
    private Cell named(byte[] name) {
      if (bytes.getIntVolatile(start + NAME_LENGTH) == 0) {
        int length = Math.min(name.length, CELL_BYTES - NAME);
        bytes.putBytes(start + NAME, name, 0, length);
        bytes.putIntRelease(start + NAME_LENGTH, length);
      }
      return this;
    }
  }

  /** A name's cell, if it has one. */
  public @Nullable Cell find(String name) {
    return search(name, false);
  }

  /** A name's cell, which is taken if need be; null if none is free. */
  public @Nullable Cell take(String name) {
    Cell cell = find(name);
    return cell != null ? cell : search(name, true);
  }

  /** The cells whose names start with a prefix, by the rest of the name. */
  public Map<String, Cell> list(String prefix) {
    Map<String, Cell> cells = new HashMap<>();
    for (int index = 0; index < COUNT; index++) {
      long hash = bytes.getLongVolatile(index * Long.BYTES);
      if (hash != FREE) {
        Cell cell = new Cell(index, hash);
        String name = cell.name();
        if (name.startsWith(prefix)) {
          cells.putIfAbsent(name.substring(prefix.length()), cell);
        }
      }
    }
    return cells;
  }

  /** All search in the same order, so two that take a cell for one name meet at the first free. */
  private @Nullable Cell search(String name, boolean taking) {
    byte[] text = name.getBytes(UTF_8);
    long hash = Hashing.hash(0, text, 0, text.length) | Long.MIN_VALUE;
    for (int index = 0; index < COUNT; index++) {
      int at = index * Long.BYTES;
      if ((taking && bytes.compareAndSetLong(at, FREE, hash))
          || bytes.getLongVolatile(at) == hash) {
        return new Cell(index, hash).named(text);
      }
    }
    return null;
  }
}
