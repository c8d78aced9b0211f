package bowline.resolver.chain;

import bowline.cache.Key;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Lets equal questions share one fetch while it is under way. Any thread may call. */
public final class SingleFlight<T> {
  private final Map<Key, Flight<T>> underWay = new ConcurrentHashMap<>();
  private final AtomicLong completions = new AtomicLong();

  private static final class Flight<T> extends CompletableFuture<T> implements Awaited {
    final long epoch;
    final Request leader;

    Flight(long epoch, Request leader) {
      this.epoch = epoch;
      this.leader = leader;
    }

    @Override
    public String describe() {
      return "a fetch that it shares with another lookup, of " + leader;
    }
  }

  /** A number that changes whenever a fetch ends. */
  public long completions() {
    return completions.get();
  }

  /**
   * Runs the fetch, or waits for an equal one that began in the same epoch: one from before a clear
   * could bring back what was cleared.
   *
   * @return null if the budget's time ran out first
   */
  public @Nullable T share(Key question, long epoch, Request request, Supplier<T> fetch) {
    if (request.isDiagnostic()) {
      return fetch.get();
    }
    Flight<T> mine = new Flight<>(epoch, request);
    Flight<T> other = underWay.putIfAbsent(question, mine);
    if (other != null && other.epoch < epoch) {
      underWay.put(question, mine);
    } else if (other != null && request.budget().startWaitingFor(other.leader.budget())) {
      return await(other, request);
    }
    try {
      T result = fetch.get();
      mine.complete(result);
      return result;
    } catch (RuntimeException | Error e) {
      mine.completeExceptionally(e);
      throw e;
    } finally {
      completions.incrementAndGet();
      underWay.remove(question, mine);
    }
  }

  private @Nullable T await(Flight<T> flight, Request request) {
    Budget budget = request.budget();
    Trace trace = request.trace();
    if (trace != null) {
      trace.note("wait for " + flight.describe());
    }
    request.waitFor(flight);
    try {
      return flight.get(budget.remainingNanos(), TimeUnit.NANOSECONDS);
    } catch (TimeoutException e) {
      return null;
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      return null;
    } catch (ExecutionException e) {
      if (e.getCause() instanceof InternalError cutFile) {
        throw cutFile; // This query starts again, as the leader's does.
      }
      throw new IllegalStateException("the shared fetch failed", e.getCause());
    } finally {
      request.waitFor(null);
      budget.stopWaiting();
    }
  }
}
