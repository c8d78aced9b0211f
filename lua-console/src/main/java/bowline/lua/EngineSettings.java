package bowline.lua;

import bowline.UserError;
import java.nio.file.Path;
import java.util.function.Consumer;

/**
 * How the engines of one process meet their surroundings.
 *
 * @param rundir what relative paths start from, since a JVM cannot change its working folder
 * @param output where {@code print} writes when no console is asking
 * @param quit what {@code quit()} sets off; it must not wait for the Lua thread
 * @param reload what {@code worker.reload()} waits for
 */
public record EngineSettings(
    Path rundir,
    Consumer<String> output,
    Runnable quit,
    Runnable reload,
    Reader reader,
    EngineInForce inForce) {

  /** Who has the configuration run: a resolver, or a {@link ConfigCheck}. */
  public interface Reader {
    /** See {@link bowline.resolver.config.ConfigEnvironment#onHost}. */
    default void onHost(Runnable code) {
      code.run();
    }

    default void report(LuaEngine lua, String group, Finding finding) {
      lua.notice("[" + group + "] warning: " + finding.text());
    }

    /** Hears of each path that Lua names. */
    default void notePath(LuaEngine lua, Path given) {}
  }

  public static EngineSettings of(Path rundir) {
    return of(rundir, new Reader() {});
  }

  public static EngineSettings of(Path rundir, Reader reader) {
    // Looked up for each text, because a console replaces it to print above its prompt.
    Consumer<String> output = text -> System.out.append(text).flush();
    return new EngineSettings(
        rundir.toAbsolutePath().normalize(),
        output,
        () -> {},
        EngineSettings::refuseReload,
        reader,
        new EngineInForce());
  }

  public EngineSettings withQuit(Runnable action) {
    return new EngineSettings(rundir, output, action, reload, reader, inForce);
  }

  public EngineSettings withReload(Runnable action) {
    return new EngineSettings(rundir, output, quit, action, reader, inForce);
  }

  private static void refuseReload() {
    throw new UserError("only 'bowline serve' can reload");
  }
}
