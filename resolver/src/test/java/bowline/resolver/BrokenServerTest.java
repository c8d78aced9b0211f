package bowline.resolver;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.resolver.chain.Client;
import bowline.resolver.chain.Flag;
import bowline.resolver.dns.wire.Wire;
import bowline.resolver.testing.Messages;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.ExtendedFlags;
import org.xbill.DNS.Message;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** Faults that another way of asking gets round, and what is remembered of them. */
class BrokenServerTest extends ForwardingTestBase {
  private static final int ADDRESSES = 300;

  @ParameterizedTest
  @ValueSource(
      strings = {
        "oversized",
        "cut",
        "cut at a record",
        "cut with TC",
        "bare header with TC",
        "header with TC",
        "no question",
        "too few answers",
        "lost"
      })
  void unusableDatagramIsFetchedOverTcp(String fault) {
    upstream.serve(
        IntStream.range(0, ADDRESSES)
            .mapToObj(i -> WWW + " 300 A 192.0." + i / 200 + "." + i % 200)
            .toArray(String[]::new));
    int question = 12 + Messages.name(WWW).length() + 4;
    upstream.spoilDatagrams(
        wire ->
            switch (fault) {
              case "oversized" -> wire;
              case "cut" -> Arrays.copyOf(wire, 500);
              case "cut at a record" -> Arrays.copyOf(wire, question + 3 * 16);
              case "cut with TC" -> truncated(Arrays.copyOf(wire, 500));
              case "bare header with TC" -> truncated(Arrays.copyOf(Arrays.copyOf(wire, 4), 12));
              case "header with TC" -> truncated(Arrays.copyOf(wire, 12));
              case "no question" -> Arrays.copyOf(Arrays.copyOf(wire, 4), 12);
              case "too few answers" ->
                  counted(Arrays.copyOf(wire, question + 3 * 16), Wire.ANSWERS, 0);
              default -> null;
            });

    byte[] reply = rig.send(Messages.query(WWW, "A").toWire(), "::1", Client.Transport.TCP).join();

    assertThat(Messages.data(Messages.parse(reply))).hasSize(ADDRESSES);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"additional count", "authority count", "trailing bytes", "broken additional"})
  void soundAnswerIsTakenWhateverFollowsIt(String fault) throws IOException {
    upstream.serve(WWW + " 300 A " + OLD).refuseTcp();
    upstream.spoilDatagrams(
        wire ->
            switch (fault) {
              case "additional count" -> counted(wire, Wire.ADDITIONALS, 1);
              case "authority count" -> counted(wire, Wire.AUTHORITIES, 2);
              case "trailing bytes" -> Arrays.copyOf(wire, wire.length + 23);
              default -> counted(Arrays.copyOf(wire, wire.length + 5), Wire.ADDITIONALS, 1);
            });

    assertThat(Messages.data(rig.ask(WWW, "A"))).containsExactly(OLD);
  }

  @Test
  void answerCountThatIsTooHighOverTcpTooLosesNothing() {
    upstream.serve(WWW + " 300 A " + OLD).spoilReplies(wire -> counted(wire, Wire.ANSWERS, 2));

    assertThat(Messages.data(rig.ask(WWW, "A"))).containsExactly(OLD);
  }

  @Test
  void truncatedHeaderWithAnotherIdIsIgnored() {
    upstream
        .serve(WWW + " 300 A " + OLD)
        .precedeRepliesWith(
            query ->
                List.of(
                    truncated(
                        counted(
                            new byte[] {0, 0, -128, 0, 0, 0, 0, 0, 0, 0, 0, 0},
                            0,
                            query.getHeader().getID() ^ 1))));

    assertThat(Messages.data(rig.ask(WWW, "A"))).containsExactly(OLD);
    assertThat(upstream.connections()).isZero();
  }

  @Test
  void oneConnectionServesManyQuestionsAndUdpIsSoonLeftOut() {
    upstream.reply(BrokenServerTest::address).spoilDatagrams(wire -> truncated(wire));

    askMany(10);

    assertThat(upstream.connections()).isOne();
    assertThat(upstream.sourcePorts()).hasSizeBetween(2, 4);
  }

  @Test
  void queryOnAKeptConnectionThatDiedUnseenIsSentAgain() {
    rig.context().settings().set(Flag.TCP, true);
    upstream.reply(
        query -> upstream.count() > 1 && upstream.connections() == 1 ? null : address(query));
    askMany(1);

    assertThat(Messages.data(rig.ask(WWW, "A"))).containsExactly(OLD);
    assertThat(upstream.connections()).isEqualTo(2);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void silentServerGetsThreeDatagrams(boolean answeredBefore) {
    upstream.reply(BrokenServerTest::address);
    askMany(answeredBefore ? 1 : 0);
    upstream.reply(_ -> null).sourcePorts().clear();

    assertThat(rig.ask(WWW, "A").getRcode()).isEqualTo(Rcode.SERVFAIL);
    assertThat(upstream.sourcePorts()).hasSize(3);
    assertThat(upstream.connections()).isEqualTo(answeredBefore ? 0 : 1);
  }

  @Test
  void udpIsUsedAgainWhenTheRememberedTcpFails() throws IOException {
    upstream.reply(BrokenServerTest::address).spoilDatagrams(wire -> truncated(wire));
    askMany(3);
    upstream.refuseTcp();
    upstream.spoilReplies(wire -> new byte[3]);
    upstream.spoilDatagrams(wire -> wire);

    assertThat(Messages.data(rig.ask(WWW, "A"))).containsExactly(OLD);
  }

  @ParameterizedTest
  @ValueSource(strings = {"drops DO", "drops EDNS", "FORMERR", "NOTIMP", "SERVFAIL", "REFUSED"})
  void serverThatFailsAtEdnsIsAskedWithoutAndThatIsRemembered(String fault) {
    Predicate<Message> offends =
        query ->
            query.getOPT() != null && (!fault.equals("drops DO") || query.getOPT().getFlags() != 0);
    upstream.reply(
        query ->
            !offends.test(query)
                ? address(query)
                : fault.startsWith("drops") ? null : Messages.reply(query, Rcode.value(fault)));
    askMany(2);
    upstream.queries().clear();

    assertThat(Messages.data(rig.ask(WWW, "A"))).containsExactly(OLD);
    assertThat(upstream.queries()).noneMatch(offends);
  }

  @Test
  void packetsLostByChanceTeachNothing() {
    upstream.reply(query -> upstream.count() <= 2 ? null : address(query));
    askMany(2);

    assertThat(upstream.queries().getLast().getOPT().getFlags()).isEqualTo(ExtendedFlags.DO);
  }

  @Test
  void anyGetsOneSetAndNeverGoesUpstream() {
    upstream.serve(
        WWW + " 300 A " + OLD,
        WWW + " 300 TXT long",
        "six.example.com. 300 AAAA 2001:db8::1",
        "alias.example.com. 300 CNAME " + WWW,
        "mail.example.com. 300 MX 1 " + WWW);

    assertThat(
            Stream.of("www", "six", "alias", "mail", "gone")
                .map(name -> Messages.summary(rig.ask(name + ".example.com", "ANY"))))
        .containsExactly(
            OLD + " 300",
            "2001:db8:0:0:0:0:0:1 300",
            WWW + " 300",
            "\"RFC8482\" \"\" 60",
            "NXDOMAIN 60");
    assertThat(upstream.queries()).noneMatch(query -> query.getQuestion().getType() == Type.ANY);
  }

  private void askMany(int names) {
    for (int i = 0; i < names; i++) {
      assertThat(Messages.data(rig.ask("n" + i + ".example.com", "A"))).containsExactly(OLD);
    }
  }

  private static Message address(Message query) {
    return Messages.reply(query, Rcode.NOERROR, query.getQuestion().getName() + " 300 A " + OLD);
  }

  private static byte[] truncated(byte[] wire) {
    return counted(wire, Wire.FLAGS, Wire.u16(wire, Wire.FLAGS) | Wire.TC);
  }

  private static byte[] counted(byte[] wire, int field, int value) {
    Wire.put16(wire, field, value);
    return wire;
  }
}
