package bowline.cache.store;

import bowline.cache.pages.DataFile;
import bowline.cache.pages.TreeCursor;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;

/**
 * What is physically in a data file that nobody is writing.
 *
 * @param records the entries, hidden ones too
 * @param numbered the entries that carry a clear's number
 */
record RawFile(String format, long records, long numbered) {
  static RawFile of(Path path) {
    try (DataFile file = DataFile.map(path)) {
      TreeCursor cursor = new TreeCursor(file).open(file.latest().main().root());
      cursor.seek(new byte[0], 0);
      String format = cursor.value().getStringWithoutLengthAscii(0, cursor.value().capacity());
      long records = 0;
      long numbered = 0;
      byte[] firstEntry = {0, 0, 0, 1};
      for (boolean more = cursor.seek(firstEntry, firstEntry.length); more; more = cursor.next()) {
        records++;
        numbered += cursor.value().getByte(4) == (byte) 0xff ? 1 : 0;
      }
      return new RawFile(format, records, numbered);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
