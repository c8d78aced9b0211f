package bowline;

import java.lang.System.Logger.Level;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Starts the threads that a process cannot do without. If one of them ends by an exception, the
 * process exits with the cause, so that its supervisor restarts it. A loop whose rounds are
 * independent runs each through {@link #attempt} and goes on instead. Any thread may call.
 */
public final class Background {
  /** EX_SOFTWARE of sysexits.h. */
  public static final int EXIT_STATUS = 70;

  /** Written to stderr when there is not even enough memory to log. */
  private static final byte[] NO_MEMORY =
      "[system] error: exiting because of java.lang.OutOfMemoryError\n"
          .getBytes(StandardCharsets.US_ASCII);

  /** Freed before exiting, which needs some memory itself. */
  private static final List<byte[]> RESERVE = new ArrayList<>(List.of(new byte[128 * 1024]));

  /** A chain of causes may be a loop. */
  private static final int MAX_CAUSES = 16;

  private Background() {}

  /** Starts a daemon platform thread. */
  public static Thread start(String name, Runnable work) {
    Thread thread = factory(name).newThread(work);
    thread.start();
    return thread;
  }

  public static Thread startVirtual(String name, Runnable work) {
    return Thread.ofVirtual().name(name).uncaughtExceptionHandler(Background::exit).start(work);
  }

  /** Makes daemon platform threads, to be started later. */
  public static ThreadFactory factory(String name) {
    return Thread.ofPlatform()
        .name(name)
        .daemon()
        .uncaughtExceptionHandler(Background::exit)
        .factory();
  }

  /** Runs one round of a loop and tells whether it succeeded. Any failure is logged. */
  public static boolean attempt(String what, Runnable round) {
    try {
      round.run();
      return true;
    } catch (RuntimeException | Error e) {
      report(what, e);
      return false;
    }
  }

  /** Logs a failure that the thread survives, even if memory has run out. */
  public static void report(String what, Throwable failure) {
    exitIfLasting(failure);
    try {
      log().log(Level.ERROR, what + " failed", failure);
    } catch (Error _) {
      // The thread must survive. A lasting failure is logged in a later round.
    }
  }

  /**
   * Ends the process if a failure comes from a class that could not be loaded or initialised. The
   * JVM never tries that again, so whatever needs the class would fail for good. A {@link
   * UserError} tells that its cause was foreseen.
   */
  public static void exitIfLasting(@Nullable Throwable failure) {
    Throwable cause = failure;
    for (int i = 0; i < MAX_CAUSES && cause != null && !(cause instanceof UserError); i++) {
      if (cause instanceof LinkageError) {
        exit("a class cannot be used", cause);
      }
      cause = cause.getCause();
    }
  }

  /**
   * Sets the default handler for all other threads, including those of libraries. A virtual thread
   * serves a single query or client, so its failure is only logged.
   */
  public static void watchAllThreads() {
    Thread.setDefaultUncaughtExceptionHandler(
        (thread, failure) -> {
          if (thread.isVirtual()) {
            report("a task", failure);
          } else {
            exit(thread, failure);
          }
        });
  }

  /**
   * The first logger opens every jar, so a constant would hold up the start of the first thread.
   */
  private static System.Logger log() {
    return System.getLogger("bowline.system");
  }

  private static void exit(Thread thread, Throwable failure) {
    RESERVE.clear();
    try {
      exit("the thread " + thread.getName() + " died", failure);
    } catch (Error _) {
      exit("a thread died", failure);
    }
  }

  /** Ends the process because it cannot recover, as when a library has lost a thread. */
  public static void exit(String because, Throwable failure) {
    try {
      RESERVE.clear();
      log().log(Level.ERROR, "exiting because " + because + ": " + failure);
      failure.printStackTrace(System.err);
    } catch (Error _) {
      System.err.write(NO_MEMORY, 0, NO_MEMORY.length);
    } finally {
      halt(EXIT_STATUS);
    }
  }

  /**
   * Ends the process without an orderly shutdown, which could wait for ever; but writes the log.
   */
  public static void halt(int status) {
    try {
      finishLogs();
    } finally {
      Runtime.getRuntime().halt(status);
    }
  }

  /** Gives each log's reader a moment to take what is queued. Nothing is logged afterwards. */
  public static void finishLogs() {
    LogQueue.finishClosed();
    // Standard output goes first, since its last notice is for standard error. It cannot be closed
    // while a writer waits for a slow reader, which may take any time.
    try {
      CompletableFuture.runAsync(System.out::close, Thread.ofPlatform().daemon()::start)
          .completeOnTimeout(null, 3, TimeUnit.SECONDS)
          .join();
    } finally {
      System.err.close();
    }
  }
}
