package bowline.lua.control;

import bowline.LogQueue;
import bowline.lua.protocol.ConsoleMessage;
import bowline.lua.protocol.ConsoleMessage.Kind;
import bowline.resolver.Modules;
import bowline.resolver.chain.ClientReply;
import bowline.resolver.chain.ResolverModule;
import bowline.resolver.server.capture.ReplyFilter;
import bowline.resolver.server.capture.ReplyLines;
import com.google.gson.Gson;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.time.InstantSource;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Stream;
import org.agrona.DirectBuffer;
import org.jspecify.annotations.Nullable;

/**
 * The clients of the control sockets to which replies are streamed. They belong to the process, and
 * while there are any, each configuration has a module that feeds them. Any thread may call.
 */
public final class Tails {
  private static final String MODULE = "tail";

  /** Beside the query log. */
  private static final int POSITION = 70;

  private final AtomicReference<Tail[]> open = new AtomicReference<>(new Tail[0]);
  private volatile @Nullable Source source;

  private record Source(Modules modules, InstantSource clock) {
    /** The generated {@code equals} would cost start-up the bootstrap of its method handles. */
    boolean isSameAs(@Nullable Source other) {
      return other != null && modules.equals(other.modules);
    }
  }

  /** Writes to a client, however long that takes. */
  interface Output {
    void write(ConsoleMessage message) throws IOException;
  }

  /** Takes the replies of a configuration, from before its first query. */
  public void follow(Modules modules, InstantSource clock) {
    source = new Source(modules, clock);
    fitModule();
  }

  /** Starts a stream for the text of a {@link Kind#TAIL}. */
  Tail open(String request, Output output) {
    String[][] lists = new Gson().fromJson(request, String[][].class);
    Tail tail =
        new Tail(
            ReplyFilter.parse(List.of(lists[0]), List.of(lists[1]), List.of(lists[2])), output);
    open.updateAndGet(all -> Stream.concat(Stream.of(all), Stream.of(tail)).toArray(Tail[]::new));
    fitModule();
    return tail;
  }

  private Tail[] tails() {
    return Objects.requireNonNull(open.get());
  }

  /** It takes no lock, since a reload calls it with the host's, which loading a module needs. */
  private void fitModule() {
    Source seen;
    Tail[] tails;
    do {
      seen = source;
      tails = tails();
      if (seen == null) {
        return;
      }
      if (tails.length == 0) {
        seen.modules.unload(MODULE);
      } else if (!seen.modules.names().contains(MODULE)) {
        seen.modules.add(MODULE, POSITION, new TailModule(seen.clock));
      }
    } while (!seen.isSameAs(source) || !Arrays.equals(tails, tails()));
  }

  private final class TailModule implements ResolverModule {
    private final InstantSource clock;

    TailModule(InstantSource clock) {
      this.clock = clock;
    }

    @Override
    public void onReply(ClientReply reply) {
      for (Tail tail : tails()) {
        if (tail.filter.passes(reply)) {
          ReplyLines.offer(tail.queue, reply, clock.millis());
        }
      }
    }
  }

  /** One client's stream. */
  final class Tail {
    private final ReplyFilter filter;
    private final LogQueue queue;

    private Tail(ReplyFilter filter, Output output) {
      this.filter = filter;
      AtomicLong dropped = new AtomicLong();
      queue = new LogQueue(MODULE, new TailSink(output, dropped), _ -> {}, dropped::addAndGet);
    }

    /** Sends what is queued, and ends. */
    void close() {
      open.updateAndGet(all -> Stream.of(all).filter(other -> !equals(other)).toArray(Tail[]::new));
      queue.finish();
      fitModule();
    }
  }

  private record TailSink(Output output, AtomicLong dropped, ReplyLines lines)
      implements LogQueue.Sink {
    TailSink(Output output, AtomicLong dropped) {
      this(output, dropped, new ReplyLines());
    }

    @Override
    public void add(DirectBuffer buffer, int at, int length) {
      lines.add(buffer, at, length);
    }

    @Override
    public boolean flush() {
      String batch = StandardCharsets.US_ASCII.decode(lines.take()).toString();
      long missing = dropped.getAndSet(0);
      try {
        if (missing > 0) {
          String cause = " replies, as they came faster than they were printed; try a filter";
          output.write(new ConsoleMessage(Kind.NOTICE, "left out " + missing + cause));
        }
        if (!batch.isEmpty()) {
          output.write(new ConsoleMessage(Kind.OUTPUT, batch));
        }
        return true;
      } catch (IOException _) {
        return false; // The connection's reader sees that the client has left.
      }
    }

    @Override
    public void close() {}
  }
}
