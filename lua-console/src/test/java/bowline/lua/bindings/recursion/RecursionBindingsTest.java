package bowline.lua.bindings.recursion;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import bowline.lua.bindings.Console;
import bowline.resolver.chain.Flag;
import bowline.resolver.chain.Settings;
import bowline.resolver.testing.MockZone;
import bowline.testing.Await;
import bowline.testing.LogRecorder;
import bowline.testing.TestClock;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Rcode;

class RecursionBindingsTest {
  private static final String DS = "example.com. DS 12345 13 2 " + "AB".repeat(32);

  @TempDir private Path rundir;
  private Console console;

  @BeforeEach
  void start() {
    console = new Console(rundir, new TestClock());
  }

  @AfterEach
  void stop() {
    console.close();
  }

  @Test
  void anchorsAreAddedReplacedListedAndRemoved() {
    console.run(
        "trust_anchors.add('"
            + DS
            + "\\nEXAMPLE.com 300 IN DS 2 ECDSAP256SHA256 2 "
            + "CD".repeat(32)
            + "')");
    console.run("trust_anchors.set_insecure({'*.Corp', todname('lab.')})");
    assertThat(summary()).contains(DS, "key tag 2", "corp. is insecure", "lab. is insecure");
    console.run("trust_anchors.add('" + DS + "') trust_anchors.set_insecure({})");
    assertThat(summary()).contains(DS).doesNotContain("key tag 2", "insecure");
    assertThat(console.run("trust_anchors.remove('example.com')")).isEqualTo("true");
    assertThat(console.run("trust_anchors.remove('example.com')")).isEqualTo("false");
    assertThat(summary()).contains("no trust anchors");
  }

  @ParameterizedTest
  @ValueSource(strings = {"UTF-8", "UTF-16", "windows-1252"})
  void anchorFileIsReadInAnyEncoding(String encoding) throws IOException {
    Files.write(rundir.resolve("keys"), ("; clé\r\n\r\n" + DS + "\r\n").getBytes(encoding));
    console.run("trust_anchors.add_file('keys', true)");
    assertThat(summary()).contains(DS);
  }

  @Test
  void refusedAnchorsChangeNothing() {
    assertThatThrownBy(() -> console.run("trust_anchors.add('" + DS + "\\nx. A 192.0.2.1')"))
        .hasMessageContaining("DS or DNSKEY record, not A");
    assertThatThrownBy(() -> console.run("trust_anchors.add('x. DS 1 13 2 zz')"))
        .hasMessageContaining(":1:");
    assertThatThrownBy(() -> console.run("trust_anchors.add('')"))
        .hasMessageContaining("no record");
    assertThatThrownBy(() -> console.run("trust_anchors.add_file('nope', true)"))
        .hasMessageContaining("no such file");
    assertThat(summary()).contains("no trust anchors");
  }

  @Test
  void optionAndModeSetTheFlags() {
    Settings settings = console.plan().context().settings();
    assertThat(console.run("option('NO_MINIMIZE')")).isEqualTo("false");
    console.run("option('NO_MINIMIZE', true) mode('strict') mode('permissive')");
    assertThat(Flag.values())
        .filteredOn(settings::has)
        .containsExactly(Flag.NO_MINIMIZE, Flag.PERMISSIVE);
    assertThat(console.run("mode()")).contains("permissive");
    assertThatThrownBy(() -> console.run("option('NO_MINIMISE', true)"))
        .hasMessageContaining("NO_MINIMIZE");
  }

  @Test
  void rootHintsComeFromATableOrAFile() throws IOException {
    console.run("modules.load('iterate') modules.load('hints')");
    assertThat(console.run("hints.root()")).contains("m.root-servers.net.", "2001:dc3::35");
    assertThat(console.run("hints.root({['a.'] = '127.0.0.1@5353', b = {'::1'}})"))
        .contains("127.0.0.1@5353", "::1")
        .doesNotContain("root-servers");
    Files.writeString(
        rundir.resolve("named.root"), ". 300 NS C.LAB.\nC.LAB. A 127.0.0.3\nother. A 127.0.0.4\n");
    console.run("hints.root_file('named.root')");
    assertThatThrownBy(() -> console.run("hints.root({})")).hasMessageContaining("no address");
    assertThat(console.run("hints.root()"))
        .contains("c.lab.", "127.0.0.3")
        .doesNotContain("127.0.0.4");
    console.run("hints.root_file()");
    assertThat(console.run("hints.root()")).contains("m.root-servers.net.");
    assertThat(console.run("hints.root('named.root')")).contains("127.0.0.3");
    try (LogRecorder log = new LogRecorder("hints")) {
      assertThat(console.run("hints.root('absent')")).contains("127.0.0.3");
      assertThat(log.lines()).singleElement().asString().contains("there is no file", "absent");
    }
    assertThatThrownBy(() -> console.run("hints.root('{}')")).hasMessageContaining("fromjson");
  }

  @Test
  void prefillLoadsAFile() throws IOException {
    MockZone root = new MockZone(".").signed();
    Files.writeString(rundir.resolve("root.zone"), root.text());
    console.run("trust_anchors.add('" + root.ds() + "')");
    console.run("modules = {prefill = {['.'] = {file = 'root.zone'}}}");
    Await.until(
        "the root's chain is cached", () -> console.ask(".", "MX").getRcode() == Rcode.NOERROR);
    assertThat(console.ask("nope", "A").getRcode()).isEqualTo(Rcode.NXDOMAIN);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      value = {
        "{['com.'] = {file = 'x'}}               | only the root",
        "{['.'] = {}}                            | either url or file",
        "{['.'] = {url = 'http://127.0.0.1/'}}   | not an https URL",
        "{['.'] = {file = 'x', interval = 60}}   | 3600",
        "{['.'] = {file = 'x', intervall = 3600}} | interval",
      })
  void badPrefillSettingsAreRefused(String settings, String message) {
    console.run("modules.load('prefill')");
    assertThatThrownBy(() -> console.run("prefill.config(" + settings + ")"))
        .hasMessageContaining(message);
  }

  @Test
  void knotsFlagsForValidationAndTracesNameWhatToUseInstead() {
    assertThatThrownBy(() -> console.run("policy.FLAGS('DNSSEC_CD')"))
        .hasMessageContaining("set_insecure");
    assertThatThrownBy(() -> console.run("policy.FLAGS({}, {'DNSSEC_WANT'})"))
        .hasMessageContaining("set_insecure");
    assertThatThrownBy(() -> console.run("option('TRACE', true)"))
        .hasMessageContaining("DEBUG_ALWAYS");
  }

  private String summary() {
    return console.run("trust_anchors.summary()");
  }
}
