package bowline.cache.store;

import bowline.cache.KeyBuffer;
import bowline.cache.database.Database;
import bowline.cache.database.OffsetCache;
import bowline.cache.pages.InterleavedSeek;
import bowline.cache.pages.MemoryPrefetcher;
import bowline.cache.pages.TreeCursor;
import bowline.cache.shared.NameVersions;
import bowline.cache.shared.Popularity;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * The keys that a batch will probably look for in one database, each built and hashed once. Each
 * lookup would wait for memory at least four times in a row; here the loads do not depend on each
 * other, so the waits overlap. It serves one thread at a time.
 */
final class ExpectedKeys {
  static final int NONE = -1;

  private static final int CAPACITY = 64;

  /** Fewer searches are quicker one by one. */
  private static final int FEWEST_INTERLEAVED = 3;

  private final Database database;
  private final long seed;
  private final KeyBuffer[] keys = new KeyBuffer[CAPACITY];
  private final int[] partitions = new int[CAPACITY];
  private final long[] keyHashes = new long[CAPACITY];
  private final long[] nameHashes = new long[CAPACITY];
  private final long[] cachedOffsets = new long[CAPACITY];
  private final MemoryPrefetcher memory = new MemoryPrefetcher(3 * CAPACITY);
  private final InterleavedSeek seek;

  /** The numbers of the keys that have no usable cached offset. */
  private final int[] unplaced = new int[CAPACITY];

  private final @Nullable TreeCursor[] cursors = new TreeCursor[CAPACITY];
  private int count;
  private int unplacedCount;
  private boolean searched;

  ExpectedKeys(Database database) {
    this.database = database;
    seed = database.state().seed();
    Arrays.setAll(keys, _ -> new KeyBuffer());
    seek = new InterleavedSeek(database.file(), CAPACITY);
  }

  void clear() {
    count = 0;
    searched = false;
  }

  /** Returns the key's number, or {@link #NONE} if there is no room. */
  int add(byte[] source, int offset, int nameLength, int type, int partition) {
    if (count == CAPACITY) {
      return NONE;
    }
    KeyBuffer key = keys[count].set(source, offset, nameLength, type, partition);
    keyHashes[count] = key.hash(seed);
    nameHashes[count] = key.nameHash(seed);
    partitions[count] = partition;
    cursors[count] = null;
    return count++;
  }

  KeyBuffer key(int number) {
    return keys[number];
  }

  int partition(int number) {
    return partitions[number];
  }

  long keyHash(int number) {
    return keyHashes[number];
  }

  long nameHash(int number) {
    return nameHashes[number];
  }

  /** Loads what the cached offsets lead to, and tells whether to {@link #search} for the rest. */
  boolean prefetch(TreeCursor tree) {
    OffsetCache offsets = database.offsets();
    Popularity popularity = database.popularity();
    NameVersions names = database.state().versions();
    for (int i = 0; i < count; i++) {
      memory.add(offsets.addressOf(keyHashes[i]));
      memory.add(popularity.addressOf(keyHashes[i]));
      memory.add(names.addressOf(nameHashes[i]));
    }
    memory.run();
    for (int i = 0; i < count; i++) {
      cachedOffsets[i] = offsets.get(keyHashes[i]);
      tree.prefetchAt(OffsetCache.position(cachedOffsets[i]), memory);
    }
    memory.run();
    unplacedCount = 0;
    for (int i = 0; i < count; i++) {
      long cached = cachedOffsets[i];
      long position = OffsetCache.position(cached);
      long version = names.of(nameHashes[i]);
      int length = keys[i].length();
      // An entry without a route has a shorter key than the question.
      if (cached == OffsetCache.NONE
          || !(offsets.isSealedFor(cached, tree.startOfValueAt(position, length), version)
              || offsets.isSealedFor(
                  cached, tree.startOfValueAt(position, length - Integer.BYTES), version))) {
        unplaced[unplacedCount++] = i;
      }
    }
    return unplacedCount >= FEWEST_INTERLEAVED;
  }

  /** Seeks the keys that {@link #prefetch} could not place, in the tree that a cursor has open. */
  void search(TreeCursor tree) {
    searched = false;
    Arrays.fill(cursors, 0, count, null);
    for (int i = 0; i < unplacedCount; i++) {
      KeyBuffer key = keys[unplaced[i]];
      cursors[unplaced[i]] = seek.add(key.array(), key.length());
    }
    seek.run(tree);
    searched = true;
  }

  /** Hands out, once, the cursor that {@link #search} has moved to a key, if there is one. */
  @Nullable TreeCursor takeCursor(int number) {
    TreeCursor cursor = searched ? cursors[number] : null;
    cursors[number] = null;
    return cursor;
  }

  /** For when the tree that was searched is no longer the one that is read. */
  void forgetSearch() {
    searched = false;
  }
}
