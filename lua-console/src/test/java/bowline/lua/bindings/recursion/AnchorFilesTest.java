package bowline.lua.bindings.recursion;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import bowline.lua.bindings.Console;
import bowline.resolver.chain.Server;
import bowline.resolver.chain.TrustAnchors;
import bowline.resolver.dns.dnssec.AnchorFile;
import bowline.resolver.dns.dnssec.KeyRecords;
import bowline.resolver.testing.FakeServer;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.MockZone;
import bowline.testing.Await;
import bowline.testing.LogRecorder;
import bowline.testing.TestClock;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Name;

class AnchorFilesTest {
  /** As Unbound 1.17 wrote it during a rollover. */
  private static final String UNBOUND =
      """
      ; autotrust trust anchor file
      ;;id: example. 1
      ;;last_queried: 1797822618 ;;Mon Dec 21 03:10:18 2026
      ;;query_failed: 0
      example. 2 IN DNSKEY 257 3 15 pfyXs05vV/Zqx1G456zcD2OBPj0ZDYX3eN+saVo1TH4= ;{id = 29986 (ksk), size = 256b} ;;state=1 [ ADDPEND ] ;;count=3 ;;lastchange=1797822616 ;;Mon Dec 21 03:10:16 2026
      example. 2 IN DNSKEY 257 3 15 Fma7fb8a0CRaK+0IGZnN3dkEqtCn3a5LNK/vY4f8/s0= ;{id = 6331 (ksk), size = 256b} ;;state=2 [  VALID  ] ;;count=0 ;;lastchange=1797822612 ;;Mon Dec 21 03:10:12 2026
      example. 2 IN DNSKEY 385 3 15 hcLMzXyBg9HPf8wWueYkSU4zeAxB6IxH1frZrsx6TCQ= ;{id = 11762 (ksk), size = 256b} ;;state=4 [ REVOKED ] ;;count=0 ;;lastchange=1797822616 ;;Mon Dec 21 03:10:16 2026
      example. 3600 IN DNSKEY 257 3 15 zC0Jsgu7mMeAdn7iFOk7Wbe7zvXqJzOogZD6NqcOK7U= ;{id = 49434 (ksk), size = 256b} ;;state=3 [ MISSING ] ;;count=0 ;;lastchange=1797822616 ;;Mon Dec 21 03:10:16 2026
      """;

  /** The same keys as Knot Resolver 5.6 writes them. */
  private static final String KNOT =
      """
      ; example. 2 DNSKEY 257 3 15 hcLMzXyBg9HPf8wWueYkSU4zeAxB6IxH1frZrsx6TCQ= ; Revoked:1800414686 ; KeyTag:11634
      example. 3600 DNSKEY 257 3 15 zC0Jsgu7mMeAdn7iFOk7Wbe7zvXqJzOogZD6NqcOK7U= ; Missing:1808190686 ; KeyTag:49434
      example. 2 DNSKEY 257 3 15 Fma7fb8a0CRaK+0IGZnN3dkEqtCn3a5LNK/vY4f8/s0= ; Valid: ; KeyTag:6331
      ; example. 2 DNSKEY 257 3 15 pfyXs05vV/Zqx1G456zcD2OBPj0ZDYX3eN+saVo1TH4= ; AddPend:1800414616 ; KeyTag:29986
      """;

  private static final String KEY = " 3 15 hcLMzXyBg9HPf8wWueYkSU4zeAxB6IxH1frZrsx6TCQ=";
  private static final Name EXAMPLE = Messages.name("example.");

  private final TestClock clock = new TestClock();
  @AutoClose private final LogRecorder log = new LogRecorder("dnssec");
  @TempDir private Path rundir;
  @AutoClose private Console console;
  private TrustAnchors anchors;
  private Path file;

  @BeforeEach
  void configure() {
    console = Console.configuring(rundir, clock);
    console.run("cache.size = 4 * MB");
    anchors = console.plan().context().settings().anchors();
    file = rundir.resolve("keys");
  }

  @Test
  void pendingAndRevokedKeysOfKnotAndUnboundAreNotTrusted() throws IOException {
    for (String text : List.of(UNBOUND, KNOT, KNOT.replace("; example.", "example."))) {
      add(text, true);
      assertThat(trusted()).containsExactlyInAnyOrder(6331, 49434);
      assertThat(anchors.managed()).isEmpty();

      add(text, false);
      assertThat(trusted()).containsExactlyInAnyOrder(6331, 49434);
      assertThat(console.run("trust_anchors.summary()"))
          .contains(
              "6331 ; Valid ; managed in " + file,
              "49434 ; Missing",
              "11634 ; Revoked",
              "29986 ; AddPend until 2027-01-20T03:10:16Z");
      AnchorFile read = AnchorFile.read(file);
      assertThat(read.comments()).isEmpty();
      assertThat(read.text()).as("Knot Resolver needs a timer").containsPattern("Missing:\\d+ ");
      assertThat(AnchorFile.parse(read.text(), "rewritten")).isEqualTo(read);
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "example. DNSKEY 385" + KEY,
        "example. DNSKEY 385" + KEY + " ; Valid: ; KeyTag:11762",
        "example. DNSKEY 257" + KEY + "\nexample. DNSKEY 385" + KEY,
        "example. DNSKEY 257" + KEY + " ;;state=0 [  START  ]",
        "; example. DNSKEY 257" + KEY + " ; Valid: ; KeyTag:11634",
        "example. DNSKEY 257" + KEY + " ;\u00a0Revoked:1",
        "; since May; Revoked: nothing"
      })
  void otherFormsOfAKeyOutOfUseAreNotTrusted(String lines) throws IOException {
    add(lines + "\nexample. DS 7 13 2 " + "AB".repeat(32), true);
    assertThat(trusted()).containsExactly(7);
  }

  @Test
  void onlyRevokedKeysAreAWarningInAFileAndOnlyPendingOnesAnError() throws IOException {
    add("example. DNSKEY 385" + KEY, true);
    assertThat(anchors.zones()).isEmpty();
    assertThat(log.lines()).singleElement().asString().contains("every key of example. is revoked");

    assertThatThrownBy(() -> add("example. DNSKEY 257" + KEY + " ; AddPend:1", true))
        .hasMessageContaining("still pending");
    assertThatThrownBy(() -> console.run("trust_anchors.add('example. DNSKEY 385" + KEY + "')"))
        .hasMessageContaining("is revoked");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "/* Keys */~# for the root~trust-anchors {~ . initial-key 257 3 8 \"AwEA~AQ==\";~}; |"
            + " bind.keys",
        "managed-keys {~ . initial-key 257 3 8 \"AwEAAQ==\";~};                              |"
            + " bind.keys",
        "$TTL 0~. KEYDATA 20260101000000 20250101000000 19700101000000 257 3 8 AwEAAQ==      |"
            + " BIND",
        "<?xml version=\"1.0\"?>~<TrustAnchor id=\"1\">                                      |"
            + " root-anchors.xml"
      })
  void otherFormatsAreNamedWithTheWayOut(String text, String format) {
    assertThatThrownBy(() -> add(text.replace('~', '\n'), false))
        .hasMessageContainingAll(format, "built in", "'. DNSKEY 257 3 8");
  }

  @Test
  void missingRootFileIsMadeFromTheBuiltInKeysOnceTheConfigurationHasSucceeded() {
    anchors.add(TrustAnchors.rootAnchors());
    assertThatThrownBy(() -> console.run("trust_anchors.add_file('keys')"))
        .hasMessageContaining("call trust_anchors.remove('.') first");

    console.run("trust_anchors.remove('.') trust_anchors.add_file('keys')");
    assertThat(anchors.of(Name.root)).isEqualTo(TrustAnchors.rootAnchors());
    assertThat(file).doesNotExist();

    console.start();
    Await.until("the file is made", () -> Files.exists(file));
    assertThat(file).content().contains("Valid: ; KeyTag:20326", "Valid: ; KeyTag:38696");
  }

  @Test
  void knotsSettingsSetThePaceAndKeepRemovedKeys() throws IOException {
    MockZone zone = new MockZone("example.").signed().add("example. 3600 DNSKEY 257" + KEY);
    try (FakeServer upstream = new FakeServer().reply(zone::answer)) {
      console.run(
          """
          trust_anchors.hold_down_time = 20*sec
          trust_anchors.refresh_time = 10*sec
          trust_anchors.keep_removed = 1
          policy.add(policy.all(policy.FORWARD('%s')))
          """
              .formatted(Server.describe(upstream.address())));
      add(
          zone.ds() + "\nexample. DNSKEY 385 3 15 Fma7fb8a0CRaK+0IGZnN3dkEqtCn3a5LNK/vY4f8/s0=",
          false);
      console.start();

      Await.until(
          "the new key is trusted",
          () -> {
            clock.advance(Duration.ofMillis(250));
            return trusted().contains(11634);
          });

      assertThat(file)
          .content()
          .contains("Valid: ; KeyTag:11634")
          .containsPattern("Removed:\\d+ ; KeyTag:6331");
    }
    assertThat(console.run("trust_anchors.hold_down_time + trust_anchors.refresh_time"))
        .isEqualTo("30000");
    console.run("trust_anchors.refresh_time = nil");
    assertThat(console.run("trust_anchors.refresh_time == nil")).isEqualTo("true");
    assertThatThrownBy(() -> console.run("trust_anchors.hold_down_time = 30"))
        .hasMessageContaining("30*sec");
  }

  private void add(String text, boolean readOnly) throws IOException {
    Files.writeString(file, text);
    console.run("trust_anchors.add_file('keys', " + readOnly + ")");
  }

  private List<Integer> trusted() {
    return anchors.of(EXAMPLE).stream().map(KeyRecords::keyTag).toList();
  }
}
