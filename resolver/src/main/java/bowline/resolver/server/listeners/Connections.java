package bowline.resolver.server.listeners;

import bowline.Background;
import bowline.cache.Counter;
import bowline.resolver.server.QueryDispatcher;
import java.time.Duration;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/** Keeps clients' connections within a limit, and closes the idle ones. Any thread may call. */
public final class Connections {
  /** For TCP and TLS together, and for each HTTPS listener. */
  public static final int MAX_CONNECTIONS = 1024;

  private static final long SWEEP_NANOS = Duration.ofMillis(250).toNanos();

  private final QueryDispatcher dispatcher;
  private final int limit;
  private final Set<Connection> open = new HashSet<>();
  private boolean sweeping;

  Connections(QueryDispatcher dispatcher, int limit) {
    this.dispatcher = dispatcher;
    this.limit = limit;
  }

  /** Adds a connection. With no room the one idle longest makes way (RFC 7766 §6.2.3). */
  synchronized void add(Connection connection) {
    if (open.size() >= limit) {
      dispatcher.counters().increment(Counter.SHED);
      long now = System.nanoTime();
      Connection idlest =
          Collections.max(open, Comparator.comparingLong(each -> each.idleNanos(now)));
      open.remove(idlest);
      idlest.close();
    }
    open.add(connection);
    if (!sweeping) {
      Background.startVirtual("idle-connections", this::sweepWhileAnyIsOpen);
      sweeping = true;
    }
  }

  synchronized void remove(Connection connection) {
    open.remove(connection);
  }

  private void sweepWhileAnyIsOpen() {
    do {
      LockSupport.parkNanos(SWEEP_NANOS);
    } while (sweep());
  }

  private synchronized boolean sweep() {
    long limit = TimeUnit.MILLISECONDS.toNanos(dispatcher.settings().tcpIdleMillis());
    long now = System.nanoTime();
    open.stream().filter(each -> each.idleNanos(now) > limit).forEach(Connection::close);
    sweeping = !open.isEmpty();
    return sweeping;
  }
}
