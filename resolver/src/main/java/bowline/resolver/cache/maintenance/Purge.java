package bowline.resolver.cache.maintenance;

import bowline.UserError;
import bowline.cache.Key;
import bowline.cache.Scope;
import bowline.cache.store.Clearing;
import bowline.cache.store.LmdbCache;
import bowline.resolver.cache.ClearOutbox;
import bowline.resolver.cache.Selection;
import bowline.resolver.dns.text.TypedNames;
import bowline.resolver.dns.wire.WireName;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import java.util.stream.Stream;

/**
 * One operator's purge of one cache: a clear of its selection, and one more for each name that it
 * follows an alias to. It is used once, by one thread.
 */
public final class Purge {
  private static final int SAMPLE = 20;

  private final LmdbCache cache;
  private final ClearOutbox.Note origin;
  private final Progress progress;
  private final List<String> sample = new ArrayList<>();
  private long count;
  private long proofs;

  public Purge(LmdbCache cache, Selection selection, Progress progress) {
    this.cache = cache;
    origin = ClearOutbox.Note.of(selection);
    this.progress = progress;
  }

  /**
   * Puts the purge in force, and then sweeps it to learn the count. If the progress throws, the
   * rest is swept in the background.
   *
   * @return the figures by name, for Lua and JSON
   */
  public Map<String, Object> run() {
    if (origin.selection().chain()) {
      // A reply in transit may hold an alias that the cache does not show yet, with its target.
      cache.refuseEarlierReplies();
    }
    List<ClearOutbox.Note> targets = targets();
    // The origin goes first, so that other hosts follow their aliases before a target's are gone.
    List<ClearOutbox.Note> parts = Stream.concat(Stream.of(origin), targets.stream()).toList();
    ClearOutbox.note(cache.folder(), parts);
    List<Clearing> begun = new ArrayList<>();
    long removed = 0;
    try {
      // Here it goes last, so that a purge that fails half way can be repeated.
      for (ClearOutbox.Note part : parts.reversed()) {
        Clearing clearing = cache.clear(part.scope());
        removed += clearing.stepOnce();
        begun.add(clearing);
      }
      for (Clearing clearing : begun) {
        while (!clearing.isFinished()) {
          progress.reached(removed);
          removed += clearing.stepOnce();
        }
        proofs += clearing.proofsRemoved();
      }
    } finally {
      begun.forEach(Clearing::sweepInBackground);
    }
    count = removed - proofs;
    return figures(targets);
  }

  /** Counts what {@link #run} would remove, and names the first entries. It changes nothing. */
  public Map<String, Object> dryRun() {
    cache.flush();
    List<ClearOutbox.Note> targets = targets();
    // The parts may overlap. Only the targets' keys are kept, as the origin may have millions.
    Set<Key> counted = new HashSet<>();
    for (ClearOutbox.Note target : targets.reversed()) {
      count(target.scope(), counted::add);
    }
    count(origin.scope(), key -> !counted.contains(key));
    Map<String, Object> figures = figures(targets);
    figures.put("dry_run", true);
    if (!sample.isEmpty()) {
      figures.put("sample", sample);
    }
    return figures;
  }

  private void count(Scope scope, Predicate<Key> isNew) {
    cache.scan(
        scope,
        stored -> {
          if (isNew.test(stored.key()) && count++ < SAMPLE) {
            CachedSet set = CachedSet.of(stored, 0);
            sample.add(set.name() + " " + set.type() + " " + set.kind());
          }
          progress.reached(count);
          return true;
        });
    cache.scanProofs(scope, stored -> proofs += isNew.test(stored.key()) ? 1 : 0);
  }

  private List<ClearOutbox.Note> targets() {
    List<ClearOutbox.Note> targets = AliasTargets.of(cache, origin);
    if (targets.size() > AliasTargets.MOST) {
      throw new UserError(
          "the aliases lead to more than "
              + AliasTargets.MOST
              + " names, so nothing was purged; select fewer of them, or leave chain out");
    }
    return targets;
  }

  private Map<String, Object> figures(List<ClearOutbox.Note> targets) {
    Map<String, Object> figures = new TreeMap<>(Map.of("count", count));
    if (proofs > 0) {
      figures.put("proofs", proofs);
    }
    if (!targets.isEmpty()) {
      figures.put(
          "targets",
          targets.stream()
              .map(target -> TypedNames.text(WireName.toName(target.scope().name().array())))
              .distinct()
              .toList());
    }
    return figures;
  }
}
