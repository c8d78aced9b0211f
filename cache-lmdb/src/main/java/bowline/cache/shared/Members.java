package bowline.cache.shared;

import bowline.cache.Counter;
import bowline.cache.Counters;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.agrona.concurrent.UnsafeBuffer;

/**
 * The processes on the cache and their counts, for any thread. A slot is taken while its lock is
 * held. The sums are in {@link Cells}, where they survive any holder's death at any moment.
 *
 * <pre>
 *   each {@link LeaderRole}'s lease (8): monotonic milliseconds * 256 + slot | up to 128 bytes | slots
 *   slot  pid (8) | start, in milliseconds (8) | is a resolver (4) | name length (4) | name (104)
 *         | its holder's counts (160 * 8)
 * </pre>
 */
public final class Members {
  private static final Counter[] COUNTERS = Counter.values();
  private static final String SUM = "count ";
  private static final int SLOTS = 128;
  private static final int LEASE_BYTES = 128;
  private static final int SLOT_BITS = 8;
  private static final long LEASE_MILLIS = 3000;
  private static final int PID = 0;
  private static final int STARTED = 8;
  private static final int IS_RESOLVER = 16;
  private static final int NAME_LENGTH = 20;
  private static final int NAME = 24;
  private static final int COUNTS = 128;
  private static final int COUNT_BYTES = 160 * Long.BYTES;
  private static final int SLOT_BYTES = COUNTS + COUNT_BYTES;
  static final int BYTES = LEASE_BYTES + SLOTS * SLOT_BYTES;

  private final UnsafeBuffer bytes;
  private final Locks locks;
  private final Cells cells;

  Members(UnsafeBuffer bytes, Locks locks, Cells cells) {
    this.bytes = bytes;
    this.locks = locks;
    this.cells = cells;
  }

  /** One handle's place in the table. */
  public final class Slot implements AutoCloseable {
    private final int number;
    private final Locks.Held held;

    private Slot(int number, Locks.Held held) {
      this.number = number;
      this.held = held;
    }

    public int number() {
      return number;
    }

    public void add(Counter counter, long amount) {
      bytes.getAndAddLong(start(number) + COUNTS + counter.ordinal() * Long.BYTES, amount);
      add(counter.name(), amount);
    }

    /** Adds to a sum alone. */
    public void add(String name, long amount) {
      Cells.Cell sum = cells.take(SUM + name);
      if (sum != null) {
        sum.add(0, amount);
      }
    }

    public void setName(String name) {
      byte[] text = name.getBytes(StandardCharsets.UTF_8);
      int length = Math.min(text.length, COUNTS - NAME);
      bytes.putBytes(start(number) + NAME, text, 0, length);
      bytes.putIntRelease(start(number) + NAME_LENGTH, length);
    }

    /** Takes or renews a role, unless a living member has asked for it in the last seconds. */
    public boolean lease(LeaderRole role) {
      int at = role.ordinal() * Long.BYTES;
      long lease = bytes.getLongVolatile(at);
      long now = System.nanoTime() / 1_000_000;
      int holder = (int) lease & (SLOTS - 1);
      boolean lapsed = lease == 0 || Math.abs(now - (lease >> SLOT_BITS)) > LEASE_MILLIS;
      if (holder == number || lapsed || !isTaken(holder)) {
        bytes.compareAndSetLong(at, lease, now << SLOT_BITS | number);
      }
      return ((int) bytes.getLongVolatile(at) & (SLOTS - 1)) == number;
    }

    public void resign(LeaderRole role) {
      int at = role.ordinal() * Long.BYTES;
      long lease = bytes.getLongVolatile(at);
      if (((int) lease & (SLOTS - 1)) == number) {
        bytes.compareAndSetLong(at, lease, 0);
      }
    }

    /** Tells whether no other resolver has a slot. */
    public boolean isAlone() {
      return IntStream.range(0, SLOTS).noneMatch(slot -> slot != number && holdsResolver(slot));
    }

    @Override
    public void close() {
      bytes.putLongVolatile(start(number) + PID, 0);
      held.close();
    }
  }

  public Slot join(boolean isResolver, Instant started) throws IOException {
    for (int slot = 0; slot < SLOTS; slot++) {
      Locks.Held held = locks.tryTake(Locks.FIRST_MEMBER + slot, false);
      if (held != null) {
        int at = start(slot);
        bytes.putLongVolatile(at + PID, 0);
        bytes.setMemory(at + COUNTS, COUNT_BYTES, (byte) 0);
        bytes.putLong(at + STARTED, started.toEpochMilli());
        bytes.putInt(at + IS_RESOLVER, isResolver ? 1 : 0);
        bytes.putInt(at + NAME_LENGTH, 0);
        bytes.putLongVolatile(at + PID, ProcessHandle.current().pid());
        return new Slot(slot, held);
      }
    }
    throw new IOException(SLOTS + " processes have it open, which is the most it allows");
  }

  public List<Member> list() {
    return IntStream.range(0, SLOTS).filter(this::isTaken).mapToObj(this::member).toList();
  }

  /** The counts of all members there have ever been. */
  public Counters totals() {
    Counters totals = new Counters();
    Map<String, Cells.Cell> sums = cells.list(SUM);
    for (Counter counter : COUNTERS) {
      Cells.Cell sum = sums.remove(counter.name());
      totals.add(counter, sum == null ? 0 : sum.get(0));
    }
    sums.forEach((name, sum) -> totals.named(name).set(sum.get(0)));
    return totals;
  }

  private Member member(int slot) {
    int at = start(slot);
    byte[] name = new byte[Math.clamp(bytes.getIntVolatile(at + NAME_LENGTH), 0, COUNTS - NAME)];
    bytes.getBytes(at + NAME, name);
    Counters counters = new Counters();
    for (Counter counter : COUNTERS) {
      counters.add(counter, bytes.getLongVolatile(at + COUNTS + counter.ordinal() * Long.BYTES));
    }
    return new Member(
        slot,
        bytes.getLong(at + PID),
        new String(name, StandardCharsets.UTF_8),
        Instant.ofEpochMilli(bytes.getLong(at + STARTED)),
        bytes.getInt(at + IS_RESOLVER) != 0,
        counters);
  }

  private boolean holdsResolver(int slot) {
    return bytes.getIntVolatile(start(slot) + IS_RESOLVER) != 0 && isTaken(slot);
  }

  private boolean isTaken(int slot) {
    return bytes.getLongVolatile(start(slot) + PID) != 0
        && locks.isTaken(Locks.FIRST_MEMBER + slot);
  }

  private static int start(int slot) {
    return LEASE_BYTES + slot * SLOT_BYTES;
  }
}
