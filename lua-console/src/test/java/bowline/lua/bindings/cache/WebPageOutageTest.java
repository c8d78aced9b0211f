package bowline.lua.bindings.cache;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import bowline.resolver.testing.WebClient;
import bowline.testing.Await;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.http.HttpResponse;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** The web page when its requests fail. A proxy in front of the resolver makes them. */
class WebPageOutageTest extends WebPageTestBase {
  private static final String NO_REPLY = "does not reply";

  private final List<String> tokensSent = new CopyOnWriteArrayList<>();
  private HttpServer proxy;
  private WebClient site;
  private volatile String unanswered = "none";
  private volatile boolean fromAfar;

  @BeforeEach
  void startProxy() throws IOException {
    proxy = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
    proxy.createContext("/", this::pass);
    proxy.start();
    site = new WebClient(proxy.getAddress().getPort());
  }

  @AfterEach
  void stopProxy() {
    proxy.stop(0);
  }

  private void pass(HttpExchange exchange) throws IOException {
    try (exchange) {
      String path = exchange.getRequestURI().toString();
      String token = exchange.getRequestHeaders().getFirst("Authorization");
      if (token != null) {
        tokensSent.add(token);
      }
      if (fromAfar && path.startsWith("/cache/")) {
        reply(exchange, 403, "text/plain", "use https://");
      } else if (!path.startsWith(unanswered)) {
        HttpResponse<String> reply =
            web.send(
                exchange.getRequestMethod(),
                path,
                new String(exchange.getRequestBody().readAllBytes(), UTF_8),
                token == null ? new String[0] : new String[] {"Authorization", token});
        String type = reply.headers().firstValue("Content-Type").orElseThrow();
        reply(exchange, reply.statusCode(), type, reply.body());
      }
    }
  }

  private static void reply(HttpExchange exchange, int status, String type, String body)
      throws IOException {
    exchange.getResponseHeaders().set("Content-Type", type);
    exchange.sendResponseHeaders(status, 0);
    exchange.getResponseBody().write(body.getBytes(UTF_8));
  }

  @Test
  void clearThatWorkedSaysSoThoughTheSearchAfterItFails() {
    signInAndSearch(site, "example.com", "1 entry");
    unanswered = "/cache/entries";

    browser.click(FIRST_CLEAR);
    browser.click("#proceed");

    Await.until("the old rows are gone", () -> browser.text("#results").isEmpty());
    assertThat(browser.text("#search-note")).startsWith("Cleared 1 entry.");
    assertHolds("document.querySelector('#cleared').closest('.failed') === null");
    assertThat(usage().entries()).isZero();
  }

  @Test
  void errorsOfAnOutageGoWhenItIsOver() {
    signInAndSearch(site, "example.com", "1 entry");
    unanswered = "/";
    browser.awaitText("#status", NO_REPLY);
    browser.enter("#search-name", "com");
    browser.enter("#trace-name", WWW);
    browser.awaitText("#search-note", NO_REPLY);
    browser.awaitText("#trace-note", NO_REPLY);

    unanswered = "none";

    browser.awaitText("#status", "1 resolver");
    assertHolds("document.querySelector('main .failed, #status.failed') === null");
    assertThat(browser.text("main")).doesNotContain(NO_REPLY);
  }

  @Test
  void errorOfAClosedCacheGoesWhenItOpensButATypingErrorStays() {
    signInAndSearch(site, "example.com", "1 entry");
    browser.enter("#trace-name", "a..b");
    console.run("cache.close()");
    browser.awaitText("#status", "no cache is open");
    browser.enter("#search-name", "com");
    browser.awaitText("#search-note", "no cache is open");

    console.run("cache.open(4 * MB)");

    browser.awaitText("#search-note", "is back");
    assertThat(browser.text("#trace-note")).contains("is not a domain name");
  }

  @Test
  void noTokenIsAcceptedWhileTheResolverIsDown() {
    open(site);
    unanswered = "/";

    browser.enter("#token", "any token at all");

    browser.awaitText("#sign-in-note", NO_REPLY);
    assertThat(browser.text("main")).isEmpty();
    assertHolds("sessionStorage.length === 0");
    unanswered = "none";
    browser.awaitText("#sign-in-note", "did not accept");
  }

  @Test
  void tokenIsNotSentWhereTheResolverWouldNotTakeIt() {
    open(site);
    fromAfar = true;

    browser.enter("#token", TOKEN);

    browser.awaitText("#sign-in-note", "use https://");
    assertThat(tokensSent).isEmpty();
  }
}
