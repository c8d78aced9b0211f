package bowline.lua.bindings.policy;

import bowline.UserError;
import bowline.lua.Arg;
import bowline.lua.Call;
import bowline.lua.Library;
import bowline.lua.bindings.Bindings;
import bowline.lua.bindings.query.PolicyObjects;
import bowline.resolver.Modules;
import bowline.resolver.chain.SpecialUseNames;
import bowline.resolver.modules.policy.Action;
import bowline.resolver.modules.policy.ActiveRule;
import bowline.resolver.modules.policy.PolicyModule;
import bowline.resolver.modules.policy.PostruleModule;
import bowline.resolver.modules.policy.Rule;
import java.util.EnumSet;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.luaj.vm2.LuaClosure;
import org.luaj.vm2.LuaValue;

/**
 * Defines the lists of rules and the calls that change them, and keeps the modules in step with
 * those lists. Only the Lua thread may call.
 */
final class RuleList {
  private final Bindings bindings;
  private final Modules chain;
  private final PolicyObjects objects;
  private final Optional<SpecialUseNames> builtInNames;
  private final Set<String> reported = new HashSet<>();
  private final RuleTable rules = table("policy.rules");
  private final RuleTable postrules = table("policy.postrules");
  private final RuleTable specialNames = table("policy.special_names");

  RuleList(Bindings bindings) {
    this.bindings = bindings;
    chain = bindings.plan().modules();
    objects = bindings.policyObjects();
    builtInNames = chain.find(SpecialUseNames.class);
  }

  void define(Library policy) {
    reset();
    bindings.lua().afterEachCommand(this::audit);
    bindings.modules().onUnload("policy", this::reset);
    bindings.modules().onLoad("special_names", this::publish);
    bindings.modules().onLoad(PostruleModule.NAME, this::publish);
    policy
        .function(
            "add(rule, [postrule])",
            """
            Appends a rule, and returns a table with its id and count; setting its field suspended
            turns the rule off. A rule is a filter, or a function of the request and the query that
            returns an action or nil. A function is asked about every query that gets to it, cached
            or not, so it is far slower than a filter. With postrule true, the rule is tried once
            the answer is known.
                policy.add(policy.suffix(policy.DENY, {'ads.example'}))
                policy.add(function(req, qry)
                  if qry.stype == kres.type.HINFO then return policy.REFUSE end
                end)
            """,
            this::add)
        .changing(1, "add")
        .changingById(id -> find(Arg.of("id", id)), "del")
        .function(
            "get(id, [text])",
            """
            Returns a rule's table, or nil. changes() adds a text that describes the rule, since ids
            can differ between instances. If the rule with that id does not fit it, the one that does
            is returned, and it is an error if there is none.
            """,
            this::get)
        .function("del(id)", "Removes a rule, and returns whether it was there.", this::delete)
        .property(
            "rules",
            "The rules in order, each with its id, its filter and action in cb, and the count of"
                + " queries that it has decided, cache hits aside. Changes to the list take effect"
                + " at once.",
            () -> rules,
            rules::assign)
        .property(
            "postrules", "The same list of the postrules.", () -> postrules, postrules::assign)
        .property(
            "special_names",
            """
            The rules that are tried when no other has decided. The four built-in ones answer for
            private reverse zones, reserved names, localhost and the reverse names of loopback.
                table.insert(policy.special_names, {cb = policy.suffix(policy.DENY, {'lan'})})
            """,
            () -> specialNames,
            specialNames::assign);
  }

  /** The policy module, which must be loaded. */
  static PolicyModule module(Modules chain) {
    return (PolicyModule) chain.require(Objects.requireNonNull(chain.available().get("policy")));
  }

  private LuaValue add(Call call) {
    Arg rule = call.arg(1);
    if (rule.is(Action.Reroute.class)) {
      // Older manuals of Knot Resolver add this action without a filter.
      rule = Arg.of(rule.name(), objects.wrap(Rule.all(objects.action(rule))));
    }
    RuleEntry entry = entry(rule);
    PolicyModule module = module(chain);
    ActiveRule active = entry.activate(module);
    RuleTable list = call.arg(2).or(false, Arg::bool) ? postrules : rules;
    list.append(entry);
    // Generated configurations add thousands of rules, so the usual case does not go over them all.
    if (list.equals(rules) && specialNames.entries().stream().allMatch(RuleList::isBuiltIn)) {
      module.add(active);
    } else if (list.equals(postrules)) {
      chain.load(PostruleModule.NAME);
      chain.find(PostruleModule.class).ifPresent(post -> post.add(active));
    } else {
      publish();
    }
    return entry;
  }

  private boolean delete(Call call) {
    LuaValue rule = find(call.arg(1));
    for (RuleTable list : List.of(rules, postrules, specialNames)) {
      List<RuleEntry> entries = list.entries();
      if (entries.removeIf(rule::raweq)) {
        list.replace(entries);
      }
    }
    return !rule.isnil();
  }

  private LuaValue get(Call call) {
    LuaValue found = call.arg(1).isPresent() ? find(call.arg(1)) : LuaValue.NIL;
    if (!call.arg(2).isPresent()) {
      return found;
    }
    String text = call.arg(2).string();
    if (found instanceof RuleEntry entry && entry.text().equals(text)) {
      return found;
    }
    List<RuleEntry> alike = all().filter(entry -> entry.text().equals(text)).toList();
    if (alike.size() != 1) {
      throw new UserError(
          (alike.isEmpty() ? "no rule has" : "several rules have")
              + " that text; look at policy.rules on this instance");
    }
    return alike.getFirst();
  }

  /** Takes an id or a rule's table, and gives the entry or nil. */
  private LuaValue find(Arg given) {
    if (given.value() instanceof RuleEntry entry) {
      return holds(entry) ? entry : LuaValue.NIL;
    }
    Arg number = given.isTable() ? Arg.of("id", given.table().get("id")) : given;
    long id = number.integer(0, Integer.MAX_VALUE);
    return all()
        .filter(entry -> entry.hasId(id))
        .map(LuaValue.class::cast)
        .findFirst()
        .orElse(LuaValue.NIL);
  }

  String fingerprint(LuaValue callback) {
    return callback instanceof LuaClosure function
        ? bindings
            .lua()
            .sourceOf(function)
            .map(text -> " %08x".formatted(text.hashCode()))
            .orElse("")
        : "";
  }

  boolean holds(RuleEntry entry) {
    return all().anyMatch(entry::equals);
  }

  /** Sets a field of a rule, which is a change if the rule is in a list. */
  void assign(RuleEntry entry, LuaValue key, LuaValue value, Runnable assignment) {
    if (holds(entry)) {
      bindings.lua().recorder().assign(entry, key, value, assignment);
    } else {
      assignment.run();
    }
    publish();
  }

  private Stream<RuleEntry> all() {
    return Stream.of(rules, postrules, specialNames).flatMap(list -> list.entries().stream());
  }

  private RuleTable table(String name) {
    return new RuleTable(name, () -> bindings.lua().recorder(), this::read, this::publish);
  }

  /** Reads what is put into a list: an entry, a table like one, or a bare rule. */
  private RuleEntry read(Arg value) {
    if (value.value() instanceof RuleEntry entry) {
      return entry;
    }
    if (!value.isTable()) {
      return entry(value);
    }
    RuleEntry entry = entry(Arg.of("a rule's cb", value.table().get("cb")));
    entry.setSuspended(value.table().get("suspended"));
    return entry;
  }

  private RuleEntry entry(Arg rule) {
    if (rule.value() instanceof LuaClosure function) {
      bindings.lua().recorder().give(function);
    }
    return new RuleEntry(rule, objects, bindings.lua().place(), this);
  }

  private void reset() {
    specialNames.replace(
        builtInNames.stream()
            .flatMap(
                names ->
                    Stream.of(SpecialUseNames.Group.values())
                        .map(group -> new SpecialNameRule(names, group)))
            .map(rule -> entry(Arg.of("rule", objects.wrap(rule))))
            .toList());
    rules.replace(List.of());
    postrules.replace(List.of());
  }

  private void publish() {
    PolicyModule module = chain.find(PolicyModule.class).orElse(null);
    if (module == null) {
      return;
    }
    List<RuleEntry> inOrder = rules.entries();
    Set<SpecialUseNames.Group> groups = EnumSet.noneOf(SpecialUseNames.Group.class);
    for (RuleEntry entry : specialNames.entries()) {
      if (!(entry.rule() instanceof SpecialNameRule builtIn)) {
        inOrder.add(entry);
      } else if (!entry.isSuspended()) {
        groups.add(builtIn.group());
      }
    }
    module.setRules(inForce(inOrder, module));
    chain.find(SpecialUseNames.class).ifPresent(names -> names.serveOnly(groups));
    List<ActiveRule> afterwards = inForce(postrules.entries(), module);
    if (!afterwards.isEmpty()) {
      chain.load(PostruleModule.NAME);
    }
    chain.find(PostruleModule.class).ifPresent(post -> post.setRules(afterwards));
  }

  /** Warns of each rule that cannot do what it says, once. */
  private void audit() {
    chain.find(PolicyModule.class).stream()
        .flatMap(module -> module.audit(bindings.context().settings()).stream())
        .filter(reported::add)
        .forEach(finding -> bindings.lua().warn("policy", finding));
  }

  private static boolean isBuiltIn(RuleEntry entry) {
    return entry.rule() instanceof SpecialNameRule;
  }

  private static List<ActiveRule> inForce(List<RuleEntry> entries, PolicyModule module) {
    return entries.stream()
        .filter(entry -> !entry.isSuspended())
        .map(entry -> entry.activate(module))
        .toList();
  }
}
