package bowline.cache.database;

import bowline.UserError;
import bowline.cache.pages.DamagedException;
import bowline.cache.pages.DataFile;
import bowline.cache.pages.TreeCursor;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Optional;
import org.agrona.DirectBuffer;

/**
 * Tells a cache of ours from any other LMDB file. The first record of the unnamed database has the
 * key {@code 00} and the text {@code bowline} and the format's number, as in {@code bowline 4}.
 *
 * <p>Format 1 has no record of {@link Tombstones}. Formats 2 and 3 have one, and 3 allows criteria
 * in it. In format 4 partitions stand for routes, which {@link RouteName}s describe. Each is read
 * as it is, and the first commit raises a file to the current one.
 */
public final class Format {
  /** The state file's layout rises with it, which keeps running processes of two formats apart. */
  static final int CURRENT = 4;

  static final byte[] KEY = {0};
  private static final String NAME = "bowline ";
  static final byte[] TEXT = (NAME + CURRENT).getBytes(StandardCharsets.US_ASCII);
  private static final int ENTRIES_TRIED = 1000;

  /** The key under which Knot Resolver's cache has its version. */
  private static final byte[] KNOT_KEY = "VERS".getBytes(StandardCharsets.US_ASCII);

  private Format() {}

  /**
   * Looks at a file without changing or locking anything.
   *
   * @return how full it is; empty if it is a database without even a format record
   * @throws DamagedException if it is broken
   * @throws UserError if it is another program's, or has a newer format
   */
  public static Optional<Usage> inspect(Path path) throws IOException {
    try (DataFile file = DataFile.map(path)) {
      if (file.isForeignFormat()) {
        throw foreign(path);
      }
      return CommitView.readOptimistically(file, contents -> inspect(path, contents));
    } catch (IndexOutOfBoundsException | InternalError e) {
      throw new DamagedException(DamagedException.describe(e));
    }
  }

  /** Tells whether a file is Knot Resolver's cache, without changing or locking anything. */
  public static boolean isKnots(Path path) {
    try (DataFile file = DataFile.map(path)) {
      return CommitView.readOptimistically(
          file,
          contents ->
              !contents.tree().find(KEY, KEY.length)
                  && contents.tree().find(KNOT_KEY, KNOT_KEY.length));
    } catch (IOException | DamagedException | IndexOutOfBoundsException | InternalError _) {
      return false; // Opening the cache reports the fault.
    }
  }

  /** Reads the format of a file that is known to be ours, without allocating. */
  static int of(TreeCursor cursor) {
    int format = cursor.find(KEY, KEY.length) ? numberIn(cursor.value()) : 0;
    if (format == 0) {
      throw garbled();
    }
    return format;
  }

  /** 0 unless it names a format that this release reads. */
  private static int numberIn(DirectBuffer value) {
    boolean named = value.capacity() == TEXT.length;
    for (int at = 0; named && at < NAME.length(); at++) {
      named = value.getByte(at) == TEXT[at];
    }
    int number = named ? value.getByte(NAME.length()) - '0' : 0;
    return number >= 1 && number <= CURRENT ? number : 0;
  }

  private static DamagedException garbled() {
    return new DamagedException("its format record is garbled");
  }

  private static Optional<Usage> inspect(Path path, CommitView contents) {
    if (contents.hasNoRecords()) {
      return Optional.empty();
    }
    TreeCursor cursor = contents.tree();
    boolean marked = cursor.find(KEY, KEY.length);
    String text =
        marked && cursor.value().capacity() < 2 * TEXT.length
            ? cursor.value().getStringWithoutLengthAscii(0, cursor.value().capacity())
            : "";
    if (marked && numberIn(cursor.value()) != 0) {
      return Optional.of(contents.usage());
    }
    if (text.matches(NAME + "[1-9][0-9]*")) {
      throw new UserError(
          path
              + " has format "
              + text.substring(NAME.length())
              + ", and this release reads only up to "
              + CURRENT
              + "; upgrade Bowline, or give it another cache folder");
    }
    if (text.startsWith(NAME) || holdsOurRecords(cursor)) {
      throw garbled();
    }
    throw foreign(path);
  }

  private static boolean holdsOurRecords(TreeCursor cursor) {
    if (EntryCounts.isWhole(cursor)) {
      return true;
    }
    EntryCursor entries = new EntryCursor(cursor, new Tombstones());
    boolean more = entries.seek(EntryCursor.ALL, EntryCursor.ALL);
    for (int tried = 0; more && tried < ENTRIES_TRIED; tried++, more = entries.next()) {
      if (entries.isSound()) {
        return true;
      }
    }
    return false;
  }

  private static UserError foreign(Path path) {
    return new UserError(
        path
            + " is another program's database; move it away, or give Bowline another cache folder");
  }
}
