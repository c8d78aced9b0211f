package bowline.resolver.cache.rules;

import bowline.UserError;
import bowline.cache.Bytes;
import bowline.cache.eviction.Capacity;
import bowline.cache.store.LmdbCache;
import bowline.resolver.cache.RecordCache;
import bowline.resolver.chain.ZoneRule;
import bowline.resolver.config.Change;
import bowline.resolver.config.Changes;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Name;

/**
 * Collects the rules by zone, works out what each inherits, and applies them. Any thread may call.
 */
public final class CacheRules {
  private final RecordCache records;
  private final Changes changes;
  private final Runnable applyCapacities = this::applyCapacities;

  /** In canonical order, which puts a zone before those inside it. */
  private Map<Name, RuleSettings> said = new TreeMap<>();

  private List<Capacity> capacities = List.of();

  public CacheRules(RecordCache records, Changes changes) {
    this.records = records;
    this.changes = changes;
  }

  /** What was said about each zone, without what it inherits. */
  public synchronized Map<Name, RuleSettings> byZone() {
    return Collections.unmodifiableMap(said);
  }

  /**
   * Adds to what was said about some zones.
   *
   * @throws UserError if that makes a range empty; nothing has changed then
   */
  public synchronized void add(Collection<Name> zones, RuleSettings settings) {
    Map<Name, RuleSettings> next = new TreeMap<>(said);
    for (Name zone : zones) {
      RuleSettings merged = settings.over(next.getOrDefault(zone, RuleSettings.NOTHING));
      requireRange("success", merged.success(), zone);
      requireRange("denial", merged.denial(), zone);
      next.put(zone, merged);
    }
    said = next;
    apply();
  }

  /** Hands the capacities to the open cache. */
  public synchronized void applyCapacities() {
    LmdbCache cache = records.cache();
    if (cache != null) {
      cache.setCapacities(capacities);
    }
  }

  private void apply() {
    Map<Name, RuleSettings> inForce = new HashMap<>();
    Map<Name, ZoneRule> rules = new HashMap<>();
    List<Capacity> limited = new ArrayList<>();
    said.forEach(
        (zone, own) -> {
          RuleSettings whole = own.within(enclosing(zone, inForce));
          inForce.put(zone, whole);
          rules.put(zone, whole.toRule());
          // A zone that sets no capacity counts towards that of the zone around it.
          if (own.setsCapacity()) {
            limited.add(
                new Capacity(
                    Bytes.wrap(zone.toWireCanonical()),
                    limit(whole.success().capacity()),
                    limit(whole.denial().capacity()),
                    limit(whole.capacity())));
          }
        });
    records.setRules(rules);
    if (!limited.equals(capacities)) {
      capacities = List.copyOf(limited);
      changes.add(Change.Stage.MODULES, applyCapacities);
    }
  }

  private static RuleSettings enclosing(Name zone, Map<Name, RuleSettings> inForce) {
    for (int strip = 1; strip < zone.labels(); strip++) {
      RuleSettings settings = inForce.get(new Name(zone, strip));
      if (settings != null) {
        return settings;
      }
    }
    return RuleSettings.NOTHING;
  }

  private static long limit(@Nullable Long capacity) {
    return capacity == null || capacity == RuleSettings.UNLIMITED ? Capacity.UNLIMITED : capacity;
  }

  private static void requireRange(String kind, RuleSettings.KindSettings settings, Name zone) {
    if (settings.isCrossed()) {
      throw new UserError(
          "%s.min_ttl, %d, is above %1$s.max_ttl, %d, for '%s'; lower the one or raise the other"
              .formatted(kind, settings.minTtl(), settings.maxTtl(), zone));
    }
  }
}
