package bowline.convert;

import bowline.convert.ConvertedConfig.Forwarder;
import bowline.convert.ConvertedConfig.Section;
import bowline.resolver.chain.Subnet;
import bowline.resolver.dns.text.Names;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.xbill.DNS.Name;

/** Carries over Unbound's stub, forward and authority zones. */
final class UnboundRoutes {
  private static final LuaText RECURSE = new LuaText("policy.RECURSE");

  /** Where systems keep the authorities that Bowline trusts by default. */
  private static final Pattern SYSTEM_BUNDLE =
      Pattern.compile(
          "/etc/(ssl/(cert\\.pem|certs/ca-(certificates|bundle)\\.crt)|pki/tls/certs/ca-bundle\\.crt)");

  private static final Pattern PUBLIC_ROOT =
      Pattern.compile(
          "(?i)(https?://www\\.internic\\.net/.*|.*\\.(root-servers\\.net|icann\\.org)\\.?)");

  /** Where recursion never asks, unless it is given {@code ALLOW_LOCAL}. */
  private static final List<Subnet> NEVER_ASKED =
      Stream.concat(Subnet.NOT_PUBLIC.stream(), Subnet.NOWHERE.stream()).toList();

  private final UnboundReader reader;
  private final ConvertedConfig config;
  private final SourceSetting server;
  private final boolean asksLoopback;
  private final Map<SourceSetting, Subnet> barred = new LinkedHashMap<>();
  private boolean hasOwnRoot;
  private boolean fallsBackOnRecursion;

  UnboundRoutes(UnboundReader reader) {
    this.reader = reader;
    config = reader.config;
    server = reader.server;
    asksLoopback = !server.get("do-not-query-localhost").flag(true);
  }

  void read() {
    for (SourceSetting setting : server.all("do-not-query-address")) {
      Subnet subnet = setting.as(Subnet::parse);
      if (UnboundReader.isMapped(setting.text(), subnet)) {
        setting.leaveOut(); // Bowline takes such a server's address for the IPv4 one.
      } else {
        barred.put(setting, subnet);
      }
    }
    // Of two clauses for a zone the later one counts, and a forward zone goes before a stub.
    Map<Name, SourceSetting> zones = new LinkedHashMap<>();
    for (String kind : List.of("stub-zone", "forward-zone")) {
      for (SourceSetting clause : reader.root.all(kind)) {
        SourceSetting earlier = clause.isSet() ? zones.put(nameOf(clause), clause) : null;
        if (earlier != null) {
          earlier.take();
        }
      }
    }
    // Wider zones go first, as a narrower one may fall back on them.
    zones.entrySet().stream()
        .sorted(Comparator.comparingInt(zone -> zone.getKey().labels()))
        .forEach(zone -> route(zone.getKey(), zone.getValue()));
    reader.root.all("auth-zone").stream().filter(SourceSetting::isSet).forEach(this::authorityZone);
    if (!config.routes.containsKey(Name.root) || fallsBackOnRecursion) {
      SourceSetting tls = server.get("tls-upstream", "ssl-upstream");
      if (tls.flag(false)) {
        tls.reject("Bowline uses TLS with forwarders, but not for recursion");
      }
    }
    SourceSetting hints = server.get("root-hints");
    if (!hasOwnRoot && !hints.text("").isEmpty()) {
      config.modules.add("hints");
      config.add(Section.RESOLVING, "hints.root(%s)", hints.as(reader::path));
    }
    barred.forEach(
        (setting, subnet) -> {
          if (!hasOwnRoot && NEVER_ASKED.stream().anyMatch(never -> never.contains(subnet))) {
            setting.leaveOut();
          } else {
            setting.reject("Bowline has no list of servers to avoid");
          }
        });
    if (hasOwnRoot || (asksLoopback && barred.isEmpty())) {
      config.add(Section.RESOLVING, "option('ALLOW_LOCAL', true)");
    }
  }

  private static Name nameOf(SourceSetting clause) {
    if (!clause.get("name").isSet()) {
      throw clause.error("it has no name");
    }
    return clause.get("name").as(Names::parse);
  }

  private void route(Name zone, SourceSetting clause) {
    String prefix = clause.name.replace("zone", "");
    boolean stub = prefix.equals("stub-");
    boolean tls = server.get("tls-upstream", "ssl-upstream").flag(false);
    tls |= clause.get(prefix + "tls-upstream", prefix + "ssl-upstream").flag(false);
    List<Forwarder> servers = new ArrayList<>();
    for (SourceSetting address : clause.all(prefix + "addr")) {
      servers.add(forwarder(address, tls));
    }
    List<SourceSetting> hosts = clause.all(prefix + "host");
    hosts.forEach(host -> host.reject("Bowline takes servers by address; give " + prefix + "addr"));
    boolean first = clause.get(prefix + "first").flag(false);
    if (servers.isEmpty()) {
      boolean fallsBack = first && hosts.isEmpty();
      if (!fallsBack && hosts.isEmpty()) {
        clause.reject("it has no server's address, so its names fail");
      }
      // Without its servers a private zone must fail, rather than be asked for in public.
      config.routes.put(zone, fallsBack ? routeAround(zone) : LocalNames.FAIL);
    } else if (stub && !tls && zone.equals(Name.root)) {
      hasOwnRoot = true;
      config.modules.add("hints");
      List<String> addresses = servers.stream().map(Forwarder::text).toList();
      config.add(Section.RESOLVING, "hints.root({['root.invalid.'] = %s})", addresses);
      if (!clause.get("stub-prime").flag(false)) {
        config.add(Section.RESOLVING, "modules.unload('priming')");
      }
    } else {
      if (stub && reader.validates(zone)) {
        clause
            .get("name")
            .reject(
                "Bowline either validates a stub zone or follows its referrals. It now validates,"
                    + " which is the same unless the zone delegates; if it is unsigned, add"
                    + " domain-insecure");
      }
      LuaText action = config.ask(zone, servers, stub && !reader.validates(zone));
      config.routes.put(zone, first ? ConvertedConfig.fallback(action, routeAround(zone)) : action);
    }
    List<String> flags = new ArrayList<>();
    if (clause.get(prefix + "no-cache").flag(false)) {
      flags.add("NO_CACHE");
    }
    if (clause.get(prefix + "tcp-upstream").flag(false)) {
      flags.add("TCP");
    }
    if (!flags.isEmpty()) {
      config.add(
          Section.RESOLVING, "policy.add(policy.suffix(policy.FLAGS(%s), {%s}))", flags, zone);
    }
  }

  /** What forward-first and stub-first fall back on: the route that the zone would else have. */
  private LuaText routeAround(Name zone) {
    LuaText route =
        config.routes.getOrDefault(LocalNames.closest(config.routes.keySet(), zone), RECURSE);
    fallsBackOnRecursion |= route.equals(RECURSE);
    return route;
  }

  /** Reads {@code address@port#name}. */
  private Forwarder forwarder(SourceSetting setting, boolean tls) {
    String[] parts = setting.text().split("#", 2);
    boolean named = parts.length > 1;
    List<LuaText> proof = new ArrayList<>();
    if (tls) {
      String bundle = server.get("tls-cert-bundle", "ssl-cert-bundle").text("");
      boolean system = server.get("tls-system-cert", "tls-win-cert").flag(false);
      if (named) {
        proof.add(LuaText.of("hostname = %s", parts[1]));
      } else if (bundle.isEmpty() && !system) {
        proof.add(LuaText.of("insecure = true"));
      } else {
        setting.reject(
            "Unbound takes a certificate for any name, but Bowline only one for this address;"
                + " add #NAME");
      }
      if (!bundle.isEmpty() && (!named || !SYSTEM_BUNDLE.matcher(bundle).matches())) {
        proof.add(LuaText.of("ca_file = %s", reader.path(bundle)));
      } else if (proof.isEmpty()) {
        proof.add(LuaText.of("ca_file = '/etc/ssl/certs/ca-certificates.crt'"));
      }
    }
    int port = named ? server.get("tls-port", "ssl-port").port(853) : 53;
    Forwarder forwarder = setting.as(_ -> Forwarder.parse(parts[0], port, proof));
    boolean listed = barred.values().stream().anyMatch(each -> each.contains(forwarder.address()));
    if (listed || (!asksLoopback && forwarder.address().isLoopbackAddress())) {
      setting.reject(
          "Bowline asks this server, but Unbound did not, because of do-not-query-"
              + (listed ? "address" : "localhost"));
    }
    return forwarder;
  }

  /** A copy of the root zone changes no answer if it is the public one, or is validated. */
  private void authorityZone(SourceSetting clause) {
    List<String> urls = clause.each(url -> url, "url");
    List<String> sources = new ArrayList<>(urls);
    sources.addAll(clause.each(host -> host, "primary", "master"));
    boolean validated = reader.validates(Name.root);
    if (!nameOf(clause).equals(Name.root)
        || !(validated || sources.stream().anyMatch(PUBLIC_ROOT.asMatchPredicate()))) {
      clause.take();
      clause.reject(
          "Bowline serves no zones; give the records to hints.add_records_file, or make a"
              + " policy.STUB of the zone's servers");
    } else if (validated && !urls.isEmpty() && urls.getFirst().startsWith("https://")) {
      prefill(clause, LuaText.of("url = %s", urls.getFirst()));
    } else if (validated && sources.isEmpty() && clause.get("zonefile").isSet()) {
      prefill(clause, LuaText.of("file = %s", clause.get("zonefile").as(reader::path)));
    } else {
      clause.leaveOut();
    }
  }

  private void prefill(SourceSetting clause, LuaText source) {
    clause.take();
    config.load(Section.CACHE, "prefill", List.of(LuaText.of("['.'] = {%s}", source)));
  }
}
