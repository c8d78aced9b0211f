package bowline.lua.changes;

import bowline.UserError;
import bowline.lua.format.Printer;
import bowline.luajit.TableKeys;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.function.Supplier;
import org.luaj.vm2.Lua;
import org.luaj.vm2.LuaClosure;
import org.luaj.vm2.LuaTable;
import org.luaj.vm2.LuaValue;
import org.luaj.vm2.Prototype;
import org.luaj.vm2.UpValue;

/**
 * The globals that rules and modules in Lua read. To change one of those is to change the resolver,
 * while any other is a script's own affair. Only the Lua thread may call.
 */
final class Variables {
  private final LuaTable globals;
  private final Expressions expressions;

  /** The functions that the resolver has been given. */
  private final Set<LuaClosure> given = Collections.newSetFromMap(new WeakHashMap<>());

  /** Globals that a console has set, and that no rule has read since. */
  private final Set<LuaValue> unnoted = new HashSet<>();

  /** The fields of tables that no rule reads yet, as they were before a console could edit them. */
  private final Map<LuaValue, Map<LuaValue, String>> originals = new HashMap<>();

  /** Where an assignment has to be noted. */
  interface Assignments {
    void add(String target, Supplier<String> value);
  }

  /** The globals that code can name and the functions that it can call, directly or not. */
  final class Reach {
    final Set<LuaValue> names = new LinkedHashSet<>();
    final List<LuaClosure> functions = new ArrayList<>();
    private final Set<Object> seen = Collections.newSetFromMap(new IdentityHashMap<>());

    Reach(Collection<? extends LuaValue> roots) {
      roots.forEach(this::add);
    }

    private void add(LuaValue value) {
      if (value instanceof LuaClosure function && seen.add(function)) {
        functions.add(function);
        add(function.p);
        for (UpValue local : function.upValues) {
          add(local.getValue());
        }
      } else if (isModule(value) && seen.add(value)) {
        for (LuaValue table : List.of(value, value.rawget("layer"))) {
          List.of(table.checktable().keys()).forEach(key -> add(table.rawget(key)));
        }
      }
    }

    private void add(Prototype code) {
      if (!seen.add(code)) {
        return;
      }
      globalsIn(code).stream().filter(names::add).forEach(name -> add(globals.rawget(name)));
      List.of(code.p).forEach(this::add);
    }
  }

  /** What a command can change, as it was when the command began or woke up. */
  final class Snapshot {
    private final Map<LuaValue, Map<LuaValue, String>> tables = new LinkedHashMap<>();
    private final Map<LuaClosure, String> functions = new HashMap<>();

    Snapshot(LuaValue command) {
      Reach named = new Reach(List.of(command));
      Reach used = used(named);
      for (LuaValue name : named.names) {
        LuaValue value = globals.rawget(name);
        if (expressions.isData(value) && !unnoted.contains(name)) {
          if (used.names.contains(name)) {
            tables.put(name, fields(value));
          } else {
            originals.computeIfAbsent(name, _ -> fields(value));
          }
        }
      }
      // A command reaches older local variables only through a function that is not its own.
      if (named.functions.size() > 1) {
        used.functions.forEach(this::watch);
      }
    }

    void watch(LuaClosure function) {
      functions.put(function, orEmpty(() -> expressions.text(function)));
    }

    /** Tells whether a local variable of a function that the resolver calls has changed. */
    boolean localsDiffer() {
      return functions.entrySet().stream()
          .anyMatch(old -> !old.getValue().equals(orEmpty(() -> expressions.text(old.getKey()))));
    }

    void compare(Assignments changes) {
      Set<LuaValue> names = new LinkedHashSet<>(tables.keySet());
      names.addAll(unnoted.isEmpty() && originals.isEmpty() ? Set.of() : new Reach(given).names);
      for (LuaValue name : names) {
        LuaValue value = globals.rawget(name);
        Map<LuaValue, String> original = originals.remove(name);
        Map<LuaValue, String> before = original != null ? original : tables.get(name);
        if (unnoted.remove(name)) {
          changes.add(Printer.field("", name), () -> expressions.of(value));
        } else if (before != null && value.istable()) {
          Map<LuaValue, String> after = fields(value);
          Set<LuaValue> keys = new LinkedHashSet<>(after.keySet());
          keys.addAll(before.keySet());
          keys.removeIf(key -> after.getOrDefault(key, "nil").equals(before.get(key)));
          for (LuaValue key : keys) {
            changes.add(
                Printer.field(name.tojstring(), key), () -> expressions.of(value.rawget(key)));
          }
        }
      }
    }
  }

  Variables(LuaTable globals, Expressions expressions) {
    this.globals = globals;
    this.expressions = expressions;
  }

  void give(LuaClosure function) {
    given.add(function);
  }

  void assigned(LuaValue global) {
    unnoted.add(global);
    expressions.assigned(global);
  }

  /** Notes the present value of every global that the resolver reads, and of each of its fields. */
  void list(Assignments all) {
    for (LuaValue name : new Reach(given).names) {
      LuaValue value = globals.rawget(name);
      all.add(
          Printer.field("", name),
          () -> value instanceof LuaClosure code ? expressions.text(code) : expressions.of(value));
      if (expressions.isData(value)) {
        fields(value)
            .forEach((key, text) -> all.add(Printer.field(name.tojstring(), key), () -> text));
      }
    }
  }

  private Reach used(Reach named) {
    List<LuaValue> modules =
        named.names.stream().filter(name -> isModule(globals.rawget(name))).toList();
    List<LuaValue> roots = new ArrayList<>(given);
    modules.forEach(name -> roots.add(globals.rawget(name)));
    Reach used = new Reach(roots);
    used.names.addAll(modules);
    return used;
  }

  /** A function counts by its identity, since its local variables cannot be assigned to. */
  private Map<LuaValue, String> fields(LuaValue table) {
    Map<LuaValue, String> fields = new LinkedHashMap<>();
    for (LuaValue key : TableKeys.sortedKeys(table)) {
      LuaValue value = table.rawget(key);
      if (Printer.isScalar(key)) {
        fields.put(
            key, value.isfunction() ? value.tojstring() : orEmpty(() -> expressions.of(value)));
      }
    }
    return fields;
  }

  /** A global is read through the upvalue {@code _ENV}. */
  private static List<LuaValue> globalsIn(Prototype code) {
    List<LuaValue> names = new ArrayList<>();
    for (int instruction : code.code) {
      int opcode = Lua.GET_OPCODE(instruction);
      int key = Lua.GETARG_C(instruction);
      if (opcode == Lua.OP_GETTABUP
          && code.upvalues[Lua.GETARG_B(instruction)].name.tojstring().equals("_ENV")) {
        if (!Lua.ISK(key)) {
          return List.of(code.k); // With over 256 constants, a name comes in a register.
        }
        names.add(code.k[Lua.INDEXK(key)]);
      }
    }
    return names;
  }

  private static boolean isModule(LuaValue value) {
    return value.istable() && value.rawget("layer").istable();
  }

  private static String orEmpty(Supplier<String> text) {
    try {
      return text.get();
    } catch (UserError _) {
      return "";
    }
  }
}
