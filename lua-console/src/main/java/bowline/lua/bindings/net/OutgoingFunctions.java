package bowline.lua.bindings.net;

import bowline.lua.Arg;
import bowline.lua.Call;
import bowline.lua.Library;
import bowline.lua.LuaEngine;
import bowline.resolver.chain.Settings;
import bowline.resolver.chain.SourceAddresses;
import bowline.resolver.dns.text.Addresses;
import java.net.Inet4Address;
import java.net.InetAddress;
import java.net.NetworkInterface;
import java.net.SocketException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** {@code net.outgoing_v4} and {@code net.outgoing_v6}. */
final class OutgoingFunctions {
  private final LuaEngine lua;
  private final Settings settings;

  OutgoingFunctions(LuaEngine lua, Settings settings) {
    this.lua = lua;
    this.settings = settings;
  }

  void define(Library net) {
    net.function(
            "outgoing_v4([address])",
            """
            Gets or sets the address from which servers are asked over IPv4, by UDP, TCP and TLS.
            With false, the default, the routing table chooses.
                net.outgoing_v4('192.0.2.1')
            """,
            call -> access(call, true))
        .function("outgoing_v6([address])", "The same for IPv6.", call -> access(call, false));
  }

  private Object access(Call call, boolean ipv4) {
    SourceAddresses old = settings.sources();
    if (call.count() == 0) {
      return Optional.ofNullable(ipv4 ? old.ipv4() : old.ipv6()).map(Addresses::text);
    }
    InetAddress address =
        read(call.notNil(1, "give an address, or false to let the routing table choose"), ipv4);
    settings.setSources(
        ipv4 ? new SourceAddresses(address, old.ipv6()) : new SourceAddresses(old.ipv4(), address));
    return address == null ? Optional.empty() : true;
  }

  private @Nullable InetAddress read(Arg given, boolean ipv4) {
    if (given.isFalse()) {
      return null;
    }
    InetAddress address = Addresses.parse(given.string());
    if ((address instanceof Inet4Address) != ipv4) {
      throw given.error(ipv4 ? "must be an IPv4 address" : "must be an IPv6 address");
    }
    // It is no error, as a floating address may arrive later.
    if (!lua.onHost(() -> isLocal(address), true)) {
      lua.warn(
          "net",
          "no interface has the outgoing address %s; queries from it fail until one has"
              .formatted(Addresses.text(address)));
    }
    return address;
  }

  private static boolean isLocal(InetAddress address) {
    try {
      return address.isLoopbackAddress()
          || address.isAnyLocalAddress()
          || NetworkInterface.getByInetAddress(address) != null;
    } catch (SocketException _) {
      return true; // Without a list of the interfaces there is nothing to warn of.
    }
  }
}
