package bowline.lua.bindings.modules;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.lua.bindings.KresdComparison;
import bowline.resolver.chain.Server;
import bowline.resolver.testing.FakeServer;
import java.io.IOException;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.Rcode;

class DafTest extends RulesTestBase {
  private static String daf(String... rules) {
    return "modules.load('daf') "
        + String.join(" ", Stream.of(rules).map(rule -> "daf.add('" + rule + "')").toList());
  }

  @Test
  void filtersMatchAsInKnot() throws IOException {
    try (FakeServer all = answering("192.0.2.1");
        KresdComparison both =
            new KresdComparison(
                rundir,
                all,
                daf(
                    "QNAME = zone.org DENY",
                    "qname ~ %w+.wild.org deny",
                    "qname ~ ^.start deny",
                    "qname ~ my%-[0-9]+.org deny",
                    "qname ~ tail.org deny",
                    "qname = a.org OR qname = b.org AND src = 127.0.0.2 deny",
                    "qname = c.org and src = 127.0.0.2 or qname = d.org deny",
                    "dst = 127.0.0.1 AND qname = here.org deny",
                    "dst = 127.0.0.2 deny"))) {
      for (String name :
          List.of(
              "zone.org",
              "x.zone.org",
              "X.wild.org",
              "x.wild.org.net",
              "start.org",
              "my-12.org",
              "retail.org",
              "d.org",
              "here.org")) {
        assertThat(both.same(name + " A")).as(name).isEqualTo("NXDOMAIN");
      }
      for (String name :
          List.of(
              "ozone.org",
              "wild.org",
              "x-.wild.org",
              "x.wildxorg.net",
              "x.wild.organic",
              "x.start.org",
              "starter.org",
              "my-.org",
              "tail.org.net",
              "a.org",
              "c.org")) {
        assertThat(both.same(name + " A")).as(name).isEqualTo("192.0.2.1");
      }
      assertThat(both.same("a.org A", "127.0.0.2")).isEqualTo("NXDOMAIN");
      assertThat(both.same("other.org A", "127.0.0.2")).isEqualTo("192.0.2.1");
    }
  }

  @Test
  void actionsAnswerAsInKnot() throws IOException {
    try (FakeServer other = answering("198.51.100.7");
        KresdComparison both =
            compare(
                daf(
                    "qname = drop.org drop",
                    "qname = big.org truncate",
                    "qname = away.org forward " + Server.describe(other.address()),
                    "qname = alias.example.com rewrite v4.example.com A 127.0.0.2",
                    "src = 127.0.0.0/8 reroute 192.0.2.2-10.0.0.2 192.0.2.32/27-10.1.1.0"))) {
      assertThat(both.same("drop.org A")).isEqualTo("SERVFAIL");
      assertThat(both.same("big.org A")).isEqualTo("NOERROR");
      assertThat(both.same("away.org A")).isEqualTo("198.51.100.7");
      assertThat(both.same("alias.example.com A")).isEqualTo("127.0.0.2 v4.example.com.");
      assertThat(both.same("both.example.com A")).isEqualTo("10.0.0.2");
      assertThat(both.same("v4.example.com A")).isEqualTo("10.1.1.1");
    }
  }

  @ParameterizedTest
  @CsvSource({
    "^ads?%d*.org.,    ads12.org,           ads12.org.net",
    "^ads?%d*.org$,    ad.org,              xad.org",
    "a.%d+.org,        a.12345.org,         a.1x.org",
    "^a.*z$,           a.b.c.xyz,           a.z.org",
    "^(x)[^%d]-y,      x.aby.org,           x1y.org",
    "^a?b?c?d.org,     bd.org,              ba.org",
    ".Example.org,     a.example.org,       anexample.org",
    "^a*a*a*a*a*a*a*b, aaaaaaaaaaaaaaab.org,"
        + " aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa.org"
  })
  void patternsWorkInEveryLabel(String pattern, String matching, String other) throws IOException {
    try (FakeServer all = answering("192.0.2.1")) {
      console.run(daf("qname ~ " + pattern + " refuse"));
      console.forwardTo(all);
      assertThat(address(matching)).isEqualTo("REFUSED");
      assertThat(address(other)).isEqualTo("192.0.2.1");
      assertThat(takesHitPath(other)).isTrue();
    }
  }

  @Test
  void whatIsForwardedForSomeClientsIsCachedApartAndPassKeepsTheRoute() throws IOException {
    try (FakeServer other = answering("198.51.100.7")) {
      configure(
          daf(
              "src = 127.0.0.2 forward " + Server.describe(other.address()),
              "src = 127.0.0.3 pass"));
      assertThat(address("v4.example.com", "127.0.0.2")).isEqualTo("198.51.100.7");
      assertThat(address("v4.example.com")).isEqualTo("192.0.2.33");
      assertThat(address("v4.example.com", "127.0.0.2")).isEqualTo("198.51.100.7");
      assertThat(address("v4.example.com", "127.0.0.3")).isEqualTo("192.0.2.33");
      assertThat(other.count()).isEqualTo(1);
    }
  }

  @Test
  void rulesAreListedSuspendedAndDeleted() {
    configure(
        daf("qname = example.com deny", "qname = example.com deny", "reroute 192.0.2.33-10.0.0.1"));
    assertThat(address("v4.example.com")).isEqualTo("NXDOMAIN");
    assertThat(console.run("#daf.rules .. daf.get(0).rule.count .. daf.rules[1].info"))
        .isEqualTo("22qname = example.com deny");
    assertThat(console.run("daf.disable(0) and daf.get(0).rule.suspended")).isEqualTo("true");
    assertThat(address("v4.example.com")).isEqualTo("10.0.0.1");
    console.run("daf.enable(0)");
    assertThat(address("v4.example.com")).isEqualTo("NXDOMAIN");
    assertThat(console.run("tostring(daf.del(0)) .. tostring(daf.del(0)) .. tostring(daf.get(2))"))
        .isEqualTo("truenilnil");
    assertThat(address("v4.example.com")).isEqualTo("10.0.0.1");
    console.run("modules.unload('daf')");
    assertThat(address("v4.example.com")).isEqualTo("192.0.2.33");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "qname = a.org|ends where it needs an action",
        "qname = a.org denny|did you mean 'deny'",
        "qname > a.org deny|no operator for qname",
        "src ~ 10 deny|no operator for src",
        "src = 10.0.0.0/8 AND qtype = A deny|is no field",
        "src = lan deny|is not a subnet",
        "qname ~ a[0-9 deny|cannot be used from '[0-9'",
        "qname ~ %bxy deny|cannot be used from '%bxy'",
        "qname ~ aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa deny|too long",
        "forward dns.example|not an IP address",
        "reroute 192.0.2.1|has no target",
        "rewrite a.org A ::1|needs the type AAAA"
      })
  void mistakesAreExplainedAndAddNothing(String rule, String message) {
    assertFails(daf(rule), message);
    assertThat(console.run("#daf.rules + #policy.rules + #policy.postrules")).isEqualTo("0");
  }

  @Test
  void starBeforeAZoneIsTakenAsMeant() {
    configure("modules.load('daf') daf.add('qname = *.example.com deny')");

    assertThat(console.ask("v4.example.com", "A").getRcode()).isEqualTo(Rcode.NXDOMAIN);
  }
}
