package bowline.cache.database;

import bowline.cache.shared.FileStamp;
import bowline.cache.shared.Locks;
import bowline.cache.shared.Preallocation;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.channels.FileChannel;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import org.agrona.concurrent.UnsafeBuffer;

/**
 * A view of the start of LMDB's lock file, for any thread. Native code would crash on a file that
 * has been emptied or overwritten, so Java looks first.
 */
public final class LockFile implements AutoCloseable {
  public static final String NAME = "lock.mdb";
  static final int READER_SLOTS = 1022;
  private static final int BYTES = 64 * (READER_SLOTS + 2);
  private static final int MAGIC = 0xBEEFC0DE;

  /** LMDB resets the reader table and its mutexes if it finds that nobody shares this byte. */
  private static final long IN_USE = 0;

  @SuppressWarnings("MustBeClosedChecker") // The arena lives until close().
  private final Arena arena = Arena.ofShared();

  private final RandomAccessFile file;
  private final Locks locks;
  private final UnsafeBuffer start;

  LockFile(Path folder) throws IOException {
    file = new RandomAccessFile(folder.resolve(NAME).toFile(), "rw");
    locks = new Locks(file.getChannel());
    try {
      MemorySegment map =
          file.getChannel().map(FileChannel.MapMode.READ_ONLY, 0, Integer.BYTES, arena);
      start = new UnsafeBuffer(map.address(), Integer.BYTES);
    } catch (IOException e) {
      close();
      throw e;
    }
  }

  /** Tells whether the folder's lock file has that identity and its full length. */
  public static boolean isPresent(Path folder, long identity) {
    FileStamp found = FileStamp.of(folder.resolve(NAME));
    return found.identity() == identity && found.length() >= BYTES;
  }

  /**
   * Creates a new lock file with its blocks allocated; LMDB would leave it sparse. Returns false
   * while any process has the data file open in LMDB: with two lock files, writers would see
   * neither each other nor all readers.
   */
  public static boolean tryReplace(Path folder) throws IOException {
    Path path = folder.resolve(NAME);
    try (DataLock alone = DataLock.tryTakeAlone(folder)) {
      if (alone == null || isInUse(path)) {
        return false;
      }
      Files.deleteIfExists(path);
      try (RandomAccessFile file = new RandomAccessFile(path.toFile(), "rw")) {
        Preallocation.fill(file, BYTES);
      }
      return true;
    }
  }

  /** LMDB's tools take no {@link DataLock}, but LMDB itself takes this lock. */
  private static boolean isInUse(Path path) throws IOException {
    FileChannel file;
    try {
      file = FileChannel.open(path, StandardOpenOption.READ, StandardOpenOption.WRITE);
    } catch (NoSuchFileException | AccessDeniedException _) {
      return false;
    }
    try (file) {
      return new Locks(file).tryTake(IN_USE, false) == null;
    }
  }

  /**
   * Takes over the record locks that LMDB has taken on opening and in its first read, which it
   * never takes again. This process would lose them whenever it closed any descriptor of the file,
   * and others would then reuse its reader slots. No transaction may be open.
   *
   * @param readerId the byte that shows this process's readers to be alive
   */
  void takeOverLocks(Path folder, int readerId) throws IOException {
    if (locks.tryTake(IN_USE, true) == null) {
      throw new Locks.BusyException();
    }
    // This drops LMDB's, of which the second is exclusive.
    FileChannel.open(folder.resolve(NAME)).close();
    if (locks.tryTake(readerId, false) == null) {
      throw new Locks.BusyException();
    }
  }

  boolean isSound() {
    return start.getIntVolatile(0) == MAGIC;
  }

  /** Restores the length of a truncated file, and tells whether LMDB may safely touch it. */
  boolean restoreLength() {
    try {
      Preallocation.fill(file, BYTES);
      return true;
    } catch (IOException _) {
      return false;
    }
  }

  @Override
  public void close() {
    arena.close();
    locks.close();
  }
}
