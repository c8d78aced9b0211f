package bowline.cache.shared;

import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import bowline.NativeCall;
import java.io.FileDescriptor;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.reflect.Field;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;

/**
 * Linux's open-file-description locks; see fcntl(2). They belong to one opening of a file. The
 * JDK's record locks belong to the process, which loses them all when it closes any descriptor of
 * that file, as a script may. The two kinds exclude each other. Any thread may call.
 *
 * <pre>
 *   struct flock  type (2) | whence (2) | padding (4) | start (8) | length (8) | pid (4) | padding (4)
 * </pre>
 */
final class OfdLock {
  static final short SHARED = 0;
  static final short EXCLUSIVE = 1;
  static final short NONE = 2;

  /** The length that reaches to the end of any file. */
  static final long ALL = 0;

  private static final long F_OFD_GETLK = 36;
  private static final long F_OFD_SETLK = 37;
  private static final int START = 8;
  private static final int LENGTH = 16;
  private static final int BYTES = 32;

  private static final MemorySegment FCNTL = NativeCall.function("fcntl");

  private OfdLock() {}

  /** Gives a range of bytes a type of lock. False if another opening's lock is in the way. */
  static boolean trySet(FileChannel file, short type, long start, long length) throws IOException {
    try (Arena arena = Arena.ofConfined()) {
      if (fcntl(file, F_OFD_SETLK, flock(arena, type, start, length))) {
        return true;
      }
    }
    // This throws unless the cause was a conflict, and spares start-up a stub that captures errno.
    conflicts(file, type, start, length);
    return false;
  }

  /** Tells whether another opening's lock would keep {@link #trySet} from succeeding. */
  static boolean conflicts(FileChannel file, short type, long start, long length)
      throws IOException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment flock = flock(arena, type, start, length);
      if (!fcntl(file, F_OFD_GETLK, flock)) {
        throw new IOException(
            "it cannot be locked; use a local file system, on Linux 3.15 or later");
      }
      return flock.get(JAVA_SHORT, 0) != NONE;
    }
  }

  private static MemorySegment flock(Arena arena, short type, long start, long length) {
    MemorySegment flock = arena.allocate(BYTES, Long.BYTES);
    flock.set(JAVA_SHORT, 0, type);
    flock.set(JAVA_LONG, START, start);
    flock.set(JAVA_LONG, LENGTH, length);
    return flock;
  }

  private static boolean fcntl(FileChannel file, long command, MemorySegment flock)
      throws ClosedChannelException {
    if (!file.isOpen()) {
      throw new ClosedChannelException();
    }
    return (int) NativeCall.call(FCNTL, descriptorOf(file), command, flock.address(), 0, 0, 0) == 0;
  }

  /** The JDK has no public way to the number; the launcher opens sun.nio.ch. */
  private static int descriptorOf(FileChannel file) {
    try {
      Field field = file.getClass().getDeclaredField("fd");
      field.setAccessible(true);
      return (Integer)
          Class.forName("sun.nio.ch.IOUtil")
              .getMethod("fdVal", FileDescriptor.class)
              .invoke(null, field.get(file));
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("this JDK's FileChannel does not show its descriptor", e);
    }
  }
}
