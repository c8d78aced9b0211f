package bowline.redis;

import io.lettuce.core.AbstractRedisClient;
import io.lettuce.core.ClientOptions;
import io.lettuce.core.MaintNotificationsConfig;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisCommandExecutionException;
import io.lettuce.core.RedisException;
import io.lettuce.core.RedisURI;
import io.lettuce.core.SocketOptions;
import io.lettuce.core.SslOptions;
import io.lettuce.core.TimeoutOptions;
import io.lettuce.core.api.StatefulRedisConnection;
import io.lettuce.core.cluster.ClusterClientOptions;
import io.lettuce.core.cluster.ClusterTopologyRefreshOptions;
import io.lettuce.core.cluster.RedisClusterClient;
import io.lettuce.core.cluster.models.partitions.RedisClusterNode;
import io.lettuce.core.codec.ByteArrayCodec;
import io.lettuce.core.metrics.CommandLatencyRecorder;
import io.lettuce.core.resource.ClientResources;
import io.lettuce.core.resource.Delay;
import io.netty.resolver.DefaultAddressResolverGroup;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** Sets Lettuce up and makes connections with it. Any thread may call. */
final class RedisConnector implements AutoCloseable {
  private static final Duration TIMEOUT = Duration.ofSeconds(3);
  private static final Duration NODE_RECONNECT = Duration.ofMillis(500);
  private static final Duration TOPOLOGY_REFRESH = Duration.ofSeconds(5);
  private static final int MAX_QUEUED_COMMANDS = 16_384;

  /** A strong reference keeps the logger's level from being lost. The tier logs outages itself. */
  private static final java.util.logging.Logger LETTUCE_LOG =
      java.util.logging.Logger.getLogger("io.lettuce");

  private final RedisAddress address;
  private final ClientResources resources;
  private final RedisClient client;
  private final RedisClusterClient clusterClient;
  private final AtomicInteger dials = new AtomicInteger();
  private volatile boolean knowsCluster;

  RedisConnector(RedisAddress address) {
    this.address = address;
    LETTUCE_LOG.setLevel(java.util.logging.Level.OFF);
    resources =
        ClientResources.builder()
            .ioThreadPoolSize(2)
            .computationThreadPoolSize(2)
            .addressResolverGroup(DefaultAddressResolverGroup.INSTANCE)
            .commandLatencyRecorder(CommandLatencyRecorder.disabled())
            .reconnectDelay(Delay.constant(NODE_RECONNECT))
            .build();
    client = RedisClient.create(resources);
    client.setOptions(options().autoReconnect(false).build());
    clusterClient =
        RedisClusterClient.create(resources, address.nodes().stream().map(this::server).toList());
    clusterClient.setOptions(
        ClusterClientOptions.builder(options().build())
            .topologyRefreshOptions(
                ClusterTopologyRefreshOptions.builder()
                    .enablePeriodicRefresh(TOPOLOGY_REFRESH)
                    .adaptiveRefreshTriggersTimeout(NODE_RECONNECT)
                    .build())
            .build());
  }

  /** Connects to the server, or to the whole cluster if it turns out to be a node of one. */
  Redis connect() throws IOException {
    try {
      if (address.usesSentinels()) {
        return new Redis(client.connect(ByteArrayCodec.INSTANCE, master()), address);
      }
      Redis standalone = address.nodes().size() == 1 ? dialIfStandalone() : null;
      if (standalone != null) {
        return standalone;
      }
      clusterClient.refreshPartitions();
      for (RedisClusterNode node : clusterClient.getPartitions()) {
        address.requireAllowed(
            new RedisAddress.Node(node.getUri().getHost(), node.getUri().getPort()));
      }
      knowsCluster = true;
      return new Redis(clusterClient.connect(ByteArrayCodec.INSTANCE), address);
    } catch (RedisException e) {
      throw Redis.failure(e, address);
    }
  }

  /** Connects to a server that a replica has named, with the URL's password and TLS settings. */
  Redis connectTo(RedisAddress.Node node) throws IOException {
    address.requireAllowed(node);
    try {
      return new Redis(client.connect(ByteArrayCodec.INSTANCE, server(node)), address);
    } catch (RedisException e) {
      throw Redis.failure(e, address);
    }
  }

  @Override
  public void close() {
    boolean interrupted = Thread.interrupted();
    for (AbstractRedisClient each : List.of(client, clusterClient)) {
      each.shutdownAsync(0, 1, TimeUnit.SECONDS).exceptionally(_ -> null).join();
    }
    var _ = resources.shutdown(0, 1, TimeUnit.SECONDS);
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  private @Nullable Redis dialIfStandalone() {
    try {
      StatefulRedisConnection<byte[], byte[]> connection =
          client.connect(ByteArrayCodec.INSTANCE, server(address.nodes().getFirst()));
      return isStandalone(connection) ? new Redis(connection, address) : null;
    } catch (RedisException e) {
      if (knowsCluster) {
        return null; // The URL's node is down, but the other nodes are known.
      }
      throw e;
    }
  }

  /** Closes the connection unless it returns true. */
  private static boolean isStandalone(StatefulRedisConnection<byte[], byte[]> connection) {
    boolean standalone = false;
    try {
      connection.sync().clusterInfo();
    } catch (RedisCommandExecutionException _) {
      standalone = true;
    } finally {
      if (!standalone) {
        connection.close();
      }
    }
    return standalone;
  }

  private ClientOptions.Builder options() {
    SslOptions.Builder tls = SslOptions.builder().jdkSslProvider();
    if (address.authorities() != null) {
      tls.trustManager(address.authorities());
    }
    return ClientOptions.builder()
        .requestQueueSize(MAX_QUEUED_COMMANDS)
        .maintNotificationsConfig(MaintNotificationsConfig.disabled())
        .timeoutOptions(TimeoutOptions.enabled(TIMEOUT))
        .socketOptions(SocketOptions.builder().connectTimeout(TIMEOUT).build())
        .sslOptions(tls.build());
  }

  private RedisURI server(RedisAddress.Node node) {
    return logIn(at(node)).build();
  }

  /** Each attempt starts at another sentinel: a partitioned one reports an outdated master. */
  private RedisURI master() {
    RedisURI.Builder master = RedisURI.builder().withSentinelMasterId(address.master());
    List<RedisAddress.Node> nodes = new ArrayList<>(address.nodes());
    Collections.rotate(nodes, dials.getAndIncrement());
    for (RedisAddress.Node node : nodes) {
      RedisURI.Builder sentinel = at(node);
      if (!address.sentinelPassword().isEmpty()) {
        sentinel.withPassword(address.sentinelPassword());
      }
      master.withSentinel(sentinel.build());
    }
    return logIn(master.withSsl(address.authorities() != null).withTimeout(TIMEOUT)).build();
  }

  private RedisURI.Builder at(RedisAddress.Node node) {
    return RedisURI.Builder.redis(node.host(), node.port())
        .withSsl(address.authorities() != null)
        .withTimeout(TIMEOUT);
  }

  private RedisURI.Builder logIn(RedisURI.Builder uri) {
    if (!address.user().isEmpty()) {
      uri.withAuthentication(address.user(), address.password());
    } else if (!address.password().isEmpty()) {
      uri.withPassword(address.password());
    }
    return uri.withDatabase(address.database());
  }
}
