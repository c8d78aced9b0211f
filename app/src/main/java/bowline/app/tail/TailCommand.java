package bowline.app.tail;

import bowline.UserError;
import bowline.app.cli.FolderOption;
import bowline.lua.protocol.ConsoleMessage;
import bowline.lua.protocol.Instances;
import bowline.resolver.server.capture.ReplyFilter;
import com.google.gson.Gson;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** {@code bowline tail}. It runs on the main thread, which alone writes to standard output. */
@Command(
    name = "tail",
    sortOptions = false,
    description = {
      "Follow the queries of all instances, until Ctrl-C.",
      "Each filter takes several values, with commas between them or by being repeated. A reply"
          + " must pass every filter that is given."
    })
@SuppressWarnings("NullAway.Init") // picocli sets the fields.
public final class TailCommand implements Callable<Integer> {
  @Spec private CommandSpec spec;

  @Mixin private FolderOption place;

  @Option(
      names = "--client",
      paramLabel = "SUBNET",
      split = ",",
      description = "Show only the clients at this address or in this subnet.")
  private List<String> clients = new ArrayList<>();

  @Option(
      names = "--name",
      paramLabel = "NAME",
      split = ",",
      description = "Show only this name and those below it.")
  private List<String> names = new ArrayList<>();

  @Option(
      names = "--rcode",
      paramLabel = "CODE",
      split = ",",
      description = "Show only this response code, such as SERVFAIL.")
  private List<String> rcodes = new ArrayList<>();

  @Option(
      names = {"-n", "--limit"},
      paramLabel = "COUNT",
      description = "End after so many replies.")
  private long limit = Long.MAX_VALUE;

  @Option(names = "--json", description = "Print the query log's lines, with the instance added.")
  private boolean json;

  @Parameters(arity = "0..1", paramLabel = "RUNDIR", description = FolderOption.RUNDIR)
  private @Nullable Path rundir;

  @Override
  public Integer call() throws InterruptedException {
    if (limit < 1) {
      throw new ParameterException(spec.commandLine(), "--limit " + limit + ": must be at least 1");
    }
    var _ = ReplyFilter.parse(clients, names, rcodes); // Refuses a bad value here.
    ConsoleMessage request =
        new ConsoleMessage(
            ConsoleMessage.Kind.TAIL, new Gson().toJson(List.of(clients, names, rcodes)));
    try (ReplyStreams streams = new ReplyStreams(folders(), request, place::complain)) {
      print(streams);
    }
    return 0;
  }

  /** Where the instances are. In a folder that the user has named, it waits for the first. */
  private List<Path> folders() {
    List<Path> rundirs = place.or(rundir).runDirectories();
    if (!rundirs.isEmpty()) {
      return rundirs;
    }
    try (Instances instances = Instances.connect(place.places(), false)) {
      Path folder = instances.links().getFirst().socket().toAbsolutePath().resolveSibling("");
      return List.of(folder);
    } catch (UserError e) {
      Path named = place.places().getFirst();
      if (!place.isGiven() || !Files.isDirectory(named)) {
        throw e;
      }
      var _ = Instances.sockets(named, true); // Fails if this user may not look there.
      place.complain("waiting for a resolver in " + named);
      return List.of(named);
    }
  }

  private void print(ReplyStreams streams) throws InterruptedException {
    PrintWriter out = spec.commandLine().getOut();
    ZoneId zone = ZoneId.systemDefault();
    for (long left = limit; left > 0; left--) {
      ReceivedReply reply = streams.poll();
      if (reply == null) {
        out.flush();
        reply = streams.take();
      }
      out.append(json ? reply.json() : reply.columns(zone)).append('\n');
    }
    out.flush();
  }
}
