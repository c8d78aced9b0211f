package bowline.resolver.dns.text;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import bowline.UserError;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Name;

class TypedNamesTest {
  @ParameterizedTest
  @ValueSource(
      strings = {
        "*.example.com",
        ".example.com",
        " \tExample.COM.\r\n",
        "\ufeffexample.com\u00a0",
        "https://example.com",
        " HTTPS://me:p@ss@example.com:8443/a/b.c?d=http://e.org#f ",
        "https://*.example.com/*",
        "example.com/cart?x=1",
        "example.com?next=a.org/b",
        "example.com#top",
        "example.com.:443/",
        "\"https://example.com\"",
        "'example.com',",
        "<https://example.com>",
        "“example.com”",
        "example.com:8080"
      })
  void subtreeIsTakenAsMeant(String typed) {
    assertThat(TypedNames.inCache(typed, false)).hasToString("example.com.");
  }

  @ParameterizedTest
  @ValueSource(strings = {".", "*.", "0/25.2.0.192.in-addr.arpa.", "192.0.2.1.", "a.*.example."})
  void oddNamesStayAsTheyAre(String name) {
    assertThat(TypedNames.inCache(name, false)).hasToString(name);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "http://www.example.com.",
        "x://a.org/b?c.",
        "a.org/b.",
        "a.org?b.",
        "'a.org'.",
        "*.a.org.",
        "*."
      })
  void nameThatLooksLikeSomethingElseIsWrittenSoThatItReadsBack(String text) {
    Name name = Name.fromConstantString(text);

    assertThat(TypedNames.inCache(TypedNames.text(name), true)).isEqualTo(name);
    assertThat(TypedNames.inCache(TypedNames.subtreeText(name), false)).isEqualTo(name);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "example.com",
        "Example.COM.",
        "*.example.cz",
        "corp.example",
        "com",
        "cz.",
        "háčky.cz",
        "a.xn--p1ai"
      })
  void domainIsNoFileName(String text) {
    assertThatThrownBy(() -> TypedNames.requireFileName(text, ""))
        .hasMessageContaining("./" + text);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "-",
        "dump",
        "warm.zone",
        "example.com.TXT",
        "./example.com",
        "/tmp/a.com",
        "cache.1",
        "cache-2026.01.02",
        "b.mdb"
      })
  void usualFileNameIsTaken(String text) {
    assertThatCode(() -> TypedNames.requireFileName(text, "")).doesNotThrowAnyException();
  }

  @Test
  void exactNameKeepsItsWildcardSlashAndEscapedSpace() {
    assertThat(TypedNames.inCache(" *.example.com ", true)).hasToString("*.example.com.");
    assertThat(TypedNames.exact("1.0/25.2.0.192.in-addr.arpa").labels()).isEqualTo(8);
    assertThat(TypedNames.exact("a\\  ")).hasToString("a\\032.");
  }

  @ParameterizedTest
  @ValueSource(strings = {"192.0.2.1", " 192.0.2.0/24", "2001:db8::1", "http://[2001:db8::1]:80/"})
  void addressPointsToPurge(String typed) {
    assertThatThrownBy(() -> TypedNames.inCache(typed, false))
        .hasMessageContaining("cache.purge{address = '");
  }

  @ParameterizedTest
  @ValueSource(strings = {"", " ", "*", "..", "https://", "file:///etc/hosts", "a b.example"})
  void slipNeverSelectsEverything(String typed) {
    assertThatThrownBy(() -> TypedNames.inCache(typed, false)).isInstanceOf(UserError.class);
  }
}
