package bowline.luajit;

import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import org.luaj.vm2.Lua;
import org.luaj.vm2.LuaError;
import org.luaj.vm2.LuaTable;
import org.luaj.vm2.LuaValue;
import org.luaj.vm2.Varargs;

/**
 * Lets a check go on after an error, so that it can list the later ones too. What failed gives a
 * placeholder, which gives itself when it is called, indexed or computed with. An error that the
 * placeholder causes in turn is not reported. Only the Lua thread may call it.
 */
public final class Recovery {
  private static final int MAX_ERRORS = 200;
  private static final int MAX_NESTING = 4;

  private final Interpreter interpreter;
  private final UnaryOperator<String> explainGlobal;
  private final Consumer<String> errors;
  private final LuaValue placeholder;
  private int count;

  Recovery(Interpreter interpreter, UnaryOperator<String> explainGlobal, Consumer<String> errors) {
    this.interpreter = interpreter;
    this.explainGlobal = explainGlobal;
    this.errors = errors;
    placeholder =
        LuaValue.userdataOf(
            this,
            Builtin.define(
                new LuaTable(),
                "__add __call __concat __div __index __len __mul __newindex __sub",
                _ -> absorb()));
    Builtin.define(
        placeholder.getmetatable().checktable(), "__tostring", _ -> LuaValue.valueOf("?"));
  }

  /** Throws the error of a call with these arguments, or in a check returns the placeholder. */
  public static LuaValue resume(RuntimeException error, Varargs args) {
    Interpreter interpreter = Interpreter.running();
    Recovery recovery = interpreter == null ? null : interpreter.recovery();
    if (recovery == null || !recovery.applies()) {
      throw error;
    }
    for (int i = 1; i <= args.narg(); i++) {
      if (recovery.holdsPlaceholder(args.arg(i), MAX_NESTING)) {
        return recovery.placeholder;
      }
    }
    String place = error instanceof ScriptError ? "" : recovery.interpreter.where();
    return recovery.report(place + ScriptError.of(error).getMessage());
  }

  /** Steps in if an instruction is about to call or index a global that does not exist. */
  void beforeInstruction(CallStack.Frame frame, int instruction) {
    int register =
        switch (Lua.GET_OPCODE(instruction)) {
          case Lua.OP_CALL, Lua.OP_TAILCALL, Lua.OP_SETTABLE -> Lua.GETARG_A(instruction);
          case Lua.OP_GETTABLE, Lua.OP_SELF -> Lua.GETARG_B(instruction);
          default -> -1;
        };
    if (register >= 0 && frame.registers[register].isnil() && applies()) {
      ScriptError error = ErrorMessages.of(new LuaError(""), frame, interpreter.where());
      error
          .missingGlobal()
          .map(name -> report(error.getMessage() + "; " + explainGlobal.apply(name)))
          .ifPresent(value -> frame.registers[register] = value);
    }
  }

  private boolean applies() {
    return count < MAX_ERRORS && !interpreter.stack().catchesErrors();
  }

  private LuaValue report(String message) {
    count++;
    errors.accept(message);
    return placeholder;
  }

  /**
   * Returns the placeholder for a standard function that must not run, or else null. The resolver
   * would never get past an error, so the code after one may change nothing outside Lua.
   */
  static @Nullable LuaValue replacement(Args args) {
    Interpreter interpreter = Interpreter.running();
    Recovery recovery = interpreter == null ? null : interpreter.recovery();
    if (recovery == null || recovery.count == 0) {
      return null;
    }
    boolean changes =
        switch (args.function()) {
          case "execute", "popen", "mkdir", "rmdir", "touch", "rename", "output", "tmpname" -> true;
          case "remove" -> args.get(1).isstring();
          case "open" -> !args.text(2, "r").matches("rb?");
          default -> false;
        };
    return changes ? recovery.placeholder : null;
  }

  private LuaValue absorb() {
    CallStack.Frame frame = interpreter.stack().frame(1);
    boolean iterating = frame != null && Lua.GET_OPCODE(frame.instruction(0)) == Lua.OP_TFORCALL;
    return iterating ? LuaValue.NIL : placeholder;
  }

  private boolean holdsPlaceholder(LuaValue value, int depth) {
    if (depth > 0 && value instanceof LuaTable table && table.getmetatable() == null) {
      for (LuaValue key : table.keys()) {
        if (holdsPlaceholder(key, 0) || holdsPlaceholder(table.rawget(key), depth - 1)) {
          return true;
        }
      }
    }
    return value.raweq(placeholder);
  }
}
