package bowline.redis;

import bowline.UserError;
import bowline.resolver.config.Argument;
import bowline.resolver.config.Config;
import bowline.resolver.config.ConfigEnvironment;
import bowline.resolver.config.Setting;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;

/**
 * How to reach the other hosts. An empty password or secret is none.
 *
 * @param password used if the URL has none
 * @param secret authenticates what hosts store for each other
 * @param prefix starts every key, and so names the fleet
 * @param timeout how long a miss waits for the tier
 * @param authorities PEM files to trust rather than the system's
 * @param insecure whether another host's Redis may be used with neither a secret nor a password
 */
record ClusterOptions(
    String url,
    String password,
    String sentinelPassword,
    String secret,
    String prefix,
    Duration timeout,
    List<Path> authorities,
    boolean insecure) {
  static final String DEFAULT_PREFIX = "bowline";
  static final Duration DEFAULT_TIMEOUT = Duration.ofMillis(50);

  @Override
  public String toString() {
    return "options for the fleet " + prefix; // The rest may hold passwords.
  }

  /** Reads the arguments of {@code cache.cluster}. No error repeats a value that may be secret. */
  static ClusterOptions read(Argument url, Argument table, ConfigEnvironment environment) {
    if (!url.isString()) {
      throw new UserError(
          "url must be a string like 'redis://host:6379', or false to leave the fleet");
    }
    if (table.isPresent() && (!table.isTable() || !table.elements().isEmpty())) {
      throw new UserError("options must be a table of named values, like {secret = '...'}");
    }
    table.refuseNil(List.of("secret", "password", "sentinel_password", "ca_file"));
    Setting<String> secret = confidential("secret");
    Setting<String> password = confidential("password");
    Setting<String> sentinelPassword = confidential("sentinel_password");
    Setting<String> prefix = Setting.of("prefix", DEFAULT_PREFIX, "", Argument::string);
    Setting<Duration> timeout =
        Setting.of(
            "timeout",
            DEFAULT_TIMEOUT,
            "",
            arg -> arg.millis(Duration.ofMillis(1), Duration.ofSeconds(2)));
    Setting<List<Path>> authorities = Setting.of("ca_file", List.of(), "", environment::paths);
    Setting<Boolean> insecure = Setting.of("insecure", false, "", Argument::bool);
    Config given =
        Config.defaults(
            List.of(secret, timeout, prefix, password, sentinelPassword, authorities, insecure));
    given = table.isPresent() ? given.with(table, environment) : given;
    return new ClusterOptions(
        url.string(),
        given.get(password),
        given.get(sentinelPassword),
        given.get(secret),
        given.get(prefix),
        given.get(timeout),
        given.get(authorities),
        given.get(insecure));
  }

  private static Setting<String> confidential(String key) {
    return Setting.of(
        key,
        "",
        "",
        arg -> {
          if (!arg.isString() || arg.string().isEmpty()) {
            throw new UserError(arg.name() + " must be a string that is not empty");
          }
          return arg.string();
        });
  }
}
