package bowline.resolver.cache;

import bowline.UserError;
import bowline.cache.Bytes;
import bowline.cache.Criteria;
import bowline.cache.Key;
import bowline.cache.Scope;
import bowline.resolver.dns.wire.WireName;
import org.xbill.DNS.Name;
import org.xbill.DNS.Type;

/**
 * What a clear or a purge takes. {@link Clears} carries it out, and other hosts hear of it.
 *
 * @param chain whether each host also takes what the aliases in its own cache lead to
 */
public record Selection(Scope scope, boolean chain) {
  public static final Selection EVERYTHING = of(Scope.everything());

  public static Selection of(Scope scope) {
    return new Selection(scope, false);
  }

  /**
   * What an operator's clear takes.
   *
   * @param type a record type, or {@link Scope#ALL_TYPES}
   */
  public static Selection of(Name name, boolean exact, int type) {
    if (type != Scope.ALL_TYPES && !exact) {
      throw new UserError("specifying rr_type only supported with exact_name");
    }
    requireEntriesOf(type);
    return of(new Scope(Bytes.wrap(name.toWireCanonical()), exact, type));
  }

  public static void requireEntriesOf(int type) {
    if (type != Scope.ALL_TYPES && !Key.isCacheable(type)) {
      throw new UserError(Type.string(type) + " has no entries of its own; leave the type out");
    }
  }

  public Name name() {
    return WireName.toName(scope.name().array());
  }

  /** Tells whether it says more than a clear can: a subtree, or one type of one name. */
  public boolean isPurge() {
    return chain
        || !scope.criteria().equals(Criteria.ANY)
        || (!scope.exact() && scope.type() != Scope.ALL_TYPES);
  }
}
