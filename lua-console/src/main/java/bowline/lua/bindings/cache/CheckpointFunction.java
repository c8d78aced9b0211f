package bowline.lua.bindings.cache;

import bowline.cache.store.LmdbCache;
import bowline.lua.Arg;
import bowline.lua.Library;
import bowline.lua.LuaEngine;
import bowline.lua.Options;
import bowline.lua.bindings.Bindings;
import bowline.resolver.Plan;
import bowline.resolver.cache.CachePlan;
import bowline.resolver.cache.maintenance.Checkpoints.Schedule;
import bowline.resolver.config.Times;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** {@code cache.checkpoint}, for the Lua thread. */
final class CheckpointFunction {
  private static final Duration LONGEST_INTERVAL = Duration.ofDays(365);

  private final LuaEngine lua;
  private final CachePlan lifecycle;
  private final Plan plan;

  CheckpointFunction(Bindings bindings) {
    lua = bindings.lua();
    lifecycle = bindings.cache();
    plan = bindings.plan();
  }

  void define(Library cache) {
    cache.function(
        "checkpoint([settings])",
        """
        Writes the cache to disk now, or with settings, regularly and at exit.

        The keys are interval (milliseconds; 0 for at exit only), file (a copy is written \
        there, and an empty cache is filled from it) and persist (false makes the first \
        process start with an empty cache).

            cache.checkpoint{interval = hour, file = '/var/lib/bowline/cache.copy'}\
        """,
        call -> {
          if (call.arg(1).isPresent()) {
            plan.setCheckpoints(read(call.arg(1), schedule()));
            return null;
          }
          return save();
        });
  }

  private boolean save() {
    LmdbCache cache = lifecycle.existing();
    return cache == null
        || lua.await(
            () -> {
              plan.host().checkpoints().save(cache, schedule().file());
              return true;
            });
  }

  private Schedule schedule() {
    return Objects.requireNonNullElse(plan.checkpoints(), Schedule.DEFAULT);
  }

  private Schedule read(Arg table, Schedule old) {
    Options given = table.options("interval", "file", "persist");
    Arg file = given.get("file");
    return new Schedule(
        given
            .get("interval")
            .or(
                old.interval(),
                arg -> Duration.ofSeconds(Times.wholeSecondsOrZero(arg, LONGEST_INTERVAL))),
        file.isPresent() ? place(file) : old.file(),
        given.get("persist").or(old.persist(), Arg::bool));
  }

  private @Nullable Path place(Arg arg) {
    if (arg.isFalse()) {
      return null;
    }
    Path file = lua.path(arg.string()).normalize();
    Path folder = file.getParent();
    if (folder == null || Files.isDirectory(file)) {
      throw arg.error("must name a file rather than a folder");
    }
    if (!Files.isDirectory(folder) || !Files.isWritable(folder)) {
      throw arg.error("must be in a folder that exists and is writable");
    }
    if (String.valueOf(file.getFileName()).matches("(data|lock)\\.mdb|.*\\.state")) {
      throw arg.error("must not be named like one of a cache's own files");
    }
    return file;
  }
}
