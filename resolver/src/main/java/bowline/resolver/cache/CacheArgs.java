package bowline.resolver.cache;

import bowline.UserError;
import bowline.cache.store.CacheLocation;
import bowline.cache.store.LmdbCache;
import bowline.resolver.config.Argument;
import bowline.resolver.config.ConfigEnvironment;
import java.nio.file.Files;
import java.nio.file.Path;

/** Reads the size and the place that a configuration gives its cache. */
public final class CacheArgs {
  public static final String SCHEME = "lmdb://";

  /** Half of a process's address space, as a resize maps two files. */
  public static final long MAX_SIZE = 1L << 46;

  private CacheArgs() {}

  /** Reads a size in bytes, or 'auto'. */
  public static long size(Argument arg) {
    if (arg.isString() && arg.string().equalsIgnoreCase("auto")) {
      return AutomaticSize.bytes();
    }
    double bytes;
    try {
      bytes = arg.number();
    } catch (UserError _) {
      bytes = 0;
    }
    if (bytes > MAX_SIZE) {
      throw new UserError(
          "invalid cache size: that is more than 65536 * GB, the most that can be mapped");
    }
    if (bytes >= LmdbCache.MIN_SIZE) {
      return (long) bytes;
    }
    throw new UserError(
        "invalid cache size: it counts bytes, not entries, and must be at least "
            + LmdbCache.MIN_SIZE / 1024
            + " * kB; write it like 100 * MB");
  }

  /** The folder that holds the files of a cache at some place. */
  static Path folder(String uri, ConfigEnvironment environment) {
    return CacheLocation.in(namedFolder(uri, environment));
  }

  /** Catches the usual faults at the line that names the folder, even if it opens later. */
  static void requireWritable(Path folder) {
    Path parent = folder.getParent();
    Path nearest = parent == null || Files.exists(folder) ? folder : parent;
    String fault = null;
    if (!Files.isDirectory(nearest)) {
      fault = Files.exists(nearest) ? " is not a folder" : " does not exist; create it first";
    } else if (!Files.isWritable(nearest)) {
      fault = " is not writable; change its owner or choose another folder";
    }
    if (fault != null) {
      throw new UserError("cannot open the cache: " + nearest + fault);
    }
  }

  private static Path namedFolder(String uri, ConfigEnvironment environment) {
    if (uri.regionMatches(true, 0, SCHEME, 0, SCHEME.length())) {
      return environment.path(uri.substring(SCHEME.length())).normalize();
    }
    if (uri.contains("://")) {
      throw new UserError("unsupported cache backend; write " + SCHEME + " and a folder");
    }
    return environment.path(uri).normalize();
  }
}
