package bowline.resolver;

import static bowline.resolver.testing.Messages.data;
import static bowline.resolver.testing.Messages.types;
import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.Counter;
import bowline.cache.Scope;
import bowline.resolver.chain.Subnet;
import bowline.resolver.modules.policy.Action;
import bowline.resolver.modules.policy.Rule;
import bowline.resolver.testing.FakeServer;
import bowline.resolver.testing.Gate;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.Rig;
import bowline.testing.Await;
import java.io.IOException;
import java.net.InetAddress;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.ClientSubnetOption;
import org.xbill.DNS.CookieOption;
import org.xbill.DNS.EDNSOption;
import org.xbill.DNS.ExtendedFlags;
import org.xbill.DNS.Flags;
import org.xbill.DNS.Message;
import org.xbill.DNS.OPTRecord;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Section;

/** What decides whether two clients get the same cached answer, and what stays their own. */
class CacheKeyTest extends ForwardingTestBase {
  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void eachClientsOwnDoBitDecidesOnSignatures(boolean signedFirst) {
    upstream.reply(
        query ->
            (query.getOPT().getFlags() & ExtendedFlags.DO) == 0
                ? Messages.reply(query, Rcode.NOERROR, WWW + " 300 A " + OLD)
                : Messages.reply(
                    query, Rcode.NOERROR, WWW + " 300 A " + OLD, Messages.signature(WWW, "A")));

    for (boolean signed : List.of(signedFirst, !signedFirst, signedFirst)) {
      assertThat(types(rig.ask(WWW, "A", signed ? "do" : ""), Section.ANSWER))
          .isEqualTo(signed ? List.of("A", "RRSIG") : List.of("A"));
    }
    assertThat(upstream.count()).isEqualTo(1);
    assertThat(rig.count(Counter.HIT_PATH)).isEqualTo(2);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void dataFetchedWithCheckingDisabledReachesNoOtherClient(boolean disabledFirst) {
    upstream.reply(
        query ->
            query.getHeader().getFlag(Flags.CD)
                ? Messages.reply(query, Rcode.NOERROR, WWW + " 300 A " + OLD)
                : Messages.reply(query, Rcode.SERVFAIL));

    for (boolean disabled : List.of(disabledFirst, !disabledFirst, disabledFirst, !disabledFirst)) {
      Message reply = rig.ask(WWW, "A", disabled ? "cd" : "");
      assertThat(reply.getRcode()).isEqualTo(disabled ? Rcode.NOERROR : Rcode.SERVFAIL);
      assertThat(reply.getHeader().getFlag(Flags.CD)).isEqualTo(disabled);
    }
    assertThat(upstream.queries()).filteredOn(query -> query.getOPT() != null).hasSize(2);
  }

  @Test
  void letterCaseDoesNotSplitTheSharedCache() {
    upstream.serve(WWW + " 300 A " + OLD);
    rig.ask(WWW, "A");

    try (Rig second = new Rig(folder, clock).forwardTo(upstream)) {
      Message reply = second.ask("WwW.eXample.COM", "A");
      assertThat(reply.getQuestion().getName()).hasToString("WwW.eXample.COM.");
      assertThat(data(reply)).containsExactly(OLD);
    }
    assertThat(upstream.count()).isEqualTo(1);
  }

  @Test
  void onlyAsciiLettersAreFolded() {
    upstream.serve("\\192.example.com. 300 A " + OLD, "\\224.example.com. 300 A " + NEW);

    assertThat(data(rig.ask("\\192.example.com", "A"))).containsExactly(OLD);
    assertThat(data(rig.ask("\\224.example.com", "A"))).containsExactly(NEW);
  }

  @Test
  void clientsWithDifferentUpstreamsShareNeitherEntriesNorFetches() throws IOException {
    Gate gate = new Gate();
    upstream.reply(query -> gate.pass(Messages.reply(query, Rcode.NOERROR, WWW + " 300 A " + OLD)));
    try (FakeServer other = new FakeServer().serve(WWW + " 300 A " + NEW)) {
      rig.policy()
          .addView(Subnet.parse("127.0.0.3"), Rule.all(new Action.Forward(other.route(false))));

      CompletableFuture<Message> waiting = rig.askLater(WWW, "A");
      Await.until("the first fetch is out", () -> upstream.count() > 0);
      assertThat(data(rig.ask(Messages.query(WWW, "A"), "127.0.0.3"))).containsExactly(NEW);
      gate.open();
      assertThat(data(waiting.join())).containsExactly(OLD);
      rig.cache().flush();

      assertThat(data(rig.ask(Messages.query(WWW, "A"), "127.0.0.2"))).containsExactly(OLD);
      assertThat(data(rig.ask(Messages.query(WWW, "A"), "127.0.0.3"))).containsExactly(NEW);
      assertThat(rig.count(Counter.HIT_PATH)).isEqualTo(2);
    }
  }

  @Test
  void subnetsAndCookiesGoNeitherUpstreamNorBack() {
    EDNSOption cookie = new CookieOption(new byte[8]);
    EDNSOption subnet = new ClientSubnetOption(24, InetAddress.ofLiteral("192.0.2.0"));
    upstream.reply(
        query -> {
          Message reply = Messages.reply(query, Rcode.NOERROR, WWW + " 300 A " + OLD);
          reply.addRecord(new OPTRecord(4096, 0, 0, 0, cookie, subnet), Section.ADDITIONAL);
          return reply;
        });
    Message query = Messages.query(WWW, "A", "noedns");
    query.addRecord(new OPTRecord(1400, 0, 0, 0, cookie, subnet), Section.ADDITIONAL);

    OPTRecord onMiss = rig.ask(query, "127.0.0.1").getOPT();
    OPTRecord onHit = rig.ask(query, "127.0.0.2").getOPT();

    assertThat(upstream.queries())
        .singleElement()
        .satisfies(sent -> assertThat(sent.getOPT().getOptions()).isEmpty());
    assertThat(onMiss).isEqualTo(onHit).isEqualTo(new OPTRecord(1232, 0, 0));
    assertThat(rig.ask(WWW, "A", "noedns").getOPT()).isNull();
  }

  @Test
  void anUpstreamsAaAndAdAreNotRepeated() {
    upstream.reply(
        query -> {
          Message reply = Messages.reply(query, Rcode.NOERROR, WWW + " 300 A " + OLD);
          reply.getHeader().setFlag(Flags.AA);
          reply.getHeader().setFlag(Flags.AD);
          return reply;
        });

    assertThat(rig.ask(WWW, "A", "ad").getHeader().printFlags().strip()).isEqualTo("qr rd ra");
    assertThat(rig.ask(WWW, "A", "ad").getHeader().printFlags().strip()).isEqualTo("qr rd ra");
    assertThat(rig.count(Counter.HIT_PATH)).isEqualTo(1);
  }

  @Test
  void equalQuestionsShareOneFetch() {
    Gate gate = new Gate();
    upstream.reply(query -> gate.pass(Messages.reply(query, Rcode.NOERROR, WWW + " 0 A " + OLD)));

    List<CompletableFuture<Message>> replies =
        IntStream.range(0, 50).mapToObj(_ -> rig.askLater(WWW, "A")).toList();
    Await.until("the fetch is out", () -> upstream.count() > 0);
    upstream.serve(WWW + " 300 A " + OLD);
    gate.open();

    assertThat(replies).allSatisfy(reply -> assertThat(data(reply.join())).containsExactly(OLD));
    assertThat(upstream.count())
        .as("the first fetch, and one for those that came late")
        .isLessThanOrEqualTo(3);
  }

  @Test
  void aReplyThatWasOnItsWayDuringAClearIsNotStored() {
    Gate gate = new Gate();
    upstream.reply(query -> gate.pass(Messages.reply(query, Rcode.NOERROR, WWW + " 300 A " + OLD)));
    CompletableFuture<Message> before = rig.askLater(WWW, "A");
    Await.until("the fetch is out", () -> upstream.count() > 0);

    try (Rig second = new Rig(folder, clock)) {
      second.cache().clear(Scope.subtree(Messages.name("example.com").toWire())).step(100);
    }
    gate.open();
    before.join();
    upstream.serve(WWW + " 300 A " + NEW);

    assertThat(data(rig.ask(WWW, "A"))).containsExactly(NEW);
  }

  @Test
  void queriesResolveWithTheCacheClosed() {
    upstream.serve("alias.example.com. 300 CNAME " + WWW, WWW + " 300 A " + OLD);
    rig.ask(WWW, "A");
    rig.context().records().use(null);
    rig.cache().close();

    assertThat(data(rig.askLater("alias.example.com", "A").join())).containsExactly(WWW, OLD);
  }
}
