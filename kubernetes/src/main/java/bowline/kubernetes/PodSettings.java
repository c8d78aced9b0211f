package bowline.kubernetes;

import bowline.UserError;
import bowline.resolver.config.Argument;
import bowline.resolver.config.Config;
import bowline.resolver.config.ConfigEnvironment;
import bowline.resolver.config.Setting;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Reads and shows the value of the setting {@code kubernetes}. */
final class PodSettings {
  private static final Setting<String> SELECTOR =
      Setting.of("selector", PodSource.DEFAULT_SELECTOR, "", PodSettings::selector);
  private static final Setting<Optional<String>> NAMESPACE =
      Setting.optional("namespace", "", (arg, _) -> namespace(arg));
  private static final Setting<Optional<URI>> ENDPOINT =
      Setting.optional("endpoint", "", (arg, _) -> endpoint(arg));
  private static final Setting<Optional<Path>> TOKEN =
      Setting.optional("token_file", "", PodSettings::file);
  private static final Setting<Optional<Path>> CA =
      Setting.optional("ca_file", "", PodSettings::file);
  private static final Setting<Optional<Path>> CERT =
      Setting.optional("cert_file", "", PodSettings::file);
  private static final Setting<Optional<Path>> KEY =
      Setting.optional("key_file", "", PodSettings::file);

  private PodSettings() {}

  /** A check reads the settings too, but may run outside the cluster. */
  static Optional<PodSource> read(Argument arg, ConfigEnvironment environment) {
    if (!arg.isBoolean() && !arg.isTable()) {
      throw arg.error("must be true, false or a table");
    }
    Config given = Config.defaults(List.of(SELECTOR, NAMESPACE, ENDPOINT, TOKEN, CA, CERT, KEY));
    given = arg.isTable() ? given.with(arg, environment) : given;
    if (given.get(CERT).isPresent() != given.get(KEY).isPresent()) {
      throw new UserError("kubernetes.cert_file and kubernetes.key_file go together; give both");
    }
    Config chosen = given;
    return arg.isFalse()
        ? Optional.empty()
        : environment.onHost(() -> Optional.of(source(chosen)), Optional.empty());
  }

  private static PodSource source(Config given) {
    URI endpoint = given.get(ENDPOINT).orElse(null);
    Path token = given.get(TOKEN).orElse(null);
    Path authority = given.get(CA).orElse(null);
    Path key = given.get(KEY).orElse(null);
    // The pod's own token goes to its own cluster only.
    if (endpoint == null) {
      endpoint = PodSource.inClusterEndpoint(System.getenv());
      token = token != null || key != null ? token : PodSource.SERVICE_ACCOUNT.resolve("token");
      authority = authority != null ? authority : PodSource.SERVICE_ACCOUNT.resolve("ca.crt");
    }
    return new PodSource(
        given.get(SELECTOR),
        given.get(NAMESPACE).orElse(null),
        endpoint,
        token,
        authority,
        given.get(CERT).orElse(null),
        key);
  }

  static Map<String, Object> show(PodSource source) {
    return Map.of(
        SELECTOR.key(), source.selector(),
        NAMESPACE.key(), Optional.ofNullable(source.namespace()),
        ENDPOINT.key(), source.endpoint().toString(),
        TOKEN.key(), Optional.ofNullable(source.tokenFile()),
        CA.key(), Optional.ofNullable(source.caFile()),
        CERT.key(), Optional.ofNullable(source.certFile()),
        KEY.key(), Optional.ofNullable(source.keyFile()));
  }

  private static String selector(Argument arg) {
    if (!arg.string().strip().matches("[\\w./!-][\\w./=!,() -]*")) {
      throw arg.error("must be a label selector such as 'tier=edge'");
    }
    return arg.string().strip();
  }

  private static String namespace(Argument arg) {
    if (!arg.string().matches("[a-z0-9][a-z0-9-]{0,62}")) {
      throw arg.error("must be a namespace's name, or left out for all");
    }
    return arg.string();
  }

  private static URI endpoint(Argument arg) {
    String wanted = "must be a URL such as 'https://192.0.2.1:6443'";
    try {
      URI uri = new URI(arg.string().strip());
      if (uri.getUserInfo() != null) {
        throw new UserError(arg.name() + " must not hold a password; use token_file or cert_file");
      }
      if (uri.getHost() == null || !String.valueOf(uri.getScheme()).matches("https?")) {
        throw arg.error(wanted);
      }
      return uri;
    } catch (URISyntaxException _) {
      throw arg.error(wanted);
    }
  }

  private static Path file(Argument arg, ConfigEnvironment environment) {
    Path file = environment.path(arg.string());
    if (!Files.isRegularFile(file) || !Files.isReadable(file)) {
      throw arg.error("must be a readable file");
    }
    return file;
  }
}
