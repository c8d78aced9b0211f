package bowline.resolver.modules.aggressive;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.resolver.chain.Flag;
import bowline.resolver.dns.dnssec.Nsec3Chain;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.ValidatingTestBase;
import java.math.BigInteger;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.List;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.DClass;
import org.xbill.DNS.ExtendedErrorCodeOption;
import org.xbill.DNS.Message;
import org.xbill.DNS.NSEC3PARAMRecord;
import org.xbill.DNS.NSEC3Record;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Record;
import org.xbill.DNS.Section;
import org.xbill.DNS.Type;
import org.xbill.DNS.utils.base32;

/** Denials by NSEC3 records that the test makes and the zone's key signs. */
class Nsec3Test extends ValidatingTestBase {
  private static final String WWW = "www.example.com.";

  Nsec3Test() {
    super(WWW + " 300 A 198.51.100.1");
  }

  @Test
  void recordThatSpansOneHashHidesNoOtherType() {
    denyWith(
        Rcode.NOERROR,
        query -> query.getType() == Type.AAAA ? List.of(span(WWW, 0, 0, 1, Type.TXT)) : List.of());

    assertThat(isSecure(rig.ask(WWW, "AAAA", "do"))).isTrue();
    assertThat(Messages.data(rig.ask(WWW, "A"))).containsExactly("198.51.100.1");
  }

  @Test
  void recordThatSpansMoreDeniesOtherTypes() {
    denyWith(
        Rcode.NOERROR,
        query -> query.getType() == Type.AAAA ? List.of(span(WWW, 0, 0, 1000, Type.A)) : List.of());
    rig.ask(WWW, "AAAA");

    assertThat(isSecure(rig.ask(WWW, "MX", "do"))).isTrue();
    assertThat(net.questionsTo(example)).doesNotContain(WWW + " MX");
  }

  @Test
  void nameOfAHundredLabelsIsDeniedAtTheMostIterationsAllowed() {
    rig.context().settings().set(Flag.NO_MINIMIZE, true);
    String encloser = "a.".repeat(100) + "example.com.";
    int most = Nsec3Chain.MAX_ITERATIONS;
    denyWith(
        Rcode.NXDOMAIN,
        query ->
            query.getType() != Type.A
                ? List.of()
                : List.of(
                    span(encloser, most, 0, 1, Type.TXT),
                    span("x." + encloser, most, -1, 1),
                    span("*." + encloser, most, -1, 1)));

    Message reply = rig.ask("x." + encloser, "A", "do");

    assertThat(reply.getRcode()).isEqualTo(Rcode.NXDOMAIN);
    assertThat(isSecure(reply)).isTrue();
  }

  @Test
  void denialWithTooManyIterationsSaysSoFromTheCacheToo() {
    denyWith(
        Rcode.NXDOMAIN,
        query ->
            query.getType() == Type.A
                ? List.of(span(WWW, Nsec3Chain.MAX_ITERATIONS + 1, -1, 1))
                : List.of());

    for (String option : List.of("do", "do", "ad")) {
      Message reply = rig.ask("gone.example.com", "A", option);
      assertThat(reply.getRcode()).isEqualTo(Rcode.NXDOMAIN);
      assertThat(isSecure(reply)).isFalse();
      assertThat(Messages.extendedError(reply))
          .isEqualTo(ExtendedErrorCodeOption.UNSUPPORTED_NSEC3_ITERATIONS_VALUE);
    }
    assertThat(net.questionsTo(example)).containsOnlyOnce("gone.example.com. A");
  }

  /** Questions for which there are no proofs are answered as usual. */
  private void denyWith(int rcode, Function<Record, List<Record>> proofs) {
    net.tamper(
        example,
        reply -> {
          List<Record> records = proofs.apply(reply.getQuestion());
          if (!records.isEmpty()) {
            reply.getHeader().setRcode(rcode);
            reply.removeAllRecords(Section.AUTHORITY);
            example
                .set(example.apex(), Type.SOA)
                .forEach(record -> reply.addRecord(record, Section.AUTHORITY));
            for (Record record : records) {
              reply.addRecord(record, Section.AUTHORITY);
              reply.addRecord(example.sign(List.of(record)), Section.AUTHORITY);
            }
          }
        });
  }

  /** A record whose owner and next hash lie at the given distances from a name's hash. */
  private Record span(String name, int iterations, int from, int to, int... types) {
    try {
      BigInteger hash =
          new BigInteger(
              1,
              new NSEC3PARAMRecord(example.apex(), DClass.IN, 0, 1, 0, iterations, null)
                  .hashName(Messages.name(name)));
      String label = new base32(base32.Alphabet.BASE32HEX, false, true).toString(bytes(hash, from));
      return new NSEC3Record(
          Messages.name(label + "." + example.apex()),
          DClass.IN,
          300,
          1,
          0,
          iterations,
          null,
          bytes(hash, to),
          types);
    } catch (NoSuchAlgorithmException e) {
      throw new AssertionError(e);
    }
  }

  private static byte[] bytes(BigInteger hash, int distance) {
    return HexFormat.of().parseHex("%040x".formatted(hash.add(BigInteger.valueOf(distance))));
  }
}
