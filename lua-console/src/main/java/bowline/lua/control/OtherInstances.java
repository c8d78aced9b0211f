package bowline.lua.control;

import bowline.UserError;
import bowline.lua.changes.ConsoleChange;
import bowline.lua.changes.Recorder;
import bowline.lua.protocol.ConsoleMessage;
import bowline.lua.protocol.Instances;
import bowline.lua.protocol.SocketTransport;
import com.google.gson.Gson;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import java.util.function.Supplier;

/** Sends a console's changes to the instances beside this one. Only the Lua thread may call. */
final class OtherInstances implements Recorder.Others {
  private static final Duration PATIENCE = Duration.ofSeconds(10);
  private static final int FAILURES_SHOWN = 5;

  /** Between two requests, an instance's Lua can do its other work. */
  private static final int CHARS_PER_REQUEST = 1 << 17;

  private final ControlServer server;
  private final Supplier<Path> folder;

  /** One sending follows the other, so that all instances make the changes in one order. */
  private CompletableFuture<List<String>> latest = CompletableFuture.completedFuture(List.of());

  OtherInstances(ControlServer server, Supplier<Path> folder) {
    this.server = server;
    this.folder = folder;
  }

  @Override
  public CompletableFuture<List<String>> send(
      List<ConsoleChange> changes, List<String> remarks, Consumer<String> notices) {
    latest =
        latest
            .thenApplyAsync(_ -> deliver(changes, remarks, notices), Thread::startVirtualThread)
            .exceptionally(e -> List.of("the other instances may lack the change: " + cause(e)));
    return latest;
  }

  private List<String> deliver(
      List<ConsoleChange> changes, List<String> remarks, Consumer<String> notices) {
    SocketTransport.Instance self = server.self();
    try (Instances all = Instances.in(List.of(folder.get()))) {
      Map<SocketTransport.Instance, List<String>> outcomes = new LinkedHashMap<>();
      for (SocketTransport link : all.links()) {
        if (!link.instance().token().equals(self.token())) {
          outcomes.put(link.instance(), apply(link, changes));
        }
      }
      if (!outcomes.isEmpty() || !all.unreachable().isEmpty()) {
        for (String what : remarks) {
          notices.accept(
              "[control] warning: "
                  + what
                  + " on instance "
                  + self.name()
                  + " alone; 'bowline console --all' runs a command on each");
        }
      }
      return report(changes, outcomes, all.unreachable());
    }
  }

  /** Returns for each change why it does not hold there, or nothing if it does. */
  private static List<String> apply(SocketTransport link, List<ConsoleChange> changes) {
    AtomicReference<String> silence = new AtomicReference<>("it stopped before it answered");
    link.closeIfFrozen(
        PATIENCE, cause -> silence.set(cause + " If it wakes, it may make the change"));
    List<String> outcomes = new ArrayList<>();
    while (outcomes.size() < changes.size()) {
      List<ConsoleChange> part = next(changes.subList(outcomes.size(), changes.size()));
      ConsoleMessage reply =
          link.ask(new ConsoleMessage(ConsoleMessage.Kind.APPLY, new Gson().toJson(part)), _ -> {});
      if (reply != null && reply.kind() == ConsoleMessage.Kind.RESULT) {
        outcomes.addAll(List.of(new Gson().fromJson(reply.text(), String[].class)));
      } else {
        part.forEach(_ -> outcomes.add(reply == null ? silence.get() : reply.text()));
      }
    }
    return outcomes;
  }

  private static List<ConsoleChange> next(List<ConsoleChange> changes) {
    int count = 0;
    long chars = 0;
    for (ConsoleChange change : changes) {
      chars += change.toString().length();
      if (chars > CHARS_PER_REQUEST && count > 0) {
        break;
      }
      count++;
    }
    return changes.subList(0, count);
  }

  private List<String> report(
      List<ConsoleChange> changes,
      Map<SocketTransport.Instance, List<String>> outcomes,
      List<String> unreachable) {
    List<String> failures = new ArrayList<>();
    int failed = 0;
    for (int i = 0; i < changes.size(); i++) {
      List<String> holders = new ArrayList<>(List.of(server.self().name()));
      List<String> causes = new ArrayList<>();
      for (var other : outcomes.entrySet()) {
        String cause = other.getValue().get(i);
        if (cause.isEmpty()) {
          holders.add(other.getKey().name());
        } else {
          causes.add("on instance " + other.getKey().name() + ": " + cause);
        }
      }
      causes.addAll(unreachable);
      if (!causes.isEmpty() && ++failed <= FAILURES_SHOWN) {
        failures.add(
            "%s holds only on instance %s; %s"
                .formatted(
                    changes.get(i).brief(), String.join(", ", holders), String.join("; ", causes)));
      }
    }
    if (failed > FAILURES_SHOWN) {
      failures.add("and " + (failed - FAILURES_SHOWN) + " more changes do not hold everywhere");
    }
    return failures;
  }

  private static String cause(Throwable failure) {
    return failure.getCause() instanceof UserError e ? "" + e.getMessage() : failure.toString();
  }
}
