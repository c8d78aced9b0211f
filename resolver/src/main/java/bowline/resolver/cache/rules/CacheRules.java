package bowline.resolver.cache.rules;

import bowline.UserError;
import bowline.cache.Bytes;
import bowline.cache.eviction.Capacity;
import bowline.cache.store.LmdbCache;
import bowline.resolver.cache.RecordCache;
import bowline.resolver.config.Change;
import bowline.resolver.config.Changes;
import bowline.resolver.dns.wire.NameTable;
import bowline.resolver.dns.wire.WireName;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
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
  private final NavigableMap<Name, RuleSettings> said = new TreeMap<>();

  /** The same zones, with what they inherit. */
  private final NameTable<RuleSettings> inForce = new NameTable<>();

  private final Map<Name, Capacity> capacities = new TreeMap<>();

  public CacheRules(RecordCache records, Changes changes) {
    this.records = records;
    this.changes = changes;
  }

  /** What was said about each zone, without what it inherits. */
  public synchronized Map<Name, RuleSettings> byZone() {
    return new TreeMap<>(said);
  }

  /**
   * Adds to what was said about some zones.
   *
   * @throws UserError if that makes a range empty; nothing has changed then
   */
  public synchronized void add(Collection<Name> zones, RuleSettings settings) {
    Map<Name, RuleSettings> next = new TreeMap<>();
    for (Name zone : zones) {
      RuleSettings merged = settings.over(said.getOrDefault(zone, RuleSettings.NOTHING));
      requireRange("success", merged.success(), zone);
      requireRange("denial", merged.denial(), zone);
      next.put(zone, merged);
    }
    said.putAll(next);
    boolean limitsChanged = false;
    for (Name zone : next.keySet()) {
      // The zones inside one follow it, and are all that can inherit from it.
      for (Name each = zone; each != null && each.subdomain(zone); each = said.higherKey(each)) {
        limitsChanged |= apply(each);
      }
    }
    if (limitsChanged) {
      changes.add(Change.Stage.MODULES, applyCapacities);
    }
  }

  /** Hands the capacities to the open cache. */
  public synchronized void applyCapacities() {
    LmdbCache cache = records.cache();
    if (cache != null) {
      cache.setCapacities(List.copyOf(capacities.values()));
    }
  }

  /** Puts a zone's rule in force, and tells whether that changed its capacity. */
  private boolean apply(Name zone) {
    WireName name = new WireName().set(zone);
    RuleSettings own = Objects.requireNonNull(said.get(zone));
    RuleSettings whole =
        own.within(Objects.requireNonNullElse(inForce.closestAbove(name), RuleSettings.NOTHING));
    inForce.put(name, whole);
    records.setRule(zone, whole.toRule());
    // A zone that sets no capacity counts towards that of the zone around it.
    if (!own.setsCapacity()) {
      return false;
    }
    Capacity capacity =
        new Capacity(
            Bytes.wrap(zone.toWireCanonical()),
            limit(whole.success().capacity()),
            limit(whole.denial().capacity()),
            limit(whole.capacity()));
    return !capacity.equals(capacities.put(zone, capacity));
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
