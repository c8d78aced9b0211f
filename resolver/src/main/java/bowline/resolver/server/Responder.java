package bowline.resolver.server;

import bowline.cache.Counter;
import bowline.cache.CounterBuffer;
import bowline.cache.shared.ClientCounts.Column;
import bowline.cache.store.CacheReader;
import bowline.resolver.cache.RecordCache;
import bowline.resolver.chain.Client;
import bowline.resolver.chain.ModuleChain;
import bowline.resolver.dns.wire.ExtendedError;
import bowline.resolver.dns.wire.QueryView;
import bowline.resolver.dns.wire.ReplyPlan;
import bowline.resolver.dns.wire.Wire;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import org.xbill.DNS.ExtendedErrorCodeOption;
import org.xbill.DNS.Rcode;

/**
 * Answers what can be answered at once, in batches between {@link #begin} and {@link #end}. A hit
 * allocates nothing. One thread at a time, which must not wait inside a batch.
 */
public final class Responder implements AutoCloseable {
  /** What {@link #respond} returns for a packet that gets no reply. */
  public static final int SILENT = 0;

  /** What it returns for a query that the caller must now pass to {@link #defer}. */
  public static final int DEFERRED = -1;

  /** What it returns for a banned client, which gets no reply and should lose its connection. */
  public static final int BANNED = -2;

  /** Stands for the number of a packet that was not passed to {@link #expect}. */
  public static final int UNEXPECTED = CacheReader.UNEXPECTED;

  private static final Logger LOG = System.getLogger("bowline.net");
  private static final ExtendedError UNSUPPORTED =
      new ExtendedError(ExtendedErrorCodeOption.NOT_SUPPORTED, "");
  private static final ExtendedError OVERLOADED =
      ExtendedError.other("too many queries are pending");

  private final Pipeline pipeline;
  private final PendingQueries pendingQueries;
  private final CounterBuffer counterBuffer;
  private final InstantSource clock;
  private final ClientGate gate;
  private final ClientSampler sampler;
  private final HitPath hits;
  private final ReplyEncoder encoder;
  private final QueryView query = new QueryView();
  private final ReplyPlan plan = new ReplyPlan();
  private final List<Miss> misses = new ArrayList<>();
  private volatile boolean inBatch;
  private long begunAt;
  private int replies;
  private boolean avoidsFiles;

  /** The weight of the latest query in the sample. */
  private int drawn;

  Responder(Pipeline pipeline, RecordCache records, CounterBuffer counterBuffer, ClientGate gate) {
    ModuleChain chain = pipeline.chain();
    this.pipeline = pipeline;
    this.counterBuffer = counterBuffer;
    this.gate = gate;
    clock = records.clock();
    sampler = new ClientSampler(records);
    hits = new HitPath(chain, records, counterBuffer);
    pendingQueries = pipeline.pendingQueries();
    encoder = new ReplyEncoder(pipeline.settings(), chain, counterBuffer, plan);
  }

  /** Begins a batch, unless a reload has replaced the responder's configuration. */
  public boolean begin() {
    begunAt = System.nanoTime();
    // Set before the test: a reload then either sees this batch and waits for it, or prevents it.
    inBatch = true;
    boolean begun = false;
    try {
      if (!pipeline.isReplaced()) {
        replies = 0;
        avoidsFiles = false;
        beginReading(clock.millis());
        begun = true;
      }
    } finally {
      if (!begun) {
        inBatch = false;
      }
    }
    return begun;
  }

  /**
   * Leaves the cache's files alone for the rest of this batch, so that its queries go to the module
   * chain, which can wait until they are mended. The JVM reports a mapped file that was cut short
   * as an InternalError, and only some time after the access, so no catch near that is sure to see
   * it.
   */
  public void avoidFiles() {
    avoidsFiles = true;
    hits.end();
    gate.avoidFiles();
  }

  /**
   * Announces a packet of this batch, for {@link #prefetch}.
   *
   * @return a number for {@link #respond(byte[], int, Client, int)}
   */
  public int expect(byte[] packet, int length) {
    return hits.expect(packet, length);
  }

  /** Readies the cache's memory for all announced packets at once. */
  public void prefetch() {
    hits.prefetch();
  }

  /**
   * Looks at one packet.
   *
   * @return the length of the reply in {@link #reply}, {@link #SILENT}, {@link #BANNED} or {@link
   *     #DEFERRED}
   */
  public int respond(byte[] packet, int length, Client client) {
    return respond(packet, length, client, UNEXPECTED);
  }

  /** The same, with what {@link #expect} has returned for this very packet in this batch. */
  public int respond(byte[] packet, int length, Client client, int expected) {
    drawn = avoidsFiles ? 0 : sampler.draw(client);
    return answerDespiteCutFiles(packet, length, client, expected);
  }

  /** The same for a deferred query whose reply found no room. Its client has sent it only once. */
  public int respondAgain(byte[] packet, int length, Client client) {
    drawn = 0;
    return answerDespiteCutFiles(packet, length, client, UNEXPECTED);
  }

  /** Hears of a packet that the listener has dropped, as it is overloaded. */
  public void noteDropped(Client client) {
    sampler.count(client, Column.LIMITED, sampler.draw(client));
  }

  /** Holds the latest reply from index 0. */
  public byte[] reply() {
    return encoder.buffer();
  }

  /** Keeps the query that was just deferred for {@link #startMisses}. */
  public void defer(ReplySink sink) {
    misses.add(new Miss(query.copy(), hits.handOver(), begunAt, drawn, sink));
    pendingQueries.expect();
  }

  public void end() {
    try {
      hits.end();
      ReplyCounts.latency(counterBuffer, replies, System.nanoTime() - begunAt);
      counterBuffer.flush();
    } finally {
      inBatch = false;
    }
  }

  /**
   * To be called after {@link #end}, and after the hits are sent, which it could delay.
   *
   * @return whether there were misses, and their carrier was at work already
   */
  public boolean startMisses() {
    boolean queued = !misses.isEmpty() && pendingQueries.start(misses);
    misses.clear();
    return queued;
  }

  /** Once its pipeline is replaced and idle, any thread may call this. */
  @Override
  public synchronized void close() {
    hits.close();
    pipeline.forget(this);
  }

  Pipeline pipeline() {
    return pipeline;
  }

  boolean isInBatch() {
    return inBatch;
  }

  boolean isInBatchSince(long nanoTime) {
    return inBatch && begunAt - nanoTime < 0;
  }

  private void beginReading(long millis) {
    try {
      hits.begin(millis);
      gate.begin(hits.cache(), hits.isReading(), millis);
      sampler.begin(millis);
    } catch (InternalError _) {
      avoidFiles();
    }
  }

  private int answerDespiteCutFiles(byte[] packet, int length, Client client, int expected) {
    try {
      return answer(packet, length, client, expected);
    } catch (InternalError _) {
      avoidFiles();
      drawn = 0;
      return answer(packet, length, client, UNEXPECTED);
    }
  }

  private int answer(byte[] packet, int length, Client client, int expected) {
    if (gate.isBanned(client)) {
      counterBuffer.increment(Counter.BANNED);
      sampler.count(client, Column.LIMITED, drawn);
      return BANNED;
    }
    int rcode = query.parse(packet, length);
    if (rcode == QueryView.IGNORE) {
      return SILENT;
    }
    ReplyCounts.query(counterBuffer, query, client);
    ClientGate.Verdict verdict = gate.charge(client);
    if (verdict != ClientGate.Verdict.WITHIN) {
      sampler.count(client, Column.LIMITED, drawn);
    }
    if (verdict == ClientGate.Verdict.DROP) {
      return SILENT;
    }
    if (rcode != Rcode.NOERROR) {
      plan.reset(rcode, rcode == Rcode.NOTIMP || rcode == Rcode.REFUSED ? UNSUPPORTED : null);
    } else if (verdict == ClientGate.Verdict.TRUNCATE) {
      plan.reset(Rcode.NOERROR, null).setFlag(Wire.TC);
    } else if (!plan(client, expected, false)
        || (hits.hasRefused() && pendingQueries.refusals().isDue())) {
      PendingLimits.Admission admission = pendingQueries.reserve(client, query.name());
      if (admission == PendingLimits.Admission.ADMITTED) {
        return DEFERRED;
      }
      counterBuffer.increment(Counter.SHED);
      counterBuffer.add(
          Counter.SHED_OVER_SHARE, admission == PendingLimits.Admission.OVER_SHARE ? 1 : 0);
      if (!plan(client, expected, true)) {
        plan.reset(Rcode.SERVFAIL, OVERLOADED);
        sampler.count(client, Column.LIMITED, verdict == ClientGate.Verdict.WITHIN ? drawn : 0);
      }
    }
    if (drawn > 0) {
      sampler.count(client, plan.source(), drawn);
    }
    replies++;
    return encoder.write(query, client, begunAt);
  }

  /** A fault in one module's hook must not take the listener down. */
  private boolean plan(Client client, int expected, boolean lastResort) {
    try {
      return hits.plan(query, expected, client, plan, lastResort);
    } catch (RuntimeException e) {
      LOG.log(Level.ERROR, "the hit path failed on " + query.name(), e);
      return false;
    }
  }
}
