package bowline.luajit;

/** A thread on which one interpreter's code runs. */
public final class InterpreterThread extends Thread {
  /** Room for {@link CallStack#MAX_DEPTH} calls. Only the pages that are touched take memory. */
  private static final long STACK_BYTES = 16 << 20;

  private final Interpreter interpreter;
  private boolean away;

  public InterpreterThread(Interpreter interpreter, String name, Runnable task) {
    super(null, task, name, STACK_BYTES, false);
    this.interpreter = interpreter;
    setDaemon(true);
  }

  /** Tells whether this thread may use the interpreter now. Only the thread itself may ask. */
  public boolean runs(Interpreter which) {
    return !away && interpreter.equals(which);
  }

  Interpreter interpreter() {
    return interpreter;
  }

  void away(boolean value) {
    away = value;
  }
}
