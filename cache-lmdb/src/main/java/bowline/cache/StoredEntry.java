package bowline.cache;

import org.jspecify.annotations.Nullable;

/**
 * An entry as a scan finds it.
 *
 * @param hits an estimate of its recent use, over all processes
 * @param size the bytes that it takes in the database
 * @param route the route of its partition in words, if the cache has them
 */
public record StoredEntry(Key key, Entry entry, long hits, int size, @Nullable String route) {
  public StoredEntry(Key key, Entry entry, long hits, int size) {
    this(key, entry, hits, size, null);
  }
}
