package bowline.resolver.upstream;

import bowline.resolver.chain.Server;
import java.net.InetSocketAddress;
import java.util.Collections;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ThreadLocalRandom;

/** What a process has learnt of the servers that it has asked lately. Any thread may call. */
public final class KnownServers {
  private static final int MAX_SERVERS = 20_000;

  /** The first round trips of all authorities together. */
  final ServerHealth newAuthorities = new ServerHealth();

  private final Map<InetSocketAddress, ServerHealth> health = new ConcurrentHashMap<>();

  Map<InetSocketAddress, ServerHealth> all() {
    return Collections.unmodifiableMap(health);
  }

  ServerHealth healthOf(Server server) {
    ServerHealth known = health.get(server.address());
    if (known != null) {
      return known;
    }
    if (health.size() >= MAX_SERVERS) {
      health.keySet().removeIf(_ -> ThreadLocalRandom.current().nextBoolean());
    }
    return health.computeIfAbsent(server.address(), _ -> new ServerHealth());
  }
}
