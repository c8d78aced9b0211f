package bowline.app;

import bowline.app.cli.FolderOption;
import bowline.lua.control.ControlSockets;
import bowline.lua.protocol.ConsoleMessage;
import bowline.lua.repl.ScriptRunner;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

/** {@code bowline reload}. It runs on the main thread. */
@Command(
    name = "reload",
    description = {
      "Have every running instance read its configuration anew, without losing a query.",
      "Given a control socket, it reloads only that instance. If a configuration fails, the"
          + " earlier one stays in force and the command exits 1."
    })
@SuppressWarnings("NullAway.Init") // picocli sets the fields.
public final class ReloadCommand implements Callable<Integer> {
  @Mixin private FolderOption place;

  @Parameters(arity = "0..1", paramLabel = "RUNDIR", description = FolderOption.RUNDIR)
  private @Nullable Path rundir;

  @Override
  public Integer call() {
    boolean all = !place.or(rundir).isSocket();
    String source = ControlSockets.RELOAD + " return 'reloaded'";
    return place.run(List.of(new ScriptRunner.Script(ConsoleMessage.TYPED, source)), all, false);
  }
}
