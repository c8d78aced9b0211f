package bowline.cache.recovery;

import bowline.cache.Entry;
import bowline.cache.EntryCodec;
import bowline.cache.Key;
import bowline.cache.Version;
import bowline.cache.database.CommitView;
import bowline.cache.database.Database;
import bowline.cache.database.EntryCursor;
import bowline.cache.database.NewFile;
import bowline.cache.database.Transaction;
import bowline.cache.eviction.EvictionScore;
import bowline.cache.eviction.EvictionThreshold;
import bowline.cache.eviction.ScoreHistogram;
import bowline.cache.shared.Locks;
import bowline.cache.shared.SharedState;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.InstantSource;
import java.util.function.UnaryOperator;
import org.lmdbjava.Env;

/**
 * Copies the entries with the highest scores into a new data file and swaps it in. This shrinks a
 * cache, restores a copy, or escapes a frozen process's locks. Only a platform thread may call.
 */
final class Rebuild {
  /** The share of the new file's pages to use, which is just under where the collector starts. */
  private static final double USED = 0.74;

  private static final double DENSEST = 0.96;
  private static final int SPARE_PAGES = 24;
  private static final double AFTER_OVERFLOW = 0.8;

  private final CacheFolder folder;
  private final Database database;
  private final InstantSource clock;
  private final long size;
  private final long ageing;

  private interface Builder {
    /** Writes the new file, and returns the current file's transaction ID that it is based on. */
    long write(Path temporary) throws IOException;
  }

  /** Prepares a new file of that size, with every entry aged by {@code ageing} seconds. */
  Rebuild(CacheFolder folder, Database database, InstantSource clock, long size, long ageing) {
    this.folder = folder;
    this.database = database;
    this.clock = clock;
    this.size = size;
    this.ageing = ageing;
  }

  /**
   * Builds from a source and swaps.
   *
   * @param source maps the current commit to the one to copy from
   * @return false, with nothing changed, if a peer has written or replaced the file meanwhile
   */
  boolean run(UnaryOperator<CommitView> source) throws IOException {
    return swap(
        temporary ->
            database.read(contents -> build(temporary, source.apply(contents), contents.id())));
  }

  /** Like {@link #run}, with a page-for-page copy of the file, which loses nothing. */
  boolean copy() throws IOException {
    return swap(temporary -> folder.files().copyPages(database.file(), temporary));
  }

  private boolean swap(Builder builder) throws IOException {
    return folder.files().asOwner(() -> swapAsOwner(builder));
  }

  private boolean swapAsOwner(Builder builder) throws IOException {
    Path temporary = folder.files().newTemporaryFile();
    try {
      long copied = builder.write(temporary);
      SharedState state = database.state();
      try (Locks.Held _ = state.locks().takeFolder()) {
        if (!folder.isCurrent(database)) {
          return false;
        }
        // A frozen writer that commits after this sees the new generation and does its work again.
        state.nextGeneration();
        if (database.read(CommitView::id) != copied) {
          return false;
        }
        folder.files().install(state, temporary);
        return true;
      }
    } catch (UncheckedIOException e) {
      throw e.getCause();
    } finally {
      Files.deleteIfExists(temporary);
    }
  }

  private long build(Path temporary, CommitView source, long id) {
    long now = Version.now(clock);
    ScoreHistogram histogram = ScoreHistogram.of(source, now);
    double room = Math.min(USED * size, size - (double) SPARE_PAGES * source.pageSize());
    double kept =
        Math.min(1, room * Transaction.PACKED / Math.max(1, source.entryCounts().bytes()));
    double bytes = source.entryCounts().bytes();
    try {
      // Only a shrink is meant to make room. Otherwise full pages are better than lost entries.
      if (kept < 1 && size >= database.size() && bytes < DENSEST * size) {
        double fill = Math.min(DENSEST, bytes / room);
        if (tryBuild(temporary, source, histogram.threshold(0), now, fill)) {
          return id;
        }
        Files.delete(temporary);
      }
      while (!tryBuild(temporary, source, histogram.threshold(1 - kept), now, Transaction.PACKED)) {
        Files.delete(temporary);
        kept *= AFTER_OVERFLOW;
      }
      return id;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private boolean tryBuild(
      Path temporary, CommitView source, EvictionThreshold threshold, long now, double fill)
      throws IOException {
    try (NewFile file = new NewFile(folder.path(), temporary, size, fill)) {
      DiskSpace.reserve(temporary, file.wholePages(size));
      file.addRoutesOf(source);
      EntryCursor at = source.cursor();
      for (boolean more = at.seek(EntryCursor.ALL, EntryCursor.ALL); more; more = at.next()) {
        if (threshold.evicts(EvictionScore.of(at, source, now), at.key())) {
          continue;
        }
        if (ageing == 0) {
          file.add(at);
        } else {
          Key key = at.key().toKey();
          file.add(at, EntryCodec.encode(key, aged(EntryCodec.decode(key, at.entry()))));
        }
      }
      file.commit();
      return true;
    } catch (Env.MapFullException _) {
      return false;
    }
  }

  private Entry aged(Entry entry) {
    Entry previous = entry.previous();
    return new Entry(
        entry.kind(),
        entry.security(),
        entry.rank(),
        Math.max(0, entry.storedAt() - ageing),
        entry.ttl(),
        entry.keep(),
        entry.sets(),
        previous == null ? null : aged(previous));
  }
}
