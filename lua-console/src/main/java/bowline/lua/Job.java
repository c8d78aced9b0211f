package bowline.lua;

import bowline.lua.changes.Recording;
import java.time.Duration;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** One run of Lua code: a command, a timer or a callback. Any thread may stop it. */
final class Job {
  private final @Nullable Session session;
  private final Kind kind;
  private final CountDownLatch stopped = new CountDownLatch(1);
  private final @Nullable Recording recording;
  private volatile @Nullable String stopReason;

  /** Who waits for a job. */
  enum Kind {
    /** A console. */
    COMMAND,
    /** Java code, such as a query that has reached a rule in Lua. */
    CALL,
    /** Nobody: it is a timer's, or runs in the background. */
    BACKGROUND
  }

  Job(Kind kind, @Nullable Session session) {
    this(kind, session, null);
  }

  Job(Kind kind, @Nullable Session session, @Nullable Recording recording) {
    this.recording = recording;
    this.kind = kind;
    this.session = session;
  }

  Kind kind() {
    return kind;
  }

  /** Returns the console that started this job, or null if there is none or it has closed. */
  @Nullable Session session() {
    return session != null && session.isOpen() ? session : null;
  }

  /** Where its changes are noted, if it comes from a console. */
  @Nullable Recording recording() {
    return recording;
  }

  void stop(String reason) {
    stopReason = reason;
    stopped.countDown();
  }

  @Nullable String stopReason() {
    return stopReason;
  }

  /** Sleeps, and returns true if the job was stopped before the time was up. */
  boolean sleep(Duration time) {
    try {
      return stopped.await(TimeUnit.NANOSECONDS.convert(time), TimeUnit.NANOSECONDS);
    } catch (InterruptedException _) {
      stop("interrupted");
      return true;
    }
  }
}
