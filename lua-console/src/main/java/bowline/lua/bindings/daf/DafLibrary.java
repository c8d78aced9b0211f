package bowline.lua.bindings.daf;

import bowline.UserError;
import bowline.lua.Arg;
import bowline.lua.Call;
import bowline.lua.Values;
import bowline.lua.bindings.Bindings;
import bowline.lua.bindings.Extension;
import bowline.resolver.modules.policy.Action;
import com.google.auto.service.AutoService;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.luaj.vm2.LuaValue;

/** Defines {@code daf}, whose rules take their place among those of {@code policy.add}. */
@AutoService(Extension.class)
public final class DafLibrary implements Extension {
  /** Each rule's description, by its text. */
  private final Map<String, LuaValue> rules = new LinkedHashMap<>();

  @Override
  public void install(Bindings bindings) {
    LuaValue policy = bindings.lua().library("policy").table();
    bindings.modules().onUnload("daf", () -> clear(policy));
    bindings.modules().onUnload("policy", rules::clear);
    bindings
        .modules()
        .table("daf")
        .changing(0, "add", "clear")
        .changingById(this::ruleOf, "del", "disable", "enable", "toggle")
        .about("A firewall, whose rules are lines of text.")
        .function(
            "add(rule)",
            """
            Adds a rule unless it is there, and returns a table in which info is its text and rule
            has its id and count. Its filters are 'qname = ZONE', 'qname ~ PATTERN', 'src = SUBNET'
            and 'dst = SUBNET', joined by AND or OR. Its action is pass, deny, drop, refuse,
            truncate, 'forward IP,IP', 'mirror IP', 'reroute SUBNET-TARGET' or 'rewrite NAME A IP'.
                daf.add('qname ~ %w+.example.com AND src = 192.0.2.0/24 deny')
            """,
            call -> add(bindings, policy, call.arg(1).string()))
        .function("get(id)", "Returns a rule's table, or nil.", this::find)
        .function(
            "del(id)",
            "Removes a rule, and returns true, or nil if there is none.",
            call -> delete(policy, find(call)))
        .function(
            "disable(id)",
            "Suspends a rule, and returns true, or nil if there is none.",
            call -> toggle(find(call), false))
        .function(
            "enable(id)",
            "Puts a suspended rule back in force, and returns the same.",
            call -> toggle(find(call), true))
        .function(
            "toggle(id, enabled)",
            "Enables or disables a rule.",
            call -> toggle(find(call), call.arg(2).bool()))
        .function(
            "clear()",
            "Removes all of the firewall's rules, and returns true.",
            call -> {
              if (call.count() > 0) {
                throw new UserError(
                    "it takes no argument, as it removes all rules; daf.del removes one");
              }
              return clear(policy);
            })
        .readOnly("rules", "The tables of the firewall's rules, in order.", rules::values);
  }

  private LuaValue add(Bindings bindings, LuaValue policy, String text) {
    LuaValue known = rules.get(text);
    if (known != null) {
      return known;
    }
    FirewallRule rule = new FirewallParser(text, bindings.lua()).parse();
    LuaValue callback = bindings.policyObjects().wrap(rule);
    LuaValue entry =
        policy.get("add").call(callback, Values.of(rule.action() instanceof Action.Reroute));
    LuaValue description = Values.of(Map.of("info", text, "policy", callback, "rule", entry));
    rules.put(text, description);
    return description;
  }

  private LuaValue ruleOf(LuaValue id) {
    LuaValue description = find(Arg.of("id", id));
    return description.isnil() ? description : description.get("rule");
  }

  private LuaValue find(Call call) {
    return find(call.arg(1));
  }

  /** Takes an id, or a rule as policy.get gives it. */
  private LuaValue find(Arg given) {
    Arg number = given.isTable() ? Arg.of("id", given.table().get("id")) : given;
    LuaValue id = Values.of(number.integer(0, Integer.MAX_VALUE));
    return rules.values().stream()
        .filter(description -> description.get("rule").get("id").raweq(id))
        .findFirst()
        .orElse(LuaValue.NIL);
  }

  private LuaValue delete(LuaValue policy, LuaValue description) {
    if (!rules.values().remove(description)) {
      return LuaValue.NIL;
    }
    policy.get("del").call(description.get("rule"));
    return LuaValue.TRUE;
  }

  private boolean clear(LuaValue policy) {
    List.copyOf(rules.values()).forEach(description -> delete(policy, description));
    return true;
  }

  private static LuaValue toggle(LuaValue description, boolean enabled) {
    if (description.isnil()) {
      return LuaValue.NIL;
    }
    description.get("rule").set("suspended", Values.of(!enabled));
    return LuaValue.TRUE;
  }
}
