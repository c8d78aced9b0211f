package bowline.cache.database;

import bowline.UserError;
import bowline.cache.EntryCodec;
import bowline.cache.Key;
import bowline.cache.pages.Page;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.agrona.DirectBuffer;
import org.agrona.concurrent.UnsafeBuffer;
import org.lmdbjava.Dbi;
import org.lmdbjava.Env;
import org.lmdbjava.EnvFlags;

/** Fills a data file that no other process knows yet, for one platform thread. */
public final class NewFile implements AutoCloseable {
  /** With fewer pages, copy-on-write would leave none for entries. */
  private static final int FEWEST_PAGES = 64;

  private static final int MOST_PER_COMMIT = 4096;

  private final Env<DirectBuffer> env;
  private final Dbi<DirectBuffer> dbi;
  private final int pageSize;
  private final double fill;
  private final long bytesPerCommit;
  private final EntryCounts counts = new EntryCounts();
  private final RawWriter.Scratch scratch = new RawWriter.Scratch();
  private final List<RawWriter.InPlace> run = new ArrayList<>();
  private final ByteBuffer copies = ByteBuffer.allocateDirect(EntryCodec.MAX_LENGTH);
  private final long mostRoutes;
  private List<RouteName> routes = List.of();
  private long runBytes;

  /** Creates a file whose pages are filled to about the fraction {@code fill}. */
  public NewFile(Path folder, Path path, long size, double fill) throws IOException {
    this.fill = fill;
    env =
        NativeLibrary.environment(folder)
            .setMapSize(size)
            .open(
                path.toFile(),
                Environment.FILE_MODE,
                EnvFlags.MDB_NOSUBDIR,
                EnvFlags.MDB_NOLOCK,
                EnvFlags.MDB_NOSYNC);
    try {
      pageSize = env.stat().pageSize;
      requireEnoughPages(size, pageSize);
      dbi = RawWriter.open(env);
    } catch (RuntimeException e) {
      env.close();
      throw e;
    }
    mostRoutes = RouteName.most(size / pageSize);
    bytesPerCommit = Math.min(size / 4, 8 << 20);
  }

  static void requireEnoughPages(long size, int pageSize) {
    if (size / pageSize < FEWEST_PAGES) {
      throw new UserError(
          "a cache of "
              + size
              + " bytes is too small for this machine's pages of "
              + pageSize
              + " bytes; raise cache.size to at least "
              + (long) FEWEST_PAGES * pageSize);
    }
  }

  /** Rounds a size down to whole pages of this machine's LMDB. */
  public long wholePages(long size) {
    return size / pageSize * pageSize;
  }

  /** Takes over the words for another file's routes; if not all fit, the latest. */
  public void addRoutesOf(CommitView source) {
    routes =
        RouteName.all(source.tree()).stream()
            .sorted(Comparator.comparingLong(RouteName::writtenAt).reversed())
            .limit(mostRoutes)
            .toList();
  }

  /** Adds the sound entry at a cursor, whose pages must stay as they are until {@link #commit}. */
  public void add(EntryCursor at) {
    if (at.entry().clearNumber() == 0) {
      add(at, RawWriter.InPlace.at(at.tree()));
    } else {
      // The new file's clears are numbered from the start.
      Key key = at.key().toKey();
      add(at, EntryCodec.encode(key, EntryCodec.decode(key, at.entry())));
    }
  }

  /** Adds the entry at a cursor with another value of the same kind. */
  public void add(EntryCursor at, byte[] value) {
    if (copies.remaining() < value.length) {
      commit();
    }
    UnsafeBuffer copy = new UnsafeBuffer(copies, copies.position(), value.length);
    copies.put(value);
    add(at, new RawWriter.InPlace(new UnsafeBuffer(at.tree().key()), copy));
  }

  /** Writes what has been added. */
  public void commit() {
    try (RawWriter records = new RawWriter(dbi, env.txnWrite(), scratch)) {
      records.put(Format.KEY, Format.KEY.length, Format.TEXT);
      records.put(Tombstones.KEY, Tombstones.KEY.length, new Tombstones().encode());
      records.put(EntryCounts.KEY, EntryCounts.KEY.length, counts.encode());
      routes.forEach(route -> route.writeTo(records));
      records.pack(run, fill);
      records.commit(counts);
    }
    routes = List.of();
    run.clear();
    copies.clear();
    runBytes = 0;
  }

  @Override
  public void close() {
    env.close();
  }

  private void add(EntryCursor at, RawWriter.InPlace record) {
    int footprint = Page.footprint(at.key().length(), record.value().capacity(), pageSize);
    counts.add(1, at.key(), footprint, at.isDenial());
    run.add(record);
    runBytes += footprint;
    if (run.size() >= MOST_PER_COMMIT || runBytes >= bytesPerCommit) {
      commit();
    }
  }
}
