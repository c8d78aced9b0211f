package bowline.cache.shared;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.channels.OverlappingFileLockException;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * Numbered locks between processes, for any thread. They are record locks on one file, so the
 * kernel frees a dead holder's, and unlike LMDB's mutex they can be tried without blocking.
 */
public final class Locks {
  private static final long FOLDER = 0;

  static final long IN_USE = 1;
  static final long FIRST_MEMBER = 1024;

  private static final long PAUSE_NANOS = 1_000_000;
  private static final Duration PATIENCE = Duration.ofSeconds(5);

  private final @Nullable FileChannel channel;

  /** Without a channel there are no peers, and every lock is granted. */
  public Locks(@Nullable FileChannel channel) {
    this.channel = channel;
  }

  /** A lock that is held; any thread may release it. */
  public static final class Held implements AutoCloseable {
    private final @Nullable FileLock lock;

    private Held(@Nullable FileLock lock) {
      this.lock = lock;
    }

    @Override
    public void close() {
      // It fails only if the file was closed, which has released all of its locks.
      CloseHelper.quietClose(lock);
    }
  }

  /** Another thread or process has kept a lock for too long. */
  public static final class BusyException extends IOException {
    private static final long serialVersionUID = 1L;

    public BusyException() {
      this("another process keeps it locked");
    }

    public BusyException(String message) {
      super(message);
    }
  }

  /** Locks a whole file until it is closed. False if this process or another holds the lock. */
  public static boolean tryTakeFile(FileChannel file) throws IOException {
    try {
      return file.tryLock() != null;
    } catch (OverlappingFileLockException _) {
      return false;
    }
  }

  /** Takes the lock under which the folder's files are opened, made or renamed. */
  public Held takeFolder() throws IOException {
    long deadline = System.nanoTime() + PATIENCE.toNanos();
    while (System.nanoTime() - deadline < 0) {
      Held held = tryTake(FOLDER, false);
      if (held != null) {
        return held;
      }
      LockSupport.parkNanos(PAUSE_NANOS);
    }
    throw new BusyException();
  }

  /** Returns null if this process or another holds it. */
  public @Nullable Held tryTake(long number, boolean shared) throws IOException {

    if (channel == null) {
      return new Held(null);
    }
    try {
      FileLock lock = channel.tryLock(number, 1, shared);
      return lock == null ? null : new Held(lock);
    } catch (OverlappingFileLockException _) {
      return null;
    }
  }

  /** Tells whether this process or another holds a lock exclusively. */
  synchronized boolean isTaken(long number) {
    try (Held probe = tryTake(number, true)) {
      return probe == null;
    } catch (IOException _) {
      return false;
    }
  }
}
