package bowline.cache;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.function.BiConsumer;

/** One process's counts since it started; any thread may call. An open cache publishes them. */
public final class Counters {
  private final AtomicLongArray counts = new AtomicLongArray(Counter.values().length);
  private final Map<String, AtomicLong> named = new ConcurrentHashMap<>();

  public void increment(Counter counter) {
    add(counter, 1);
  }

  public void add(Counter counter, long amount) {
    counts.getAndAdd(counter.ordinal(), amount);
  }

  public long get(Counter counter) {
    return counts.get(counter.ordinal());
  }

  /** A count that is not built in, such as a module's. It is made at the first call. */
  public AtomicLong named(String name) {
    return named.computeIfAbsent(name, _ -> new AtomicLong());
  }

  public void forEachNamed(BiConsumer<String, AtomicLong> visitor) {
    named.forEach(visitor);
  }
}
