package bowline.resolver.modules.policy;

import java.util.List;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;

/**
 * A rule or a view in force.
 *
 * @param label names it in traces and warnings
 * @param view the clients that a view is for; null for a rule
 * @param count the clients' questions that it has matched, cache hits aside
 */
public record ActiveRule(
    int id, String label, Rule rule, @Nullable Selector view, LongAdder count) {
  /** The rule's selectors, within the view's. */
  List<Selector> selectors() {
    Selector clients = view;
    return clients == null
        ? rule.selectors()
        : rule.selectors().stream().map(selector -> selector.and(clients)).toList();
  }
}
