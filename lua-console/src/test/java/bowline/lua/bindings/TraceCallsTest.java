package bowline.lua.bindings;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import bowline.cache.Counter;
import bowline.resolver.chain.Server;
import bowline.resolver.testing.Messages;
import bowline.testing.Await;
import bowline.testing.LogRecorder;
import java.util.List;
import java.util.logging.Level;
import java.util.logging.Logger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.Rcode;

class TraceCallsTest extends ConsoleFixture {
  private static final String WWW = "www.example.com";

  private final String server = Server.describe(upstream.address());

  @Test
  void namesTheRuleAndTheServerThatFailed() {
    upstream.reply(query -> Messages.reply(query, Rcode.REFUSED));
    console.forwardTo(upstream);
    assertThat(run("trace('" + WWW + "', kres.type.MX)"))
        .containsSubsequence(
            WWW + ". MX from 127.0.0.1",
            "policy: rule 0 matches: STUB " + server,
            server + " replies after",
            "REFUSED",
            "result: SERVFAIL, extended error 22 (no reachable authority): " + server);
  }

  @Test
  void asksAsTheGivenClient() {
    run("view:addr('10.1.0.0/16', policy.suffix(policy.DENY, {'example.com'}))");
    run(
        """
        policy.add(function(req)
          if req.qsource.flags.tls and req.qsource.dst_addr:port() == 853 then return policy.REFUSE end
        end)
        """);
    console.forwardTo(upstream);
    assertThat(run("trace('alias.example.com')"))
        .containsSubsequence("look up " + WWW, "|  policy: rule 1 matches", "result: NOERROR");
    assertThat(run("trace('" + WWW + "', {client = '10.1.2.3'})"))
        .contains("the view of 10.1.0.0/16 matches", "result: NXDOMAIN");
    assertThat(run("trace('" + WWW + "', nil, {transport = 'tls', listener = '127.0.0.1@853'})"))
        .contains("rule 0 matches", "result: REFUSED");
    assertThat(run("trace('" + WWW + "', 'A', {client = '203.0.113.9'})"))
        .contains("admit it with net.allow", "result: REFUSED");
  }

  @Test
  void bypassHoldsEvenAgainstARuleAndNamesAModuleThatChangesTheAnswer() {
    run("modules.load('dns64') policy.add(policy.all(policy.FLAGS(nil, 'NO_CACHE')))");
    console.forwardTo(upstream);
    address("example.net");
    assertThat(run("trace('example.net', 'AAAA', {bypass_cache = true})"))
        .contains("clears NO_CACHE", "for example.net. A\n", "dns64: changes the answer");
    assertThat(run("trace('example.net', 'AAAA')")).contains("cache: no entry", "cache: gives");
  }

  @Test
  void refusesBadArgumentsAndAConfigurationThatIsStillRead() {
    assertFails("trace('a..b')", "'a..b' is not a domain name");
    assertFails("trace('a', 'B')", "'B' is not a record type");
    assertFails("trace('a', {bypass = true})", "bypass_cache");
    assertFails("trace('a', {client = 'laptop'})", "'laptop' is not an IP address");
    try (Console early = Console.configuring(rundir.resolve("early"), clock)) {
      assertThatThrownBy(() -> early.run("trace('a')")).hasMessageContaining("event.after");
    }
  }

  @ParameterizedTest
  @CsvSource({
    "DEBUG_ALWAYS, 2, 0",
    "REQTRACE, 2, 0",
    "IPTRACE, 2, 0",
    "DEBUG_IF(function(req) return req.answer:rcode() == 0 end), 2, 0",
    "DEBUG_IF(function(req) return req.state ~= kres.DONE end), 0, 0",
    "DEBUG_CACHE_MISS, 1, 1",
    "QTRACE, 1, 1"
  })
  void actionsLogTheTraceAndLeaveTheAnswerAlone(String action, int traces, int hits) {
    run("policy.add(policy.suffix(policy." + action + ", {'example.com'}))");
    run("policy.add(policy.suffix(policy.DEBUG_ALWAYS, {'last.example'}))");
    run("policy.add(policy.suffix(policy.DENY, {'last.example'}))");
    console.forwardTo(upstream);
    try (LogRecorder log = new LogRecorder("reqdbg")) {
      assertThat(List.of(address(WWW), address(WWW))).containsOnly("192.0.2.1");
      address("example.net");
      assertThat(address("last.example")).isEqualTo("NXDOMAIN");
      Await.until("the last trace", () -> log.lines().toString().contains("result: NXDOMAIN"));

      assertThat(log.lines())
          .noneMatch(line -> line.contains("example.net"))
          .filteredOn((WWW + ". A from 127.0.0.1@4000 to 127.0.0.1@53 over UDP")::equals)
          .hasSize(traces);
      assertThat(log.lines().toString().contains("ask " + server)).isEqualTo(traces > 0);
      assertThat(console.count(Counter.HIT_PATH)).isEqualTo(hits);
    }
  }

  @Test
  void brokenTestOfDebugIfCostsNoAnswer() {
    run("policy.add(policy.all(policy.DEBUG_IF(function() error('boo') end)))");
    console.forwardTo(upstream);
    try (LogRecorder log = new LogRecorder("policy")) {
      assertThat(address(WWW)).isEqualTo("192.0.2.1");
      Await.until("the complaint", () -> log.lines().toString().contains("boo"));
    }
  }

  @Test
  void failureLeavesItsCauseAtDebugLevel() {
    upstream.reply(query -> Messages.reply(query, Rcode.REFUSED));
    console.forwardTo(upstream);
    Logger group = Logger.getLogger("bowline.resolver");
    try (LogRecorder log = new LogRecorder("resolver")) {
      address("quiet.example.com");
      group.setLevel(Level.FINER);
      address(WWW);
      Await.until("the line", () -> !log.lines().isEmpty());
      assertThat(log.lines())
          .singleElement()
          .asString()
          .containsSubsequence(WWW, "failed: SERVFAIL", server + " answered REFUSED");
    } finally {
      group.setLevel(null);
    }
  }
}
