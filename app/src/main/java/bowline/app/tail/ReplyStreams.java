package bowline.app.tail;

import bowline.Background;
import bowline.UserError;
import bowline.lua.protocol.ConsoleMessage;
import bowline.lua.protocol.Instances;
import bowline.lua.protocol.SocketFiles;
import bowline.lua.protocol.SocketTransport;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Merges the replies of all instances in some folders, those that start later included. If its
 * caller falls behind it stops reading, and the instances drop replies and count them. Any thread
 * may call.
 */
final class ReplyStreams implements AutoCloseable {
  private static final Duration LOOK_INTERVAL = Duration.ofMillis(50);
  private static final Duration RETRY_INTERVAL = Duration.ofSeconds(2);

  private final BlockingQueue<ReceivedReply> replies = new ArrayBlockingQueue<>(1024);
  private final Map<Path, Thread> readers = new ConcurrentHashMap<>();

  /** An instance may have several sockets, but is followed once. */
  private final Set<SocketTransport.Instance> followed = ConcurrentHashMap.newKeySet();

  private final Set<String> reported = ConcurrentHashMap.newKeySet();
  private final ConsoleMessage request;
  private final Consumer<String> notices;
  private final Thread watcher;

  ReplyStreams(List<Path> places, ConsoleMessage request, Consumer<String> notices) {
    this.request = request;
    this.notices = notices;
    watcher = Background.start("tail-watch", () -> watch(places));
  }

  @Nullable ReceivedReply poll() {
    return replies.poll();
  }

  ReceivedReply take() throws InterruptedException {
    return replies.take();
  }

  @Override
  public void close() {
    watcher.interrupt();
  }

  private void watch(List<Path> places) {
    try {
      while (true) {
        readers.values().removeIf(reader -> !reader.isAlive());
        places.forEach(this::look);
        Thread.sleep(LOOK_INTERVAL);
      }
    } catch (InterruptedException _) {
      readers.values().forEach(Thread::interrupt);
    }
  }

  private void look(Path place) {
    try {
      for (Path socket : Instances.sockets(place, true)) {
        if (!readers.containsKey(socket) && !SocketFiles.isStale(socket)) {
          readers.put(socket, Background.start("tail-read", () -> read(socket)));
        }
      }
    } catch (UserError e) {
      reportOnce(String.valueOf(e.getMessage()));
    }
  }

  private void read(Path socket) {
    try {
      try (SocketTransport link = SocketTransport.connect(socket)) {
        if (followed.add(link.instance())) {
          follow(link);
          return;
        }
      } catch (IOException e) {
        if (Files.exists(socket) && !Thread.currentThread().isInterrupted()) {
          reportOnce(Instances.describe(socket, e));
        }
      }
      Thread.sleep(RETRY_INTERVAL);
    } catch (InterruptedException _) {
      // The command is ending.
    }
  }

  private void follow(SocketTransport link) throws InterruptedException {
    String name = link.instance().name();
    link.send(request);
    for (ConsoleMessage next = link.receive(); next != null; next = link.receive()) {
      switch (next.kind()) {
        case RESULT -> notices.accept("following instance " + name);
        case ERROR -> notices.accept("cannot follow instance " + name + ": " + next.text());
        case NOTICE -> notices.accept("instance " + name + " " + next.text());
        default -> {
          for (String line : next.text().lines().toList()) {
            replies.put(new ReceivedReply(name, line));
          }
        }
      }
    }
    followed.remove(link.instance());
    if (!Thread.currentThread().isInterrupted()) {
      notices.accept("instance " + name + " has left");
    }
  }

  private void reportOnce(String text) {
    if (reported.add(text)) {
      notices.accept(text);
    }
  }
}
