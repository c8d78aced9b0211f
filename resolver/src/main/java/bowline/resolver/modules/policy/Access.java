package bowline.resolver.modules.policy;

import org.jspecify.annotations.Nullable;

/**
 * The first of the {@link Decisions}: whether a client is answered at all. It allocates nothing.
 */
final class Access {
  private Access() {}

  /**
   * Anybody may be in a view of all addresses, or send to one, so those admit no more than this.
   */
  static boolean isPassedByAView(Candidates rules) {
    for (int at = 0; at < rules.size(); at++) {
      if (rules.get(at).isView() && letsIn(rules.get(at).match())) {
        return true;
      }
    }
    return false;
  }

  /** The rule that replies to a refused client, or null if the client is answered. */
  static @Nullable Candidate refusal(Decisions decisions) {
    Candidates rules = decisions.candidates();
    boolean any = false;
    for (int at = 0; at < rules.size(); at++) {
      any |= rules.get(at).refusesClients();
    }
    Candidate first = any ? first(decisions, false) : null;
    return first != null && first.refusesClients() ? first(decisions, true) : null;
  }

  /**
   * Only rules for particular clients have a say.
   *
   * @param replies whether refusals compete with other replies, or else with what lets a query in
   */
  private static @Nullable Candidate first(Decisions decisions, boolean replies) {
    Candidates rules = decisions.candidates();
    Candidate first = null;
    for (int at = 0; at < rules.size(); at++) {
      Candidate next = rules.get(at);
      if (next.dependsOnClient() && (first == null || goesBefore(next, first))) {
        Action action = decisions.actionOf(next);
        if (next.refusesClients()
            || (replies ? action != null && action.isReply() : letsIn(action))) {
          first = next;
        }
      }
    }
    return first;
  }

  /**
   * A refusal also goes before all that is said of a wider range of clients, whatever the names.
   */
  private static boolean goesBefore(Candidate later, Candidate first) {
    return later.isNarrowerThan(first)
        || (later.refusesClients()
            && later.hasOnlyClientsOf(first)
            && !first.hasOnlyClientsOf(later));
  }

  private static boolean letsIn(@Nullable Action action) {
    return action instanceof Action.Pass || action instanceof Action.Forward;
  }
}
