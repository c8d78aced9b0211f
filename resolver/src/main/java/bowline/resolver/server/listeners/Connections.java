package bowline.resolver.server.listeners;

import bowline.Background;
import bowline.cache.Counter;
import bowline.resolver.server.QueryDispatcher;
import java.time.Duration;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** Keeps clients' connections within a limit, and closes the idle ones. Any thread may call. */
public final class Connections implements AutoCloseable {
  /** For TCP and TLS together, and for each HTTPS listener. */
  public static final int MAX_CONNECTIONS = 1024;

  private static final long SWEEP_NANOS = Duration.ofMillis(250).toNanos();

  /** A client that has just connected, or just had a reply, may have a query on its way. */
  private static final long DRAIN_IDLE_NANOS = Duration.ofMillis(100).toNanos();

  /** For how long a stop waits for the rest of a request that has been promised an answer. */
  private static final long DRAIN_REQUEST_NANOS = Duration.ofSeconds(2).toNanos();

  private final QueryDispatcher dispatcher;
  private final int limit;
  private final Set<Open> open = new HashSet<>();
  private boolean sweeping;
  private @Nullable Long drainingSince;

  /** A connection, as any thread may see it. */
  public interface Open {
    /** For how long it has waited for its client. */
    long idleNanos(long now);

    /** Takes no further requests, but answers those that it has. */
    default void finish() {}

    /** Tells whether it has taken a request that it cannot finish without its client. */
    default boolean isInsideRequest() {
      return false;
    }

    void close();
  }

  public Connections(QueryDispatcher dispatcher, int limit) {
    this.dispatcher = dispatcher;
    this.limit = limit;
  }

  /** Adds a connection. With no room the one idle longest makes way (RFC 7766 §6.2.3). */
  public synchronized void add(Open connection) {
    if (open.size() >= limit) {
      dispatcher.counters().increment(Counter.SHED);
      long now = System.nanoTime();
      Open idlest = Collections.max(open, Comparator.comparingLong(each -> each.idleNanos(now)));
      open.remove(idlest);
      idlest.close();
    }
    open.add(connection);
    if (!sweeping) {
      Background.startVirtual("idle-connections", this::sweepWhileAnyIsOpen);
      sweeping = true;
    }
  }

  /** Asks all connections to finish, closes the idle ones, and tells whether none is left. */
  public synchronized boolean drain() {
    open.forEach(Open::finish);
    long now = System.nanoTime();
    drainingSince = drainingSince == null ? now : drainingSince;
    closeIdle(DRAIN_IDLE_NANOS, now - drainingSince < DRAIN_REQUEST_NANOS);
    return open.isEmpty();
  }

  @Override
  public synchronized void close() {
    List.copyOf(open).forEach(Open::close);
  }

  public synchronized void remove(Open connection) {
    open.remove(connection);
  }

  private void sweepWhileAnyIsOpen() {
    do {
      LockSupport.parkNanos(SWEEP_NANOS);
    } while (sweep());
  }

  private synchronized boolean sweep() {
    closeIdle(TimeUnit.MILLISECONDS.toNanos(dispatcher.settings().tcpIdleMillis()), false);
    sweeping = !open.isEmpty();
    return sweeping;
  }

  private void closeIdle(long limitNanos, boolean sparesRequests) {
    long now = System.nanoTime();
    for (Open connection : List.copyOf(open)) {
      if (connection.idleNanos(now) > limitNanos
          && !(sparesRequests && connection.isInsideRequest())) {
        connection.close();
      }
    }
  }
}
