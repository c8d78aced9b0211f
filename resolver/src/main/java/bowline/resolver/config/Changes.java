package bowline.resolver.config;

import bowline.Background;
import bowline.UserError;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * What a plan needs of its host and does not have yet. While a configuration runs, these only pile
 * up. The host applies them together, all or none, and from then on each as it is added; so a
 * console's call costs what its own change needs. Any thread may call.
 */
public final class Changes {
  private final ConfigEnvironment environment;

  /** Each with the line of the configuration that asked for it. */
  private final Map<Change, String> waiting = new LinkedHashMap<>();

  private volatile @Nullable Executor host;
  private volatile boolean stopped;

  public Changes(ConfigEnvironment environment) {
    this.environment = environment;
  }

  /**
   * Adds changes that stand or fall together.
   *
   * @param undo takes them out of the plan again, if they are applied now and that fails
   */
  public void add(List<? extends Change> changes, Runnable undo) {
    String place = environment.place();
    synchronized (waiting) {
      changes.forEach(change -> waiting.put(change, place));
    }
    Executor committer = host;
    try {
      if (committer != null) {
        applyWaiting(committer, place);
      }
    } catch (RuntimeException e) {
      undo.run();
      throw e;
    }
  }

  /** Adds an action that cannot fail. */
  public void add(Change.Stage stage, Runnable action) {
    add(List.of(new Change.Action(stage, action)), () -> {});
  }

  /**
   * Applies the changes so far, and each later one.
   *
   * @param committer runs the commits on the calling thread, or refuses with a {@link UserError}
   */
  public void apply(Executor committer) {
    applyWaiting(committer, "");
    host = committer;
    applyWaiting(committer, "");
  }

  /** Applies no later change, since the plan has been replaced or is closing. */
  public void stop() {
    stopped = true;
    host = null;
  }

  private void applyWaiting(Executor committer, String placeOfCaller) {
    List<Map.Entry<Change, String>> batch = new ArrayList<>();
    synchronized (waiting) {
      waiting.forEach((change, place) -> batch.add(Map.entry(change, place)));
      waiting.clear();
    }
    batch.sort(Comparator.comparing(each -> each.getKey().stage()));
    List<Change> acquired = new ArrayList<>();
    try {
      for (Map.Entry<Change, String> each : batch) {
        acquire(each.getKey(), each.getValue().equals(placeOfCaller) ? "" : each.getValue());
        acquired.add(each.getKey());
      }
      committer.execute(() -> commit(acquired));
    } catch (RuntimeException | OutOfMemoryError e) {
      acquired.reversed().forEach(Change::rollBack);
      throw e;
    }
  }

  private void commit(List<Change> acquired) {
    if (stopped && !acquired.isEmpty()) {
      throw new UserError("the configuration was replaced meanwhile; try again");
    }
    acquired.forEach(each -> Background.attempt("applying a change", each::commit));
  }

  private static void acquire(Change change, String place) {
    try {
      change.acquire();
    } catch (UserError e) {
      throw place.isEmpty() ? e : new UserError(place + ": " + e.getMessage(), e);
    }
  }
}
