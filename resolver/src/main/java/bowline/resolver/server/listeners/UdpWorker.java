package bowline.resolver.server.listeners;

import bowline.Background;
import bowline.cache.Counter;
import bowline.resolver.chain.Client;
import bowline.resolver.dns.wire.Wire;
import bowline.resolver.net.linux.ListeningSocket;
import bowline.resolver.net.linux.MessageVector;
import bowline.resolver.server.QueryDispatcher;
import bowline.resolver.server.Responder;
import java.io.IOException;
import java.util.Arrays;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * One UDP socket and the thread that answers it. It receives and sends in batches, which spreads
 * the cost of a system call. Any thread may call.
 */
final class UdpWorker {
  private static final int BATCH = 64;

  private final ListeningSocket socket;
  private final QueryDispatcher dispatcher;
  private final Proxies proxies;
  private final MessageVector late = new MessageVector(BATCH);

  /** After a reload, a socket that is leaving has queries in the old plan and in the new. */
  private final AtomicInteger unanswered = new AtomicInteger();

  private volatile @Nullable Thread thread;
  private volatile boolean finishing;
  private volatile boolean closed;
  private boolean released;

  // Only the thread uses these.
  private final MessageVector batch = new MessageVector(BATCH);
  private final byte[] packet = new byte[Wire.MAX_UDP_PAYLOAD];
  private final int[] expected = new int[BATCH];
  private final FloodControl.Verdict[] verdicts = new FloodControl.Verdict[BATCH];
  private int next;
  private final FloodControl floods;
  private final Client peer;
  private final Client proxied;

  /** Which of those two has asked what is in {@link #packet}. */
  private Client client;

  UdpWorker(Listener.Endpoint endpoint, Listeners host) throws IOException {
    dispatcher = host.dispatcher();
    proxies = host.proxies();
    peer = new Client(Client.Transport.UDP, endpoint.address());
    proxied = peer.copy();
    client = peer;
    socket = new ListeningSocket(endpoint.address(), endpoint.freebind());
    floods =
        new FloodControl(ThreadLocalRandom.current().nextLong(), System.nanoTime(), socket::sample);
  }

  ListeningSocket socket() {
    return socket;
  }

  void start(String name) {
    thread = Background.start(name, this::serve);
  }

  /** Has the thread end once it has answered what is queued. */
  void finish() {
    finishing = true;
    socket.wake();
  }

  boolean isFinished() {
    return (thread == null || !thread.isAlive()) && unanswered.get() == 0;
  }

  void close() throws InterruptedException {
    closed = true;
    socket.wake();
    if (thread != null) {
      thread.join();
    }
    synchronized (this) {
      released = true;
      socket.close();
    }
  }

  private void serve() {
    Responder responder = dispatcher.newResponder();
    for (boolean more = true; more && !closed; ) {
      try {
        boolean last = finishing;
        int count = socket.receive(batch);
        responder = dispatcher.begin(responder);
        serveBatch(count, responder);
        // A batch takes all that is queued, so after a batch of one there is nothing more.
        more = !last || count > 1;
      } catch (RuntimeException | OutOfMemoryError | InternalError e) {
        // An InternalError is how the JVM reports a mapped file that was cut short.
        Background.report("answering a batch of queries", e);
      }
    }
    responder.close();
  }

  private void serveBatch(int count, Responder responder) {
    next = 0;
    Arrays.fill(verdicts, 0, count, FloodControl.Verdict.SERVE);
    Arrays.fill(expected, 0, count, Responder.UNEXPECTED);
    try {
      if (count > 1 || floods.isFiltering()) {
        survey(count, responder);
      }
      answerRest(count, responder);
    } catch (InternalError _) {
      responder.avoidFiles();
      answerRest(count, responder);
    } finally {
      responder.end();
      socket.send(batch);
      if (responder.startMisses() && count < BATCH) {
        yieldToCarrier();
      }
    }
  }

  /**
   * A thread that sleeps on its socket is woken for every few queries, and each time interrupts a
   * carrier on the same core. One that has yielded finds a whole batch when its turn comes.
   */
  @SuppressWarnings("ThreadPriorityCheck") // Only the size of a batch depends on the yield.
  private static void yieldToCarrier() {
    Thread.yield();
  }

  private void answerRest(int count, Responder responder) {
    for (; next < count; next++) {
      if (verdicts[next] != FloodControl.Verdict.DROP) {
        answer(next, responder, expected[next], verdicts[next]);
      }
    }
  }

  /** Decides which datagrams are served, and readies the cache's memory for those. */
  private void survey(int count, Responder responder) {
    floods.begin(count == BATCH ? socket.fill(FloodControl.FULL) : 0, System.nanoTime());
    int dropped = 0;
    for (int i = 0; i < count; i++) {
      int length = read(i);
      if (length == Proxies.DROPPED) {
        verdicts[i] = FloodControl.Verdict.DROP;
        continue;
      }
      verdicts[i] = floods.judge(client);
      if (verdicts[i] == FloodControl.Verdict.DROP) {
        dropped++;
        responder.noteDropped(client);
        if (client.equals(peer)) {
          floods.dropped(client);
        }
      } else {
        expected[i] = responder.expect(packet, length);
      }
    }
    if (dropped > 0) {
      dispatcher.counters().add(Counter.SHED, dropped);
      dispatcher.counters().add(Counter.SHED_OVER_SHARE, dropped);
    }
    responder.prefetch();
  }

  /** Fills in the packet and the client. Returns the length, or {@link Proxies#DROPPED}. */
  private int read(int index) {
    int length = batch.read(index, packet, peer);
    if (!ProxyHeader.begins(packet, length)) {
      client = peer;
      return length;
    }
    int header = proxies.read(packet, length, peer, proxied);
    if (header == Proxies.DROPPED) {
      return Proxies.DROPPED;
    }
    client = proxied;
    System.arraycopy(packet, header, packet, 0, length - header);
    return length - header;
  }

  private void answer(int index, Responder responder, int number, FloodControl.Verdict verdict) {
    int length = read(index);
    if (length == Proxies.DROPPED) {
      return;
    }
    client.setMissesShed(verdict == FloodControl.Verdict.SERVE_IF_HIT);
    int replyLength = responder.respond(packet, length, client, number);
    if (replyLength == Responder.DEFERRED) {
      byte[] path = batch.returnPath(index);
      unanswered.incrementAndGet();
      responder.defer(reply -> sendLate(path, reply));
    } else if (replyLength > 0) {
      batch.reply(index, responder.reply(), replyLength);
    }
  }

  /**
   * Queues a deferred reply. The thread that queues the first yields, so that others can add
   * theirs, and then sends the batch.
   */
  @SuppressWarnings("ThreadPriorityCheck") // Only the size of a batch depends on the yield.
  private void sendLate(byte[] path, byte[] reply) {
    try {
      if (reply.length > 0 && queueLate(path, reply) == 1) {
        Thread.yield();
        flushLate();
      }
    } finally {
      unanswered.decrementAndGet();
    }
  }

  private synchronized int queueLate(byte[] path, byte[] reply) {
    int queued = released ? 0 : late.replyAlong(path, reply);
    if (queued == BATCH) {
      flushLate();
    }
    return queued;
  }

  private synchronized void flushLate() {
    if (!released) {
      socket.send(late);
    }
  }
}
