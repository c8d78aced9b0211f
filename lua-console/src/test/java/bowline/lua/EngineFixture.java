package bowline.lua;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import bowline.UserError;
import bowline.lua.control.ControlServer;
import bowline.lua.control.ControlSockets;
import bowline.resolver.config.Changes;
import bowline.testing.Await;
import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.nio.file.Path;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Gives each test an engine with no resolver, in a folder of its own. */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
public abstract class EngineFixture {
  @TempDir protected Path rundir;
  protected LuaEngine lua;
  protected final AtomicBoolean quit = new AtomicBoolean();
  private final ByteArrayOutputStream output = new ByteArrayOutputStream();

  @BeforeEach
  protected void startEngine() {
    lua = new LuaEngine(settings());
  }

  @AfterEach
  protected void closeEngine() {
    lua.close();
  }

  protected EngineSettings settings() {
    return printingTo(EngineSettings.of(rundir), new PrintStream(output, true, UTF_8))
        .withQuit(() -> quit.set(true));
  }

  public static EngineSettings printingTo(EngineSettings s, PrintStream out) {
    return new EngineSettings(
        s.rundir(), out::print, s.quit(), s.reload(), s.reader(), s.inForce());
  }

  /** Control sockets that listen as soon as they are told to. */
  public static ControlSockets controlSockets(LuaEngine engine, boolean quiet) {
    Changes changes = new Changes(engine);
    changes.apply(Runnable::run);
    return new ControlSockets(engine, new ControlServer(engine.inForce(), quiet), changes);
  }

  /** Returns what was printed with no console asking. */
  protected String output() {
    return output.toString(UTF_8);
  }

  /** Returns the error that source must end in, without its place on line 1. */
  protected String errorOf(String source) {
    UserError error = catchThrowableOfType(UserError.class, () -> lua.evaluate(source));
    return error == null ? "no error" : error.getMessage().replaceFirst("^console:1: ", "");
  }

  protected void awaitLua(String condition) {
    Await.until(condition, () -> lua.evaluate(condition).equals("true"));
  }
}
