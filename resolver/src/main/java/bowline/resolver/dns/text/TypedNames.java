package bowline.resolver.dns.text;

import bowline.UserError;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.xbill.DNS.Name;

/**
 * Reads a name that a user gives to choose what is cleared, listed or matched. Beyond what {@link
 * Names} reads, a URL stands for its host. Any thread may call.
 */
public final class TypedNames {
  private static final Pattern URL =
      Pattern.compile(
          "(?is)[a-z][a-z0-9+.-]*://([^/?#]*@)?(?<host>\\[[^]]*]|[^/?#:]*)(:\\d*)?([/?#].*)?");

  /** What a browser shows: a host with a port, a path or a query, but no scheme. */
  private static final Pattern SHORT_URL =
      Pattern.compile("(?s)(?<host>[^/?#:\\\\]+\\.[^/?#:.\\\\]+\\.?)(:\\d+|(:\\d+)?[/?#].*)");

  /** What a URL comes in when it is copied from code, a mail or a chat. */
  private static final Pattern QUOTED =
      Pattern.compile("(?s)[\"'`<(“„‘«](.*[^\\\\])[\"'`>)”“’»][,;]?");

  /** A name in the current folder with no usual ending of a file, or a well-known top-level one. */
  private static final Pattern DOMAIN_FOR_FILE =
      Pattern.compile(
          "(?iU)[\\w*.-]*\\.(?!(zone|te?xt|du?mp|m?db|bak|bck|backup|copy|cache|snap(shot)?|save|out"
              + "|log|tmp|old|new|dat|data|bin|csv|list|rr|dns|gz)$)(\\p{L}{2,}|xn--[\\w-]+)"
              + "|[\\w*.-]*\\w\\.|com|net|org|arpa|lan|local|corp|home|internal");

  /** Text that is copied from a page brings these along, and {@link String#strip} leaves them. */
  private static final String INVISIBLE = "\u00a0\u200b\u202f\ufeff";

  /** Browsers take no longer URL. The limit also bounds the patterns' work. */
  private static final int MAX_URL = 8192;

  private TypedNames() {}

  /** Reads a name that stands for itself alone, so {@code *.example.com} is the wildcard's name. */
  public static Name exact(String text) {
    return Names.parse(host(text));
  }

  /** Reads the top of a subtree, which may be written {@code *.example.com} or with a first dot. */
  public static Name subtree(String text) {
    String host = host(text);
    boolean dotted = host.startsWith(".") && host.length() > 1 && host.charAt(1) != '.';
    Name name = Names.parse(dotted ? host.substring(1) : host);
    return host.startsWith("\\") ? name : subtree(name);
  }

  /** Takes a first label {@code *} off. A lone one stays, so that a slip cannot match all names. */
  public static Name subtree(Name name) {
    return name.isWild() && name.labels() > 2 ? new Name(name, 1) : name;
  }

  /**
   * Reads the name of what is to be cleared or listed.
   *
   * @param exact whether it stands for itself alone, rather than for a subtree
   * @throws UserError also for an address or a lone {@code *}, which would select nothing
   */
  public static Name inCache(String text, boolean exact) {
    String host = host(text);
    if (isAddress(host)) {
      throw new UserError(
          Names.quote(host)
              + " is an address, not a domain name; to remove the entries that hold it, use"
              + " cache.purge{address = "
              + Names.quote(host)
              + "} or 'bowline cache purge --address'");
    }
    if (!exact && host.equals("*")) {
      throw new UserError("'*' is not a domain name; write '.' for the whole cache");
    }
    return exact ? exact(text) : subtree(text);
  }

  /**
   * Writes a name so that {@link #exact} reads it back as itself. Any client can have a name cached
   * that looks like a URL.
   */
  public static String text(Name name) {
    return name.toString().replace("://", "\\058//");
  }

  /** Writes the top of a subtree so that {@link #subtree(String)} reads it back as itself. */
  public static String subtreeText(Name name) {
    return text(name).replaceFirst("^\\*\\.", "\\\\042.");
  }

  /**
   * Refuses a domain name in the place of a file that is to be written. What is cached plays no
   * part, or a client's query could break a nightly job.
   *
   * @param wayOut how to choose a domain
   */
  public static void requireFileName(String text, String wayOut) {
    if (text.length() <= MAX_URL && DOMAIN_FOR_FILE.matcher(text).matches()) {
      throw new UserError(
          "%s looks like a domain, but a file's name belongs here; %s. For a file of that name, write %s"
              .formatted(Names.quote(text), wayOut, Names.quote("./" + text)));
    }
  }

  private static String host(String text) {
    String bare = strip(text);
    if (bare.length() > MAX_URL) {
      return bare;
    }
    Matcher quoted = QUOTED.matcher(bare);
    bare = quoted.matches() ? strip(quoted.group(1)) : bare;
    Matcher url = URL.matcher(bare);
    if (url.matches() && !url.group("host").isEmpty()) {
      return url.group("host").replace("[", "").replace("]", "");
    }
    // RFC 2317 puts slashes into the names of reverse zones.
    boolean name = bare.endsWith(".") || bare.toLowerCase(Locale.ROOT).endsWith(".arpa");
    Matcher shortUrl = SHORT_URL.matcher(bare);
    return !name && !isAddress(bare) && shortUrl.matches() ? shortUrl.group("host") : bare;
  }

  private static String strip(String text) {
    int start = 0;
    int end = text.length();
    while (start < end && isBlank(text.charAt(start))) {
      start++;
    }
    // The space that ends "a\ " belongs to the name.
    while (start < end && isBlank(text.charAt(end - 1)) && !text.startsWith("\\", end - 2)) {
      end--;
    }
    return text.substring(start, end);
  }

  private static boolean isBlank(char c) {
    return Character.isWhitespace(c) || INVISIBLE.indexOf(c) >= 0;
  }

  /** Tells whether the text is an address or a subnet. */
  private static boolean isAddress(String text) {
    try {
      Addresses.literal(text.replaceFirst("/\\d{1,3}$", ""));
      return true;
    } catch (IllegalArgumentException _) {
      return false;
    }
  }
}
