package bowline.cache.recovery;

import bowline.NativeCall;
import bowline.cache.shared.Popularity;
import bowline.cache.shared.Preallocation;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Path;

/** Reserves a file's blocks ahead of their use, so that a disk that fills later cannot stop it. */
final class DiskSpace {
  /** Room for the state files, the lock file and the file system's own needs. */
  private static final long SLACK = 256 * 1024;

  /** What a cache that fills its disk leaves for notes. */
  private static final long SPARE = 4 << 20;

  private static final double NEARLY = 0.85;

  /** Up to here, writing zeros is quicker than linking a system call. */
  private static final long SMALL = 16 << 20;

  private static final int O_RDWR = 2;

  private DiskSpace() {}

  /** The largest cache that could be made in a folder now. */
  static long available(Path folder) {
    return largest(folder, 0);
  }

  /** The largest size that a data file of some length could grow to now. */
  static long largest(Path folder, long length) {
    long free = Math.max(0, folder.toFile().getUsableSpace() - SLACK);
    return Math.max(length, Popularity.largestCacheIn(free + length));
  }

  /**
   * Lowers a size that the disk misses only narrowly to what it can hold, as when the size is that
   * of a file system made for the cache. Any other size is returned as it is.
   *
   * @param length that of the present data file, or 0
   */
  static long fit(Path folder, long wanted, long length) {
    long largest = largest(folder, length);
    long size = Math.max(length, largest - SPARE);
    return size < wanted && size >= wanted * NEARLY ? size : wanted;
  }

  /** Extends a file to a length, or leaves it as long as it was. */
  static void reserve(Path path, long length) throws IOException {
    try (RandomAccessFile file = new RandomAccessFile(path.toFile(), "rw")) {
      long start = file.length();
      long free = path.toFile().getUsableSpace();
      if (length - start > free) {
        throw new IOException("its disk has only " + free + " bytes free");
      }
      if (length - start <= SMALL || !allocate(path, start, length - start)) {
        file.setLength(start);
        Preallocation.fill(file, length);
      }
    }
  }

  /** Returns false where the system or the file system cannot do it. */
  private static boolean allocate(Path path, long offset, long length) {
    MemorySegment fallocate = NativeCall.find("posix_fallocate").orElse(null);
    if (fallocate == null) {
      return false;
    }
    try (Arena arena = Arena.ofConfined()) {
      long name = arena.allocateFrom(path.toString()).address();
      int descriptor = NativeCall.call("open", name, O_RDWR, 0);
      if (descriptor < 0) {
        return false;
      }
      int error = (int) NativeCall.call(fallocate, descriptor, offset, length, 0, 0, 0);
      return (error | NativeCall.call("close", descriptor, 0, 0)) == 0;
    }
  }
}
