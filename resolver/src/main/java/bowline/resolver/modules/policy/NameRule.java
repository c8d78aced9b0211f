package bowline.resolver.modules.policy;

import bowline.resolver.chain.QueryContext;
import bowline.resolver.dns.wire.NameTable;
import java.util.List;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Name;

/** The rule for some zones, or for exactly some names. It is immutable. */
public final class NameRule implements Rule {
  private static final int NAMES_SHOWN = 5;

  private final Action action;
  private final Selector names;
  private final boolean coversAliases;
  private final boolean matchesAll;
  private final NameTable<Action> table;

  public NameRule(Action action, Selector names, boolean coversAliases) {
    this.action = action;
    this.names = names;
    this.coversAliases = coversAliases;
    matchesAll = !names.exact() && names.zones().contains(Name.root);
    table = NameTable.of(names.zones(), action);
  }

  @Override
  public @Nullable Action match(QueryContext query) {
    if (matchesAll) {
      return action;
    }
    return names.exact() ? table.exact(query.name()) : table.closest(query.name());
  }

  @Override
  public Action action() {
    return action;
  }

  @Override
  public List<Selector> selectors() {
    return List.of(names);
  }

  @Override
  public boolean coversAliases() {
    return coversAliases;
  }

  @Override
  public String toString() {
    if (matchesAll) {
      return "all: " + action;
    }
    int hidden = names.zones().size() - NAMES_SHOWN;
    return (names.exact() ? "domains" : "suffix")
        + names.zones().stream()
            .limit(NAMES_SHOWN)
            .map(zone -> " " + zone)
            .collect(Collectors.joining())
        + (hidden > 0 ? " and " + hidden + " more: " : ": ")
        + action;
  }
}
