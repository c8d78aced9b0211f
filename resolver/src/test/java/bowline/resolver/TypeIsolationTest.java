package bowline.resolver;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.Counter;
import bowline.cache.Kind;
import bowline.resolver.testing.Gate;
import bowline.resolver.testing.Messages;
import bowline.testing.Await;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Message;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** What an unsigned reply says of one type leaves the name's other types alone. */
class TypeIsolationTest extends ForwardingTestBase {
  private static final String CDN = "cdn.example.net.";

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void nxdomainSpeaksOnlyForTheTypeAsked(boolean addressFirst) {
    upstream.reply(
        query ->
            query.getQuestion().getType() == Type.A
                ? Messages.reply(query, Rcode.NOERROR, WWW + " 300 A " + OLD)
                : Messages.reply(query, Rcode.NXDOMAIN, soa(300, 300)));
    rig.ask(WWW, addressFirst ? "A" : "AAAA");

    for (int round = 0; round < 2; round++) {
      assertThat(ask("AAAA")).isEqualTo("NXDOMAIN 300");
      assertThat(ask("A")).isEqualTo(OLD + " 300");
    }
    assertThat(upstream.count()).isEqualTo(2);
  }

  @Test
  void aliasLeavesFreshRecordsAndTakesOverWhenTheyExpire() {
    upstream.serve(WWW + " 60 A " + NEW);
    ask("A");
    upstream.serve(WWW + " 300 CNAME " + CDN, CDN + " 300 A " + OLD);
    ask("HTTPS");
    rig.ask(CDN, "A");
    assertThat(ask("A")).isEqualTo(NEW + " 60");

    clock.advanceSeconds(60);
    long hits = rig.count(Counter.HIT_PATH);
    assertThat(ask("A")).isEqualTo(OLD + " 240");
    assertThat(rig.count(Counter.HIT_PATH)).isEqualTo(hits + 1);
    assertThat(rig.cache().find(rig.keyOf(WWW, Type.A)).kind()).isEqualTo(Kind.ALIAS);
    assertThat(upstream.count()).isEqualTo(3);
  }

  @Test
  void aliasBeatsRecordsThatCouldOnlyBeServedStale() {
    rig.plan().modules().load("serve_stale");
    upstream.serve(WWW + " 60 A " + NEW);
    ask("A");
    upstream.serve(WWW + " 300 CNAME " + CDN, CDN + " 300 A " + OLD);
    ask("HTTPS");
    rig.ask(CDN, "A");
    upstream.reply(query -> Messages.reply(query, Rcode.SERVFAIL));
    clock.advanceSeconds(100);

    assertThat(ask("A")).isEqualTo(OLD + " 200");
  }

  @Test
  void denialThatWasAskedAlongsideLeavesTheAlias() {
    Gate gate = new Gate();
    upstream.reply(
        query ->
            query.getQuestion().getType() == Type.A
                ? Messages.reply(
                    query, Rcode.NOERROR, WWW + " 300 CNAME " + CDN, CDN + " 300 A " + OLD)
                : gate.pass(Messages.reply(query, Rcode.NXDOMAIN, soa(300, 300))));
    CompletableFuture<Message> denial = rig.askLater(WWW, "AAAA");
    Await.until("the first query is out", () -> upstream.count() > 0);
    ask("A");
    gate.open();
    assertThat(denial.join().getRcode()).isEqualTo(Rcode.NXDOMAIN);
    rig.cache().flush();

    assertThat(ask("A")).isEqualTo(OLD + " 300");
    assertThat(rig.count(Counter.HIT_PATH)).isOne();
  }

  private String ask(String type) {
    return Messages.summary(rig.ask(WWW, type));
  }
}
