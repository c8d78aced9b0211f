package bowline.cache.store;

import bowline.cache.EntryCodec;
import bowline.cache.Put;
import bowline.cache.database.Transaction;
import bowline.cache.shared.ClearLog;
import java.util.ArrayList;
import java.util.List;

/**
 * Puts on their way into the database, for one thread. They are in the order of their names, so
 * that a transaction copies each page once, and each name's are oldest first.
 */
final class WriteBatch {
  static final WriteBatch EMPTY = new WriteBatch(List.of(), false);

  /** A value may take 1/32 of the cache. A full cache rarely has a longer run of free pages. */
  static final int LARGEST_SHARE = 32;

  private final List<QueuedPut> puts;
  private final boolean loaded;

  /**
   * How far a transaction got.
   *
   * @param next the index of the first put that it left
   */
  record Progress(int next, long stored) {}

  /** Takes puts that are oldest first, and whether they come from a file. */
  WriteBatch(List<QueuedPut> queued, boolean loaded) {
    this.loaded = loaded;
    // Sorting an array of another type than Object[] has the JVM optimize the sort many times over.
    puts = new ArrayList<>(queued);
    puts.sort(QueuedPut::compareNames);
  }

  int size() {
    return puts.size();
  }

  QueuedPut get(int index) {
    return puts.get(index);
  }

  /** The index after the last put with the same name as the one at an index. */
  int endOfName(int index) {
    int end = index + 1;
    while (end < puts.size() && puts.get(end).hasNameOf(puts.get(index).key())) {
      end++;
    }
    return end;
  }

  /** Applies whole names' puts from an index on, until the transaction is large. */
  Progress write(Transaction txn, int from, long now) {
    long size = txn.before().pages() * txn.before().pageSize();
    int largest = (int) Math.min(EntryCodec.MAX_LENGTH, size / LARGEST_SHARE);
    long stored = 0;
    int next = from;
    while (next < puts.size() && !txn.isLarge()) {
      int end = endOfName(next);
      boolean isNew = end == next + 1 && writeIfNew(txn, puts.get(next), largest);
      stored += isNew ? 1 : merge(txn, next, end, largest, now);
      for (; next < end; next++) {
        String route = puts.get(next).route();
        if (route != null) {
          txn.nameRoute(puts.get(next).key().partition(), route, now);
        }
      }
    }
    return new Progress(next, stored);
  }

  /** A name's first entry has nothing to contradict or replace, so it is stored as it is. */
  private static boolean writeIfNew(Transaction txn, QueuedPut put, int largest) {
    return !put.isExpired()
        && put.value().length <= largest
        && !txn.state().clears().covers(put.key(), put.epoch())
        && txn.putFirstOfName(put.key(), put.value(), put.isDenial());
  }

  /** Applies one name's puts to its entries, and tells how many were admitted. */
  private int merge(Transaction txn, int from, int end, int largest, long now) {
    ClearLog clears = txn.state().clears();
    NameEntries entries = new NameEntries(txn.cursor(), puts.get(from).key(), now);
    int admitted = 0;
    for (int index = from; index < end; index++) {
      Put put = puts.get(index).toPut();
      if (put != null && !clears.covers(put.key(), put.epoch()) && entries.admit(put)) {
        admitted++;
        if (loaded) {
          entries.uncover(put);
        }
      }
    }
    entries.writeTo(txn, largest);
    return admitted;
  }
}
