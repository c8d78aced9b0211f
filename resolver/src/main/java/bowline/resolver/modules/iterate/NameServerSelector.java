package bowline.resolver.modules.iterate;

import bowline.cache.Key;
import bowline.cache.Kind;
import bowline.cache.SecurityStatus;
import bowline.resolver.cache.Delegation;
import bowline.resolver.cache.InternalEntries;
import bowline.resolver.chain.Answer;
import bowline.resolver.chain.Failure;
import bowline.resolver.chain.Flag;
import bowline.resolver.chain.Outcome;
import bowline.resolver.chain.Purpose;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.chain.Request;
import bowline.resolver.chain.Server;
import bowline.resolver.chain.Subnet;
import bowline.resolver.chain.Trace;
import bowline.resolver.dns.wire.ExtendedError;
import bowline.resolver.dns.wire.RecordSet;
import bowline.resolver.dns.wire.ResourceRecord;
import java.net.InetAddress;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Supplier;
import org.xbill.DNS.ExtendedErrorCodeOption;
import org.xbill.DNS.Name;
import org.xbill.DNS.Type;

/**
 * Hands out a zone's servers in batches, cheapest first: addresses at hand, then those that must be
 * looked up, one name at a time. It serves one question to that zone.
 */
final class NameServerSelector {
  private static final int MAX_BATCH = 26;
  private static final int MAX_NAMES_LOOKED_UP = 5;

  private final IterateModule module;
  private final Request request;
  private final IterationState state;
  private final Delegation delegation;
  private final Set<Server> given = new HashSet<>();
  private final Deque<Supplier<List<Server>>> sources = new ArrayDeque<>();
  private final Set<Name> missing = new HashSet<>();
  private final List<Name> unlocated = new ArrayList<>();
  private boolean barred;

  NameServerSelector(
      IterateModule module, Request request, IterationState state, Delegation delegation) {
    this.module = module;
    this.request = request;
    this.state = state;
    this.delegation = delegation;
    List<Server> atHand = new ArrayList<>();
    List<Name> glueless = new ArrayList<>(delegation.servers());
    for (RecordSet glue : delegation.glue()) {
      boolean wanted =
          !request.query().has(Flag.STRICT) || glue.owner().subdomain(delegation.zone());
      boolean found =
          wanted && types().contains(glue.type()) && atHand.addAll(servers(glue.records()));
      // This host may have no IPv6 route, so with such glue alone a lookup stays in reserve.
      if (found && glue.type() == types().getFirst()) {
        glueless.remove(glue.owner());
      }
    }
    atHand.addAll(cached(glueless));
    sources.add(() -> atHand);
    if (delegation.zone().equals(Name.root)) {
      sources.add(() -> module.hints().servers());
    } else if (!state.locating.contains(delegation.zone())) {
      planLookups(glueless);
    }
  }

  /** Tells whether there is more to try, so that slow servers are not worth waiting for yet. */
  boolean hasReserves() {
    return !sources.isEmpty();
  }

  /** Servers that have not been handed out yet; none once all have. */
  List<Server> next() {
    while (!sources.isEmpty()) {
      List<Server> batch = fresh(sources.remove().get());
      if (!batch.isEmpty()) {
        return batch;
      }
    }
    // Parents and children may disagree on an address, and either can be the one that works.
    List<Server> rest = new ArrayList<>();
    for (Name name : delegation.servers()) {
      rest.addAll(answered(name));
      rest.addAll(gluedElsewhere(name));
    }
    return fresh(rest);
  }

  /**
   * Starts background lookups for the servers with no known address. Only a zone that has answered
   * a client, and is asked more than once, is worth it; so made-up delegations cannot set off
   * lookups.
   */
  void discoverOthers() {
    if (request.query().purpose() != Purpose.INTERNAL
        && !request.query().isReadOnly()
        && !state.delegations.containsKey(delegation.zone())) {
      module.discovery().start(request.query(), delegation.zone(), unlocated, types());
    }
  }

  /** The outcome where not one server could be named. */
  Failure noServers() {
    String cause = barred ? " are at local addresses; see option ALLOW_LOCAL" : " have no address";
    return request.budget().isExhausted()
        ? Failure.OUT_OF_BUDGET
        : Failure.servfail(
            new ExtendedError(
                ExtendedErrorCodeOption.NO_REACHABLE_AUTHORITY,
                "the servers of " + delegation.zone() + cause));
  }

  /** A name inside the zone is left out: only the zone's own servers could give its address. */
  private void planLookups(List<Name> glueless) {
    Collections.shuffle(glueless);
    glueless.stream()
        .filter(name -> !name.subdomain(delegation.zone()))
        .limit(MAX_NAMES_LOOKED_UP)
        .forEach(name -> types().forEach(type -> sources.add(() -> servers(lookUp(name, type)))));
  }

  /**
   * Asks with CD: a forged address cannot defeat DNSSEC, since the server's answers are still
   * validated.
   */
  private List<ResourceRecord> lookUp(Name name, int type) {
    Key key = InternalEntries.answerKey(name, type, 0);
    if (state.addresses.containsKey(key) || missing.contains(name) || !state.mayLookUp()) {
      return state.addresses.getOrDefault(key, List.of());
    }
    Trace trace = request.trace();
    if (trace != null) {
      trace.note("iterate: needs the address of " + name + ", a server of " + delegation.zone());
    }
    state.locating.add(delegation.zone());
    Outcome outcome = request.subquery(name, type, true);
    state.locating.remove(delegation.zone());
    if (!(outcome instanceof Answer answer) || answer.last().kind() == Kind.NXDOMAIN) {
      missing.add(name);
      state.countFruitlessLookup();
      return List.of();
    }
    state.addresses.put(key, answer.last().records());
    return answer.last().records();
  }

  /** What the servers' own zones have said of them, and failing that, their parents' glue. */
  private List<Server> cached(List<Name> names) {
    List<Server> found = new ArrayList<>();
    for (Name name : names) {
      List<Server> answered = answered(name);
      List<Server> known = answered.isEmpty() ? gluedElsewhere(name) : answered;
      if (known.isEmpty()
          && !name.subdomain(delegation.zone())
          && unlocated.size() < MAX_NAMES_LOOKED_UP) {
        unlocated.add(name);
      }
      found.addAll(known);
    }
    return found;
  }

  private List<Server> answered(Name name) {
    List<Server> found = new ArrayList<>();
    for (int type : types()) {
      InternalEntries.Kept kept = state.internalEntries.find(request.queryFor(name, type));
      if (kept != null
          && kept.entry().kind() == Kind.RECORDS
          && kept.entry().security() != SecurityStatus.BOGUS) {
        found.addAll(servers(kept.sets().getFirst().records()));
      }
    }
    return found;
  }

  /** The glue that came with the delegation of a zone around the server's name. */
  private List<Server> gluedElsewhere(Name name) {
    Delegation around = state.closestDelegation(name);
    while (!around.zone().equals(Name.root) && !around.servers().contains(name)) {
      around = state.closestDelegation(new Name(around.zone(), 1));
    }
    return around.glue().stream()
        .filter(glue -> glue.owner().equals(name) && types().contains(glue.type()))
        .flatMap(glue -> servers(glue.records()).stream())
        .toList();
  }

  private List<Integer> types() {
    QueryContext query = request.query();
    if (query.has(Flag.NO_IPV4)) {
      return query.has(Flag.NO_IPV6) ? List.of() : List.of(Type.AAAA);
    }
    return query.has(Flag.NO_IPV6) ? List.of(Type.A) : List.of(Type.A, Type.AAAA);
  }

  private List<Server> servers(List<ResourceRecord> records) {
    List<Server> servers = new ArrayList<>();
    for (ResourceRecord record : records) {
      InetAddress address = record.address();
      if (address == null || isIn(Subnet.NOWHERE, address)) {
        continue;
      }
      if (isIn(Subnet.NOT_PUBLIC, address) && !request.query().has(Flag.ALLOW_LOCAL)) {
        barred = true;
      } else {
        servers.add(module.serverAt(address));
      }
    }
    return servers;
  }

  /** They are shuffled so that servers which are equally unknown share the first queries. */
  private List<Server> fresh(List<Server> servers) {
    List<Server> batch = new ArrayList<>(new HashSet<>(servers));
    batch.removeAll(given);
    Collections.shuffle(batch);
    batch = batch.subList(0, Math.min(batch.size(), MAX_BATCH));
    given.addAll(batch);
    return batch;
  }

  private static boolean isIn(List<Subnet> subnets, InetAddress address) {
    return subnets.stream().anyMatch(subnet -> subnet.contains(address));
  }
}
