package bowline.resolver;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.resolver.chain.Client;
import bowline.resolver.testing.Messages;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.Objects;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.Message;
import org.xbill.DNS.Rcode;

class BadQueryTest extends ForwardingTestBase {
  private static final String QUESTION = "03777777 00 0001 0001";
  private static final String OPT = "00 0029 04d0 00000000 0000";

  @ParameterizedTest(name = "{0}")
  @CsvSource({
    "a short packet,        1234 0100 0001,, none",
    "a response,            1234 8100 0001 0000 0000 0000, " + QUESTION + ", none",
    "a malformed response,  1234 8101 0005 0000 0000 0000,, none",
    "no question,           1234 0100 0000 0000 0000 0000,, FORMERR",
    "two questions,         1234 0100 0002 0000 0000 0000, " + QUESTION + QUESTION + ", FORMERR",
    "a cut question,        1234 0100 0001 0000 0000 0000, 03777777 00 0001, FORMERR",
    "a pointer loop,        1234 0100 0001 0000 0000 0000, c00c 0001 0001, FORMERR",
    "a missing record,      1234 0100 0001 0000 0000 0001, " + QUESTION + ", FORMERR",
    "two OPT records,       1234 0100 0001 0000 0000 0002, " + QUESTION + OPT + OPT + ", FORMERR",
    "OPT as an answer,      1234 0100 0001 0001 0000 0000, " + QUESTION + OPT + ", FORMERR",
    "OPT with an owner,     1234 0100 0001 0000 0000 0001, "
        + QUESTION
        + " 0161"
        + OPT
        + ", FORMERR",
    "a cut option,          1234 0100 0001 0000 0000 0001, "
        + QUESTION
        + " 00 0029 04d0 00000000 0004 000a 0008, FORMERR",
    "EDNS version 1,        1234 0100 0001 0000 0000 0001, "
        + QUESTION
        + " 00 0029 04d0 00010000 0000, BADVERS",
    "NOTIFY,                1234 2000 0001 0000 0000 0000, " + QUESTION + ", NOTIMP",
    "UPDATE,                1234 2800 0001 0000 0000 0000, " + QUESTION + ", NOTIMP",
    "STATUS,                1234 1000 0000 0000 0000 0000,, NOTIMP",
    "class CH,              1234 0100 0001 0000 0000 0000, 03777777 00 0010 0003, REFUSED",
    "AXFR,                  1234 0000 0001 0000 0000 0000, 03777777 00 00fc 0001, REFUSED",
    "IXFR,                  1234 0000 0001 0000 0001 0000, 03777777 00 00fb 0001 c00c 0006 0001"
        + " 00000000 0016 0000 0000000000000000000000000000000000000000, REFUSED",
    "MAILB,                 1234 0100 0001 0000 0000 0000, 03777777 00 00fd 0001, NOTIMP",
    "NXNAME,                1234 0100 0001 0000 0000 0000, 03777777 00 0080 0001, FORMERR",
    "type 0,                1234 0100 0001 0000 0000 0000, 03777777 00 0000 0001, NOTIMP",
    "type 65535,            1234 0100 0001 0000 0000 0000, 03777777 00 ffff 0001, NOTIMP",
    "type OPT,              1234 0100 0001 0000 0000 0000, 03777777 00 0029 0001, FORMERR",
  })
  void getsTheProperRefusal(String what, String header, String body, String expected) {
    byte[] packet = HexFormat.of().parseHex((header + Objects.toString(body, "")).replace(" ", ""));

    byte[] reply = rig.send(packet, "127.0.0.1", Client.Transport.UDP).join();

    if (expected.equals("none")) {
      assertThat(reply).as(what).isEmpty();
    } else {
      Message message = Messages.parse(reply);
      assertThat(Rcode.string(message.getRcode())).as(what).isEqualTo(expected);
      assertThat(message.getHeader().getID()).isEqualTo(0x1234);
      assertThat(message.getHeader().getOpcode()).isEqualTo(packet[2] >> 3 & 15);
    }
    assertThat(upstream.count()).isZero();
  }

  @Test
  void bytesAfterAQueryAreIgnored() {
    upstream.serve(WWW + " 300 A " + OLD);
    byte[] query = Messages.query(WWW, "A").toWire();

    byte[] reply =
        rig.send(Arrays.copyOf(query, query.length + 7), "127.0.0.1", Client.Transport.UDP).join();

    assertThat(Messages.data(Messages.parse(reply))).containsExactly(OLD);
  }
}
