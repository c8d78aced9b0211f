package bowline.resolver.server;

import bowline.Background;
import bowline.Pool;
import bowline.cache.CounterBuffer;
import bowline.cache.Counters;
import bowline.resolver.chain.Client;
import bowline.resolver.chain.Failure;
import bowline.resolver.chain.ModuleChain;
import bowline.resolver.chain.Outcome;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.chain.Settings;
import bowline.resolver.dns.wire.ExtendedError;
import bowline.resolver.dns.wire.QueryView;
import bowline.resolver.dns.wire.ReplyPlan;
import bowline.resolver.dns.wire.WireName;
import bowline.resolver.net.carrier.Carrier;
import bowline.resolver.net.carrier.Carriers;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** The queries that are on their way down the module chain. Any thread may call. */
final class PendingQueries {
  private static final Logger LOG = System.getLogger("bowline.resolver");
  private static final Failure INTERNAL_ERROR =
      Failure.local(Rcode.SERVFAIL, ExtendedError.other("internal error"));
  private static final int ATTEMPTS = 6;
  private static final Duration PAUSE = Duration.ofMillis(100);

  private final ModuleChain chain;
  private final Settings settings;
  private final PendingLimits limits;
  private final Carriers carriers;
  private final ClientSampler sampler;
  private final RefusalLog refusals = new RefusalLog();
  private final Pool<OutcomeWriter> writers;
  private final AtomicInteger unanswered = new AtomicInteger();

  PendingQueries(
      Settings settings,
      Counters counters,
      ModuleChain chain,
      PendingLimits limits,
      Carriers carriers,
      ClientSampler sampler) {
    this.sampler = sampler;
    this.carriers = carriers;
    this.chain = chain;
    this.settings = settings;
    this.limits = limits;
    writers = new Pool<>(() -> new OutcomeWriter(settings, chain, new CounterBuffer(counters)));
  }

  /** Takes the room for one query, if there is any. */
  PendingLimits.Admission reserve(Client client, WireName name) {
    return limits.admit(client, name, settings.maxPending());
  }

  RefusalLog refusals() {
    return refusals;
  }

  int pending() {
    return limits.pending();
  }

  /** Tells whether every reply has been sent, which is a little later than its room is free. */
  boolean areAnswered() {
    return unanswered.get() == 0;
  }

  /** Counts a query as unanswered before its batch ends, so that a reload waits for it. */
  void expect() {
    unanswered.incrementAndGet();
  }

  /**
   * Gives each expected query a virtual thread, on the room that was reserved for it. If they must
   * queue, a quiet client's go first, as a sparse flow's packets do in FQ-CoDel (RFC 8290 §3).
   *
   * @return whether their carrier was at work already
   */
  boolean start(List<Miss> batch) {
    Carrier carrier = carriers.choose();
    boolean busy = !carrier.isIdle();
    for (int i = 0; i < batch.size(); i++) {
      Miss miss = batch.get(i);
      carrier.submit(() -> run(miss), limits.isBusy(miss.context().client()));
    }
    carrier.wake();
    return busy;
  }

  private void run(Miss miss) {
    byte[] reply = OutcomeWriter.NO_REPLY;
    ReplyPlan.Source source;
    QueryView query = miss.query();
    Client client = miss.context().client();
    try {
      Outcome outcome = resolveDespiteCutFiles(miss);
      OutcomeWriter writer = writers.take();
      reply = writer.write(query, miss.context(), outcome, miss.receivedAt());
      source = reply.length == 0 ? ReplyPlan.Source.BLOCKED : writer.source();
      writers.giveBack(writer);
    } finally {
      // First, because a client that does not read can hold up the sink.
      limits.release(client, query.name());
      try {
        miss.sink().send(reply);
      } finally {
        unanswered.decrementAndGet();
      }
    }
    sampler.count(client, source, miss.drawn());
  }

  /**
   * The JVM reports a mapped file that was cut short as an InternalError, from wherever it is next
   * touched. The cache replaces such a file within moments, and the query then starts again.
   */
  private Outcome resolveDespiteCutFiles(Miss miss) {
    QueryContext query = miss.context();
    for (int attempt = 1; ; attempt++) {
      try {
        Outcome outcome = resolve(query);
        miss.context().subnet().narrowReplyScope(query.subnet().replyScope());
        return outcome;
      } catch (InternalError e) {
        if (attempt == ATTEMPTS) {
          Background.report("resolving " + query.name(), e);
          return INTERNAL_ERROR;
        }
        LockSupport.parkNanos(attempt * PAUSE.toNanos());
        query = new QueryContext(query.client());
        query.reset(miss.query(), query.client());
      }
    }
  }

  private Outcome resolve(QueryContext query) {
    try {
      Outcome outcome = chain.resolve(query);
      if (!query.admitted()) {
        refusals.add(query.client());
      }
      return outcome;
    } catch (RuntimeException e) {
      LOG.log(
          Level.ERROR, "failed to resolve " + query.name() + " " + Type.string(query.type()), e);
      return INTERNAL_ERROR;
    }
  }
}
