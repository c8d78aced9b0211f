package bowline.resolver.server.listeners;

import bowline.UserError;
import bowline.resolver.chain.Client;
import bowline.resolver.server.QueryDispatcher;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * The listening sockets of a process. A new plan takes over those at the addresses that it names
 * again, so they never close. Any thread may call.
 */
public final class Listeners implements AutoCloseable {
  private static final int TRIES_FOR_ANY_PORT = 20;

  private final QueryDispatcher dispatcher;
  private final int threads;
  private final Connections connections;
  private final List<Listener> serving = new ArrayList<>();
  private final List<Listener> leaving = new ArrayList<>();
  private boolean stopping;

  /** Makes one listener, which binds at once only if the system is to pick its port. */
  @FunctionalInterface
  public interface Factory {
    Listener create(Listener.Endpoint endpoint) throws IOException;
  }

  /** A step towards binding. */
  interface Step {
    void take(Listener listener) throws IOException;
  }

  public Listeners(QueryDispatcher dispatcher, int threads) {
    this.dispatcher = dispatcher;
    this.threads = threads;
    connections = new Connections(dispatcher, Connections.MAX_CONNECTIONS);
  }

  public QueryDispatcher dispatcher() {
    return dispatcher;
  }

  /** Where it serves at this moment. */
  public synchronized List<Listener.Endpoint> endpoints() {
    return serving.stream().map(Listener::endpoint).toList();
  }

  /** A listener for length-prefixed DNS messages, inside whatever the handshake wraps them in. */
  public Listener forStream(
      Listener.Endpoint endpoint, Client.Transport transport, StreamListener.Handshake handshake)
      throws IOException {
    return new StreamListener(
        endpoint, transport, (socket, client) -> serve(socket, handshake, client));
  }

  /** Leaves the ports on which it serves DNS, for good; see {@link #isDrained}. */
  public synchronized void stop() {
    stopping = true;
    leave(listener -> listener.endpoint().servesDns());
  }

  /** Hangs up on idle clients of the ports that it has left, and tells whether none remains. */
  public synchronized boolean isDrained() {
    boolean drained = !stopping || connections.drain();
    for (Listener listener : leaving) {
      drained &= listener.isDrained();
    }
    return drained;
  }

  /** Those that have left their ports, and stay open for the replies that are still to come. */
  public synchronized List<Listener> left() {
    return List.copyOf(leaving);
  }

  @Override
  public synchronized void close() {
    close(List.copyOf(serving));
    close(left());
    connections.close();
  }

  public synchronized void close(List<Listener> listeners) {
    listeners.forEach(Listener::close);
    serving.removeAll(listeners);
    leaving.removeAll(listeners);
  }

  Listener forPlainDns(Listener.Endpoint endpoint) throws IOException {
    return endpoint.protocol().equals("tcp")
        ? forStream(endpoint, Client.Transport.TCP, socket -> socket)
        : new UdpListener(endpoint.address(), endpoint.freebind(), threads, dispatcher);
  }

  /** Fails if listening is certain to, without taking any traffic. */
  void probe(List<Listener.Endpoint> endpoints, Factory factory) {
    if (endpoints.getFirst().address().getPort() != 0) {
      open(endpoints, factory, Listener::probe).forEach(Listener::close);
    }
  }

  /** Makes the listeners of one address. With port 0, the others take the port of the first. */
  List<Listener> open(List<Listener.Endpoint> endpoints, Factory factory, Step step) {
    for (int tries = 1; ; tries++) {
      List<Listener> made = new ArrayList<>();
      InetSocketAddress address = endpoints.getFirst().address();
      try {
        for (Listener.Endpoint each : endpoints) {
          made.add(create(factory, each.at(address)));
          address = made.getLast().endpoint().address();
          take(step, made.getLast());
        }
        return made;
      } catch (UserError e) {
        made.forEach(Listener::close);
        if (endpoints.getFirst().address().getPort() != 0 || tries == TRIES_FOR_ANY_PORT) {
          throw e;
        }
      }
    }
  }

  /** Takes a step towards binding, unless the listener is to take over another's socket. */
  void take(Step step, Listener listener) {
    try {
      if (withSocketOf(listener) == null) {
        step.take(listener);
      }
    } catch (IOException | UnsupportedOperationException e) {
      throw ListenErrors.of(listener.endpoint().address(), e);
    }
  }

  /** Starts a listener, or has the one with its socket serve as it would. It returns which. */
  synchronized Listener serve(Listener listener) {
    Listener kept = withSocketOf(listener);
    if (kept != null) {
      kept.serveAs(listener);
      return kept;
    }
    serving.add(listener);
    listener.start();
    return listener;
  }

  synchronized void leaveAllBut(List<Listener> kept) {
    leave(listener -> !kept.contains(listener));
  }

  private static Listener create(Factory factory, Listener.Endpoint endpoint) {
    try {
      return factory.create(endpoint);
    } catch (IOException | UnsupportedOperationException e) {
      throw ListenErrors.of(endpoint.address(), e);
    }
  }

  private void leave(Predicate<Listener> which) {
    List<Listener> chosen = serving.stream().filter(which).toList();
    serving.removeAll(chosen);
    leaving.addAll(chosen);
    chosen.forEach(Listener::leave);
  }

  private synchronized @Nullable Listener withSocketOf(Listener other) {
    return serving.stream()
        .filter(listener -> listener.endpoint().isSameSocket(other.endpoint()))
        .findAny()
        .orElse(null);
  }

  private void serve(Socket socket, StreamListener.Handshake handshake, Client client) {
    Connection connection = new Connection(socket, client, dispatcher);
    connections.add(connection);
    Thread.startVirtualThread(
        () -> {
          try {
            connection.serve(handshake);
          } finally {
            connections.remove(connection);
          }
        });
  }
}
