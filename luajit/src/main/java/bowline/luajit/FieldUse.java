package bowline.luajit;

import org.luaj.vm2.Lua;

/** What the running code is about to do with the field that it is reading. */
public enum FieldUse {
  /** It asks whether the field exists, as in {@code if net.eth0 then}. */
  TESTED,
  /** It puts the value in a variable. */
  STORED,
  OTHER;

  /**
   * Looks at the instruction after the read. Only the Lua thread gets another answer than OTHER.
   */
  public static FieldUse current() {
    Interpreter interpreter = Interpreter.running();
    CallStack.Frame frame = interpreter == null ? null : interpreter.stack().frame(1);
    if (frame == null || Lua.GET_OPCODE(frame.instruction(0)) != Lua.OP_GETTABLE) {
      return OTHER;
    }
    int register = Lua.GETARG_A(frame.instruction(0));
    int next = frame.instruction(1);
    int a = Lua.GETARG_A(next);
    int b = Lua.GETARG_B(next);
    int c = Lua.GETARG_C(next);
    boolean tested =
        switch (Lua.GET_OPCODE(next)) {
          case Lua.OP_TEST -> a == register;
          case Lua.OP_TESTSET, Lua.OP_NOT -> b == register;
          case Lua.OP_EQ -> b == register || c == register;
          case Lua.OP_CALL, Lua.OP_TAILCALL ->
              a + 1 == register
                  && frame.registers[a] instanceof Builtin callee
                  && callee.isNamed("type");
          default -> false;
        };
    if (tested) {
      return TESTED;
    }
    boolean toGlobal = Lua.GET_OPCODE(next) == Lua.OP_SETTABUP && c == register;
    boolean toLocal = frame.function.p.getlocalname(register + 1, frame.pc + 1) != null;
    return toGlobal || toLocal ? STORED : OTHER;
  }
}
