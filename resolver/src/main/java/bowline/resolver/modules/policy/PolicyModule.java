package bowline.resolver.modules.policy;

import bowline.cache.KeyBytes;
import bowline.cache.Kind;
import bowline.cache.RecordCursor;
import bowline.cache.Version;
import bowline.resolver.ModuleDefinition;
import bowline.resolver.ModuleProvider;
import bowline.resolver.chain.LocalAnswer;
import bowline.resolver.chain.Next;
import bowline.resolver.chain.Outcome;
import bowline.resolver.chain.Purpose;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.chain.Request;
import bowline.resolver.chain.ResolverModule;
import bowline.resolver.chain.Subnet;
import com.google.auto.service.AutoService;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;

/**
 * Tries the rules in order until one gives an action, and then, unless that was a reply, the views
 * likewise. One thread changes the lists, and any may resolve meanwhile.
 */
public final class PolicyModule implements ResolverModule {
  private final Mirrors mirrors = new Mirrors();
  private volatile RuleSequence rules = RuleSequence.of(List.of());
  private volatile RuleSequence views = RuleSequence.of(List.of());
  private volatile AnswerTriggers answerTriggers = new AnswerTriggers(rules, views);
  private int nextId;

  /** Appends a rule for all clients. */
  public synchronized ActiveRule add(Rule rule) {
    return add(newRule(rule, ""));
  }

  public synchronized ActiveRule add(ActiveRule entry) {
    rules = rules.plus(entry);
    answerTriggers = answerTriggers.after(entry, rules, views);
    return entry;
  }

  /**
   * Gives a rule the next id, without putting it in force.
   *
   * @param place where the configuration made it, for traces; it may be empty
   */
  public synchronized ActiveRule newRule(Rule rule, String place) {
    String label = "rule " + nextId + (place.isEmpty() ? "" : " (" + place + ")");
    return new ActiveRule(nextId++, label, _ -> true, rule, false, new LongAdder());
  }

  public synchronized void setRules(List<ActiveRule> inOrder) {
    rules = RuleSequence.of(inOrder);
    answerTriggers = new AnswerTriggers(rules, views);
  }

  /** The mirror to a server, which the caller starts and this module closes. */
  public QueryMirror mirrorTo(InetSocketAddress server) {
    return mirrors.to(server);
  }

  /** Removes a rule, and tells whether it was there. */
  public synchronized boolean remove(int id) {
    int before = rules.size();
    setRules(rules.stream().filter(entry -> entry.id() != id).toList());
    return rules.size() < before;
  }

  /**
   * Appends a view, which also admits its clients. One for all addresses admits only the queries
   * that its rule passes or forwards, so that a catch-all filter does not open the resolver.
   */
  public synchronized void addView(Subnet clients, Rule rule) {
    appendView(
        new ActiveRule(
            -1,
            "the view of " + clients.text(),
            clients::contains,
            rule,
            !clients.isEverything(),
            new LongAdder()));
  }

  /**
   * Appends a view of the queries that are sent to a subnet. Anybody may send there, so it too
   * admits only what it passes or forwards.
   */
  public synchronized void addViewByDestination(Subnet addresses, Rule rule) {
    String label = "the view of queries to " + addresses.text();
    appendView(
        new ActiveRule(-1, label, addresses::containsDestination, rule, false, new LongAdder()));
  }

  public synchronized void removeViews() {
    views = RuleSequence.of(List.of());
    answerTriggers = new AnswerTriggers(rules, views);
  }

  @Override
  public boolean prepare(QueryContext query) {
    if (!query.admitted()) {
      RuleSequence current = views;
      for (int at = 0; at < current.size(); at++) {
        ActiveRule view = current.get(at);
        if (view.admits() && view.clients().test(query.client())) {
          query.admit();
        }
      }
    }
    boolean cacheMayAnswer = RuleSearch.apply(rules, query, null, false, null) == null;
    return RuleSearch.apply(views, query, null, false, null) == null
        && cacheMayAnswer
        && !query.needsTrace();
  }

  @Override
  public @Nullable LocalAnswer localAnswer(QueryContext query) {
    LocalAnswer answer =
        terminalAction(query, null, false) instanceof Action.Local local
            ? local.data().answer(query.type())
            : null;
    if (answer == null
        || answer.isAliasFor(query.type())
        || query.needsTrace()
        || !acceptsLocalAnswer(query, answer)) {
      return null;
    }
    terminalAction(query, null, true);
    return answer;
  }

  @Override
  public boolean acceptsEntry(QueryContext query, Kind kind, RecordCursor records) {
    return answerTriggers.leaveAlone(query, kind, records);
  }

  @Override
  public boolean acceptsLocalAnswer(QueryContext query, LocalAnswer answer) {
    return !mirrors.applyTo(rules, query) && !mirrors.applyTo(views, query);
  }

  @Override
  public void onCacheHit(QueryContext query, KeyBytes key, Version entry, long now) {
    mirrors.offer(rules, query);
    mirrors.offer(views, query);
  }

  @Override
  public void close() {
    mirrors.close();
  }

  @Override
  public Outcome resolve(Request request, Next next) {
    QueryContext query = request.query();
    if (request.trace() != null && query.purpose() != Purpose.CLIENT) {
      // The rules were applied in prepare, so a copy takes their effects this time.
      QueryContext copy = query.withCheckingDisabled(query.checkingDisabled());
      RuleSearch.apply(rules, copy, null, false, request);
      RuleSearch.apply(views, copy, null, false, request);
    }
    Action terminalAction =
        query.purpose() == Purpose.CLIENT ? terminalAction(query, request, true) : null;
    Outcome outcome = Action.outcome(terminalAction, request);
    return outcome != null ? outcome : answerTriggers.resolve(request, next);
  }

  private @Nullable Action terminalAction(
      QueryContext query, @Nullable Request request, boolean counting) {
    Action action = RuleSearch.apply(rules, query, request, counting, request);
    return action != null ? action : RuleSearch.apply(views, query, request, counting, request);
  }

  private void appendView(ActiveRule view) {
    views = views.plus(view);
    answerTriggers = answerTriggers.after(view, rules, views);
  }

  /** Defines the module. */
  @AutoService(ModuleProvider.class)
  public static final class Provider implements ModuleProvider {
    @Override
    public ModuleDefinition<?> define() {
      return new ModuleDefinition<>("policy", 400, _ -> new PolicyModule()).byDefault();
    }
  }
}
