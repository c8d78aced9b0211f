package bowline.lua.bindings.daf;

import bowline.UserError;
import bowline.lua.Arg;
import bowline.lua.LuaEngine;
import bowline.lua.Values;
import bowline.lua.bindings.daf.FirewallRule.Filter;
import bowline.resolver.chain.AddressMap;
import bowline.resolver.chain.Subnet;
import bowline.resolver.dns.text.Addresses;
import bowline.resolver.dns.text.Names;
import bowline.resolver.dns.text.TypedNames;
import bowline.resolver.dns.wire.NameTable;
import bowline.resolver.modules.policy.Action;
import bowline.resolver.modules.policy.LocalReplies;
import bowline.resolver.modules.policy.Selector;
import bowline.text.Spelling;
import java.net.Inet4Address;
import java.net.InetAddress;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Locale;
import java.util.function.IntPredicate;
import org.luaj.vm2.LuaValue;
import org.xbill.DNS.Name;

/**
 * Reads one rule of the firewall. Only the Lua thread may use it.
 *
 * <pre>
 *   rule    [filter {(AND | OR) filter}] action        AND and OR apply from left to right
 *   filter  qname = NAME | qname ~ PATTERN | src = SUBNET | dst = SUBNET
 * </pre>
 */
final class FirewallParser {
  private static final List<String> FIELDS = List.of("qname", "src", "dst");
  private static final List<String> ACTIONS =
      List.of(
          "pass", "deny", "drop", "refuse", "truncate", "forward", "mirror", "reroute", "rewrite");

  private final String text;
  private final LuaEngine lua;
  private final Deque<String> words;

  FirewallParser(String text, LuaEngine lua) {
    this.text = text;
    this.lua = lua;
    words = new ArrayDeque<>(text.isBlank() ? List.of() : List.of(text.strip().split("\\s+")));
  }

  FirewallRule parse() {
    Filter filter = Filter.ALL;
    if (FIELDS.contains(peek())) {
      filter = filter();
      while (peek().equals("and") || peek().equals("or")) {
        filter = keyword("AND or OR").equals("and") ? filter.and(filter()) : filter.or(filter());
      }
    }
    Action action = action();
    if (!words.isEmpty()) {
      lua.warn("daf", Names.quote(String.join(" ", words)) + " after a rule's action is ignored");
    }
    return new FirewallRule(text, filter, action);
  }

  private Filter filter() {
    String field = keyword("a filter");
    if (!FIELDS.contains(field)) {
      throw new UserError(Names.quote(field) + " is no field; filter by qname, src or dst");
    }
    String operator = next("an operator");
    boolean byName = field.equals("qname");
    if (!operator.equals("=") && !(byName && operator.equals("~"))) {
      throw new UserError(
          Names.quote(operator)
              + " is no operator for "
              + field
              + "; write "
              + (byName ? "= or ~" : "=")
              + " between spaces");
    }
    String operand = next("a value for " + field);
    if (operator.equals("~")) {
      QnamePattern pattern = new QnamePattern(operand, this::bytesOf);
      return new Filter(
          query -> pattern.matches(query.name()), Selector.containing(pattern.literals()));
    }
    if (byName) {
      List<Name> zone = List.of(TypedNames.subtree(operand));
      NameTable<Boolean> table = NameTable.of(zone, true);
      return new Filter(query -> table.closest(query.name()) != null, Selector.subtrees(zone));
    }
    Subnet subnet = Subnet.parse(operand);
    return field.equals("src")
        ? new Filter(query -> subnet.contains(query.client()), Selector.from(subnet))
        : new Filter(query -> subnet.containsDestination(query.client()), Selector.to(subnet));
  }

  private Action action() {
    String word = keyword("an action");
    return switch (word) {
      case "pass" -> new Action.Pass();
      case "deny" -> LocalReplies.DENY;
      case "drop" -> LocalReplies.DROP;
      case "refuse" -> LocalReplies.REFUSE;
      case "truncate", "tc" -> LocalReplies.TC;
      case "forward" -> policyAction("FORWARD", List.of(next("a server").split(",")));
      case "mirror" -> policyAction("MIRROR", next("a server"));
      case "reroute" -> reroute();
      case "rewrite" -> rewrite();
      default ->
          throw new UserError(
              Names.quote(word)
                  + " is neither a field ("
                  + String.join(", ", FIELDS)
                  + ") at the start nor an action ("
                  + String.join(", ", ACTIONS)
                  + ")"
                  + Spelling.suggestion(word, ACTIONS));
    };
  }

  private Action reroute() {
    AddressMap map = AddressMap.EMPTY;
    do {
      String pair = next("SUBNET-TARGET");
      int dash = pair.indexOf('-');
      if (dash < 0) {
        throw new UserError(
            Names.quote(pair) + " has no target; write it like 192.0.2.0/24-10.0.0.0");
      }
      map = map.followedBy(AddressMap.ofSubnet(pair.substring(0, dash), pair.substring(dash + 1)));
    } while (!words.isEmpty());
    return new Action.Reroute(map);
  }

  private Action rewrite() {
    AddressMap map = AddressMap.EMPTY;
    do {
      Name name = Names.parse(next("a name"));
      String type = next("A or AAAA");
      InetAddress address = Addresses.parse(next("an address"));
      String fitting = address instanceof Inet4Address ? "A" : "AAAA";
      if (!type.equalsIgnoreCase(fitting)) {
        throw new UserError(
            Addresses.text(address) + " needs the type " + fitting + ", not " + Names.quote(type));
      }
      map = map.followedBy(AddressMap.ofName(name, address));
    } while (!words.isEmpty());
    return new Action.Reroute(map);
  }

  private Action policyAction(String function, Object argument) {
    LuaValue made = lua.library("policy").table().get(function).call(Values.of(argument));
    return Arg.of("policy." + function, made).object(Action.class, "an action");
  }

  /** Asks Lua, so that a class means exactly what it does in other patterns. */
  private IntPredicate bytesOf(String characterClass) {
    LuaValue find = lua.globals().table().get("string").get("find");
    LuaValue pattern = Values.of(characterClass);
    return value -> !find.call(Values.of(new byte[] {(byte) value}), pattern).isnil();
  }

  private String peek() {
    return words.isEmpty() ? "" : words.getFirst().toLowerCase(Locale.ROOT);
  }

  private String keyword(String wanted) {
    return next(wanted).toLowerCase(Locale.ROOT);
  }

  private String next(String wanted) {
    if (words.isEmpty()) {
      throw new UserError(
          "the rule ends where it needs " + wanted + "; a whole one is 'qname = example.com deny'");
    }
    return words.removeFirst();
  }
}
