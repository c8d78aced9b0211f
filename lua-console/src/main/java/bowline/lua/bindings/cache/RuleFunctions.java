package bowline.lua.bindings.cache;

import bowline.UserError;
import bowline.lua.Arg;
import bowline.lua.Library;
import bowline.lua.Options;
import bowline.lua.Values;
import bowline.resolver.cache.rules.CacheRules;
import bowline.resolver.cache.rules.RuleSettings;
import bowline.resolver.cache.rules.RuleSettings.KindSettings;
import bowline.resolver.config.DnsArgs;
import bowline.resolver.config.Times;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.luaj.vm2.LuaTable;
import org.luaj.vm2.LuaValue;
import org.xbill.DNS.Name;

/** {@code cache.rule}, for the Lua thread. */
final class RuleFunctions {
  private RuleFunctions() {}

  static void define(Library cache, CacheRules rules) {
    cache.function(
        "rule([settings])",
        """
        Sets how some zones are cached, or with no argument lists what was set. The longest \
        zone applies, and takes what it does not set from the zones around it.

        The keys are zones (the root if left out), success and denial (false, or a table of \
        capacity, min_ttl and max_ttl), capacity, servfail, keep_ttl, reply_max_ttl and stale. \
        TTLs are in seconds, servfail is in milliseconds, and false lifts an inherited limit.

            cache.rule{success = {max_ttl = 3600}, denial = {capacity = 2500}}
            cache.rule{zones = {'ddns.example'}, success = false, denial = false}\
        """,
        call -> call.arg(1).isPresent() ? add(rules, call.arg(1)) : show(rules));
  }

  private static @Nullable Object add(CacheRules rules, Arg table) {
    Options given =
        table.options(
            "zones",
            "success",
            "denial",
            "capacity",
            "servfail",
            "keep_ttl",
            "reply_max_ttl",
            "stale");
    table.refuseNil(List.of("zones"));
    List<Name> zones = given.get("zones").or(List.of(Name.root), DnsArgs::subtrees);
    if (zones.isEmpty()) {
      throw new UserError("zones is empty; name a zone, or leave the key out for all names");
    }
    rules.add(
        zones,
        new RuleSettings(
            given.get("success").or(KindSettings.NOTHING, RuleFunctions::kind),
            given.get("denial").or(KindSettings.NOTHING, RuleFunctions::kind),
            limit(given.get("capacity"), 1),
            orNull(given.get("servfail"), Times::pause),
            orNull(given.get("keep_ttl"), Arg::bool),
            limit(given.get("reply_max_ttl").inSeconds(), 0),
            orNull(given.get("stale"), Arg::bool)));
    return null;
  }

  private static KindSettings kind(Arg arg) {
    if (arg.isBoolean()) {
      return new KindSettings(arg.bool(), null, null, null);
    }
    if (!arg.isTable()) {
      throw arg.error("must be true, false, or a table of capacity, min_ttl and max_ttl");
    }
    Options given = arg.options("capacity", "min_ttl", "max_ttl");
    return new KindSettings(
        true,
        limit(given.get("capacity"), 1),
        orNull(given.get("min_ttl"), DnsArgs::ttl),
        orNull(given.get("max_ttl"), DnsArgs::ttl));
  }

  private static @Nullable Long limit(Arg arg, long lowest) {
    return orNull(
        arg,
        given ->
            given.isFalse()
                ? RuleSettings.UNLIMITED
                : given.integer(lowest, RuleSettings.UNLIMITED));
  }

  private static <T> @Nullable T orNull(Arg arg, Function<Arg, T> reader) {
    return arg.optional(reader).orElse(null);
  }

  private static Map<String, Object> show(CacheRules rules) {
    Map<String, Object> byZone = new HashMap<>();
    rules.byZone().forEach((zone, rule) -> byZone.put(zone.toString(), show(rule)));
    return byZone;
  }

  private static LuaTable show(RuleSettings rule) {
    LuaTable fields = new LuaTable();
    fields.set("success", Values.of(show(rule.success())));
    fields.set("denial", Values.of(show(rule.denial())));
    fields.set("capacity", showLimit(rule.capacity()));
    fields.set("servfail", Values.of(rule.servfailMillis()));
    fields.set("keep_ttl", Values.of(rule.keepTtl()));
    fields.set("reply_max_ttl", showLimit(rule.replyMaxTtl()));
    fields.set("stale", Values.of(rule.stale()));
    return fields;
  }

  private static @Nullable Object show(KindSettings kind) {
    LuaTable fields = new LuaTable();
    fields.set("capacity", showLimit(kind.capacity()));
    fields.set("min_ttl", Values.of(kind.minTtl()));
    fields.set("max_ttl", Values.of(kind.maxTtl()));
    return Boolean.TRUE.equals(kind.cached()) && fields.keyCount() > 0 ? fields : kind.cached();
  }

  private static LuaValue showLimit(@Nullable Long limit) {
    return limit != null && limit == RuleSettings.UNLIMITED ? LuaValue.FALSE : Values.of(limit);
  }
}
