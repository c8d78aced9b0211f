package bowline.resolver;

import static bowline.resolver.testing.Messages.data;
import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.Key;
import bowline.cache.Scope;
import bowline.resolver.chain.Client;
import bowline.resolver.chain.Route;
import bowline.resolver.chain.Server;
import bowline.resolver.modules.policy.Action;
import bowline.resolver.modules.policy.Rule;
import bowline.resolver.testing.FakeServer;
import bowline.resolver.testing.Gate;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.Rig;
import bowline.testing.Await;
import java.io.IOException;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.ExtendedErrorCodeOption;
import org.xbill.DNS.Flags;
import org.xbill.DNS.Message;
import org.xbill.DNS.OPTRecord;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Section;
import org.xbill.DNS.Type;

/** How forwarders are asked, and how little they are believed. */
class UpstreamTest extends ForwardingTestBase {
  private static final String[] MANY =
      IntStream.range(0, 120).mapToObj(i -> WWW + " 300 A 192.0.2." + i).toArray(String[]::new);

  @AutoClose final FakeServer other = new FakeServer();

  @Override
  void route() {}

  @Test
  void aTruncatedReplyIsFetchedWholeOverTcp() {
    rig.forwardTo(upstream.serve(MANY));

    Message overUdp = rig.ask(WWW, "A");
    Message overTcp =
        Messages.parse(
            rig.send(Messages.query(WWW, "A").toWire(), "::1", Client.Transport.TCP).join());

    assertThat(overUdp.getHeader().getFlag(Flags.TC)).isTrue();
    assertThat(data(overUdp)).isEmpty();
    assertThat(overUdp.getOPT()).isNotNull();
    assertThat(data(overTcp)).hasSize(MANY.length);
    assertThat(upstream.connections()).isEqualTo(1);
  }

  @Test
  void aTruncatedReplyIsNeverStored() throws IOException {
    rig.forwardTo(upstream.serve(MANY));
    upstream.refuseTcp();

    assertThat(rig.ask(WWW, "A").getRcode()).isEqualTo(Rcode.SERVFAIL);
    assertThat(rig.cache().usage().entries()).isZero();
  }

  @Test
  void packetsThatDoNotMatchAreIgnoredWhileTheWaitGoesOn() {
    rig.forwardTo(upstream.serve(WWW + " 300 A " + OLD));
    upstream.precedeRepliesWith(
        query -> {
          byte[] forged = Messages.reply(query, Rcode.NOERROR, WWW + " 300 A " + NEW).toWire();
          int typeAt = 12 + Messages.name(WWW).length() + 1;
          return List.of(
              flip(forged, 0, 1),
              flip(forged, 2, 0x80),
              flip(forged, 2, 0x08),
              flip(forged, 5, 1),
              flip(forged, 13, 1),
              flip(forged, typeAt, 0x20),
              flip(forged, typeAt + 2, 2),
              new byte[3],
              new byte[0]);
        });

    assertThat(data(rig.ask(WWW, "A"))).containsExactly(OLD);
  }

  @Test
  void everyQueryHasItsOwnPortAndId() {
    rig.forwardTo(upstream.serve());

    IntStream.range(0, 50).forEach(i -> rig.askLater("n" + i + ".example.com", "A").join());

    assertThat(Set.copyOf(upstream.sourcePorts())).hasSizeGreaterThan(45);
    assertThat(upstream.queries().stream().map(query -> query.getHeader().getID()).distinct())
        .hasSizeGreaterThan(45);
  }

  @ParameterizedTest
  @ValueSource(strings = {"silent", "closed", "SERVFAIL", "REFUSED", "referral", "malformed"})
  void anotherForwarderStepsIn(String fault) throws IOException {
    switch (fault) {
      case "silent" -> upstream.reply(_ -> null);
      case "closed" -> upstream.close();
      case "referral" ->
          upstream.reply(
              query -> {
                Message reply = Messages.reply(query, Rcode.NOERROR);
                reply.addRecord(Messages.record(". 300 NS a.example."), Section.AUTHORITY);
                return reply;
              });
      case "malformed" ->
          upstream
              .reply(_ -> null)
              .precedeRepliesWith(query -> List.of(flip(Messages.reply(query, 0).toWire(), 7, 1)));
      default -> upstream.reply(query -> Messages.reply(query, Rcode.value(fault)));
    }
    other.serve(WWW + " 300 A " + OLD);
    rig.policy()
        .add(
            Rule.all(
                new Action.Forward(
                    new Route(
                        List.of(new Server(upstream.address()), new Server(other.address())),
                        false))));

    assertThat(data(rig.ask(WWW, "A"))).containsExactly(OLD);
    IntStream.range(0, 30).forEach(i -> rig.askLater("n" + i + ".example.com", "A").join());
    assertThat(upstream.count())
        .as("the faulty one is mostly left alone")
        .isLessThan(other.count() / 2);
  }

  @Test
  void aSlowReplyIsStillTakenAfterARetry() {
    Gate gate = new Gate();
    upstream.reply(
        query ->
            upstream.count() > 1
                ? null
                : gate.pass(Messages.reply(query, Rcode.NOERROR, WWW + " 300 A " + OLD)));
    rig.forwardTo(upstream);

    CompletableFuture<Message> reply = rig.askLater(WWW, "A");
    Await.until("the query is sent again", () -> upstream.count() > 1);
    gate.open();

    assertThat(data(reply.join())).containsExactly(OLD);
  }

  @Test
  void unansweredQuestionsDoNotSwitchTheOnlyServerOff() {
    rig.forwardTo(
        upstream.reply(
            query ->
                query.getQuestion().getType() == Type.A
                    ? Messages.reply(query, Rcode.NOERROR, WWW + " 300 A " + OLD)
                    : null));
    rig.context().settings().setServerHoldMillis(600_000);
    List<CompletableFuture<Message>> replies =
        Stream.of("a.example", "b.example", "c.example")
            .map(name -> rig.askLater(name, "AAAA"))
            .toList();

    assertThat(replies)
        .allSatisfy(reply -> assertThat(Messages.extendedError(reply.join())).isEqualTo(22));
    assertThat(upstream.count()).isBetween(9, 15);
    assertThat(data(rig.ask(WWW, "A"))).containsExactly(OLD);
  }

  @Test
  void aReplyAfterTheClientHasHadItsFailureIsCachedUnlessAClearCameBetween() {
    Gate gate = new Gate();
    rig.forwardTo(
        upstream.reply(
            query ->
                gate.pass(
                    Messages.reply(
                        query, Rcode.NOERROR, query.getQuestion().getName() + " 300 A " + OLD))));
    try (Rig cleared = new Rig(folder.resolve("other"), clock).forwardTo(upstream)) {
      List<CompletableFuture<Message>> replies =
          List.of(rig.askLater(WWW, "A"), cleared.askLater(WWW, "A"));
      assertThat(replies)
          .allSatisfy(reply -> assertThat(reply.join().getRcode()).isEqualTo(Rcode.SERVFAIL));
      cleared.cache().clear(Scope.everything()).apply();
      upstream.serve(WWW + " 300 A " + NEW);
      gate.open();

      Key key = rig.keyOf(WWW, Type.A);
      Await.until(
          "both have an entry",
          () -> rig.cache().find(key) != null && cleared.cache().find(key) != null);
      assertThat(data(rig.ask(WWW, "A"))).containsExactly(OLD);
      assertThat(data(cleared.ask(WWW, "A"))).containsExactly(NEW);
    }
  }

  @Test
  void aServerThatKnowsNoEdnsIsAskedWithoutIt() {
    rig.forwardTo(
        upstream.reply(
            query ->
                query.getOPT() != null
                    ? Messages.reply(query, Rcode.FORMERR)
                    : Messages.reply(query, Rcode.NOERROR, WWW + " 300 A " + OLD)));

    assertThat(data(rig.ask(WWW, "A"))).containsExactly(OLD);
  }

  @Test
  void aForwardersExtendedErrorIsPassedOn() {
    rig.forwardTo(
        upstream.reply(
            query -> {
              Message reply = Messages.reply(query, Rcode.SERVFAIL);
              reply.addRecord(
                  new OPTRecord(1232, 0, 0, 0, new ExtendedErrorCodeOption(7)), Section.ADDITIONAL);
              return reply;
            }));

    assertThat(Messages.extendedError(rig.ask(WWW, "A"))).isEqualTo(7);
  }

  @Test
  void aZonesForwarderCannotPlantRecordsOutsideIt() {
    other.reply(
        query -> {
          Message reply =
              Messages.reply(
                  query, Rcode.NOERROR, "a.corp.example. 300 CNAME " + WWW, WWW + " 300 A " + NEW);
          reply.addRecord(
              Messages.record("example.com. 300 NS ns.corp.example."), Section.AUTHORITY);
          reply.addRecord(Messages.record("ns.corp.example. 300 A " + NEW), Section.ADDITIONAL);
          return reply;
        });
    rig.policy()
        .add(
            Rule.suffix(
                new Action.Forward(other.route(false)), List.of(Messages.name("corp.example"))));
    rig.forwardTo(upstream.serve(WWW + " 300 A " + OLD));

    assertThat(data(rig.ask("a.corp.example", "A"))).containsExactly(WWW, OLD);
    assertThat(data(rig.ask(WWW, "A"))).containsExactly(OLD);
    assertThat(rig.cache().usage().entries()).isEqualTo(2);
  }

  private static byte[] flip(byte[] packet, int at, int bits) {
    byte[] copy = packet.clone();
    copy[at] ^= (byte) bits;
    return copy;
  }
}
