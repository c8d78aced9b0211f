package bowline.lua.bindings.policy;

import bowline.lua.Arg;
import bowline.lua.bindings.query.PolicyObjects;
import bowline.lua.changes.HasSource;
import bowline.lua.format.Printer;
import bowline.resolver.modules.policy.ActiveRule;
import bowline.resolver.modules.policy.PolicyModule;
import bowline.resolver.modules.policy.Rule;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.luaj.vm2.LuaError;
import org.luaj.vm2.LuaTable;
import org.luaj.vm2.LuaValue;
import org.luaj.vm2.Varargs;

/**
 * A rule as Lua's lists hold it: a table with {@code cb}, {@code id}, a live {@code count}, and
 * {@code suspended}, which takes effect when it is assigned. Only the Lua thread may use it.
 */
final class RuleEntry extends LuaTable implements HasSource {
  private static final LuaValue CALLBACK = valueOf("cb");
  private static final LuaValue COUNT = valueOf("count");
  private static final LuaValue ID = valueOf("id");
  private static final LuaValue SUSPENDED = valueOf("suspended");

  private final Rule rule;
  private final String place;
  private final RuleList owner;
  private @Nullable ActiveRule active;
  private boolean suspended;

  /**
   * Reads a rule.
   *
   * @param place where the configuration made it, for traces
   */
  RuleEntry(Arg callback, PolicyObjects objects, String place, RuleList owner) {
    rule = objects.rule(callback);
    this.place = place;
    this.owner = owner;
    hashset(CALLBACK, callback.value());
    hashset(COUNT, ZERO);
  }

  Rule rule() {
    return rule;
  }

  boolean isSuspended() {
    return suspended;
  }

  /** Sets the field without reporting a change. */
  void setSuspended(LuaValue value) {
    super.rawset(SUSPENDED, value);
    suspended = value.toboolean();
  }

  /** The rule as the module runs it. It gets its id at the first call. */
  ActiveRule activate(PolicyModule module) {
    if (active == null) {
      active = module.newRule(rule, place);
      hashset(ID, valueOf(active.id()));
    }
    return active;
  }

  @Override
  public String source(Function<LuaValue, String> writer) {
    return owner.holds(this) ? lookup() : asNew(writer);
  }

  /** Ids differ between instances that have not had the same rules, so the text is given too. */
  String lookup() {
    return "policy.get(" + rawget(ID).tojstring() + ", " + Printer.literal(text()) + ")";
  }

  /** What the rule does, which for a function only a hash of its source can tell. */
  String text() {
    return rule + owner.fingerprint(rawget(CALLBACK));
  }

  /** Lua for an entry like this one, which no list has yet. */
  String asNew(Function<LuaValue, String> writer) {
    return "{cb = " + writer.apply(rawget(CALLBACK)) + (suspended ? ", suspended = true}" : "}");
  }

  boolean hasId(long id) {
    return active != null && active.id() == id;
  }

  @Override
  public LuaValue rawget(LuaValue key) {
    return active != null && key.raweq(COUNT)
        ? valueOf((double) active.count().sum())
        : super.rawget(key);
  }

  /** Serves {@code pairs}, which does not go through {@link #rawget}. */
  @Override
  public Varargs next(LuaValue key) {
    Varargs pair = super.next(key);
    return pair.arg1().raweq(COUNT) ? varargsOf(COUNT, rawget(COUNT)) : pair;
  }

  @Override
  public void rawset(LuaValue key, LuaValue value) {
    if (key.raweq(CALLBACK) || key.raweq(ID) || key.raweq(COUNT)) {
      throw new LuaError(
          "a rule's "
              + key
              + " cannot be changed; remove the rule with policy.del, and add another");
    }
    if (key.raweq(SUSPENDED)) {
      owner.assign(this, key, value, () -> setSuspended(value));
    } else {
      super.rawset(key, value);
    }
  }
}
