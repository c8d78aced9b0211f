package bowline.resolver.modules.policy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import bowline.UserError;
import bowline.resolver.chain.LocalAnswer;
import bowline.resolver.dns.text.Addresses;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Type;

class PolicyZoneTest extends ListTestBase {
  private Rule zone(String text) throws IOException {
    return load(ListFormat.POLICY_ZONE, text);
  }

  private static LocalAnswer answer(Rule zone, String name, int type) {
    return ((Action.Local) match(zone, name)).data().answer(type);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "",
        "@ SOA ns. me. 1 2 3 4 5\n NS ns.\n",
        "rpz.lan. SOA ns. me. 1 2 3 4 5\n",
        "$ORIGIN rpz.lan.\n@ SOA ns. me. (\n1 2 ; two\n\n3 4 5 )\n",
        "$ORIGIN rpz.lan.\n@ SOA ns. me. 202601011200 2 3 4 5\n",
        "$TTL 60\n$ORIGIN rpz.lan.\n",
        "$ORIGIN rpz.lan.\n@ NS ns.\n",
        "$ORIGIN rpz.lan.\n@ SOA ns. me. 1 2 3 4 5\n@ TXT note\n@ CSYNC \\# 6 000000010000\n"
            + "@ ZONEMD 1 1 240 000102030405060708090a0b\n@ TYPE65534 \\# 1 00\n",
        "$INCLUDE head\n"
      })
  void exactNamesBeatWildcardsWhateverTheZoneIsCalled(String header) throws IOException {
    write("head", "rpz.lan. SOA ns. me. 1 2 3 4 5\n");
    Rule zone =
        zone(
            header
                + """
                *.bad.example       CNAME .
                ok.bad.example      CNAME RPZ-PASSTHRU.
                old.bad.example     CNAME old.bad.example.
                new.bad.example     CNAME old.bad.example.
                *.deep.bad.example  CNAME rpz-drop.
                tcp.example.        CNAME rpz-tcp-only.
                32.1.2.0.192.rpz-ip CNAME .
                ns.example.rpz-nsdname CNAME .
                Bücher.example      CNAME .
                *.UPPER.example.    CNAME . ; a comment
                """);
    assertThat(match(zone, "a.b.BAD.example")).isSameAs(LocalReplies.DENY);
    assertThat(match(zone, "bad.example")).isNull();
    assertThat(match(zone, "ok.bad.example")).isEqualTo(new Action.Pass());
    assertThat(match(zone, "old.bad.example")).isEqualTo(new Action.Pass());
    assertThat(answer(zone, "new.bad.example", Type.A).isAliasFor(Type.A)).isTrue();
    assertThat(match(zone, "a.deep.bad.example")).isSameAs(LocalReplies.NO_ANSWER);
    assertThat(match(zone, "tcp.example")).isSameAs(LocalReplies.TC);
    assertThat(match(zone, "32.1.2.0.192.rpz-ip")).isNull();
    assertThat(match(zone, "xn--bcher-kva.example")).isSameAs(LocalReplies.DENY);
    assertThat(match(zone, "a.upper.example")).isSameAs(LocalReplies.DENY);
    assertThat(configuration.warnings)
        .singleElement()
        .asString()
        .contains("skipped 1 rule on", "(line " + (header.lines().count() + 8) + ")");
    assertThat(configuration.faults).hasSize(header.contains("202601011200") ? 1 : 0);
  }

  @ParameterizedTest
  @ValueSource(strings = {"app", "*.app", "*", "@"})
  void nameThatNeedsItsOriginBlocksNoTopLevelDomain(String owner) throws IOException {
    Rule zone = zone("$ORIGIN example.com.\na.example CNAME .\n" + owner + " CNAME .\n");
    assertThat(denied(zone, "a.example app x.app")).isEqualTo("a.example");
    assertThat(configuration.faults).singleElement().asString().contains("list:3: ", "whole name");
  }

  @Test
  void zoneWithNoRuleLeftIsRefusedButAnEmptyOneIsNot() throws IOException {
    String head = "@ SOA ns. me. 1 2 3 4 5\n@ NS ns.\n";
    write("more", "\n32.1.2.0.192.rpz-client-ip CNAME .\n");
    assertThatThrownBy(() -> zone(head + "ns.example.rpz-nsdname CNAME .\n$INCLUDE more\n"))
        .isInstanceOf(UserError.class)
        .hasMessageContainingAll("skipped 2 rules", "(line 3, ", "more:2)", "no rule is left");
    assertThatThrownBy(() -> zone(head + "a..example CNAME .\n"))
        .isInstanceOf(UserError.class)
        .hasMessageContainingAll("list:3: ", "no rule is left");
    assertThat(match(zone(head), "a.example")).isNull();
  }

  @Test
  void linesThatEndAlikeFollowTheOwnerTheTtlAndTheOrigin() throws IOException {
    Rule zone =
        zone(
            """
            a.example 10 A 192.0.2.1
            b.example A 192.0.2.2
            c.example A 192.0.2.2
                      AAAA 2001:db8::1
            d.example 20 A 192.0.2.1
            e.example A 192.0.2.2
            f.example A 192.0.2.2
            g.example CNAME garden
            $ORIGIN net.
            h CNAME garden
            """);
    assertThat(answer(zone, "c.example", Type.A).ttl()).isEqualTo(10);
    assertThat(answer(zone, "c.example", Type.AAAA).kind().isDenial()).isFalse();
    assertThat(answer(zone, "b.example", Type.AAAA).kind().isDenial()).isTrue();
    assertThat(answer(zone, "e.example", Type.A).ttl()).isEqualTo(20);
    assertThat(match(zone, "e.example")).isSameAs(match(zone, "f.example"));
    assertThat(answer(zone, "h.net", Type.A).set().data().getFirst().array())
        .isEqualTo("\6garden\3net\0".getBytes());
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "bad..example CNAME .|is not a domain name",
        "x.example TXT ( a|never closed",
        "x.example TXT ( \"a|never closed",
        "33.1.2.0.192.rpz-ip CNAME .|is not a subnet",
        "$INCLUDE absent|no such file",
        "$GENERATE 1-2 a$ CNAME .|is not supported"
      })
  void badLineIsReportedAndTheRestLoads(String line, String cause) throws IOException {
    for (int after : List.of(1, 300)) {
      configuration.faults.clear();
      Rule zone = zone("a.example CNAME .\n" + line + "\n" + lines(after, "n%d.example CNAME ."));
      assertThat(denied(zone, "a.example n0.example")).isEqualTo("a.example n0.example");
      assertThat(configuration.faults).singleElement().asString().contains("list:2: ", cause);
    }
  }

  @Test
  void manyBadLinesMakeFewMessagesAndAMostlyBadFileIsRefused() throws IOException {
    zone(lines(50, "a..%d CNAME .") + lines(50, "n%d.example CNAME ."));
    assertThat(configuration.faults).hasSize(11).last().asString().contains("50 in all");
    assertThatThrownBy(() -> zone("a.example CNAME .\n<html>\n</html>\n"))
        .isInstanceOf(UserError.class)
        .hasMessageContainingAll("list:2: ", "most lines are bad (2 of 3)");
  }

  @Test
  void includedFilesAreFoundBesideTheirIncluderAndWatched() throws IOException {
    write("sub/one file", "a CNAME .\n$INCLUDE two\n$ORIGIN other.\n");
    write("sub/two", "b CNAME .\n");
    Rule zone = zone("$INCLUDE \"sub/one file\" example.\nc CNAME .\n$INCLUDE later\n");
    assertThat(denied(zone, "a.example b.example c c.other")).isEqualTo("a.example b.example c");

    write("sub/two", "bb CNAME .\n");
    poll(2);
    assertThat(denied(zone, "b.example bb.example")).isEqualTo("bb.example");
    write("later", "d CNAME .\n");
    poll(2);
    assertThat(denied(zone, "d")).isEqualTo("d");
  }

  @Test
  void loopOfIncludesIsRefused() throws IOException {
    write("sub/other", "b.example CNAME .\n$INCLUDE ../list\n");
    assertThatThrownBy(() -> zone("a.example CNAME .\n$INCLUDE sub/other\n"))
        .isInstanceOf(UserError.class)
        .hasMessageContainingAll("other:2: ", "loop");
  }

  @ParameterizedTest
  @CsvSource({
    "192.0.2.1, PASS",
    "192.0.2.2, DENY",
    "::ffff:c000:202, DENY",
    "192.0.3.1, DROP",
    "191.0.2.1, none",
    "2001:db8::1, PASS",
    "2001:db8:ffff::1, DENY",
    "::1, DROP",
    "7fff::1, TC",
    "fe80::1, none"
  })
  void longestSubnetDecides(String address, String expected) throws IOException {
    AddressTriggers triggers =
        ((ListRule)
                zone(
                    """
                    24.0.2.0.192.rpz-ip CNAME .
                    32.1.2.0.192.rpz-ip CNAME rpz-passthru.
                    8.0.0.0.192.rpz-ip CNAME rpz-drop.
                    32.zz.db8.2001.rpz-ip CNAME .
                    128.1.zz.db8.2001.rpz-ip CNAME rpz-passthru.
                    128.1.zz.rpz-ip CNAME rpz-drop.
                    1.zz.rpz-ip CNAME rpz-tcp-only.
                    """))
            .file.addresses();
    byte[] data = Addresses.parse(address).getAddress();
    int found = triggers.find(data, 0, data.length);
    assertThat(found == AddressTriggers.ABSENT ? null : triggers.action(found, LocalReplies.DENY))
        .isEqualTo(
            switch (expected) {
              case "PASS" -> new Action.Pass();
              case "DENY" -> LocalReplies.DENY;
              case "DROP" -> LocalReplies.NO_ANSWER;
              case "TC" -> LocalReplies.TC;
              default -> null;
            });
  }
}
