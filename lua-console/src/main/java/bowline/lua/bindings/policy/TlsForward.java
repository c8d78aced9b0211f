package bowline.lua.bindings.policy;

import bowline.UserError;
import bowline.lua.Arg;
import bowline.lua.Library;
import bowline.lua.LuaEngine;
import bowline.lua.Options;
import bowline.lua.bindings.query.PolicyObjects;
import bowline.resolver.chain.Route;
import bowline.resolver.chain.Server;
import bowline.resolver.dns.text.Names;
import bowline.resolver.net.tls.Authentication;
import bowline.resolver.net.tls.TlsChannel;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.luaj.vm2.LuaTable;

/** {@code policy.TLS_FORWARD}. Nothing of TLS is loaded until it is called. */
final class TlsForward {

  /** One connection to a server serves every action that names it alike, as Lua rules do often. */
  private final Map<List<?>, Server> servers = new HashMap<>();

  private record Target(
      InetSocketAddress address,
      @Nullable String hostname,
      List<Path> authorities,
      List<String> pins,
      boolean insecure) {}

  void define(Library policy, LuaEngine lua, PolicyObjects objects) {
    policy.function(
        "TLS_FORWARD(servers, [options])",
        """
        Makes an action like FORWARD that asks over TLS, by default on port 853. Each server is
        an address with the way it must prove itself: hostname, checked against the system's
        authorities or those in ca_file; or pin_sha256, one or a list; or insecure = true.

            policy.add(policy.all(policy.TLS_FORWARD({
                {'192.0.2.1', hostname = 'dns.example.net'},
                {'192.0.2.2@8853', hostname = 'dns.example.net', ca_file = 'ca.pem'},
            })))
        """,
        call -> objects.wrap(Actions.forward(route(lua, call.arg(1)), call.arg(2))));
  }

  private Route route(LuaEngine lua, Arg list) {
    if (!list.isTable() || list.elements().isEmpty()) {
      throw list.error("must be a list like {{'192.0.2.1', hostname = 'dns.example.net'}}");
    }
    List<Arg> each =
        list.entries().isEmpty() || list.elements().getFirst().isTable()
            ? list.list()
            : List.of(list);
    List<Target> targets = each.stream().map(server -> target(lua, server)).toList();
    if (targets.stream().map(Target::address).distinct().count() < targets.size()) {
      throw new UserError(
          "an address is listed twice; give each once, with a list of pins if it has several");
    }
    return new Route(targets.stream().map(target -> server(lua, target)).toList(), true);
  }

  private Server server(LuaEngine lua, Target target) {
    List<Long> fileDates =
        target.authorities.stream().map(file -> file.toFile().lastModified()).toList();
    return servers.computeIfAbsent(List.of(target, fileDates), _ -> connect(lua, target));
  }

  private static Target target(LuaEngine lua, Arg server) {
    if (!server.isTable() || server.elements().size() != 1) {
      throw server.error(
          "must be one address with its proof, like {'192.0.2.1', hostname = 'dns.example.net'}");
    }
    server.refuseNil(List.of("hostname", "ca_file", "pin_sha256"));
    LuaTable named = new LuaTable();
    server.entries().forEach((key, value) -> named.set(key, value.value()));
    Options options =
        Arg.of(server.name(), named).options("hostname", "ca_file", "pin_sha256", "insecure");
    Target target =
        new Target(
            Server.parseAddress(server.elements().getFirst().string(), TlsChannel.PORT),
            options.get("hostname").optional(Arg::string).orElse(null),
            lua.paths(options.get("ca_file")),
            options.get("pin_sha256").or(List.of(), Arg::strings),
            options.get("insecure").or(false, Arg::bool));
    long ways =
        Stream.of(target.insecure, !target.pins.isEmpty(), !target.authorities.isEmpty())
            .filter(given -> given)
            .count();
    if (ways > 1) {
      throw new UserError(server.name() + " may have only one of ca_file, pin_sha256 and insecure");
    }
    if (ways == 0 && target.hostname == null) {
      throw new UserError(
          server.name()
              + " does not say how the server proves itself; give hostname, ca_file or pin_sha256,"
              + " or insecure = true");
    }
    return target;
  }

  private static Server connect(LuaEngine lua, Target target) {
    Authentication authentication;
    if (target.insecure) {
      authentication = Authentication.none(target.hostname);
    } else if (!target.pins.isEmpty()) {
      authentication = Authentication.byPin(target.hostname, target.pins);
    } else {
      authentication = Authentication.byAuthority(target.hostname, target.authorities);
    }
    TlsChannel channel = new TlsChannel(target.address, authentication);
    lua.onClose(channel::disconnect);
    String name = target.hostname == null ? "" : Names.parse(target.hostname).toString(true);
    return new Server(target.address, channel, name.toLowerCase(Locale.ROOT));
  }
}
