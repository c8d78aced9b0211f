package bowline.cache.store;

import bowline.UserError;
import bowline.cache.Counter;
import bowline.cache.Counters;
import bowline.cache.recovery.CacheFolder;
import bowline.cache.shared.LeaderRole;
import bowline.cache.shared.Member;
import bowline.cache.shared.Members;
import bowline.cache.shared.SharedState;
import bowline.text.TextFile;
import java.io.IOException;
import java.time.Instant;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** One handle's slot in {@link Members}, renewed if the state file is replaced; for any thread. */
final class ProcessRegistration implements AutoCloseable {
  private static final Counter[] COUNTERS = Counter.values();

  private final CacheFolder folder;
  private final Counters counters;
  private final boolean isResolver;
  private final Instant started;
  private final long[] published = new long[COUNTERS.length];
  private final Map<String, Long> publishedByName = new HashMap<>();
  private SharedState state;
  private Members.Slot slot;
  private String name = "";
  private boolean closed;

  ProcessRegistration(CacheFolder folder, Counters counters, boolean isResolver, Instant started) {
    this.folder = folder;
    this.counters = counters;
    this.isResolver = isResolver;
    this.started = started;
    // Earlier counts belong to the cache that was open before this one.
    Arrays.setAll(published, index -> counters.get(COUNTERS[index]));
    counters.forEachNamed((id, count) -> publishedByName.put(id, count.get()));
    state = folder.state();
    slot = join(state);
  }

  synchronized void setName(String name) {
    this.name = name;
    if (!closed) {
      slot.setName(name);
    }
  }

  /** Brings the shared counts up to date, and returns the table that has them. */
  synchronized Members publish() {
    if (!closed) {
      Members.Slot current = slot();
      for (Counter counter : COUNTERS) {
        long count = counters.get(counter);
        if (count != published[counter.ordinal()]) {
          current.add(counter, count - published[counter.ordinal()]);
          published[counter.ordinal()] = count;
        }
      }
      counters.forEachNamed(
          (id, count) -> {
            long now = count.get();
            long earlier = publishedByName.getOrDefault(id, 0L);
            if (now != earlier) {
              current.add(id, now - earlier);
              publishedByName.put(id, now);
            }
          });
    }
    return state.members();
  }

  /** The members but this one. */
  synchronized List<Member> others() {
    return publish().list().stream().filter(member -> member.slot() != slot.number()).toList();
  }

  synchronized @Nullable Member self() {
    List<Member> all = publish().list();
    return closed
        ? null
        : all.stream().filter(member -> member.slot() == slot.number()).findAny().orElse(null);
  }

  synchronized boolean isAlone() {
    return !closed && slot().isAlone();
  }

  synchronized boolean lease(LeaderRole role) {
    return !closed && slot().lease(role);
  }

  synchronized void resign(LeaderRole role) {
    if (!closed) {
      slot.resign(role);
    }
  }

  @Override
  public synchronized void close() {
    publish();
    closed = true;
    slot.close();
  }

  private Members.Slot slot() {
    SharedState current = folder.state();
    if (current != state) {
      slot = join(current);
      state = current;
      slot.setName(name);
    }
    return slot;
  }

  private Members.Slot join(SharedState joined) {
    try {
      return joined.members().join(isResolver, started);
    } catch (IOException e) {
      throw new UserError(
          "cannot join the cache in " + folder.path() + ": " + TextFile.cause(e), e);
    }
  }
}
