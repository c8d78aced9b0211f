package bowline.lua.bindings.modules;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.lua.bindings.KresdComparison;
import bowline.resolver.testing.FakeServer;
import bowline.testing.Programs;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SliceTest extends RulesTestBase {
  private static final String LIST =
      """
      // A comment
      com
      uk
      co.uk  and words after the rule
      *.ck
      !www.ck
      公司.cn
      """;

  @Test
  void functionChoosesAsInKnot() throws IOException {
    try (FakeServer other = answering("198.51.100.7");
        KresdComparison both =
            compare(
                """
                local position = {[todname('a.org')] = 1, [todname('c.org')] = 0}
                policy.add(policy.slice(function(qry, count)
                  if qry:name() == todname('b.org') then return count end
                  return position[qry:name()]
                end, policy.REFUSE, policy.FORWARD(%s)))
                """
                    .formatted(quoted(other)))) {
      assertThat(both.same("a.org A")).isEqualTo("REFUSED");
      assertThat(both.same("b.org A")).isEqualTo("198.51.100.7");
      assertThat(both.same("c.org A")).isEqualTo("NXDOMAIN");
      assertThat(both.same("v4.example.com A")).isEqualTo("192.0.2.33");
    }
  }

  @Test
  void domainsAreSpreadAndStayOnTheHitPath() throws IOException {
    Files.writeString(rundir.resolve("list"), LIST);
    try (FakeServer one = answering("192.0.2.1");
        FakeServer two = answering("192.0.2.2")) {
      console.run(
          "policy.add(policy.slice(policy.slice_randomize_psl(7, 'list'), policy.STUB(%s), policy.STUB(%s)))"
              .formatted(quoted(one), quoted(two)));
      for (int i = 0; i < 20; i++) {
        assertThat(address("a.b.site" + i + ".co.uk")).isEqualTo(address("site" + i + ".co.uk"));
        assertThat(takesHitPath("site" + i + ".co.uk")).isTrue();
      }
      assertThat(one.count()).isBetween(8, 32).isEqualTo(40 - two.count());
      assertThat(address("localhost")).isEqualTo("127.0.0.1");
      // A name that moves to another slice, as after a change of the seed, is asked for there.
      console.run("policy.rules = {policy.all(policy.STUB(%s))}".formatted(quoted(two)));
      for (int i = 0; i < 20; i++) {
        assertThat(address("site" + i + ".co.uk")).isEqualTo("192.0.2.2");
      }
    }
  }

  @ParameterizedTest
  @CsvSource({
    "a.com, x.y.a.com, b.com",
    "a.co.uk, x.a.co.uk, b.co.uk",
    "a.b.ck, x.a.b.ck, c.b.ck",
    "www.ck, x.y.www.ck, other.ck",
    "a.xn--55qx5d.cn, x.a.xn--55qx5d.cn, b.xn--55qx5d.cn",
    "a.unlisted, x.a.unlisted, b.unlisted"
  })
  void sliceGoesByTheRegistrableDomainAndTheSeed(String domain, String below, String other)
      throws IOException {
    Files.writeString(rundir.resolve("list"), LIST);
    assertThat(slice(1, below))
        .isEqualTo(slice(1, domain))
        .isNotEqualTo(slice(1, other))
        .isNotEqualTo(slice(2, domain));
  }

  @Test
  void systemListIsTheDefault() {
    if (!Files.exists(Path.of("/usr/share/publicsuffix/public_suffix_list.dat"))) {
      Programs.unavailable("publicsuffix is not installed");
    }
    console.run(
        "choose = policy.slice_randomize_psl() function of(name) return choose({sname ="
            + " todname(name)}, 1e9) end");
    assertThat(console.run("of('a.co.uk') == of('x.a.co.uk') and of('a.co.uk') ~= of('b.co.uk')"))
        .isEqualTo("true");
  }

  @Test
  void mistakesAreExplained() throws IOException {
    Files.writeString(rundir.resolve("empty"), "// nothing\n");
    assertFails("policy.slice(print)", "no action to choose");
    assertFails("policy.slice(1, policy.DENY)", "must be a function");
    assertFails("policy.slice_randomize_psl(1, 'absent')", "no such file");
    assertFails("policy.slice_randomize_psl(1, 'empty')", "holds no public suffix");
  }

  private String slice(int seed, String name) {
    return console.run(
        "policy.slice_randomize_psl(%d, 'list')({sname = todname('%s')}, 1e9)"
            .formatted(seed, name));
  }
}
