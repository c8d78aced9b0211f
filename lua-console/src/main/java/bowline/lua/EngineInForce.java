package bowline.lua;

import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;

/**
 * Which of a process's engines has the consoles, and what is to be done when that one closes. Any
 * thread may call.
 */
public final class EngineInForce implements Supplier<LuaEngine> {
  private static final String RELOADED = "the configuration was reloaded";

  private final AtomicReference<LuaEngine> inForce = new AtomicReference<>();
  private final Queue<Runnable> exitActions = new ConcurrentLinkedQueue<>();

  @Override
  public LuaEngine get() {
    return Objects.requireNonNull(inForce.get());
  }

  /** Puts the first engine of a process in force, and tells whether this was it. */
  boolean begin(LuaEngine engine) {
    return inForce.compareAndSet(null, engine);
  }

  /** Puts an engine in force, and stops the timers and coroutines of the one before it. */
  void passTo(LuaEngine next) {
    LuaEngine earlier = inForce.getAndSet(next);
    if (earlier != null && !earlier.equals(next)) {
      earlier.jobs().stopBackground(RELOADED);
    }
  }

  void onExit(Runnable action) {
    exitActions.add(action);
  }

  /** Stops an engine and runs its own actions; if none has replaced it, those for the exit too. */
  void end(LuaEngine engine, Queue<Runnable> closeActions) {
    boolean last = engine.equals(get());
    engine.jobs().close(last ? Jobs.CLOSING : RELOADED);
    runAll(closeActions);
    if (last) {
      runAll(exitActions);
    }
  }

  private static void runAll(Queue<Runnable> actions) {
    for (Runnable action = actions.poll(); action != null; action = actions.poll()) {
      action.run();
    }
  }
}
