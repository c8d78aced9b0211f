package bowline.lua;

import java.time.Duration;
import java.util.Objects;
import org.luaj.vm2.LuaValue;

/** The part of the {@code worker} library that needs no resolver. */
final class WorkerLibrary {
  private static final double LONGEST_SLEEP_SECONDS = 1e9;

  private WorkerLibrary() {}

  static void define(LuaEngine lua, Jobs jobs) {
    long pid = ProcessHandle.current().pid();
    lua.library("worker")
        .about("This process.")
        .constant(
            "id",
            "The name of this instance: $SYSTEMD_INSTANCE, or else the process id, as a string.",
            Objects.requireNonNullElse(System.getenv("SYSTEMD_INSTANCE"), Long.toString(pid)))
        .constant("pid", "The process id.", pid)
        .constant("count", "Always 1, since each instance is started by itself.", 1)
        .constant("cwd", "The run directory, where relative paths start.", lua.settings().rundir())
        .property(
            "time_limit",
            """
            How long Lua code may run without a pause before it is stopped, in milliseconds. The
            default is 10*sec, and math.huge lifts the limit.
            """,
            () -> jobs.limits().time(),
            arg -> jobs.limits().time(arg.millis(Duration.ofMillis(100), Arg.FOREVER)))
        .procedure(
            "sleep(seconds)",
            "Pauses the calling code. Queries, timers and other consoles go on meanwhile.",
            call -> {
              double seconds = call.arg(1).inSeconds().number(0, LONGEST_SLEEP_SECONDS);
              Job job = jobs.current();
              Duration pause = Duration.ofNanos((long) (seconds * 1e9));
              lua.onHost(() -> jobs.await(() -> job.sleep(pause)));
            })
        .procedure(
            "coroutine(callback)",
            """
            Runs a function in the background, where it may use worker.sleep.

                worker.coroutine(function()
                  while true do print(cache.count()); worker.sleep(60) end
                end)
            """,
            call -> {
              LuaValue callback = call.arg(1).function();
              lua.after(Duration.ZERO, callback::call);
            });
  }
}
