package bowline.lua.bindings.modules;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.Counter;
import bowline.resolver.chain.Server;
import bowline.resolver.testing.Messages;
import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Message;
import org.xbill.DNS.Rcode;

class AnswerTriggersTest extends ModuleTestBase {
  private static final String RESOLVED = "NOERROR [v4.example.com., 192.0.2.33]";
  private static final String BLOCKED = "NXDOMAIN [v4.example.com.]";
  private static final String BY_NAME =
      " policy.add(policy.blocklist(policy.DENY, 'names', {cname = true}))";
  private static final String BY_ADDRESS = " policy.add(policy.rpz(policy.DENY, 'addresses'))";

  @BeforeEach
  void writeLists() throws IOException {
    Files.writeString(rundir.resolve("names"), "||v4.example.com^\n");
    Files.writeString(rundir.resolve("zone"), "v4.example.com CNAME .\n");
    Files.writeString(
        rundir.resolve("addresses"),
        "27.32.2.0.192.rpz-ip CNAME .\n48.zz.bad.db8.2001.rpz-ip AAAA 2001:db8::53\n");
  }

  /** Asks on a miss and on a hit, which must agree. */
  private String ask(String host, String type) {
    String first = show(console.ask(host + ".example.com", type));
    assertThat(show(console.ask(host + ".example.com", type))).isEqualTo(first);
    return first;
  }

  private static String show(Message reply) {
    return Rcode.string(reply.getRcode()) + " " + Messages.data(reply);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        BY_NAME,
        BY_ADDRESS,
        "policy.add(policy.rpz(policy.DENY, 'zone', {cname = true, watch = false}))"
      })
  void targetOfAnAliasIsBlockedAndOtherHitsStayOnTheHitPath(String rule) {
    configure(rule);
    assertThat(ask("alias", "A")).isEqualTo(BLOCKED);
    assertThat(ask("v4", "A")).isEqualTo("NXDOMAIN []");
    assertThat(ask("alias", "CNAME")).isEqualTo("NOERROR [v4.example.com.]");
    long hits = console.count(Counter.HIT_PATH);
    assertThat(ask("both", "A")).isEqualTo("NOERROR [192.0.2.2]");
    assertThat(console.count(Counter.HIT_PATH)).isEqualTo(hits + 1);
    console.run("policy.del(0)");
    assertThat(ask("alias", "A")).isEqualTo(RESOLVED);
  }

  @Test
  void aliasesAreLeftAloneIfTheOptionSaysSo() {
    configure("policy.add(policy.blocklist(policy.DENY, 'names', {cname = false}))");
    assertThat(ask("alias", "A")).isEqualTo(RESOLVED);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "policy.domains(policy.PASS, {'alias.example.com'})",
        "policy.domains(policy.PASS, {'v4.example.com'})",
        "function() return policy.PASS end"
      })
  void earlierPassExemptsTheWholeAnswer(String rule) {
    // A PASS also skips the rule that forwards, but a view is tried all the same.
    console.run("policy.add(" + rule + ")" + BY_NAME + BY_ADDRESS);
    console.run(
        "view:addr('127.0.0.0/8', policy.all(policy.STUB('"
            + Server.describe(upstream.address())
            + "')))");
    assertThat(ask("alias", "A")).isEqualTo(RESOLVED);
  }

  @Test
  void exceptionCoversWhatTheNameLeadsTo() throws IOException {
    Files.writeString(rundir.resolve("names"), "||v4.example.com^\n@@||alias.example.com^\n");
    configure(BY_NAME);
    assertThat(ask("alias", "A")).isEqualTo(RESOLVED);
  }

  @Test
  void listInAViewBlocksOnlyItsClientsThoughTheyShareTheCache() {
    configure("view:addr('10.0.0.0/8', policy.blocklist(policy.DENY, 'names', {cname = true}))");
    assertThat(ask("alias", "A")).isEqualTo(RESOLVED);
    assertThat(show(console.ask(Messages.query("alias.example.com", "A"), "10.0.0.1")))
        .isEqualTo(BLOCKED);
  }

  @Test
  void oneListedAddressReplacesTheSetButAHintIsLeftAlone() {
    configure(BY_ADDRESS + " modules = {hints = {['own.example.com'] = '192.0.2.33'}}");
    assertThat(ask("two", "AAAA")).isEqualTo("NOERROR [2001:db8:0:0:0:0:0:53]");
    assertThat(ask("own", "A")).isEqualTo("NOERROR [192.0.2.33]");
  }

  @Test
  void redirectionIsNotRevisedAgain() throws IOException {
    Files.writeString(rundir.resolve("addresses"), "24.0.2.0.192.rpz-ip CNAME v4.example.com.\n");
    configure(BY_ADDRESS + BY_NAME);
    assertThat(ask("both", "A")).isEqualTo(RESOLVED);
  }

  @Test
  void badOptionsAreNamed() {
    for (String call : List.of("rpz(policy.DENY, 'zone'", "blocklist(policy.DENY, 'names'")) {
      assertFails("policy." + call + ", {cnames = true})", "cname");
    }
    assertFails("policy.blocklist(policy.DENY, 'absent')", "no such file");
  }

  @ParameterizedTest
  @ValueSource(strings = {BY_NAME, BY_ADDRESS})
  void suspendedRuleNeitherBlocksNorExempts(String list) {
    configure(
        "policy.add(policy.domains(policy.PASS, {'alias.example.com'})).suspended = true" + list);
    assertThat(ask("alias", "A")).isEqualTo(BLOCKED);

    console.run("policy.rules[2].suspended = true");
    assertThat(ask("alias", "A")).isEqualTo(RESOLVED);

    console.run("policy.rules[2].suspended = false");
    assertThat(ask("alias", "A")).isEqualTo(BLOCKED);
  }
}
