package bowline.lua.bindings.modules;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import bowline.UserError;
import bowline.lua.ConfigCheck;
import bowline.lua.EngineSettings;
import bowline.lua.Finding;
import bowline.lua.LuaEngine;
import bowline.lua.bindings.Bindings;
import bowline.lua.bindings.Console;
import bowline.lua.bindings.KresdComparison;
import bowline.resolver.Plan;
import bowline.resolver.testing.Certificates;
import bowline.resolver.testing.FakeServer;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.Rig;
import bowline.resolver.testing.WebClient;
import bowline.testing.Ports;
import bowline.testing.Programs;
import bowline.testing.TestClock;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The calls that Knot Resolver's configurations make of its module {@code http}. */
class KnotHttpTest {
  private static final String LISTEN = "net.listen('127.0.0.1', %s, {kind = '%s'}) ";

  @AutoClose final FakeServer upstream = new FakeServer().serve("www.org. 60 A 192.0.2.1");
  @TempDir Path folder;
  private Console console;

  @AfterEach
  void stop() {
    if (console != null) {
      console.close();
    }
  }

  private WebClient start(String kind, String lua) {
    console = new Console(folder, new TestClock()).forwardTo(upstream);
    console.run(LISTEN.formatted(0, kind) + lua);
    return WebClient.of(console.plan(), kind);
  }

  @Test
  void metricsHaveTheNamesOfTheRealKnotResolver() throws IOException {
    WebClient theirs = new WebClient(Ports.free());
    String lua =
        """
        modules.load('http')
        http.config({tls = false}, 'webmgmt')
        net.listen('127.0.0.1', package_version():match('^5') and %s or 0, {kind = 'webmgmt'})
        http.prometheus.namespace = 'resolver_'
        stats['my.count'] = 5
        """
            .formatted(theirs.port());
    try (KresdComparison both = new KresdComparison(folder, upstream, lua)) {
      both.same("www.org A");
      WebClient ours = WebClient.of(both.bowline().plan(), "webmgmt");
      String page = ours.get("/metrics").body();

      List<String> missing = new ArrayList<>(series(theirs.get("/metrics").body()));
      missing.removeAll(series(page));

      assertThat(missing)
          .isNotEmpty()
          .allMatch(name -> name.matches(".*worker_(err_.*|csw|swaps)"));
      assertThat(page.lines())
          .contains(
              "resolver_answer_total 2",
              "resolver_answer_cached 1",
              "resolver_latency_bucket{le=\"+Inf\"} 2",
              "resolver_my_count 5.0",
              "bowline_cache_misses_total 1.0");
      assertThat(ours.get("/stats").body())
          .contains("\"answer.total\":2", "\"cache.count_entries\":1");
    }
  }

  @Test
  void knotsNamesComeAndGoWithItsModule() {
    WebClient web = start("webmgmt", "");
    assertThat(web.get("/metrics").body()).doesNotContain("answer_total");
    assertThat(web.get("/stats").statusCode()).isEqualTo(404);

    console.run("modules.load('http')");
    assertThat(web.get("/metrics").body()).contains("\nanswer_total 0\n");
    for (String prefix : List.of("a b", "1x", "bowline_")) {
      assertThatThrownBy(() -> console.run("http.prometheus.namespace = '" + prefix + "'"))
          .hasMessageContaining("must be like 'resolver_'");
    }

    console.run("modules.unload('http')");
    assertThat(web.get("/metrics").body()).doesNotContain("answer_total");
  }

  @Test
  void tlsIsOfferedRequiredOrOffForEachKind() throws Exception {
    Certificates certificates = new Certificates(folder);
    certificates.issue("web");
    WebClient web = start("webmgmt", "http.config{cert = 'web.pem', key = 'web.key'}");
    String secure = "https://127.0.0.1:" + web.port() + "/metrics";
    assertThat(curl(secure)).contains("bowline_cache_resolvers");
    assertThat(web.get("/metrics").statusCode()).isEqualTo(200);

    console.run("http.config({tls = true}, 'webmgmt') http.config{tls = false}");
    assertThat(curl(secure)).contains("bowline_cache_resolvers");
    assertThatThrownBy(() -> web.get("/metrics")).isInstanceOf(UncheckedIOException.class);

    console.run("http.config({tls = false}, 'webmgmt') http.config({tls = true}, 'doh_legacy')");
    assertThat(curl(secure)).isEmpty();
    assertThat(web.get("/metrics").statusCode()).isEqualTo(200);
  }

  @Test
  void legacyDohAnswersOverHttp1OnOneConnection() throws Exception {
    WebClient web = start("doh_legacy", "http.config({tls = false}, 'doh_legacy')");
    byte[] query = Messages.query("www.org", "A").toWire();
    Files.write(folder.resolve("query"), query);
    String get =
        web.url("/doh?dns=") + Base64.getUrlEncoder().withoutPadding().encodeToString(query);
    String facts = "%{num_connects} %header{cache-control},";

    assertThat(curl("-w", facts, "-o", "first", get, "-o", "second", get))
        .isEqualTo("1 max-age=60,0 max-age=60,");
    curl(
        "-H",
        "Content-Type: application/dns-message",
        "--data-binary",
        "@query",
        "-o",
        "posted",
        web.url("/dns-query").toString());

    for (String file : List.of("first", "second", "posted")) {
      assertThat(Messages.data(Messages.parse(Files.readAllBytes(folder.resolve(file)))))
          .containsExactly("192.0.2.1");
    }
    assertThat(web.get("/doh?dns=!").statusCode()).isEqualTo(400);
    assertThat(web.get("/doh").statusCode()).isEqualTo(400);
    assertThat(web.send("POST", "/doh", "x", "Content-Type", "text/plain").statusCode())
        .isEqualTo(415);
    assertThat(web.get("/metrics").statusCode()).isEqualTo(404);
  }

  @Test
  void whatCannotBeHonouredIsNamed() {
    ConfigCheck check = new ConfigCheck();
    try (LuaEngine lua = new LuaEngine(EngineSettings.of(folder, check));
        Plan plan = Rig.offline(new TestClock(), 1, lua);
        Bindings _ = new Bindings(lua, plan, false)) {
      lua.evaluate(
          """
          modules = {http = {host = 'localhost', geoip = 'City.mmdb'}}
          http.prometheus.finalize = function(metrics) end
          """);

      assertThat(check.findings())
          .allMatch(finding -> finding.severity() == Finding.Severity.WARNING)
          .extracting(Finding::text)
          .satisfiesExactly(
              text -> assertThat(text).contains("geoip has no effect"),
              text -> assertThat(text).contains("host has no effect", "net.listen"),
              text -> assertThat(text).contains("finalize is never called"));
      assertThatThrownBy(() -> lua.evaluate("http.config({endpoints = {}}, 'webmgmt')"))
          .isInstanceOf(UserError.class)
          .hasMessageContaining("endpoints written in Lua are not supported");
      assertThatThrownBy(() -> lua.evaluate("http.config({}, 'mine')"))
          .hasMessageContaining("the kind 'mine' is not supported");
    }
  }

  private static List<String> series(String page) {
    return page.lines()
        .filter(line -> !line.startsWith("#"))
        .map(line -> line.split(" ")[0])
        .toList();
  }

  private String curl(String... args) throws IOException, InterruptedException {
    List<String> command =
        new ArrayList<>(List.of(Programs.require("curl"), "-qs", "-m60", "--noproxy", "*"));
    if (args[0].startsWith("https")) {
      command.addAll(List.of("--cacert", "ca.pem"));
    }
    command.addAll(List.of(args));
    Process curl = new ProcessBuilder(command).directory(folder.toFile()).start();
    String output = new String(curl.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
    curl.waitFor();
    return output;
  }
}
