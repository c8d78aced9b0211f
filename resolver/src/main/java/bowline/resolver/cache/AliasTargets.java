package bowline.resolver.cache;

import bowline.cache.Bytes;
import bowline.cache.Category;
import bowline.cache.Criteria;
import bowline.cache.Hashing;
import bowline.cache.Key;
import bowline.cache.Kind;
import bowline.cache.Listing;
import bowline.cache.Scope;
import bowline.cache.StoredEntry;
import bowline.resolver.dns.text.Names;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.xbill.DNS.Type;

/**
 * Finds where a cache's aliases lead from the names of a purge. The purge's criteria apply at each
 * target, unless they select the alias itself: then all that it leads to goes with it.
 */
final class AliasTargets {
  /** Each target is a clear of its own, and the fleet's log must hold them with room to spare. */
  static final int MOST = 500;

  private static final Criteria ALIASES = Criteria.ANY.withCategories(List.of(Category.ALIAS));

  private final Listing cache;
  private final Scope origin;
  private final Set<Scope> seen = new HashSet<>();
  private final List<Scope> targets = new ArrayList<>();

  private AliasTargets(Listing cache, Scope origin) {
    this.cache = cache;
    this.origin = origin;
  }

  /**
   * The further purges that one with {@code chain} stands for, the nearest targets first. The
   * search ends once it has more than {@link #MOST}. Each id follows from the purge's and the
   * target, so hosts that find the same target send it as one clear.
   */
  static List<ClearOutbox.Note> of(Listing cache, ClearOutbox.Note purge) {
    AliasTargets search = new AliasTargets(cache, purge.scope());
    search.follow(purge.scope());
    for (int next = 0; next < search.targets.size() && search.targets.size() <= MOST; next++) {
      search.follow(search.targets.get(next));
    }
    return search.targets.stream().map(target -> note(purge.id(), target)).toList();
  }

  private static ClearOutbox.Note note(long purgeId, Scope target) {
    Selection selection = Selection.of(target);
    byte[] content = ScopeCodec.encodePurge(selection);
    return new ClearOutbox.Note(Hashing.hash(purgeId, content, 0, content.length), selection);
  }

  private void follow(Scope from) {
    // Whoever purges aliases by their type means what they lead to, of any type.
    int type = from.type() == Type.CNAME ? Scope.ALL_TYPES : from.type();
    cache.scan(
        new Scope(from.name(), from.exact(), from.type(), ALIASES),
        stored -> {
          boolean selected = from.criteria().matches(stored.key(), stored.entry());
          Criteria criteria = selected ? Criteria.ANY : from.criteria();
          targetsOf(stored).forEach(name -> add(new Scope(name, true, type, criteria)));
          return targets.size() <= MOST;
        });
  }

  private void add(Scope target) {
    if (!isPartOfOrigin(target) && seen.add(target)) {
      targets.add(target);
    }
  }

  private boolean isPartOfOrigin(Scope target) {
    return target.type() == origin.type()
        && (origin.criteria().equals(Criteria.ANY) || target.criteria().equals(origin.criteria()))
        && origin.hasName(Key.of(target.name().array(), Type.A, 0));
  }

  /** The targets of both versions, in lower case. */
  private static Stream<Bytes> targetsOf(StoredEntry alias) {
    return Stream.of(alias.entry(), alias.entry().previous())
        .filter(version -> version != null && version.kind() == Kind.ALIAS)
        .flatMap(version -> version.sets().stream())
        .filter(set -> set.type() == Type.CNAME)
        .flatMap(set -> set.data().stream())
        .map(data -> Names.fromWire(data.array()))
        .filter(Objects::nonNull)
        .map(name -> Bytes.wrap(name.toWireCanonical()));
  }
}
