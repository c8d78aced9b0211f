package bowline.resolver.cache;

import bowline.cache.Criteria;
import bowline.cache.Scope;

/**
 * What a clear or a purge takes, in the form in which other hosts hear of it.
 *
 * @param chain whether each host also takes what the aliases in its own cache lead to
 */
public record Selection(Scope scope, boolean chain) {
  public static Selection of(Scope scope) {
    return new Selection(scope, false);
  }

  /** Tells whether it says more than a clear can: a subtree, or one type of one name. */
  public boolean isPurge() {
    return chain
        || !scope.criteria().equals(Criteria.ANY)
        || (!scope.exact() && scope.type() != Scope.ALL_TYPES);
  }
}
