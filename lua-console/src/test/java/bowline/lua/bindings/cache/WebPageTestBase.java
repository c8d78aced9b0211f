package bowline.lua.bindings.cache;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.resolver.testing.WebClient;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;

/**
 * A resolver with the web page for each test, and one browser for all, since starting that takes
 * longer than the rest. With {@code -Dscreenshots=FOLDER} the tests save pictures.
 */
abstract class WebPageTestBase extends PolicyConsoleTestBase {
  static final String TOKEN = "0123456789abcdef0123";
  static final String FIRST_TRACE = "#entries tr:first-child .actions :first-child";
  static final String FIRST_CLEAR = "#entries tr:first-child .actions :last-child";

  static Browser browser;
  WebClient web;

  @BeforeAll
  static void startBrowser(@TempDir Path folder) throws IOException {
    browser = new Browser(folder);
  }

  @AfterAll
  static void stopBrowser() {
    if (browser != null) {
      browser.close();
      browser = null;
    }
  }

  @BeforeEach
  void startResolver() throws IOException {
    browser.open(URI.create("about:blank"));
    browser.log();
    browser.emulate(1200, 1000, "light");
    Files.writeString(rundir.resolve("token"), TOKEN);
    configure("net.listen('127.0.0.1', 0, {kind = 'webmgmt'}) http.config{token_file = 'token'}");
    web = WebClient.of(console.plan(), "webmgmt");
    publish(OLD, 300);
    ask(WWW);
  }

  void open(WebClient site) {
    browser.open(site.url("/"));
    browser.awaitText("#sign-in", "Sign in");
  }

  void signInAndSearch(WebClient site, String name, String expected) {
    open(site);
    browser.enter("#token", TOKEN);
    browser.awaitText("#status", "1 resolver");
    browser.enter("#search-name", name);
    browser.awaitText("#search-note", expected);
  }

  void assertHolds(String condition) {
    assertThat(browser.evaluate(condition).getAsBoolean()).as(condition).isTrue();
  }

  void save(String name) throws IOException {
    String folder = System.getProperty("screenshots");
    if (folder != null) {
      Files.write(
          Files.createDirectories(Path.of(folder)).resolve(name + ".png"), browser.screenshot());
    }
  }
}
