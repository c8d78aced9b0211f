package bowline.lua.bindings.tail;

import bowline.UserError;
import bowline.lua.bindings.Bindings;
import bowline.lua.bindings.Extension;
import bowline.lua.protocol.SocketFiles;
import bowline.lua.protocol.TailFolder;
import bowline.resolver.Modules;
import bowline.resolver.config.Change;
import bowline.resolver.server.capture.CaptureSocket;
import bowline.resolver.server.capture.ReplyFilter;
import bowline.text.TextFile;
import com.google.auto.service.AutoService;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.net.ConnectException;
import java.nio.file.Path;
import java.util.List;

/** Connects to each {@code bowline tail} when the configuration ends, and whenever one asks. */
@AutoService(Extension.class)
public final class TailFunction implements Extension {
  /** Beside the query log. */
  private static final int POSITION = 70;

  @Override
  public void install(Bindings bindings) {
    bindings
        .lua()
        .library("worker")
        .function(
            "tails()",
            """
            Sends this instance's replies to each 'bowline tail' that runs on worker.control_path,
            and returns their names. That command calls it by itself.
            """,
            _ -> bindings.lua().onHost(() -> connectAll(bindings), List.of()));
    bindings.changes().add(Change.Stage.MODULES, () -> connectAll(bindings));
  }

  private static List<String> connectAll(Bindings bindings) {
    Modules modules = bindings.resolver().modules();
    Path folder = Path.of(bindings.lua().library("worker").table().get("control_path").tojstring());
    try {
      for (TailFolder tail : TailFolder.in(folder)) {
        if (!modules.names().contains(tail.name())) {
          connect(bindings, tail);
        }
      }
    } catch (IOException e) {
      report(folder, TextFile.cause(e));
    }
    return modules.names().stream().filter(name -> name.startsWith(TailFolder.PREFIX)).toList();
  }

  private static void connect(Bindings bindings, TailFolder tail) throws IOException {
    Modules modules = bindings.resolver().modules();
    CaptureSocket socket = new CaptureSocket();
    try {
      ReplyFilter filter = tail.readFilter();
      SocketFiles.withAddress(tail.socket(), socket::connect);
      TailModule module =
          new TailModule(socket, filter, bindings.lua().instanceName(), bindings.context().clock());
      modules.add(tail.name(), POSITION, module);
      var _ =
          module
              .ended()
              .thenRunAsync(() -> modules.unload(tail.name()), Thread::startVirtualThread);
    } catch (ConnectException _) {
      socket.close();
      tail.delete(); // Its process was killed.
    } catch (IOException | UserError e) {
      socket.close();
      report(tail.path(), String.valueOf(e.getMessage()));
    }
  }

  /** A tail asks again every few seconds, and itself tells its user of an instance that fails. */
  private static void report(Path place, String cause) {
    System.getLogger("bowline.control")
        .log(Level.DEBUG, "cannot send replies to a tail in " + place + ": " + cause);
  }
}
