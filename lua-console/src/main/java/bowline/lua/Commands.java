package bowline.lua;

import bowline.UserError;
import bowline.lua.format.Json;
import bowline.lua.format.KnotPrinter;
import bowline.lua.format.Printer;
import bowline.lua.format.Source;
import bowline.lua.protocol.ConsoleMessage;
import bowline.luajit.Interpreter;
import bowline.luajit.Syntax;
import bowline.luajit.TableKeys;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.StringJoiner;
import org.luaj.vm2.LuaError;
import org.luaj.vm2.LuaTable;
import org.luaj.vm2.LuaValue;
import org.luaj.vm2.Varargs;

/** Carries out what consoles ask for. Only the Lua thread may call its instance methods. */
final class Commands {
  private static final int MAX_COMPLETIONS = 1000;

  private final Interpreter interpreter;
  private final Library globals;
  private String format = "bowline";

  Commands(Interpreter interpreter, Library globals) {
    this.interpreter = interpreter;
    this.globals = globals;
    interpreter.watchGlobals(globals::assignGlobal);
    globals
        .accessor(
            "table_format([format])",
            """
            Gets or sets how consoles and table_print show values. With 'bowline', the default, a
            table's lines read [key] => value. With 'knot' they read ['key'] = value, and strings
            are quoted, as in Knot Resolver 5.6.
            """,
            () -> format,
            name -> format = name.choice("bowline", "knot"))
        .function(
            "table_print(value)",
            "Returns a value as the console would show it.",
            call -> print(call.arg(1).value()));
  }

  String run(ConsoleMessage request) {
    String[] parts = request.text().split("\n", 2);
    Varargs results =
        interpreter.run(compile(parts[parts.length - 1], "=" + parts[0])).orElse(LuaValue.NONE);
    return switch (request.kind()) {
      case RUN_JSON -> Json.write(results.narg() > 1 ? new LuaTable(results) : results.arg1());
      case RUN_VALUE -> {
        if (results.narg() > 1) {
          throw new UserError("it gave " + results.narg() + " values; put it in braces to get all");
        }
        yield Source.exact(results.arg1());
      }
      default -> print(results);
    };
  }

  /** Lists what can follow a dotted name, from the live tables, without running any Lua code. */
  String complete(String word) {
    int split = Math.max(word.lastIndexOf('.'), word.lastIndexOf(':'));
    LuaValue table = globals.table();
    for (String step : split < 0 ? new String[0] : word.substring(0, split).split("\\.", -1)) {
      table = peek(table, step);
    }
    StringJoiner lines = new StringJoiner("\n");
    String prefix = word.substring(split + 1);
    List<String> fields =
        fields(table).stream()
            .filter(field -> field.startsWith(prefix) && field.matches("[A-Za-z_]\\w*"))
            .limit(MAX_COMPLETIONS)
            .toList();
    for (String field : fields) {
      LuaValue value = peek(table, field);
      Optional<Help> help = globals.owning(table).flatMap(library -> library.helpFor(field));
      String summary =
          help.map(Help::summary).or(() -> globals.owning(value).map(Library::about)).orElse("");
      String next = value.isfunction() ? "(" : "";
      lines.add(word.substring(0, split + 1) + field + next + "\t" + summary);
    }
    return lines.toString();
  }

  private String print(Varargs values) {
    return format.equals("knot") ? KnotPrinter.print(values) : Printer.print(values);
  }

  private LuaValue compile(String source, String name) {
    try {
      return interpreter.compile("return " + source, name);
    } catch (LuaError asExpression) {
      try {
        return interpreter.compile(source, name);
      } catch (LuaError asStatements) {
        // For input like "1 +", the expression's error is the more helpful one.
        boolean cutShort = Syntax.check("return " + source) == Syntax.Status.UNFINISHED;
        throw cutShort ? asExpression : asStatements;
      }
    }
  }

  private LuaValue peek(LuaValue table, String field) {
    return globals
        .owning(table)
        .map(library -> library.peek(field))
        .orElseGet(() -> table.istable() ? table.rawget(field) : LuaValue.NIL);
  }

  private Collection<String> fields(LuaValue table) {
    if (!table.istable()) {
      return List.of();
    }
    return globals
        .owning(table)
        .<Collection<String>>map(Library::fields)
        .orElseGet(() -> TableKeys.sortedKeys(table).stream().map(LuaValue::tojstring).toList());
  }
}
