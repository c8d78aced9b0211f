package bowline.cache.store;

import bowline.cache.database.Database;
import bowline.cache.database.Format;
import bowline.cache.shared.StateFile;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * Finds the cache's files, given the folder that a user names. They lie in that folder, unless it
 * holds Knot Resolver's cache, whose files have the same names. Any thread may call.
 */
public final class CacheLocation {
  private static final String SUBFOLDER = "bowline-cache";

  private CacheLocation() {}

  /** Tells whether {@link #in} gave this in place of the folder that it was asked about. */
  public static boolean isSubfolder(Path folder) {
    Path parent = folder.getParent();
    return parent != null && folder.endsWith(SUBFOLDER) && in(parent).equals(folder);
  }

  /** The folder itself or its subfolder, which stays in use when Knot's files are deleted. */
  public static Path in(Path folder) {
    Path subfolder = folder.resolve(SUBFOLDER);
    Path data = folder.resolve(Database.DATA_FILE);
    if (!LmdbCache.exists(folder)) {
      return LmdbCache.exists(subfolder) ? subfolder : folder;
    }
    if (!Files.isReadable(data)) {
      // Only Knot's group may read its file. Every cache of ours has had a state file.
      return Files.notExists(folder.resolve(StateFile.NAME)) ? subfolder : folder;
    }
    return Format.isKnots(data) ? subfolder : folder;
  }
}
