package bowline.resolver.modules.policy;

import bowline.resolver.chain.Client;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.chain.Server;
import bowline.resolver.chain.Settings;
import bowline.resolver.chain.Subnet;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Name;
import org.xbill.DNS.Type;

/**
 * Finds the rules that cannot do what they say. It puts a question to the index for each zone that
 * a rule names, so it takes linear time. It is used once, by the thread that changes the rules.
 */
final class RuleAudit {
  private final RuleIndex index;
  private final Settings settings;

  /** The rules for the zone that is being looked at. */
  private final Candidates rivals = new Candidates();

  /** The zones in which some rule may pass a name, so that a block leaves their route a use. */
  private final Set<Name> withExceptions = new HashSet<>();

  RuleAudit(RuleIndex index, Settings settings) {
    this.index = index;
    this.settings = settings;
  }

  List<String> findings() {
    index.rules().forEach(this::noteExceptions);
    List<String> findings = new ArrayList<>();
    for (ActiveRule rule : index.rules()) {
      String finding = whyDead(rule);
      if (finding == null && rule.rule().action() instanceof Action.Pass) {
        finding = inEveryZone(rule, this::whatPassMisses);
      }
      if (finding != null) {
        findings.add(rule.label() + " " + finding);
      }
    }
    return findings;
  }

  private void noteExceptions(ActiveRule active) {
    Action action = active.rule().action();
    if (action instanceof Action.Pass
        || action instanceof Action.Decide
        || active.rule() instanceof ListRule) {
      for (Selector selector : active.selectors()) {
        for (Name zone : selector.zones()) {
          for (int strip = 0; strip < zone.labels(); strip++) {
            withExceptions.add(strip == 0 ? zone : new Name(zone, strip));
          }
        }
      }
    }
  }

  private @Nullable String whyDead(ActiveRule rule) {
    if (rule.selectors().stream().allMatch(selector -> selector.zones().isEmpty())) {
      return "can never match, since it selects no query";
    }
    return inEveryZone(
        rule,
        own -> {
          Candidate hider = first(other -> hides(other, own));
          return hider == null
              ? null
              : "can never match, since %s takes all its queries; change or remove one of them"
                  .formatted(hider.active().label());
        });
  }

  /** Only a rule of the same width can hide another, since a narrower one goes first. */
  private boolean hides(Candidate other, Candidate rule) {
    Action own = rule.rule().action();
    Action theirs = other.rule().action();
    if (!rule.isWithin(other)
        || rule.isNarrowerThan(other)
        || own.goesOn()
        || !decidesEveryType(theirs)) {
      return false;
    }
    boolean earlier = other.position() < rule.position();
    if (other.refusesClients() || rule.refusesClients()) {
      return earlier;
    }
    if (own instanceof Action.Forward && theirs.isReply()) {
      return !withExceptions.contains(rivals.query().name().toName());
    }
    return earlier
        && (own instanceof Action.Forward) == (theirs instanceof Action.Forward)
        && rule.admitsClients() == other.admitsClients();
  }

  private static boolean decidesEveryType(Action action) {
    return action instanceof Action.Local local
        ? local.data().answer(Type.NULL) != null
        : !action.goesOn();
  }

  /** Says why a PASS is suspect in one zone, or gives null if it has a block to lift there. */
  private @Nullable String whatPassMisses(Candidate pass) {
    if (!pass.admitsClients() && first(other -> isLifted(other, pass)) != null) {
      return null;
    }
    Candidate next = first(other -> isSkippedBy(other, pass));
    if (next == null) {
      Candidate list =
          first(other -> other.position() < pass.position() && other.rule() instanceof ListRule);
      return list == null || pass.admitsClients()
          ? null
          : "comes after %s, which may block its names all the same; put it first"
              .formatted(list.active().label());
    }
    if (next.rule().action() instanceof Action.Forward forward) {
      return forward.route().isRecursion()
          ? null
          : ("does not bypass the forwarder of %s, since PASS only lifts blocks; write"
                  + " policy.RECURSE for a bypass, or put it directly before the block to lift")
              .formatted(next.active().label());
    }
    return pass.admitsClients() && !next.refusesClients() && isAdmittedBesides(next)
        ? ("only admits its clients, so %s applies to them too; to exempt them, write"
                + " daf.add('src = SUBNET pass')")
            .formatted(next.active().label())
        : null;
  }

  /** Tells whether a PASS goes before an earlier rule that blocks its very zone. */
  private static boolean isLifted(Candidate other, Candidate pass) {
    Action action = other.match();
    return other.position() < pass.position() && action != null && action.isReply();
  }

  /** Tells whether a rule is one that the PASS would end the search before, in a single list. */
  private static boolean isSkippedBy(Candidate other, Candidate pass) {
    Action action = other.rule().action();
    return other.position() > pass.position()
        && other.isView() == pass.isView()
        && !action.goesOn()
        && !(action instanceof Action.Pass);
  }

  private boolean isAdmittedBesides(Candidate view) {
    Subnet clients = Objects.requireNonNull(view.active().view()).source();
    return settings.admits(rivals.query().client()) || (clients != null && !clients.isEverything());
  }

  private @Nullable Candidate first(Predicate<Candidate> test) {
    for (int at = 0; at < rivals.size(); at++) {
      if (test.test(rivals.get(at))) {
        return rivals.get(at);
      }
    }
    return null;
  }

  /** What a test finds wrong with a rule, if it finds something in each of the rule's zones. */
  private @Nullable String inEveryZone(
      ActiveRule rule, Function<Candidate, @Nullable String> test) {
    String finding = null;
    for (Selector selector : rule.selectors()) {
      Client client = clientIn(selector);
      for (Name zone : selector.zones()) {
        index.search(QueryContext.of(zone, Type.A, client), rivals);
        Candidate own = rivals.of(rule);
        finding = own == null ? null : test.apply(own);
        if (finding == null) {
          return null;
        }
      }
    }
    return finding;
  }

  private static Client clientIn(Selector selector) {
    Subnet source = selector.source();
    Subnet destination = selector.destination();
    Client client = new Client(Client.Transport.UDP, new InetSocketAddress(Server.DNS_PORT));
    if (source != null) {
      client.set(source.high(), source.low(), 0);
    }
    return destination == null
        ? client
        : client.setDestination(destination.high(), destination.low());
  }
}
