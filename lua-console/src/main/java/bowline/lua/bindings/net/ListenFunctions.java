package bowline.lua.bindings.net;

import bowline.UserError;
import bowline.lua.Arg;
import bowline.lua.Call;
import bowline.lua.LuaEngine;
import bowline.lua.Options;
import bowline.lua.bindings.Bindings;
import bowline.lua.control.ControlSockets;
import bowline.resolver.chain.Server;
import bowline.resolver.dns.text.Addresses;
import bowline.resolver.net.tls.TlsChannel;
import bowline.resolver.server.https.DohConnection;
import bowline.resolver.server.listeners.Listener;
import bowline.resolver.server.listeners.ListenerPlan;
import java.net.Inet4Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** Opens, lists and closes listeners for {@code net}. Only the Lua thread may call. */
final class ListenFunctions {
  private static final int MAX_PORT = 0xffff;
  private static final int MAX_NESTING = 4;
  private static final Map<Integer, String> KIND_AT_PORT =
      Map.of(TlsChannel.PORT, "tls", DohConnection.HTTPS_PORT, "doh2");

  private final LuaEngine lua;
  private final ControlSockets control;
  private final ListenerPlan listeners;

  ListenFunctions(Bindings bindings) {
    lua = bindings.lua();
    control = bindings.controlSockets();
    listeners = bindings.plan().listeners();
  }

  /** Listens at all the addresses, or if one fails, at none of them. */
  void listen(Arg where, Arg port, Arg flags) {
    Options options = flags.options("kind", "freebind", "tls", "reuseport");
    String implied = options.get("tls").or("", tls -> tls.bool() ? "tls" : "dns");
    String kind = options.get("kind").or(implied, Arg::string).toLowerCase(Locale.ROOT);
    if (kind.equals("control")) {
      listenForControl(where, port);
      return;
    }
    // Addresses are always bound with SO_REUSEPORT.
    options.get("reuseport").optional(Arg::bool);
    boolean freebind = options.get("freebind").or(false, Arg::bool);
    int usualPort = listeners.usualPort(kind.isEmpty() ? "dns" : kind);
    List<InetSocketAddress> addresses =
        addresses(where, port.or(usualPort, ListenFunctions::port), 0);
    List<ListenerPlan.Place> places = new ArrayList<>();
    for (InetSocketAddress address : addresses) {
      String usual = KIND_AT_PORT.getOrDefault(address.getPort(), "dns");
      places.add(new ListenerPlan.Place(kind.isEmpty() ? usual : kind, address, freebind));
    }
    listeners.listen(places);
  }

  private void listenForControl(Arg where, Arg port) {
    if (port.isPresent() && where.string().matches("[\\d.]+|[\\da-fA-F]*:[\\da-fA-F:.]*")) {
      lua.warn(
          "net",
          "no control socket is opened at "
              + where.string()
              + ", since anyone who reached it could run commands; give a path instead");
    } else {
      control.listen(lua.path(where.string()));
    }
  }

  boolean close(Call call) {
    Arg where = call.arg(1);
    if (where.isString() && control.close(lua.path(where.string()))) {
      return true;
    }
    Arg port = call.notNil(2, "give a port, or leave it out for all");
    List<InetSocketAddress> chosen = addresses(where, port.or(0, ListenFunctions::port), 0);
    return listeners.close(
        bound ->
            chosen.stream()
                .anyMatch(
                    address ->
                        address.getPort() == 0
                            ? address.getAddress().equals(bound.getAddress())
                            : address.equals(bound)));
  }

  List<Map<String, Object>> list() {
    List<Map<String, Object>> all = new ArrayList<>();
    for (Path path : control.paths()) {
      all.add(
          Map.of(
              "kind",
              "control",
              "transport",
              Map.of("family", "unix", "path", path, "protocol", "stream")));
    }
    for (Listener.Endpoint at : listeners.endpoints()) {
      InetAddress ip = at.address().getAddress();
      Map<String, Object> transport =
          Map.of(
              "family",
              ip instanceof Inet4Address ? "inet4" : "inet6",
              "freebind",
              at.freebind(),
              "ip",
              Addresses.text(ip),
              "port",
              at.address().getPort(),
              "protocol",
              at.protocol());
      all.add(Map.of("kind", at.kind(), "transport", transport));
    }
    return all;
  }

  /** Reads an address, an interface, or a list of those. */
  private static List<InetSocketAddress> addresses(Arg where, int port, int depth) {
    if (where.isString()) {
      String text = where.string();
      if (text.matches("[a-z][\\w.-]*") && Interfaces.all().containsKey(text)) {
        throw new UserError(
            "'" + text + "' is an interface; write net['" + text + "'] for its addresses");
      }
      if (text.startsWith("/")) {
        throw new UserError(
            "a path can only be a control socket, which takes nil, {kind = 'control'}");
      }
      return List.of(Server.parseAddress(text, port));
    }
    if (!where.isTable() || depth > MAX_NESTING || where.table().keyCount() == 0) {
      throw where.error("must be an IP address, an interface such as net.lo, or a list of them");
    }
    return where.entries().getOrDefault("addr", where).list().stream()
        .flatMap(each -> addresses(each, port, depth + 1).stream())
        .toList();
  }

  private static int port(Arg arg) {
    return (int) arg.integer(0, MAX_PORT);
  }
}
