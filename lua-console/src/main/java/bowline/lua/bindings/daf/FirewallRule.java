package bowline.lua.bindings.daf;

import bowline.resolver.chain.QueryContext;
import bowline.resolver.modules.policy.Action;
import bowline.resolver.modules.policy.Rule;
import bowline.resolver.modules.policy.Selector;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A parsed rule of the firewall. */
record FirewallRule(String text, Filter filter, Action action) implements Rule {
  /** A test of queries, and what bounds those that pass it. */
  record Filter(Predicate<QueryContext> test, List<Selector> selectors) {
    static final Filter ALL = new Filter(_ -> true, Selector.ALL);

    Filter(Predicate<QueryContext> test, Selector selector) {
      this(test, List.of(selector));
    }

    /** Takes a single condition, so that the number of selectors does not grow. */
    Filter and(Filter other) {
      return new Filter(
          test.and(other.test),
          selectors.stream().map(own -> own.and(other.selectors.getFirst())).toList());
    }

    Filter or(Filter other) {
      return new Filter(
          test.or(other.test),
          Stream.concat(selectors.stream(), other.selectors.stream()).toList());
    }
  }

  @Override
  public @Nullable Action match(QueryContext query) {
    return filter.test.test(query) ? action : null;
  }

  @Override
  public List<Selector> selectors() {
    return filter.selectors;
  }

  @Override
  public String toString() {
    return "daf: " + text;
  }
}
