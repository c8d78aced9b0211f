package bowline.resolver.cache.shared;

import bowline.cache.Counters;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicLong;

/**
 * The counters that modules have declared. They count in the process's {@link Counters}, which an
 * open cache adds to the sums of all processes. Any thread may call.
 */
public final class ModuleCounters {
  private final Counters counters;
  private final Map<String, CounterDefinition> declared = new TreeMap<>();
  private final Map<String, Count> used = new HashMap<>();

  /** One counter. Counting neither allocates nor waits. */
  public static final class Count {
    private final AtomicLong own;

    private Count(AtomicLong own) {
      this.own = own;
    }

    public void increment() {
      add(1);
    }

    public void add(long amount) {
      own.getAndAdd(amount);
    }

    /** What this process has counted. */
    public long get() {
      return own.get();
    }
  }

  public ModuleCounters(Counters counters) {
    this.counters = counters;
  }

  public synchronized void declare(CounterDefinition definition) {
    declared.putIfAbsent(definition.id(), definition);
  }

  /** A declared counter, which {@link #own} lists from now on. */
  public synchronized Count use(CounterDefinition definition) {
    Objects.requireNonNull(declared.get(definition.id()), "the counter is not declared");
    return used.computeIfAbsent(definition.id(), id -> new Count(counters.named(id)));
  }

  /** This process's counts by id, for the modules that it has loaded at some time. */
  public synchronized Map<String, Long> own() {
    Map<String, Long> own = new HashMap<>();
    used.forEach((id, count) -> own.put(id, count.get()));
    return own;
  }

  /** Every declared counter's value among some counts, such as a cache's totals. */
  public synchronized Map<CounterDefinition, Long> among(Counters counts) {
    Map<CounterDefinition, Long> values = new LinkedHashMap<>();
    declared.forEach((id, definition) -> values.put(definition, counts.named(id).get()));
    return values;
  }
}
