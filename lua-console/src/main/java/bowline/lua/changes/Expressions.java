package bowline.lua.changes;

import bowline.UserError;
import bowline.lua.format.Printer;
import bowline.luajit.Interpreter;
import bowline.luajit.TimeUnits;
import bowline.luajit.ValueText;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.StringJoiner;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.luaj.vm2.LuaClosure;
import org.luaj.vm2.LuaTable;
import org.luaj.vm2.LuaValue;
import org.luaj.vm2.Varargs;

/**
 * Writes any value as Lua that gives its like in another instance of the same configuration: data
 * as it is, an object as the call that made it, a function as its text, and what the libraries or
 * the configuration have defined by its name. Only the Lua thread may call.
 */
final class Expressions {
  private static final int MAX_NESTED_FUNCTIONS = 50;

  private final Interpreter interpreter;
  private final LuaTable globals;
  private final Supplier<Map<String, LuaValue>> libraries;
  private final IdentityHashMap<LuaValue, String> standardTables = new IdentityHashMap<>();
  private final IdentityHashMap<LuaValue, String> builtIn = new IdentityHashMap<>();
  private final Deque<LuaClosure> beingWritten = new ArrayDeque<>();

  /** The globals that a console has set, and that other instances therefore know nothing of. */
  private final Set<LuaValue> assigned = new HashSet<>();

  /** Make it before any Lua has run. */
  Expressions(Interpreter interpreter, Supplier<Map<String, LuaValue>> libraries) {
    this.interpreter = interpreter;
    this.libraries = libraries;
    globals = interpreter.globals();
    for (LuaValue name : globals.keys()) {
      if (globals.rawget(name).istable()) {
        standardTables.put(globals.rawget(name), name.tojstring());
      }
    }
  }

  void assigned(LuaValue global) {
    assigned.add(global);
  }

  /** Tells whether a value is a table of the user's, and no library. */
  boolean isData(LuaValue value) {
    return value.istable()
        && !(value instanceof HasSource)
        && !standardTables.containsKey(value)
        && (value.getmetatable() == null || !libraries.get().containsValue(value));
  }

  /** Throws a {@link UserError} for what exists only here, such as an open file. */
  String of(LuaValue value) {
    return Printer.source(value, this::unlessData);
  }

  String call(String function, Varargs args) {
    StringJoiner call = new StringJoiner(", ", function + "(", ")");
    for (int i = 1; i <= args.narg(); i++) {
      call.add(of(args.arg(i)));
    }
    return call.toString();
  }

  /** The function's text, with copies of the local variables that it uses. */
  String text(LuaClosure function) {
    String text = interpreter.sources().of(function.p).orElseThrow(() -> unwritable(function));
    if (beingWritten.contains(function) || beingWritten.size() > MAX_NESTED_FUNCTIONS) {
      throw new UserError("local functions that refer to each other cannot be copied");
    }
    StringBuilder locals = new StringBuilder();
    String result = "return " + text;
    beingWritten.push(function);
    try {
      for (int i = 0; i < function.upValues.length; i++) {
        String name = function.p.upvalues[i].name.tojstring();
        LuaValue value = function.upValues[i].getValue();
        if (value.raweq(function)) {
          result = "local %s; %1$s = %s; return %1$s".formatted(name, text);
        } else if (!name.equals("_ENV")) {
          locals.append("local ").append(name).append(" = ").append(of(value)).append("; ");
        } else if (!value.raweq(globals)) {
          throw unwritable(function);
        }
      }
    } finally {
      beingWritten.pop();
    }
    boolean plain = locals.isEmpty() && result.startsWith("return");
    return plain ? text : "(function() " + locals + result + " end)()";
  }

  private @Nullable String unlessData(LuaValue value) {
    if (TimeUnits.isMilliseconds(value)) {
      // A call that takes seconds tells such a number from a plain one.
      double millis = value.todouble();
      return millis >= 1000 && millis % 1000 == 0
          ? Printer.source(LuaValue.valueOf(millis / 1000)) + " * sec"
          : "sec - sec + " + Printer.source(value);
    }
    String known = value instanceof HasSource own ? own.source(this::of) : null;
    if (known != null && value instanceof MadeObject) {
      return field(globals, "", value).orElse(known);
    }
    if (known != null || Printer.isScalar(value)) {
      return known;
    }
    if (value.istable() && value.getmetatable() == null) {
      return standardTables.get(value);
    }
    if (value instanceof LuaClosure function) {
      return field(globals, "", value).orElseGet(() -> text(function));
    }
    return name(value).orElseThrow(() -> unwritable(value));
  }

  private Optional<String> name(LuaValue value) {
    if (!builtIn.containsKey(value)) {
      libraries
          .get()
          .forEach(
              (name, table) -> {
                if (table.raweq(value)) {
                  builtIn.put(value, name);
                }
                field(table, name, value).ifPresent(found -> builtIn.putIfAbsent(value, found));
              });
    }
    Optional<String> name =
        Optional.ofNullable(builtIn.get(value)).or(() -> field(globals, "", value));
    for (LuaValue key : name.isPresent() ? new LuaValue[0] : globals.keys()) {
      LuaValue table = globals.rawget(key);
      if (name.isEmpty() && table.istable() && !table.raweq(globals) && !assigned.contains(key)) {
        name = field(table, key.tojstring(), value);
      }
    }
    return name;
  }

  @SuppressWarnings("ReferenceEquality") // Equal objects may differ in what they count or watch.
  private Optional<String> field(LuaValue table, String name, LuaValue value) {
    for (LuaValue key : table.checktable().keys()) {
      boolean known = Printer.isScalar(key) && !(name.isEmpty() && assigned.contains(key));
      if (known && table.rawget(key) == value) {
        return Optional.of(Printer.field(name, key));
      }
    }
    return Optional.empty();
  }

  private static UserError unwritable(LuaValue value) {
    String what = value.istable() ? "a table with a metatable" : ValueText.brief(value);
    return new UserError(what + " cannot be written as Lua");
  }
}
