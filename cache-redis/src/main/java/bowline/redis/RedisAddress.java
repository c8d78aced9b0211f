package bowline.redis;

import bowline.UserError;
import bowline.resolver.net.tls.Authorities;
import java.io.IOException;
import java.net.InetAddress;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.net.ssl.TrustManagerFactory;
import org.jspecify.annotations.Nullable;

/**
 * Where Redis is and how to get in. Neither its text nor its errors repeat any part of a URL that
 * could be a password.
 *
 * @param nodes one server, some nodes of a cluster, or the sentinels
 * @param master the name that the sentinels know the server by; empty without sentinels
 * @param authorities whom to trust; null without TLS
 * @param localOnly whether nothing vouches for what Redis holds, so that it must be on this host
 */
record RedisAddress(
    List<Node> nodes,
    String master,
    int database,
    String user,
    String password,
    String sentinelPassword,
    @Nullable TrustManagerFactory authorities,
    boolean localOnly) {
  private static final String UNAUTHENTICATED =
      "with neither a secret nor a password, whoever reaches a Redis on another host could forge"
          + " any answer; give every host the same {secret = '...'}, or accept that with {insecure"
          + " = true}";
  private static final int REDIS_PORT = 6379;
  private static final int SENTINEL_PORT = 26379;
  private static final int MIN_SECRET = 16;
  private static final Pattern URL =
      Pattern.compile(
          "(?is)redis(?<tls>s)?(?<sentinel>-sentinel)?://((?<login>.*)@)?(?<nodes>[^/@?#]+)(/(?<path>[^@?#]*))?");
  private static final Pattern NODE =
      Pattern.compile("((?<name>[\\w.-]+)|\\[(?<ipv6>[\\p{XDigit}:.]+)])(:(?<port>\\d{1,5}))?");
  private static final Pattern SENTINEL_PATH =
      Pattern.compile("(?<master>[\\w.-]+)(/(?<database>.*))?");

  /** A host name or an address, with a port. */
  record Node(String host, int port) {
    boolean isLoopback() {
      try {
        return host.equalsIgnoreCase("localhost")
            || InetAddress.ofLiteral(host).isLoopbackAddress();
      } catch (IllegalArgumentException _) {
        return false; // A name may lead anywhere.
      }
    }

    @Override
    public String toString() {
      return (host.contains(":") ? "[" + host + "]" : host) + ":" + port;
    }
  }

  /** Checks all of the options, and reads the files that they name. */
  static RedisAddress of(ClusterOptions options) {
    Matcher url = URL.matcher(options.url().strip());
    if (!url.matches()) {
      throw new UserError(
          "the URL must look like redis://[[user]:password@]host[:port][/database], or start with"
              + " rediss:// or redis-sentinel://");
    }
    boolean tls = url.group("tls") != null;
    boolean sentinel = url.group("sentinel") != null;
    checkRest(options, tls, sentinel);
    List<Node> nodes =
        Stream.of(url.group("nodes").split(",", -1)).map(node -> node(node, sentinel)).toList();
    String master = "";
    String database = url.group("path");
    if (sentinel) {
      Matcher path = SENTINEL_PATH.matcher(Objects.toString(database, ""));
      if (!path.matches()) {
        throw new UserError(
            "the URL must name the master, as in redis-sentinel://host1,host2/mymaster");
      }
      master = path.group("master");
      database = path.group("database");
    }
    String login = Objects.toString(url.group("login"), "");
    int colon = login.indexOf(':');
    String user = colon < 0 ? "" : unescape(login.substring(0, colon));
    String password = unescape(login.substring(colon + 1));
    if (!options.password().isEmpty()) {
      if (colon >= 0 && !password.isEmpty()) {
        throw new UserError("both the URL and the options have a password; give it once");
      }
      user = colon < 0 ? password : user;
      password = options.password();
    }
    boolean localOnly = options.secret().isEmpty() && password.isEmpty() && !options.insecure();
    if (localOnly && (sentinel || !nodes.stream().allMatch(Node::isLoopback))) {
      throw new UserError(UNAUTHENTICATED);
    }
    return new RedisAddress(
        nodes,
        master,
        database(database),
        user,
        password,
        options.sentinelPassword(),
        tls ? Authorities.trusting(options.authorities()) : null,
        localOnly);
  }

  /** Throws unless a server that another has named may be used. */
  void requireAllowed(Node node) throws IOException {
    if (localOnly && !node.isLoopback()) {
      throw new IOException(UNAUTHENTICATED);
    }
  }

  boolean usesSentinels() {
    return !master.isEmpty();
  }

  /** Takes the passwords out of a server's or a library's words. */
  String censor(String text) {
    String censored = password.isEmpty() ? text : text.replace(password, "***");
    return sentinelPassword.isEmpty() ? censored : censored.replace(sentinelPassword, "***");
  }

  @Override
  public String toString() {
    return (authorities == null ? "redis" : "rediss")
        + (usesSentinels() ? "-sentinel://" : "://")
        + (password.isEmpty() ? "" : user + ":***@")
        + nodes.stream().map(Node::toString).collect(Collectors.joining(","))
        + (usesSentinels() ? "/" + master : "")
        + (database == 0 ? "" : "/" + database);
  }

  private static void checkRest(ClusterOptions options, boolean tls, boolean sentinel) {
    if (!options.prefix().matches("[\\w.:-]{1,64}")) {
      throw new UserError("prefix must be 1 to 64 letters, digits or any of _ . : -");
    }
    if (!options.secret().isEmpty() && options.secret().length() < MIN_SECRET) {
      throw new UserError(
          "secret must have at least "
              + MIN_SECRET
              + " characters; make one with 'openssl rand -hex 32'");
    }
    if (!tls && !options.authorities().isEmpty()) {
      throw new UserError("ca_file has no use without TLS; start the URL with rediss");
    }
    if (!sentinel && !options.sentinelPassword().isEmpty()) {
      throw new UserError(
          "sentinel_password has no use without sentinels; start the URL with redis-sentinel://");
    }
  }

  private static Node node(String text, boolean sentinel) {
    Matcher node = NODE.matcher(text.strip());
    if (!node.matches()) {
      throw new UserError(
          "each host in the URL must look like name, name:6379 or [2001:db8::1]:6379");
    }
    int usual = sentinel ? SENTINEL_PORT : REDIS_PORT;
    int port = node.group("port") == null ? usual : Integer.parseInt(node.group("port"));
    if (port < 1 || port > 0xffff) {
      throw new UserError("the URL has an impossible port; use one from 1 to 65535");
    }
    return new Node(node.group("name") != null ? node.group("name") : node.group("ipv6"), port);
  }

  private static int database(@Nullable String text) {
    if (text == null || text.isEmpty()) {
      return 0;
    }
    if (!text.matches("\\d{1,9}")) {
      throw new UserError("the URL must end with a database's number, or with none");
    }
    return Integer.parseInt(text);
  }

  private static String unescape(String text) {
    try {
      return URLDecoder.decode(text.replace("+", "%2B"), StandardCharsets.UTF_8);
    } catch (IllegalArgumentException _) {
      throw new UserError(
          "a % in the URL's password must be written %25; or pass {password = ...} instead");
    }
  }
}
