package bowline.resolver.net.carrier;

import bowline.Background;
import bowline.resolver.net.linux.Epoll;
import java.io.IOException;
import java.lang.reflect.Constructor;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Executor;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import org.agrona.collections.Int2ObjectHashMap;
import org.jspecify.annotations.Nullable;

/**
 * A platform thread that runs virtual threads, and between them waits for their sockets and
 * timeouts itself. So a reply resumes its lookup without a switch of threads, where the JDK's
 * scheduler would need a thread for each of the three.
 *
 * <p>A round starts a few new threads and runs all that can go on, then the jobs that those have
 * left for {@link #soon}, then the {@link Watcher}s of ready sockets. Jobs and watchers must take
 * no lock that a virtual thread takes: the lock could be passed to one that only this thread can
 * run.
 */
public final class Carrier implements Executor, Thread.UncaughtExceptionHandler {
  /** A longer round would delay the replies that are waiting, and so lengthen round trips. */
  private static final int STARTS_PER_ROUND = 32;

  /** So many of those are kept for the work that is queued last, which thus never starves. */
  private static final int STARTS_OF_LAST = 8;

  private static final int TASKS_PER_ROUND = 512;
  private static final int NANOS_PER_MILLI = 1_000_000;

  private final int number;
  private final Epoll epoll;
  private final ThreadFactory virtualThreads = factory();
  private final Queue<Runnable> tasks = new ConcurrentLinkedQueue<>();
  private final Queue<Runnable> toStart = new ConcurrentLinkedQueue<>();
  private final Queue<Runnable> toStartLast = new ConcurrentLinkedQueue<>();
  private final AtomicBoolean waiting = new AtomicBoolean();
  private volatile boolean closed;
  private volatile boolean ended;

  // Only this thread and its virtual threads use these, and they never run at the same time.
  private final Queue<Runnable> jobs = new ArrayDeque<>();
  private final Int2ObjectHashMap<Watcher> watchers = new Int2ObjectHashMap<>();
  private final TreeSet<Timeout> timeouts = new TreeSet<>();

  /** The owner of a descriptor. */
  public interface Watcher {
    /** The descriptor can be read, or has an error. */
    void ready(boolean failed);

    /** The carrier is ending. */
    void close();
  }

  private record Timeout(long at, Thread sleeper) implements Comparable<Timeout> {
    @Override
    public int compareTo(Timeout other) {
      return Long.signum(
          at != other.at ? at - other.at : sleeper.threadId() - other.sleeper.threadId());
    }
  }

  Carrier(int number) throws IOException {
    this.number = number;
    epoll = new Epoll();
    Background.start("carrier-" + number, this::run);
  }

  /** The carrier that has {@linkplain #submit started} the calling thread and still runs it. */
  public static @Nullable Carrier current() {
    return Thread.currentThread().getUncaughtExceptionHandler() instanceof Carrier carrier
            && !carrier.ended
        ? carrier
        : null;
  }

  /** {@link LockSupport#parkNanos} for any thread, but a carrier's own needs no timer thread. */
  public static void parkNanos(long nanos) {
    Carrier carrier = current();
    if (carrier == null) {
      LockSupport.parkNanos(nanos);
      return;
    }
    Timeout timeout = new Timeout(System.nanoTime() + nanos, Thread.currentThread());
    carrier.timeouts.add(timeout);
    LockSupport.park();
    if (!carrier.ended) {
      carrier.timeouts.remove(timeout);
    }
  }

  /** Its place among the {@link Carriers}, from 0. */
  public int number() {
    return number;
  }

  /**
   * Queues work for a virtual thread of its own, which stays on this carrier. Any thread may call,
   * and must then {@link #wake} it.
   *
   * @param last whether other work goes first
   */
  public void submit(Runnable work, boolean last) {
    (last ? toStartLast : toStart).add(work);
  }

  /** Queues a task that does not wait. Any thread may call. */
  @Override
  public void execute(Runnable task) {
    tasks.add(task);
    wake();
  }

  /** Has it look at its queues. */
  public void wake() {
    if (ended) {
      handOver();
    } else if (waiting.get() && waiting.getAndSet(false)) {
      epoll.wake();
    }
  }

  /**
   * Like {@link #execute}, but a job of one of its own virtual threads runs at the end of this
   * round, however many tasks are queued.
   */
  public void soon(Runnable job) {
    if (equals(current())) {
      jobs.add(job);
    } else {
      execute(job);
    }
  }

  /** Tells a job whether it is being run elsewhere, and so must not touch the carrier's sockets. */
  public boolean hasEnded() {
    return ended;
  }

  /** For a job: has a watcher hear of a descriptor until {@link #forget}. */
  public void watch(int descriptor, Watcher watcher) throws IOException {
    epoll.add(descriptor);
    watchers.put(descriptor, watcher);
  }

  /** For a job or the descriptor's own watcher, which then closes it. */
  public void forget(int descriptor) {
    watchers.remove(descriptor);
  }

  /** A lookup serves a single query, so its failure is only logged. */
  @Override
  public void uncaughtException(Thread thread, Throwable failure) {
    Thread.UncaughtExceptionHandler usual = Thread.getDefaultUncaughtExceptionHandler();
    if (usual == null) {
      Background.report("a lookup", failure);
    } else {
      usual.uncaughtException(thread, failure);
    }
  }

  /** Whether it is waiting for a socket, a timeout or new work. */
  public boolean isIdle() {
    return waiting.get();
  }

  void close() {
    closed = true;
    epoll.wake();
  }

  private void run() {
    Runnable round = this::round;
    while (!closed) {
      Background.attempt("a round of lookups", round);
    }
    for (Watcher watcher : watchers.values().toArray(new Watcher[0])) {
      watcher.close();
    }
    epoll.close();
    timeouts.forEach(timeout -> LockSupport.unpark(timeout.sleeper));
    tasks.addAll(jobs);
    ended = true;
    handOver();
  }

  private void round() {
    Runnable next;
    for (int left = STARTS_PER_ROUND;
        left > 0 && (next = takeWork(left <= STARTS_OF_LAST)) != null;
        left--) {
      virtualThreads.newThread(next).start();
    }
    for (int left = TASKS_PER_ROUND; left > 0 && (next = tasks.poll()) != null; left--) {
      next.run();
    }
    while ((next = jobs.poll()) != null) {
      next.run();
    }
    int millis = expireTimeouts();
    // Set before the test: a new task is then either seen here, or followed by a wake-up.
    waiting.set(!hasWork());
    int events = epoll.await(waiting.get() && !hasWork() ? millis : 0);
    waiting.set(false);
    for (int event = 0; event < events; event++) {
      Watcher watcher = watchers.get(epoll.descriptor(event));
      if (watcher != null) {
        watcher.ready(epoll.hasFailed(event));
      }
    }
  }

  private @Nullable Runnable takeWork(boolean preferLast) {
    Runnable work = (preferLast ? toStartLast : toStart).poll();
    return work != null ? work : (preferLast ? toStart : toStartLast).poll();
  }

  private boolean hasWork() {
    return !(tasks.isEmpty() && toStart.isEmpty() && toStartLast.isEmpty());
  }

  /** Wakes the sleepers that are due, and returns the milliseconds until the next, or -1. */
  private int expireTimeouts() {
    for (; !timeouts.isEmpty(); LockSupport.unpark(timeouts.removeFirst().sleeper)) {
      long left = timeouts.first().at - System.nanoTime();
      if (left > 0) {
        return Math.clamp(Math.ceilDiv(left, NANOS_PER_MILLI), 0, Integer.MAX_VALUE);
      }
    }
    return -1;
  }

  /** Virtual threads that outlive their carrier must still be able to finish. */
  private void handOver() {
    for (Runnable work; (work = takeWork(false)) != null; ) {
      Thread.startVirtualThread(work);
    }
    for (Runnable task; (task = tasks.poll()) != null; ) {
      ForkJoinPool.commonPool().execute(task);
    }
  }

  /** The JDK can give virtual threads a scheduler of one's own, but has no public call for it. */
  private ThreadFactory factory() {
    try {
      Constructor<?> builder = Thread.ofVirtual().getClass().getDeclaredConstructor(Executor.class);
      builder.setAccessible(true);
      return ((Thread.Builder) builder.newInstance(this))
          .inheritInheritableThreadLocals(false)
          .uncaughtExceptionHandler(this)
          .factory();
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("this Java cannot schedule Bowline's lookups; use Java 25", e);
    }
  }
}
