package bowline.redis;

import bowline.cache.Bytes;
import io.lettuce.core.RedisCommandExecutionException;
import io.lettuce.core.RedisException;
import io.lettuce.core.RedisReadOnlyException;
import io.lettuce.core.SetArgs;
import io.lettuce.core.api.StatefulConnection;
import io.lettuce.core.api.StatefulRedisConnection;
import io.lettuce.core.cluster.SlotHash;
import io.lettuce.core.cluster.api.StatefulRedisClusterConnection;
import io.lettuce.core.cluster.api.async.RedisClusterAsyncCommands;
import io.lettuce.core.cluster.models.partitions.RedisClusterNode;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The commands that the tier uses, on one multiplexed connection to a server or to each node of a
 * cluster. Every wait is bounded, and no failure's message holds a password. Any thread may call.
 */
final class Redis implements AutoCloseable {
  /** The timeout of commands that no query waits for. */
  private static final Duration TIMEOUT = Duration.ofSeconds(2);

  private final StatefulConnection<byte[], byte[]> connection;
  private final RedisClusterAsyncCommands<byte[], byte[]> commands;
  private final RedisAddress address;
  private volatile long clockOffset;
  private volatile boolean roleRefused;
  private volatile @Nullable String writeRefusal;

  /**
   * What a server is in its replication.
   *
   * @param master the server that a replica copies, if it tells
   */
  record Role(boolean isMaster, RedisAddress.@Nullable Node master) {}

  Redis(StatefulRedisConnection<byte[], byte[]> server, RedisAddress address) {
    this.address = address;
    connection = server;
    commands = server.async();
  }

  Redis(StatefulRedisClusterConnection<byte[], byte[]> cluster, RedisAddress address) {
    this.address = address;
    connection = cluster;
    commands = cluster.async();
  }

  /** Describes a failure by its root cause, with any password removed. */
  static IOException failure(Throwable thrown, RedisAddress address) {
    Throwable cause = thrown;
    while (cause.getCause() != null || cause.getSuppressed().length > 0) {
      cause = cause.getCause() != null ? cause.getCause() : cause.getSuppressed()[0];
    }
    String words =
        cause instanceof TimeoutException
            ? "no reply in time"
            : Objects.toString(cause.getMessage(), "the connection was closed");
    return new IOException(address.censor(words));
  }

  /** Names the node that holds a key. */
  String nodeOf(byte[] key) {
    RedisClusterNode node =
        connection instanceof StatefulRedisClusterConnection<byte[], byte[]> cluster
            ? cluster.getPartitions().getMasterBySlot(SlotHash.getSlot(key))
            : null;
    return node == null ? "" : node.getNodeId();
  }

  /**
   * Asks the server for its role. A cluster counts as a master.
   *
   * @param hash a key that may be written to, for a server or an ACL without the ROLE command
   */
  Role role(byte[] hash) throws IOException {
    if (!(connection instanceof StatefulRedisConnection<byte[], byte[]> server)) {
      return new Role(true, null);
    }
    if (!roleRefused) {
      List<Object> reply = await(() -> orIfRefused(server.async().role(), _ -> List.of()), TIMEOUT);
      if (!reply.isEmpty()) {
        return roleIn(reply);
      }
      roleRefused = true;
    }
    // No field has an empty name, so a master changes nothing. A replica refuses all the same.
    boolean readOnly =
        await(
            () ->
                orIfRefused(
                    commands.hdel(hash, new byte[0]).thenApply(_ -> false),
                    refusal -> refusal instanceof RedisReadOnlyException),
            TIMEOUT);
    return new Role(!readOnly, null);
  }

  /** The server's error for the latest entry that was written, or null if it took that. */
  @Nullable String writeRefusal() {
    return writeRefusal;
  }

  /** The estimated time on Redis's clock, based on {@link #readClock}. */
  long millis() {
    return ticks() + clockOffset;
  }

  /** Reads the clock of the node that holds a key; one thread may call. */
  void readClock(byte[] key) throws IOException {
    RedisClusterAsyncCommands<byte[], byte[]> node =
        connection instanceof StatefulRedisClusterConnection<byte[], byte[]> cluster
            ? await(() -> cluster.getConnectionAsync(nodeOf(key)), TIMEOUT).async()
            : commands;
    long before = ticks();
    List<byte[]> time = await(node::time, TIMEOUT);
    long then = number(time.getFirst()) * 1000 + number(time.getLast()) / 1000;
    // Redis read its clock during the round trip. Keep the old estimate if it fits that interval.
    clockOffset = Math.clamp(clockOffset, then - ticks(), then - before);
  }

  /** A reply that is on its way. */
  interface Reply {
    /** The value, or empty if there is none. */
    byte[] await(Duration timeout) throws IOException;
  }

  /**
   * Asks for a value, and returns at once. One over the limit is cut to {@code limit + 1} bytes.
   */
  Reply get(byte[] key, int limit) {
    Future<byte[]> reply = getrange(key, limit);
    return timeout -> Objects.requireNonNullElse(await(() -> reply, timeout), new byte[0]);
  }

  private Future<byte[]> getrange(byte[] key, int limit) {
    try {
      return commands.getrange(key, 0, limit);
    } catch (RedisException e) {
      return CompletableFuture.failedFuture(e);
    }
  }

  /** Returns at once. The listener gets the error message or null, and must not block. */
  void set(byte[] key, byte[] value, long seconds, Consumer<@Nullable String> listener) {
    try {
      var _ =
          commands
              .set(key, value, new SetArgs().ex(seconds))
              .whenComplete(
                  (_, thrown) -> {
                    String problem = thrown == null ? null : failure(thrown, address).getMessage();
                    if (thrown == null || thrown instanceof RedisCommandExecutionException) {
                      writeRefusal = problem;
                    }
                    listener.accept(problem);
                  });
    } catch (RedisException e) {
      listener.accept(failure(e, address).getMessage());
    }
  }

  /** One value of a hash, which is empty if there is none. */
  byte[] field(byte[] key, byte[] field) throws IOException {
    return Objects.requireNonNullElse(await(() -> commands.hget(key, field), TIMEOUT), new byte[0]);
  }

  Map<Bytes, Bytes> fields(byte[] key) throws IOException {
    Map<Bytes, Bytes> fields = new HashMap<>();
    await(() -> commands.hgetall(key), TIMEOUT)
        .forEach((field, value) -> fields.put(Bytes.wrap(field), Bytes.wrap(value)));
    return fields;
  }

  void setFields(byte[] key, Map<Bytes, Bytes> fields) throws IOException {
    IdentityHashMap<byte[], byte[]> arrays = new IdentityHashMap<>();
    fields.forEach((field, value) -> arrays.put(field.array(), value.array()));
    await(() -> commands.hset(key, arrays), TIMEOUT);
  }

  void removeFields(byte[] key, List<Bytes> fields) throws IOException {
    if (!fields.isEmpty()) {
      await(
          () -> commands.hdel(key, fields.stream().map(Bytes::array).toArray(byte[][]::new)),
          TIMEOUT);
    }
  }

  @Override
  public void close() {
    var _ = connection.closeAsync();
  }

  private <T> T await(Supplier<Future<T>> command, Duration timeout) throws IOException {
    try {
      return command.get().get(timeout.toNanos(), TimeUnit.NANOSECONDS);
    } catch (ExecutionException | TimeoutException | CancellationException | RedisException e) {
      throw failure(e, address);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new IOException("interrupted", e);
    }
  }

  /** Turns a server's error reply into a result. Other failures stay failures. */
  private static <T> Future<T> orIfRefused(
      CompletionStage<T> command, Function<RedisCommandExecutionException, T> result) {
    return command
        .exceptionallyCompose(
            thrown ->
                (thrown instanceof CompletionException ? thrown.getCause() : thrown)
                        instanceof RedisCommandExecutionException refusal
                    ? CompletableFuture.completedFuture(result.apply(refusal))
                    : CompletableFuture.failedFuture(thrown))
        .toCompletableFuture();
  }

  /** Reads {@code master ...} or {@code slave HOST PORT ...}. */
  private static Role roleIn(List<Object> reply) {
    if (reply.getFirst() instanceof byte[] word && text(word).equals("master")) {
      return new Role(true, null);
    }
    return reply.size() > 2
            && reply.get(1) instanceof byte[] host
            && reply.get(2) instanceof Long port
            && text(host).matches("[\\w.:-]{1,255}")
            && port > 0
            && port <= 0xffff
        ? new Role(false, new RedisAddress.Node(text(host), port.intValue()))
        : new Role(false, null);
  }

  private static String text(byte[] ascii) {
    return new String(ascii, StandardCharsets.US_ASCII);
  }

  private static long number(byte[] digits) {
    return Long.parseLong(text(digits));
  }

  private static long ticks() {
    return TimeUnit.NANOSECONDS.toMillis(System.nanoTime());
  }
}
