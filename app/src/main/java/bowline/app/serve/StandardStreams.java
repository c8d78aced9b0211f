package bowline.app.serve;

import bowline.Background;
import bowline.QueuedStream;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/** Keeps the readers of standard error and output from holding up the process. Thread-safe. */
public final class StandardStreams {
  private static final AtomicReference<LongConsumer> ON_DROP = new AtomicReference<>(_ -> {});

  private StandardStreams() {}

  /**
   * Puts a queue before standard error and standard output, for a command that must go on when
   * nobody reads them. If they are one file, they share the queue and so keep their order.
   */
  public static void queue() {
    QueuedStream errors = queueBefore("stderr", System.err, null);
    PrintStream err = errors.log();
    System.setOut((isOneFile() ? errors : queueBefore("stdout", System.out, err::print)).output());
    System.setErr(err);
    Runtime.getRuntime().addShutdownHook(new Thread(Background::finishLogs));
  }

  /** Counts the lines that those queues drop. */
  static void countDropsIn(LongConsumer counter) {
    ON_DROP.set(counter);
  }

  private static QueuedStream queueBefore(
      String name, PrintStream stream, @Nullable Consumer<String> notices) {
    return new QueuedStream(
        name,
        stream::writeBytes,
        notices,
        lines -> Objects.requireNonNull(ON_DROP.get()).accept(lines));
  }

  private static boolean isOneFile() {
    try {
      return Files.isSameFile(Path.of("/dev/stdout"), Path.of("/dev/stderr"));
    } catch (IOException _) {
      return false;
    }
  }
}
