package bowline.luajit;

import java.lang.ref.Cleaner;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;
import org.luaj.vm2.LuaError;
import org.luaj.vm2.LuaTable;
import org.luaj.vm2.LuaValue;
import org.luaj.vm2.Varargs;

/**
 * A coroutine. LuaJ keeps Lua's stack on Java's, so each has a thread, which runs only while its
 * resumer waits. Unlike LuaJ's own, these pass on error values and aborts, and are limited in
 * number.
 */
final class Coroutine extends LuaValue {
  private static final int MAX_UNFINISHED = 1000;

  /** The thread's state. It omits the Coroutine, so collecting that can end the thread. */
  private static final class Body {
    final CallStack stack = new CallStack();
    final Semaphore resumed = new Semaphore(0);
    final Semaphore paused = new Semaphore(0);
    String status = "suspended";
    Varargs passed = NONE;
    @Nullable Throwable failure;
    boolean started;
    volatile boolean abandoned;

    void abandon() {
      abandoned = true;
      resumed.release();
    }
  }

  /** The {@code coroutine} library. */
  private static final class Functions implements Builtin.Body {
    private final Interpreter interpreter;
    private final Set<Body> unfinished = ConcurrentHashMap.newKeySet();
    private @Nullable Cleaner cleaner;

    Functions(Interpreter interpreter) {
      this.interpreter = interpreter;
      // A paused coroutine's thread would keep the whole Lua state alive.
      interpreter.onClose(() -> unfinished.forEach(Body::abandon));
    }

    @Override
    public Varargs call(Args args) {
      return switch (args.function()) {
        case "create" -> new Coroutine(args.callable(1));
        case "isyieldable" -> valueOf(interpreter.stack().coroutine != null);
        case "resume" -> {
          try {
            yield varargsOf(TRUE, resume(coroutine(args), args.from(2)));
          } catch (ScriptError e) {
            yield varargsOf(FALSE, e.getMessageObject());
          }
        }
        case "running" -> Objects.requireNonNullElse(interpreter.stack().coroutine, NIL);
        case "status" -> valueOf(coroutine(args).body.status);
        case "wrap" -> {
          Coroutine coroutine = new Coroutine(args.callable(1));
          yield new Builtin("wrap", passed -> resume(coroutine, passed.all()));
        }
        case "yield" -> suspend(args.all());
        default -> throw args.undefined();
      };
    }

    private static Coroutine coroutine(Args args) {
      if (args.get(1) instanceof Coroutine coroutine) {
        return coroutine;
      }
      throw args.bad(1, "coroutine expected");
    }

    private Varargs resume(Coroutine coroutine, Varargs args) {
      Body body = coroutine.body;
      if (!body.status.equals("suspended")) {
        String state = body.status.equals("dead") ? "dead" : "running";
        throw new ScriptError("cannot resume " + state + " coroutine");
      }
      if (!body.started) {
        start(coroutine);
      }
      CallStack outer = interpreter.stack();
      mark(outer, "normal");
      body.passed = Args.keep(args);
      body.stack.coroutine = coroutine;
      mark(body.stack, "running");
      interpreter.stack(body.stack);
      body.resumed.release();
      body.paused.acquireUninterruptibly();
      body.stack.coroutine = null;
      interpreter.stack(outer);
      mark(outer, "running");
      // The cleaner holds the body, which must not keep the coroutine alive through Lua's values.
      Varargs results = body.passed;
      Throwable failure = body.failure;
      body.passed = NONE;
      body.failure = null;
      if (failure instanceof Interpreter.Abort abort) {
        throw abort;
      }
      if (failure != null) {
        throw ScriptError.of(failure).again();
      }
      return results;
    }

    private Varargs suspend(Varargs results) {
      Body body = running();
      body.passed = Args.keep(results);
      body.status = "suspended";
      body.paused.release();
      body.resumed.acquireUninterruptibly();
      if (body.abandoned) {
        ((InterpreterThread) Thread.currentThread()).away(true);
        throw new Interpreter.Abort("nothing can resume this coroutine");
      }
      return body.passed;
    }

    private Body running() {
      Coroutine self = interpreter.stack().coroutine;
      if (self != null) {
        return self.body;
      }
      throw new LuaError("attempt to yield from outside a coroutine");
    }

    private void start(Coroutine coroutine) {
      if (unfinished.size() >= MAX_UNFINISHED / 2 && unfinished.size() % 100 == 0) {
        System.gc(); // Finds the abandoned ones well before the limit is reached.
      }
      if (unfinished.size() >= MAX_UNFINISHED) {
        throw new ScriptError("more than " + MAX_UNFINISHED + " coroutines are unfinished");
      }
      if (cleaner == null) {
        cleaner = Cleaner.create();
      }
      Body body = coroutine.body;
      LuaValue function = coroutine.function;
      Cleaner.Cleanable watch = cleaner.register(coroutine, body::abandon);
      new InterpreterThread(interpreter, "lua-coroutine", () -> run(body, function, watch)).start();
      unfinished.add(body);
      body.started = true;
    }

    private void run(Body body, LuaValue function, Cleaner.Cleanable watch) {
      body.resumed.acquireUninterruptibly();
      try {
        body.passed = Args.keep(function.invoke(body.passed));
      } catch (Throwable e) {
        body.failure = e;
      }
      unfinished.remove(body);
      watch.clean(); // Or the cleaner would hold the body, and through it the whole Lua state.

      body.status = "dead";
      body.paused.release();
    }

    private static void mark(CallStack stack, String status) {
      if (stack.coroutine != null) {
        stack.coroutine.body.status = status;
      }
    }
  }

  private final LuaValue function;
  private final Body body = new Body();

  private Coroutine(LuaValue function) {
    this.function = function;
  }

  static LuaTable library(Interpreter interpreter) {
    return Builtin.define(
        new LuaTable(),
        "create isyieldable resume running status wrap yield",
        new Functions(interpreter));
  }

  CallStack stack() {
    return body.stack;
  }

  @Override
  public int type() {
    return TTHREAD;
  }

  @Override
  public String typename() {
    return "thread";
  }

  @Override
  public boolean isthread() {
    return true;
  }
}
