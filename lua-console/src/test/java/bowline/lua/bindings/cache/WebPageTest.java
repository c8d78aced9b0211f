package bowline.lua.bindings.cache;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.advice.Workload;
import bowline.testing.Await;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Uses the web page as an operator would. */
class WebPageTest extends WebPageTestBase {
  private static final String MARKUP = "<img src=x onerror=document.title=1>";
  private static final String FITS =
      "[...document.querySelectorAll('html, #results')].every(box => box.scrollWidth <="
          + " box.clientWidth)";

  @Test
  void operatorSignsInWatchesSearchesTracesAndClears() throws IOException {
    flood("shop.org", 3);
    ask("no.example.com");
    upstream.serve("<b>.example.com. 300 TXT \"" + MARKUP + "\" " + "x".repeat(200));
    console.ask("<b>.example.com", "TXT");

    open(web);
    signIn();
    watch();
    searchAndTrace();
    fitsWideAndNarrowWindows();
    clear();

    assertThat(browser.log()).allMatch(line -> line.matches(".*status of 40[01] .*"));
    assertThat(
            browser
                .evaluate("location.href + JSON.stringify(performance.getEntries())")
                .getAsString())
        .contains("cache/stats")
        .doesNotContain(TOKEN);
    console.run("cache.close()");
    browser.awaitText("#status", "no cache is open");
    browser.click("#sign-out");
    Await.until(
        "it asks again",
        () -> browser.evaluate("document.body?.innerText ?? ''").getAsString().contains("Sign in"));
    assertThat(browser.evaluate("sessionStorage.length").getAsInt()).isZero();
  }

  @Test
  void explainsANameAsTextAndItsButtonMendsIt() throws IOException {
    String name = "<b>'.example.com";
    upstream.serve(name + ". 300 TXT \"" + MARKUP + "\"");
    console.ask(name, "TXT");
    upstream.serve(name + ". 300 TXT new");
    signInAndSearch(web, "org", "No entries");
    browser.enter("#why-name", "a..b");
    browser.awaitText("#why-note", "is not a domain name");
    browser.evaluate("document.getElementById('why-type').value = 'TXT'");
    browser.enter("#why-name", name);
    browser.awaitText("#why-verdict", "outdated");
    assertThat(browser.text("#why-summary")).contains(MARKUP);
    assertThat(browser.text("#why-text")).contains(name, MARKUP);
    assertHolds("document.querySelector('#why-result :is(b, img)') === null");
    save("why");
    browser.emulate(360, 640, "dark");
    assertHolds(FITS);
    browser.evaluate("document.getElementById('why').scrollIntoView()");
    save("why-phone");

    browser.click("#why-mend");
    browser.awaitText("#why-verdict", "current");
    assertThat(browser.text("#why-note")).isEqualTo("Cleared 1 entry.");
    assertHolds("document.getElementById('why-remedy').hidden");
    assertThat(usage().entries()).as("the other name stays").isEqualTo(1);
    assertThat(browser.log()).allMatch(line -> line.matches(".*status of 40[01] .*"));
  }

  @Test
  void drawsTheHitRatioOfOtherSizes() throws IOException {
    signInAndSearch(web, "org", "No entries");
    browser.awaitText("#advice", "No collector");
    assertHolds("document.querySelector('#advice .plot').offsetHeight === 0");

    Workload.outgrow(console.bindings().cache().folder(), clock);
    browser.awaitText("#advice", "Grow the cache to 8 MB");
    assertThat(browser.text("#advice .now")).startsWith("4");
    assertThat(browser.text("#advice .advised")).startsWith("8");
    assertHolds(
        "document.querySelector('#advice .line').getAttribute('d').split('L').length === 7");
    assertHolds("document.querySelector('#advice .line').getBoundingClientRect().height > 50");
    for (int width : new int[] {1200, 320}) {
      browser.emulate(width, 640, "light");
      assertHolds(FITS);
      browser.evaluate("document.getElementById('advice').scrollIntoView()");
      save("advice-" + width);
    }
    assertThat(browser.log()).allMatch(line -> line.matches(".*status of 40[01] .*"));
  }

  @Test
  void filterIsNamedAndTheDialogSaysHowMuchWillGo() throws IOException {
    flood("n.example.com", 250);
    upstream.serve("example.com. 300 MX 1 mail.example.com.");
    console.ask("example.com", "MX");
    signInAndSearch(web, "example.com", "The first 200 entries");

    browser.enter("#search-type", "mx");
    browser.awaitText("#search-note", "1 entry for type MX at or below example.com.");
    assertThat(browser.text("#clear-found")).isEqualTo("Clear subtree, all types");
    browser.click("#clear-found");
    browser.awaitText("#amount", "This removes 252 entries.");
    assertHolds("document.activeElement.id === 'cancel'");
    save("confirm");
    browser.click("#cancel");

    browser.click(FIRST_CLEAR);
    browser.awaitText("#amount", "This removes 1 entry.");
    browser.click("#cancel");
    browser.enter("#search-name", "");
    browser.awaitText("#search-note", "1 entry for type MX in the cache.");
  }

  @Test
  void rowThatLooksLikeAUrlActsOnItself() {
    ask("http://www.example.com");
    signInAndSearch(web, "example.com", "2 entries");
    assertThat(browser.text("#entries tr:first-child .name")).startsWith("http");

    browser.click(FIRST_TRACE);
    browser.awaitText("#trace-text", "//www.example.com.");
    browser.click(FIRST_CLEAR);
    browser.click("#proceed");

    browser.awaitText("#search-note", "Cleared 1 entry. 1 entry");
    assertThat(browser.text("#entries .name")).isEqualTo("www.example.com.");
  }

  @Test
  void subtreeOfAWildcardIsNotItsParent() {
    ask("*.example.com");
    signInAndSearch(web, "*.*.example.com", "1 entry");

    browser.click("#clear-found");
    browser.click("#proceed");

    browser.awaitText("#search-note", "Cleared 1 entry. No entries");
    assertThat(usage().entries()).isEqualTo(1);
  }

  @Test
  void pastedUrlFindsItsHost() {
    signInAndSearch(web, "org", "No entries");

    for (String url : List.of(WWW + "?a=b.c", WWW + "#top", "\"https://" + WWW + "\"")) {
      browser.enter("#search-name", url);
      browser.awaitText("#search-note", "1 entry at or below www.example.com.");
      browser.enter("#trace-name", url);
      browser.awaitText("#trace-text", OLD);
      assertThat(browser.text("#trace-text")).contains(" www.example.com. ");
    }
  }

  @Test
  void traceComesIntoViewAndWrapsOnAPhone() throws IOException {
    flood("a-rather-long-name-for-a-narrow-screen.example.com", 30);
    browser.emulate(360, 640, "light");
    signInAndSearch(web, "example.com", "31 entries");

    browser.click("#trace-bypass");
    browser.click(FIRST_TRACE);
    browser.awaitText("#trace-text", OLD);

    String trace = "document.querySelector('#trace-text')";
    assertHolds(trace + ".scrollWidth <= " + trace + ".clientWidth");
    assertHolds(
        "(box => box.top >= 0 && Math.min(box.bottom, box.top + 300) <= innerHeight)("
            + trace
            + ".getBoundingClientRect())");
    save("phone-trace");
  }

  @Test
  void keyboardKeepsItsPlaceAfterAClear() {
    ask("a.example.com");
    signInAndSearch(web, "example.com", "2 entries");

    browser.click(FIRST_CLEAR);
    browser.click("#proceed");
    browser.awaitText("#search-note", "Cleared 1 entry. 1 entry");
    assertHolds("document.activeElement.matches('" + FIRST_CLEAR + "')");

    browser.click("#clear-found");
    browser.click("#proceed");
    browser.awaitText("#search-note", "No entries");
    assertHolds("document.activeElement.id === 'search-button'");
  }

  @Test
  void buttonsAreWholeAtEveryWidth() {
    flood("a-rather-long-name-for-a-narrow-screen.example.com", 30);
    upstream.serve("example.com. 500000 NSEC3PARAM 1 0 0 -");
    console.ask("example.com", "NSEC3PARAM");
    signInAndSearch(web, "example.com", "32 entries");

    for (int width : new int[] {320, 600, 833, 850, 900, 993, 1200}) {
      browser.emulate(width, 1000, "light");
      assertHolds(FITS);
    }
  }

  private void signIn() throws IOException {
    browser.enter("#token", "not the tökén ✓");
    browser.awaitText("#sign-in-note", "did not accept");
    assertThat(browser.text("main")).isEmpty();
    save("sign-in");
    browser.enter("#token", TOKEN);
    browser.awaitText("#status", "1 resolver");
  }

  private void watch() {
    browser.awaitText("#fill", "6 entries");
    browser.awaitText("#clients", "127.0.0.1");
    Await.until(
        "the hits are drawn",
        () -> ask(WWW) != null && browser.text("#hits strong").equals("100.0 %"));
    assertThat(
            browser
                .evaluate("document.querySelector('#queries .line').getAttribute('d')")
                .getAsString())
        .matches("M[\\d. L]+h0");
  }

  private void searchAndTrace() {
    browser.enter("#search-name", "a..b");
    browser.awaitText("#search-note", "is not a domain name");
    browser.enter("#search-name", "https://example.com/");
    browser.awaitText("#search-note", "3 entries at or below example.com.");
    assertThat(browser.text("#entries")).contains("<b>.example.com.", MARKUP, "nxdomain", OLD);
    assertThat(browser.text("#entries small"))
        .isEqualTo(console.run("'route: ' .. cache.get('example.com')[1].route"));

    browser.click(FIRST_TRACE);
    browser.awaitText("#trace-text", MARKUP);
    assertThat(browser.evaluate("document.querySelectorAll('main img, main b').length").getAsInt())
        .isZero();
  }

  private void fitsWideAndNarrowWindows() throws IOException {
    for (String scheme : new String[] {"dark", "light"}) {
      for (int width : new int[] {360, 850, 1200}) {
        browser.emulate(width, width < 400 ? 1600 : 1000, scheme);
        assertHolds(FITS);
        save(scheme + "-" + width);
      }
    }
  }

  private void clear() throws IOException {
    browser.click("#clear-found");
    browser.awaitText("#question", "example.com. and of every name below it");
    browser.click("#cancel");

    browser.click(FIRST_CLEAR);
    browser.click("#proceed");
    browser.awaitText("#search-note", "Cleared 1 entry. 2 entries");

    browser.click("#clear-found");
    browser.click("#proceed");
    browser.awaitText("#search-note", "Cleared 2 entries. No entries");
    assertThat(usage().entries()).as("those outside example.com").isEqualTo(3);
  }
}
