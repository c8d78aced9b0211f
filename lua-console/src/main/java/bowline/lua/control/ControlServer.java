package bowline.lua.control;

import bowline.lua.LuaEngine;
import bowline.lua.protocol.SocketTransport;
import java.io.IOException;
import java.nio.channels.Channels;
import java.nio.channels.SocketChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Supplier;

/**
 * A process's control sockets and their clients. They outlive a reload, so a socket stays for as
 * long as any configuration uses it. Any thread may call it.
 */
public final class ControlServer {
  private static final Duration GRACE = Duration.ofMillis(500);

  private final Supplier<LuaEngine> lua;
  private final boolean quiet;
  private final Tails tails = new Tails();
  private final Map<Path, ControlListener> listeners = new HashMap<>();
  private final List<Path> uses = new ArrayList<>();
  private final Set<ControlConnection> connections = ConcurrentHashMap.newKeySet();
  private volatile SocketTransport.Instance self;

  /** Quiet sockets send no prompts. */
  public ControlServer(Supplier<LuaEngine> lua, boolean quiet) {
    this.lua = lua;
    this.quiet = quiet;
    long token = ThreadLocalRandom.current().nextLong();
    self =
        new SocketTransport.Instance(
            ProcessHandle.current().pid() + "-" + token, lua.get().instanceName());
  }

  public Tails tails() {
    return tails;
  }

  SocketTransport.Instance self() {
    return self;
  }

  void rename(String name) {
    self = new SocketTransport.Instance(self.token(), name);
  }

  synchronized boolean listensOn(Path path) {
    return listeners.containsKey(path);
  }

  synchronized void retain(Path path) {
    listeners.computeIfAbsent(path, _ -> ControlListener.open(path, this::admit));
    uses.add(path);
  }

  synchronized void release(Path path) {
    uses.remove(path);
    if (!uses.contains(path)) {
      Objects.requireNonNull(listeners.remove(path)).close();
    }
  }

  void hangUp() {
    long deadline = System.nanoTime() + GRACE.toNanos();
    connections.forEach(client -> client.close(Duration.ofNanos(deadline - System.nanoTime())));
  }

  private void admit(SocketChannel channel) {
    if (connections.size() >= ControlSockets.MAX_CLIENTS) {
      refuse(channel);
      return;
    }
    ControlConnection connection = new ControlConnection(lua, tails, channel, quiet);
    connections.add(connection);
    Thread.ofVirtual()
        .name("control-reader")
        .start(
            () -> {
              try {
                connection.serve(self);
              } finally {
                connections.remove(connection);
              }
            });
  }

  private static void refuse(SocketChannel channel) {
    String text =
        "error: " + ControlSockets.MAX_CLIENTS + " clients are connected, which is the limit\n";
    try (channel) {
      Channels.newOutputStream(channel).write(text.getBytes(StandardCharsets.UTF_8));
    } catch (IOException _) {
      // The client has left by itself.
    }
  }
}
