package bowline;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;

/** The system calls behind {@link FolderOwner}; see credentials(7). Any thread may call. */
final class FileCredentials {
  private static final Path STATUS = Path.of("/proc/thread-self/status");
  private static final int CAPABILITY_VERSION_3 = 0x20080522;
  private static final int CAP_DAC_READ_SEARCH = 1 << 2;
  private static final int O_PATH = 0x200000;

  private FileCredentials() {}

  /** Tells whether this thread uses files as root. It costs start-up less than a system call. */
  static boolean isRoot() {
    try {
      return Files.readAllLines(STATUS, StandardCharsets.ISO_8859_1).stream()
          .anyMatch(line -> line.startsWith("Uid:") && line.endsWith("\t0"));
    } catch (IOException _) {
      return "root".equals(System.getProperty("user.name"));
    }
  }

  /**
   * Has this platform thread create and write files as another user, where Linux allows it. It can
   * still read everything, since the jars and a volume's parent folders may be readable only by
   * root.
   */
  static void assume(int uid, int gid) {
    if (!Files.exists(STATUS)) {
      return;
    }
    NativeCall.call("setfsgid", gid, 0, 0);
    NativeCall.call("setfsuid", uid, 0, 0);
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment header = arena.allocateFrom(JAVA_INT, CAPABILITY_VERSION_3, 0);
      // The effective, permitted and inheritable sets: their low halves, then their high halves.
      MemorySegment sets = arena.allocate(JAVA_INT, 6);
      if (NativeCall.call("capget", header.address(), sets.address(), 0) == 0) {
        int reading = sets.getAtIndex(JAVA_INT, 1) & CAP_DAC_READ_SEARCH;
        sets.setAtIndex(JAVA_INT, 0, sets.getAtIndex(JAVA_INT, 0) | reading);
        NativeCall.call("capset", header.address(), sets.address(), 0);
      }
    }
  }

  /** Changes the owner of a file that root owns. It skips symbolic and hard links. */
  static void giveAway(Path path, int uid, int gid) throws IOException {
    if (!Files.exists(STATUS)) {
      changeOwner(path, uid, gid, LinkOption.NOFOLLOW_LINKS);
      return;
    }
    // The descriptor keeps the file from being swapped between the check and the change.
    int descriptor;
    try (Arena arena = Arena.ofConfined()) {
      descriptor =
          NativeCall.call("open", arena.allocateFrom(path.toString()).address(), O_PATH, 0);
    }
    if (descriptor >= 0) {
      try {
        Path opened = Path.of("/proc/self/fd/" + descriptor);
        if (Files.readSymbolicLink(opened).equals(path)) {
          changeOwner(opened, uid, gid);
        }
      } finally {
        NativeCall.call("close", descriptor, 0, 0);
      }
    }
  }

  private static void changeOwner(Path file, int uid, int gid, LinkOption... options)
      throws IOException {
    boolean hasOneName =
        Files.isDirectory(file, options)
            || (Integer) Files.getAttribute(file, "unix:nlink", options) == 1;
    if (hasOneName && (Integer) Files.getAttribute(file, "unix:uid", options) == 0) {
      Files.setAttribute(file, "unix:gid", gid, options);
      Files.setAttribute(file, "unix:uid", uid, options);
    }
  }
}
