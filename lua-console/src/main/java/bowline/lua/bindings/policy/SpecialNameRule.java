package bowline.lua.bindings.policy;

import bowline.resolver.chain.QueryContext;
import bowline.resolver.chain.SpecialUseNames;
import bowline.resolver.modules.policy.Action;
import bowline.resolver.modules.policy.Rule;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * A built-in entry of {@code policy.special_names}. It runs as a rule only where a configuration
 * adds it to the others, to keep its names from a forwarder.
 */
record SpecialNameRule(SpecialUseNames names, SpecialUseNames.Group group, Action action)
    implements Rule {
  SpecialNameRule(SpecialUseNames names, SpecialUseNames.Group group) {
    this(names, group, new Action.Reply(names::answer, "answered here"));
  }

  @Override
  public @Nullable Action match(QueryContext query) {
    return names.groupOf(query.name()) == group ? action : null;
  }

  @Override
  public String toString() {
    return "special names, "
        + group.name().toLowerCase(Locale.ROOT).replace('_', ' ')
        + ": "
        + action;
  }
}
