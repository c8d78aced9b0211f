package bowline.lua.bindings;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.lua.ConfigCheck;
import bowline.lua.EngineSettings;
import bowline.lua.LuaEngine;
import bowline.resolver.Plan;
import bowline.resolver.chain.Server;
import bowline.resolver.testing.FakeServer;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.Rig;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Rcode;

/** What a configuration's rules come to, and what it is told of those that cannot work. */
class DecisionsTest extends ConsoleFixture {
  private static final String WWW = "www.example.com";

  private static final String SHORT_NAMES =
      """
      add, all, suffix = policy.add, policy.all, policy.suffix
      PASS, DENY, REFUSE = policy.PASS, policy.DENY, policy.REFUSE
      UP = policy.STUB('127.0.0.1@%d') DEAD = policy.STUB('127.0.0.1@9')
      LOCAL = policy.ANSWER({[kres.type.A] = {rdata = kres.str2ip('10.0.0.1')}})
      function list(action, options) return policy.blocklist(action, 'list', options) end
      modules.load('daf')
      """;

  @BeforeEach
  void defineShortNames() {
    write("list", "||example.com^\n");
    run(SHORT_NAMES.formatted(upstream.address().getPort()));
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      textBlock =
          """
          add(all(DEAD)) add(suffix(UP, {'example.com'}))                         | 192.0.2.1
          add(all(UP)) add(list(DENY))                                            | NXDOMAIN
          add(list(DENY)) add(all(UP)) add(suffix(PASS, {'www.example.com'}))     | 192.0.2.1
          add(list(DENY)) add(all(UP)) add(suffix(PASS, {'com'}))                 | NXDOMAIN
          add(suffix(UP, {'example.com'})) add(all(REFUSE))                       | 192.0.2.1
          add(suffix(UP, {'example.com'})) add(suffix(DENY, {'example.com'}))     | NXDOMAIN
          add(all(DEAD)) add(function() return UP end)                            | 192.0.2.1
          add(function() return PASS end) add(all(UP))                            | 192.0.2.1
          add(policy.slice(function() return 1 end, DEAD)) add(suffix(UP, {'com'})) | 192.0.2.1
          add(all(LOCAL)) view:addr('127.0.0.0/8', all(REFUSE))                   | REFUSED
          add(suffix(LOCAL, {'com'})) daf.add('src = 127.0.0.1 refuse')           | REFUSED
          view:addr('127.0.0.0/8', suffix(UP, {'com'})) view:addr('127.0.0.1', all(REFUSE)) | REFUSED
          view:addr('0.0.0.0/0', all(REFUSE)) view:addr('127.0.0.1', function() return UP end) | 192.0.2.1
          view:addr('0.0.0.0/0', all(REFUSE)) view:addr('127.0.0.1', function() end) | REFUSED
          daf.add('src = 127.0.0.1 pass') add(list(DENY)) add(all(UP))            | 192.0.2.1
          add(all(UP)) daf.add('qname ~ w+.exam%a+.com OR src = 10.0.0.0/8 deny') | NXDOMAIN
          add(all(UP)) daf.add('qname ~ ww.example.com AND dst = 127.0.0.0/8 deny') | NXDOMAIN
          """)
  void eachDecisionIsMadeByItsOwnRules(String lua, String answer) {
    run(lua);

    assertThat(List.of(address(WWW), address(WWW))).containsOnly(answer);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      textBlock =
          """
          add(suffix(DENY, {'www.example.com'}))                                  | true
          add(policy.domains(DENY, {'www.example.com'}))                          | true
          view:addr('127.0.0.0/8', suffix(DENY, {'www.example.com'}))             | true
          add(policy.blocklist(DENY, 'www'))                                      | true
          add(suffix(DENY, {'www.example.com'}, {cname = false}))                 | false
          add(policy.blocklist(DENY, 'www', {cname = false}))                     | false
          add(policy.blocklist(DENY, 'www')) add(suffix(PASS, {'alias.example.com'})) | false
          """)
  void blocksApplyToWhatIsCachedForAnAliasesTarget(String lua, boolean blocked) {
    write("www", WWW + "\n");
    run("add(all(UP))");
    address("alias.example.com");
    run(lua);

    assertThat(console.ask("alias.example.com", "A").getRcode())
        .isEqualTo(blocked ? Rcode.NXDOMAIN : Rcode.NOERROR);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      textBlock =
          """
          add(all(UP)) add(all(DEAD))                                  | rule 1 can never match, since rule 0 takes
          add(suffix(DENY, {'a', 'b'})) add(suffix(PASS, {'b'}))       | rule 1 can never match, since rule 0 takes
          add(suffix(UP, {'a'})) add(suffix(DENY, {'a'}))              | rule 0 can never match, since rule 1 takes
          view:addr('10.0.0.0/8', REFUSE) view:addr('10.0.0.0/8', UP)  | the view of 10.0.0.0/8 can never match
          daf.add('qname = a AND qname = b deny')                      | rule 0 can never match, since it selects no
          add(suffix(PASS, {'a'})) add(all(UP))                        | rule 0 does not bypass the forwarder of rule 1
          add(list(DENY)) add(suffix(PASS, {'a'})) add(all(UP))        | write policy.RECURSE
          view:addr('10.0.0.1', PASS) view:addr('10.0.0.0/8', UP)      | the view of 10.0.0.1 does not bypass
          view:addr('10.0.0.1', PASS) view:addr('10.0.0.0/8', list(DENY)) | the view of 10.0.0.1 only admits its clients
          add(list(DENY)) add(list(PASS))                              | rule 1 comes after rule 0
          add(suffix(PASS, {'a'})) add(list(DENY)) add(all(UP))        |
          add(list(DENY)) add(suffix(PASS, {'example.com'})) add(all(UP)) |
          add(all(UP)) add(suffix(DEAD, {'a'})) add(list(DENY)) add(function() end) |
          add(suffix(PASS, {'a'})) add(all(REFUSE)) add(all(UP))       |
          add(suffix(LOCAL, {'a'})) add(suffix(UP, {'a'}))             |
          add(all(UP)) view:addr('10.0.0.0/8', PASS) view:addr('0.0.0.0/0', REFUSE) |
          """)
  void aCheckNamesTheRulesThatCannotDoWhatTheySay(String lua, String finding) {
    write("config", SHORT_NAMES.formatted(53) + lua);
    ConfigCheck check = new ConfigCheck();
    try (LuaEngine engine = new LuaEngine(EngineSettings.of(rundir, check));
        Plan plan = Rig.offline(clock, 1, engine);
        Bindings _ = new Bindings(engine, plan, true)) {
      assertThat(check.run(engine, rundir.resolve("config")))
          .hasSize(finding == null ? 0 : 1)
          .allSatisfy(
              found -> assertThat(found.text().replace(" (config:7)", "")).contains(finding));
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "add(policy.pattern(CORP, '\\4corp\\7example')) add(all(OUT))",
        "add(function() end) add(suffix(CORP, {'corp.example'})) add(function() return OUT end)",
        "add(policy.pattern(DENY, 'ads')) add(suffix(CORP, {'corp.example'})) add(function() return"
            + " OUT end)"
      })
  void anAliasesTargetTakesItsOwnRoute(String rules) throws IOException {
    try (FakeServer corp =
            new FakeServer()
                .serve(
                    "db.corp.example. 60 A 10.0.0.2", "app.corp.example. 60 CNAME cdn.shop.org.");
        FakeServer out =
            new FakeServer()
                .serve("www.shop.org. 60 CNAME db.corp.example.", "cdn.shop.org. 60 A 192.0.2.2")) {
      run(
          "CORP = policy.STUB('%s') OUT = policy.STUB('%s')"
              .formatted(Server.describe(corp.address()), Server.describe(out.address())));
      run(rules);

      assertThat(Messages.data(console.ask("www.shop.org", "A"))).endsWith("10.0.0.2");
      assertThat(out.queries())
          .map(query -> query.getQuestion().getName().toString())
          .containsOnly("www.shop.org.");
      if (!rules.contains("return OUT")) { // A function is asked about the client's question alone.
        assertThat(Messages.data(console.ask("app.corp.example", "A"))).endsWith("192.0.2.2");
      }
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"w[", ".*.*.*.*.*.*.*.*.*.*.*.*.*.*.*.*!"})
  void aPatternThatCannotBeMatchedFailsTheQuery(String pattern) {
    run("add(policy.pattern(DENY, '" + pattern + "')) add(all(UP))");

    assertThat(Messages.summary(console.ask(WWW, "A"))).isEqualTo("SERVFAIL");
  }

  @Test
  void theListOfRulesShowsFiltersAndActions() {
    run(
        """
        add(suffix(policy.RECURSE, {'a', 'b', 'c', 'd', 'e', 'f', 'g'}))
        add(policy.domains(LOCAL, {'nas.example'})) add(list(policy.DROP))
        add(policy.pattern(DENY, 'ads')) daf.add('src = 10.0.0.0/8 deny')
        add(all(policy.TLS_FORWARD({{'127.0.0.1', hostname = 'DNS.example.'}})))
        """);

    assertThat(run("policy.rules"))
        .containsSubsequence(
            "suffix a. b. c. d. e. and 2 more: RECURSE",
            "domains nas.example.: ANSWER",
            "blocklist " + rundir.resolve("list") + ": DROP",
            "pattern 'ads': DENY",
            "daf: src = 10.0.0.0/8 deny",
            "all: FORWARD 127.0.0.1 over TLS as dns.example");
  }

  @Test
  void aServerCanBeChangedWithoutGoingCold() {
    run(
        "first = add(all(policy.STUB('127.0.0.1@%d', {share = 'isp'})))"
            .formatted(upstream.address().getPort()));
    address(WWW);
    run("policy.del(first.id) add(all(policy.STUB('127.0.0.1@9', {share = 'isp'})))");

    assertThat(address(WWW)).isEqualTo("192.0.2.1");
    assertThat(run("cache.get('www.example.com')[1].route")).contains("shared as isp");
    assertFails("policy.STUB('127.0.0.1', {shared = 'isp'})", "share");
  }

  @Test
  void eachOfManyRulesIsFound() {
    run(
        """
        add(all(UP))
        for i = 1, 300 do
          add(suffix(DEAD, {'z' .. i .. '.example.com'}))
          view:addr('10.' .. i % 256 .. '.' .. math.floor(i / 256) .. '.0/24', suffix(DENY, {'example.com'}))
          daf.add('qname ~ %w+.ads' .. i .. '.example.com deny')
        end
        """);

    assertThat(address(WWW)).isEqualTo("192.0.2.1");
    assertThat(console.ask(Messages.query(WWW, "A"), "10.44.1.9").getRcode())
        .isEqualTo(Rcode.NXDOMAIN);
    assertThat(console.ask(Messages.query(WWW, "A"), "10.45.1.9").getRcode())
        .isEqualTo(Rcode.NOERROR);
    for (int i = 1; i <= 300; i++) {
      assertThat(address("x.ads" + i + ".example.com")).isEqualTo("NXDOMAIN");
    }
    assertThat(upstream.count()).isOne();
  }
}
