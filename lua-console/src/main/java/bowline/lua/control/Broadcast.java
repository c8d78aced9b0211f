package bowline.lua.control;

import bowline.UserError;
import bowline.lua.LuaEngine;
import bowline.lua.protocol.ConsoleMessage;
import bowline.lua.protocol.ConsoleTransport;
import bowline.lua.protocol.SocketFiles;
import bowline.lua.protocol.SocketTransport;
import bowline.text.TextFile;
import java.io.IOException;
import java.net.ConnectException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.luaj.vm2.LuaTable;
import org.luaj.vm2.LuaValue;

/**
 * One call of {@code map} or {@code reload}, made on the Lua thread. All instances are asked at
 * once.
 */
final class Broadcast {
  /** Longer than Lua may run by default, so that an endless loop is reported as that. */
  static final Duration TIMEOUT = Duration.ofSeconds(15);

  private static final Duration POLL = Duration.ofMillis(100);

  /** The request to one instance, on a thread of its own. Interrupting the thread cancels it. */
  private static final class Question {
    final String target;
    final Thread thread;
    volatile @Nullable ConsoleMessage reply;
    volatile @Nullable String trouble = "it gave no value in time";

    Question(String target, Consumer<Question> ask) {
      this.target = target;
      thread = Thread.ofVirtual().name("map").unstarted(() -> ask.accept(this));
    }
  }

  private final LuaEngine lua;
  private final SocketTransport.Instance self;
  private final ConsoleMessage request;
  private final Consumer<String> notices;

  /** An instance may have several sockets in the folder, but is asked once. */
  private final Set<String> reached = ConcurrentHashMap.newKeySet();

  Broadcast(LuaEngine lua, SocketTransport.Instance self, String expression) {
    this.lua = lua;
    this.self = self;
    notices = lua.notices();
    request = ConsoleMessage.run(ConsoleMessage.Kind.RUN_VALUE, "map", expression);
    reached.add(self.token());
  }

  /** Returns the values, and warns of each instance that gave none. */
  LuaValue run(Path folder, Duration timeout) {
    return collect(askAll(folder, timeout));
  }

  /** Fails unless every living instance has run the code. */
  void runOnAll(Path folder, Duration timeout) {
    List<String> failures = new ArrayList<>();
    for (Question question : askAll(folder, timeout)) {
      ConsoleMessage reply = question.reply;
      if (reply == null ? question.trouble != null : reply.kind() == ConsoleMessage.Kind.ERROR) {
        failures.add(
            "on " + question.target + ": " + (reply == null ? question.trouble : reply.text()));
      }
    }
    if (!failures.isEmpty()) {
      throw new UserError(String.join("\n", failures));
    }
  }

  private List<Question> askAll(Path folder, Duration timeout) {
    List<Question> questions = new ArrayList<>();
    questions.add(new Question("instance " + self.name(), q -> ask(q, lua.openConsole(true))));
    for (Path socket : lua.onHost(() -> sockets(folder), List.<Path>of())) {
      questions.add(new Question(socket.toString(), q -> askRemote(q, socket)));
    }
    long deadline = System.nanoTime() + timeout.toNanos();
    try {
      questions.forEach(question -> question.thread.start());
      for (Question question : questions) {
        // In short waits, because Ctrl-C is noticed between them.
        while (question.thread.isAlive() && System.nanoTime() - deadline < 0) {
          lua.await(() -> join(question.thread));
        }
      }
      return questions;
    } finally {
      questions.forEach(question -> question.thread.interrupt());
    }
  }

  private List<Path> sockets(Path folder) {
    try {
      return SocketFiles.in(folder);
    } catch (IOException e) {
      throw new UserError("cannot list " + folder + ": " + TextFile.cause(e), e);
    }
  }

  private void askRemote(Question question, Path socket) {
    try (SocketTransport link = SocketTransport.connect(socket)) {
      if (reached.add(link.instance().token())) {
        ask(question, link);
      } else {
        question.trouble = null;
      }
    } catch (IOException e) {
      if (!Thread.currentThread().isInterrupted()) {
        question.trouble = e instanceof ConnectException ? null : TextFile.cause(e);
      }
    }
  }

  private void ask(Question question, ConsoleTransport link) {
    try (link) {
      question.reply = link.ask(request, this::relay);
      if (!Thread.currentThread().isInterrupted()) {
        question.trouble = "it stopped before it gave a value";
      }
    }
  }

  private void relay(ConsoleMessage message) {
    if (message.kind() == ConsoleMessage.Kind.OUTPUT) {
      lua.settings().output().accept(message.text());
    } else if (message.kind() == ConsoleMessage.Kind.NOTICE) {
      notices.accept(message.text());
    }
  }

  private LuaValue collect(List<Question> questions) {
    LuaTable values = new LuaTable();
    int count = 0;
    for (Question question : questions) {
      ConsoleMessage reply = question.reply;
      String trouble = question.trouble;
      if (reply != null && reply.kind() == ConsoleMessage.Kind.ERROR) {
        throw new UserError("on " + question.target + ": " + reply.text());
      } else if (reply != null) {
        values.rawset(++count, value(reply.text()));
      } else if (trouble != null) {
        lua.notice("[control] warning: map() left out " + question.target + ": " + trouble);
      }
    }
    values.rawset("n", count);
    return values;
  }

  private LuaValue value(String source) {
    LuaValue chunk = lua.load("return " + source, "map");
    chunk.checkclosure().upValues[0].setValue(LuaValue.NIL); // Data has no need of the globals.
    return chunk.call();
  }

  private static boolean join(Thread thread) {
    try {
      return thread.join(POLL);
    } catch (InterruptedException _) {
      return false;
    }
  }
}
