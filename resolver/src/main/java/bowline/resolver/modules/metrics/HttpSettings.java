package bowline.resolver.modules.metrics;

import bowline.UserError;
import bowline.resolver.chain.Subnet;
import bowline.resolver.config.Argument;
import bowline.resolver.config.Config;
import bowline.resolver.config.ConfigEnvironment;
import bowline.resolver.config.Setting;
import bowline.resolver.dns.text.Names;
import bowline.resolver.net.tls.Credentials;
import bowline.resolver.net.tls.ServerTls;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What {@code http.config} has set. Unlike other modules' calls it takes a kind of listener as a
 * second argument. The configuring thread changes it, and any thread may read.
 */
final class HttpSettings {
  static final String MANAGEMENT = "webmgmt";
  static final String LEGACY_DOH = "doh_legacy";

  private static final String ALL_KINDS = "";

  private static final Setting<String> NAMES =
      Setting.of(
          "metric_names",
          "bowline",
          "'bowline' by default; with 'coredns', CoreDNS's names are served too",
          arg -> arg.choice("bowline", "coredns"));
  private static final Setting<Optional<String>> NAMESPACE =
      Setting.optional(
          "namespace",
          "a prefix, under which Knot Resolver's names are served too; false for none of them",
          (arg, _) -> arg.isFalse() ? null : prefix(arg));
  private static final Setting<Optional<BearerToken>> TOKEN =
      Setting.optional(
          "token_file",
          "the file with the bearer token for the web page, clears, listings and traces; false"
              + " turns those off",
          (arg, environment) -> arg.isFalse() ? null : token(arg, environment));
  private static final Setting<List<Subnet>> PLAIN_HTTP_FROM =
      Setting.list(
          "plain_http_from",
          List.of(),
          "the subnets from which the token is taken without HTTPS, as it is from this host: a"
              + " proxy that ends TLS, or a container's gateway",
          arg -> Subnet.parse(arg.string()),
          Subnet::text);
  private static final Setting<Optional<Boolean>> TLS =
      new Setting<>(
          "tls",
          Optional.empty(),
          "true for HTTPS alone, and false for HTTP alone",
          (arg, _) -> Optional.of(arg.bool()),
          value -> value);
  private static final Setting<Optional<Path>> CERT =
      file("cert", "the PEM file with the certificate for HTTPS; without it one is self-signed");
  private static final Setting<Optional<Path>> KEY =
      file("key", "the PEM file with its key, unless the certificate's file has that too");

  private static final List<Setting<?>> SETTINGS =
      List.of(NAMES, NAMESPACE, TOKEN, PLAIN_HTTP_FROM, TLS, CERT, KEY);

  /** Knot Resolver's keys that can be done without, each with the reason. */
  private static final Map<String, String> IGNORED =
      Map.of(
          "geoip", "the page has no map",
          "host", "give the address to net.listen, with kind = 'webmgmt'",
          "port", "give the port to net.listen, with kind = 'webmgmt'",
          "ephemeral", "without cert the certificate is always self-signed",
          "reuseport", "the port is always shared",
          "reuseaddr", "the port is always shared");

  private final ConfigEnvironment environment;
  private final Map<String, Config> configs = new ConcurrentHashMap<>();
  private final Map<String, Credentials> certificates = new ConcurrentHashMap<>();
  private volatile String worker = "";

  HttpSettings(ConfigEnvironment environment) {
    this.environment = environment;
  }

  static String help() {
    return SETTINGS.stream()
        .map(setting -> setting.key() + ": " + setting.help() + ".")
        .collect(
            Collectors.joining(
                "\n\n",
                """
                Changes the given settings, or with no argument shows them all. With a kind,
                'webmgmt' or 'doh_legacy', tls, cert and key apply to those listeners alone.

                """,
                "\n    http.config{token_file = '/etc/bowline/token'}"));
  }

  /** Changes the settings, or without a table returns them. After an error nothing has changed. */
  @Nullable Object configure(Argument table, Argument kindName) {
    String kind = kindName.isPresent() ? kind(kindName) : ALL_KINDS;
    if (!table.isPresent()) {
      return config(kind).show();
    }
    Map<String, ? extends Argument> given = table.entries();
    if (given.containsKey("endpoints")) {
      throw new UserError(
          "endpoints written in Lua are not supported; /health and /ready are built in");
    }
    table.requireKeys(
        Stream.concat(SETTINGS.stream().map(Setting::key), IGNORED.keySet().stream().sorted())
            .toList());
    table.refuseNil(List.of(TLS.key(), CERT.key()));
    Config general =
        changed(config(ALL_KINDS), given, List.of(NAMES, NAMESPACE, TOKEN, PLAIN_HTTP_FROM));
    Config own =
        changed(kind.equals(ALL_KINDS) ? general : config(kind), given, List.of(TLS, CERT, KEY));
    if (given.containsKey(CERT.key()) || given.containsKey(KEY.key())) {
      certificates.put(kind, load(own));
    }
    configs.put(ALL_KINDS, general);
    configs.put(kind, own);
    for (String key : given.keySet()) {
      if (IGNORED.containsKey(key)) {
        environment.warn("http", key + " has no effect: " + IGNORED.get(key));
      }
    }
    return null;
  }

  boolean withCoreDnsNames() {
    return config(ALL_KINDS).get(NAMES).equals("coredns");
  }

  /** The prefix of Knot Resolver's metrics. Loading the module {@code http} sets an empty one. */
  Optional<String> namespace() {
    return config(ALL_KINDS).get(NAMESPACE);
  }

  Optional<BearerToken> token() {
    return config(ALL_KINDS).get(TOKEN);
  }

  boolean takesTokenOf(WebRequest request) {
    return request.isConfidential()
        || config(ALL_KINDS).get(PLAIN_HTTP_FROM).stream()
            .anyMatch(subnet -> subnet.contains(request.client()));
  }

  /**
   * Where {@code tls} is not set, Knot Resolver takes both HTTP and HTTPS. So does a listener here
   * if it has a certificate or a token, or if the configuration is one of Knot Resolver's.
   */
  ServerTls tls(String kind) {
    boolean both =
        namespace().isPresent()
            || (kind.equals(MANAGEMENT) && token().isPresent())
            || Stream.of(kind, ALL_KINDS).anyMatch(this::hasCertificate);
    ServerTls.Mode mode =
        config(kind)
            .get(TLS)
            .or(() -> config(ALL_KINDS).get(TLS))
            .map(on -> on ? ServerTls.Mode.REQUIRED : ServerTls.Mode.OFF)
            .orElse(both ? ServerTls.Mode.OPTIONAL : ServerTls.Mode.OFF);
    return new ServerTls(
        mode,
        certificates.computeIfAbsent(hasCertificate(kind) ? kind : ALL_KINDS, _ -> selfSigned()));
  }

  /** The instance's name, which only the configuring thread may ask the environment for. */
  String worker() {
    return worker;
  }

  void noteWorker() {
    worker = environment.instanceName();
  }

  private boolean hasCertificate(String kind) {
    return config(kind).get(CERT).isPresent();
  }

  private Config config(String kind) {
    return configs.getOrDefault(kind, Config.defaults(SETTINGS));
  }

  private Config changed(Config old, Map<String, ? extends Argument> given, List<Setting<?>> keys) {
    Config config = old;
    for (Setting<?> setting : keys) {
      Argument value = given.get(setting.key());
      config = value == null ? config : config.with(setting, value, environment);
    }
    return config;
  }

  private Credentials load(Config config) {
    Path certificate =
        config.get(CERT).orElseThrow(() -> new UserError("key needs a cert beside it"));
    Credentials credentials = selfSigned();
    credentials.load(certificate, config.get(KEY).orElse(certificate));
    return credentials;
  }

  private Credentials selfSigned() {
    return new Credentials(environment.path("self-signed.pem"));
  }

  private static String kind(Argument name) {
    return switch (name.string()) {
      case MANAGEMENT -> MANAGEMENT;
      case LEGACY_DOH, "doh" -> LEGACY_DOH; // Its earlier name.
      default ->
          throw new UserError(
              "the kind "
                  + Names.quote(name.string())
                  + " is not supported; choose 'webmgmt' or 'doh_legacy', and set up 'doh2' with"
                  + " net.tls");
    };
  }

  private static String prefix(Argument arg) {
    if (!arg.string().matches("(?!bowline_|process_|coredns_)([a-zA-Z_:][\\w:]{0,99})?")) {
      throw arg.error(
          "must be like 'resolver_': letters, digits and underscores, and not starting with"
              + " bowline_, process_ or coredns_");
    }
    return arg.string();
  }

  private static BearerToken token(Argument arg, ConfigEnvironment environment) {
    BearerToken token = BearerToken.read(environment.path(arg.string()));
    if (token.isReadableByAll()) {
      environment.warn("http", "every user can read " + token + "; run chmod o-r on it");
    }
    return token;
  }

  private static Setting<Optional<Path>> file(String key, String help) {
    return Setting.optional(key, help, (arg, environment) -> environment.path(arg.string()));
  }
}
