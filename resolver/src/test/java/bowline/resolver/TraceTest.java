package bowline.resolver;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import bowline.UserError;
import bowline.resolver.chain.Tracer;
import bowline.resolver.dns.text.Types;
import bowline.resolver.testing.Gate;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.MockZone;
import bowline.resolver.testing.Rig;
import bowline.resolver.testing.ValidatingTestBase;
import bowline.testing.Await;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Flags;
import org.xbill.DNS.Message;
import org.xbill.DNS.Rcode;

class TraceTest extends ValidatingTestBase {
  private static final String WWW = "www.example.com.";

  TraceTest() {
    super(WWW + " 300 A 198.51.100.1");
  }

  @Test
  void showsEachServerKeyAndSignatureAndThenTheCache() {
    assertThat(trace(WWW, "A", false))
        .startsWith(WWW + " A from 127.0.0.1 to 127.0.0.1@53 over UDP\n")
        .containsSubsequence(
            "ms  cache: no entry",
            "iterate: starts from the root hints",
            "(zone .) for com. NS",
            "iterate: follows the delegation of example.com. to ns.example.com.",
            "ask " + server() + " (zone example.com.) for " + WWW + " A",
            server() + " replies after",
            "answer: " + WWW + " 300 A 198.51.100.1 (signed)",
            "ms  look up . DNSKEY",
            "ms  |  result: NOERROR, secure",
            "ms  look up com. DNSKEY",
            WWW + " A has a valid signature by key " + example.ds().getFootprint(),
            "ms  result: NOERROR, secure")
        .endsWith(WWW + " 300 A 198.51.100.1");
    clock.advance(Duration.ofSeconds(100));
    assertThat(trace(WWW, "A", false))
        .contains("cache: gives NOERROR, secure", WWW + " 200 A")
        .doesNotContain("ask ");
    clock.advance(Duration.ofSeconds(207));
    assertThat(trace(WWW, "A", false))
        .contains("expired 7 s ago", "starts from the delegation of example.com.");
  }

  @Test
  void bypassNeitherReadsNorStoresAnything() {
    assertThat(trace(WWW, "A", true)).contains("result: NOERROR, secure");
    assertThat(trace(WWW, "A", false)).contains("cache: no entry", "root hints", "for . DNSKEY");
    example.remove(WWW);
    example.add(WWW + " 300 A 198.51.100.9");
    assertThat(trace(WWW, "A", true))
        .contains("cache: bypassed", "root hints", "for . DNSKEY", "for com. DNSKEY")
        .doesNotContain("cache: gives", "cache holds")
        .endsWith("198.51.100.9");
    assertThat(Messages.data(rig.ask(WWW, "A"))).containsExactly("198.51.100.1");
  }

  @Test
  void sharesNoFetchWithAClient() {
    Gate gate = new Gate();
    AtomicBoolean traced = new AtomicBoolean();
    rig.plan()
        .modules()
        .add(
            "slow",
            990,
            Rig.module(
                (request, next) ->
                    next.resolve(traced.getAndSet(true) ? request : gate.pass(request))));
    CompletableFuture<Message> client = rig.askLater(WWW, "A");
    Await.until("the client is fetching", traced::get);
    for (boolean bypass : List.of(true, false)) {
      assertThat(trace(WWW, "A", bypass)).contains("ask " + server()).endsWith("198.51.100.1");
    }
    assertThat(client).isNotDone();
    gate.open();
    assertThat(Messages.data(client.join())).containsExactly("198.51.100.1");
  }

  @Test
  void showsTheCauseOfARememberedFailure() {
    example.expireSignaturesAt(clock.instant().minus(Duration.ofMinutes(30)));
    assertThat(rig.ask(WWW, "A").getRcode()).isEqualTo(Rcode.SERVFAIL);
    assertThat(trace(WWW, "A", false))
        .containsSubsequence(
            "cache: remembers a failure",
            "example.com. DNSKEY has no valid signature by key",
            "it has a signature by key",
            "example.com. DNSKEY is bogus",
            "ms  result: SERVFAIL, extended error 7 (signature expired)");
  }

  @Test
  void saysWhyAReplyWasNotUsed() {
    net.serverOf(example).reply(query -> Messages.reply(query, Rcode.REFUSED));
    assertThat(trace(WWW, "A", false))
        .containsSubsequence("REFUSED", "the reply is not used: " + server(), "result: SERVFAIL");
    net.tamper(example, reply -> reply.getHeader().setFlag(Flags.TC));
    assertThat(trace(WWW, "A", false))
        .containsSubsequence(
            "not used: it is truncated", "over TCP", "not used: truncated reply over TCP");
  }

  @Test
  void showsSilenceAndTheLookupsOfAliasesAndNameServers() {
    MockZone other = new MockZone("other.com.", "www.other.com. 300 A 198.51.100.7");
    net.at("192.0.2.99").reply(_ -> null);
    net.com()
        .add(
            "other.com. 300 NS ns.other.com.",
            "ns.other.com. 300 A 192.0.2.99",
            "other.com. 300 NS host.example.com.");
    example.add(
        "host.example.com. 300 A " + net.host(other), "go.example.com. 300 CNAME www.other.com.");
    assertThat(trace("go.example.com.", "A", false))
        .containsSubsequence(
            "ms  look up www.other.com. A",
            "|  no reply from 127.0.0.1@" + net.at("192.0.2.99").address().getPort(),
            "needs the address of host.example.com.",
            "|  look up host.example.com. A",
            "other.com. is unsigned",
            "ms  result: NOERROR, insecure");
  }

  @Test
  void namesTheModuleThatAnswersAndShowsProofs() {
    assertThat(trace("localhost.", "A", false)).contains("special_names: gives NOERROR");
    assertThat(trace("gone.example.com.", "A", false))
        .contains("the proof of absence shows: nxdomain", "result: NXDOMAIN, secure");
    assertThatThrownBy(() -> trace(WWW, "AXFR", false))
        .isInstanceOf(UserError.class)
        .hasMessageContaining("AXFR cannot be looked up");
  }

  @Test
  void longTraceKeepsItsStartAndItsEndAndStaysText() {
    rig.plan()
        .modules()
        .add(
            "talkative",
            10,
            Rig.module(
                (request, next) -> {
                  request.trace().note("a\n\033[2J" + "x".repeat(100_000));
                  request.trace().details(Collections.nCopies(5000, "more"));
                  return next.resolve(request);
                }));
    String text = trace("localhost.", "A", false);
    assertThat(text.lines()).hasSize(1002).allMatch(line -> line.length() < 700);
    assertThat(text).containsSubsequence("a\\010\\027[2J", "lines are left out", "result: NOERROR");
  }

  private String server() {
    return "127.0.0.1@" + net.serverOf(example).address().getPort();
  }

  private String trace(String name, String type, boolean bypassCache) {
    String text =
        new Tracer(rig.context().chain())
            .trace(Messages.name(name), Types.parse(type), bypassCache);
    rig.cache().flush();
    return text;
  }
}
