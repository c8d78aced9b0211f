package bowline.lua.bindings.policy;

import bowline.UserError;
import bowline.lua.Arg;
import bowline.lua.changes.HasSource;
import bowline.lua.changes.Recorder;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.luaj.vm2.LuaError;
import org.luaj.vm2.LuaTable;
import org.luaj.vm2.LuaValue;

/**
 * A list of rules that Lua may edit like any other, with {@code table.insert} for one. It reports
 * each change, since the resolver's threads cannot read a Lua table. Only the Lua thread may use
 * it.
 */
final class RuleTable extends LuaTable implements HasSource {
  private final String name;
  private final Supplier<Recorder> recorder;
  private final Function<Arg, RuleEntry> reader;
  private final Runnable changed;

  RuleTable(
      String name, Supplier<Recorder> recorder, Function<Arg, RuleEntry> reader, Runnable changed) {
    this.name = name;
    this.recorder = recorder;
    this.reader = reader;
    this.changed = changed;
  }

  /** The rules up to the first gap, as {@code ipairs} gives them. */
  List<RuleEntry> entries() {
    List<RuleEntry> entries = new ArrayList<>();
    while (rawget(entries.size() + 1) instanceof RuleEntry entry) {
      entries.add(entry);
    }
    return entries;
  }

  /** Replaces all rules in one change. */
  void replace(List<RuleEntry> entries) {
    for (LuaValue key : keys()) {
      super.rawset(key, NIL);
    }
    for (int i = 0; i < entries.size(); i++) {
      super.rawset(i + 1, entries.get(i));
    }
    changed.run();
  }

  /** Appends a rule without reporting the change. */
  void append(RuleEntry entry) {
    super.rawset(length() + 1, entry);
  }

  void assign(Arg list) {
    replace(list.elements().stream().map(reader).toList());
  }

  @Override
  public void rawset(int key, LuaValue value) {
    rawset(valueOf(key), value);
  }

  @Override
  public String source(Function<LuaValue, String> writer) {
    return name;
  }

  /** Notes how the list differs from what it was, so that another instance keeps its own rules. */
  private void noteEdits(List<RuleEntry> before) {
    List<RuleEntry> after = entries();
    Set<RuleEntry> old = Set.copyOf(before);
    Set<RuleEntry> present = Set.copyOf(after);
    if (!before.stream()
        .filter(present::contains)
        .toList()
        .equals(after.stream().filter(old::contains).toList())) {
      recorder
          .get()
          .note(
              name,
              writer ->
                  after.stream()
                      .map(entry -> old.contains(entry) ? entry.lookup() : entry.asNew(writer))
                      .collect(Collectors.joining(", ", name + " = {", "}")));
      return;
    }
    for (RuleEntry entry : before) {
      if (!present.contains(entry)) {
        recorder.get().note("policy.del", _ -> "policy.del(" + entry.lookup() + ")");
      }
    }
    int rest = (int) after.stream().filter(old::contains).count();
    for (int i = 0; i < after.size(); i++) {
      RuleEntry entry = after.get(i);
      String start = "table.insert(" + name + ", " + (rest > 0 ? (i + 1) + ", " : "");
      if (old.contains(entry)) {
        rest--;
      } else {
        recorder.get().note(name, writer -> start + entry.asNew(writer) + ")");
      }
    }
  }

  @Override
  public void rawset(LuaValue key, LuaValue value) {
    recorder
        .get()
        .inSteps(
            this,
            () -> {
              List<RuleEntry> before = entries();
              return () -> noteEdits(before);
            });
    try {
      super.rawset(key, value.isnil() ? NIL : reader.apply(Arg.of("a list's rule", value)));
    } catch (UserError e) {
      throw new LuaError(e.getMessage());
    }
    changed.run();
  }
}
