package bowline.lua;

import bowline.UserError;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import org.luaj.vm2.LuaValue;

/** The {@code event} library: timers with numeric ids. Only the Lua thread may call it. */
final class EventLibrary {
  private static final int MAX_TIMERS = 100_000;
  private static final int FIRST_SWEEP = 64;

  private final LuaEngine lua;
  private final Map<Long, Timer> timers = new HashMap<>();
  private long nextId;
  private int sweepAt = FIRST_SWEEP;

  private EventLibrary(LuaEngine lua) {
    this.lua = lua;
  }

  static void define(LuaEngine lua) {
    EventLibrary events = new EventLibrary(lua);
    lua.library("event")
        .about("Timers.")
        .function(
            "after(delay, callback)",
            """
            Calls a function once, after a delay in milliseconds. Returns the timer's id, which the
            function also gets.

                event.after(10*minute, function() cache.clear('example.com') end)
            """,
            call -> events.start(call, false))
        .function(
            "recurrent(interval, callback)",
            """
            Calls a function now and then at every interval, in milliseconds. Returns the timer's
            id, which the function also gets. An error in the function stops the timer.

                event.recurrent(hour, function() print(cache.count()) end)
            """,
            call -> events.start(call, true))
        .function(
            "cancel(id)",
            "Stops a timer. Returns whether it was still active.",
            call -> {
              Timer timer = events.timers.remove(id(call));
              return timer != null && timer.cancel();
            })
        .function(
            "reschedule(id, delay)",
            "Moves a timer's next call to a delay from now. Returns whether it was still active.",
            events::reschedule)
        .unsupported("socket", "poll with event.recurrent instead");
  }

  private long start(Call call, boolean recurrent) {
    Duration time = call.arg(1).millis(Duration.ofMillis(recurrent ? 1 : 0), Arg.FOREVER);
    LuaValue callback = call.arg(2).function();
    makeRoom();
    lua.recorder().remark("the timer, whose changes hold everywhere, runs");
    long id = nextId++;
    Runnable code = () -> callback.call(Values.of(id));
    Timer timer = recurrent ? lua.every(time, code) : lua.after(time, code);
    if (recurrent) {
      timer.reschedule(Duration.ZERO);
    }
    timers.put(id, timer);
    return id;
  }

  private boolean reschedule(Call call) {
    Timer timer = timers.get(id(call));
    Duration delay = call.arg(2).millis(Duration.ZERO, Arg.FOREVER);
    if (timer == null || !timer.isActive()) {
      return false;
    }
    timer.reschedule(delay);
    return true;
  }

  private void makeRoom() {
    if (timers.size() >= sweepAt) {
      timers.values().removeIf(timer -> !timer.isActive());
      sweepAt = Math.clamp(timers.size() * 2L, FIRST_SWEEP, MAX_TIMERS);
    }
    if (timers.size() >= MAX_TIMERS) {
      throw new UserError(MAX_TIMERS + " timers are active, which is the limit; cancel some");
    }
  }

  private static long id(Call call) {
    return call.arg(1).integer(0, Long.MAX_VALUE);
  }
}
