package bowline.resolver.server.https;

import java.util.regex.Pattern;

/** Reads the target of an HTTP/1 request. */
public final class RequestTargets {
  /** What precedes the path where a request names a whole URL (RFC 9112 §3.2). */
  private static final Pattern ORIGIN = Pattern.compile("^https?://[^/]*");

  private RequestTargets() {}

  public static String withoutOrigin(String target) {
    return target.startsWith("/") ? target : ORIGIN.matcher(target).replaceFirst("");
  }
}
