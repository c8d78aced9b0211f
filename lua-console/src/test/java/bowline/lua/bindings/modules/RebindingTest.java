package bowline.lua.bindings.modules;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.lua.bindings.KresdComparison;
import bowline.resolver.chain.Purpose;
import bowline.resolver.chain.ResolverModule;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.Rig;
import java.io.IOException;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.Rcode;

class RebindingTest extends RulesTestBase {
  private static final String LOAD = "modules.load('rebinding < iterate') ";

  @BeforeEach
  void servePrivateAddresses() {
    upstream.serve(
        "nas.corp.example 300 A 10.0.0.1",
        "files.corp.example 300 CNAME inner.example.com.",
        "inner.example.com 300 A 10.0.0.2",
        "outer.example.com 300 CNAME nas.corp.example.",
        "loop.example.com 300 CNAME localhost.",
        "mixed.example.com 300 A 192.0.2.1",
        "mixed.example.com 300 A 192.168.0.1",
        "public.example.com 300 A 192.0.2.1");
  }

  @Test
  void refusesTheAddressesThatKnotRefuses() throws IOException {
    List<String> refused =
        List.of(
            "0.1.2.3",
            "10.0.0.1",
            "100.64.0.1",
            "127.0.0.2",
            "169.254.1.1",
            "172.31.0.1",
            "192.168.0.1",
            "::",
            "::1",
            "fd00::1",
            "febf::1");
    List<String> passed =
        List.of(
            "100.128.0.1",
            "172.32.0.1",
            "192.0.2.1",
            "198.18.0.1",
            "224.0.0.1",
            "::2",
            "fec0::1",
            "2001:db8::1",
            "64:ff9b::a00:1");
    List<String> all = Stream.concat(refused.stream(), passed.stream()).toList();
    upstream.serve(
        all.stream()
            .map(ip -> "n" + all.indexOf(ip) + ".example.com 300 " + typeOf(ip) + " " + ip)
            .toArray(String[]::new));
    try (KresdComparison both = compare(LOAD)) {
      assertThat(all)
          .filteredOn(
              ip ->
                  both.same("n" + all.indexOf(ip) + ".example.com " + typeOf(ip)).equals("REFUSED"))
          .isEqualTo(refused);
    }
  }

  @Test
  void coversAliasesAndForwardedZonesButNotLocalAnswers() throws IOException {
    String lua =
        """
        modules = {'hints > iterate', dns64 = {}}
        hints['printer.example.com'] = '10.0.0.9'
        policy.add(policy.domains(policy.ANSWER{[1] = {rdata = kres.str2ip('10.1.1.1')}}, {todname('own.example.com')}))
        policy.add(policy.suffix(policy.STUB(%s), {todname('corp.example')}))
        """
            .formatted(quoted(upstream));
    try (KresdComparison both = compare(LOAD + lua)) {
      for (String question :
          List.of("nas.corp.example A", "outer.example.com A", "mixed.example.com A cd")) {
        assertThat(both.same(question)).isEqualTo("REFUSED");
      }
      assertThat(Messages.data(both.bowline().ask("inner.example.com", "AAAA")))
          .as("DNS64")
          .isEmpty();
      assertThat(both.same("printer.example.com A")).isEqualTo("10.0.0.9");
      assertThat(both.same("own.example.com A")).isEqualTo("10.1.1.1");
    }
  }

  @Test
  void mappedAddressCountsAsIpv4() {
    // dnsjava cannot write such a record, so an ordinary one is changed on its way.
    upstream.serve("mapped.example.com 300 AAAA ::fffe:a00:1");
    upstream.spoilReplies(
        wire -> {
          wire[wire.length - 5] = (byte) 0xff;
          return wire;
        });
    configure(LOAD);
    assertThat(console.ask("mapped.example.com", "AAAA").getRcode()).isEqualTo(Rcode.REFUSED);
    assertThat(console.ask("mapped.example.com", "AAAA").getRcode()).isEqualTo(Rcode.REFUSED);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "HTTPS|1 . alpn=h2 ipv4hint=192.0.2.1,192.168.1.1|REFUSED",
        "SVCB|1 svc.example.com. ipv4hint=192.0.2.1 ipv6hint=2001:db8::1,fd00::1|REFUSED",
        "HTTPS|1 . ipv4hint=192.0.2.1 ech=CgAAAQ== ipv6hint=2001:db8::1|NOERROR",
        "HTTPS|0 svc.example.com.|NOERROR"
      })
  void addressHintsCountOnMissesAndHits(String type, String data, String rcode) {
    upstream.serve("web.example.com 300 " + type + " " + data);
    configure(LOAD);
    for (int round = 0; round < 2; round++) {
      assertThat(Rcode.string(console.ask("web.example.com", type).getRcode())).isEqualTo(rcode);
    }
    assertThat(upstream.count()).isOne();
  }

  @Test
  void coversWhatWasCachedBeforeItWasLoaded() {
    configure("modules.load('stats')");
    assertThat(address("inner.example.com")).isEqualTo("10.0.0.2");
    console.run(LOAD);
    assertThat(address("inner.example.com")).isEqualTo("REFUSED");
    assertThat(console.run("stats['rebinding.blocked']")).isEqualTo("2");
    assertThat(takesHitPath("public.example.com")).isTrue();
  }

  @Test
  void exceptionGoesByTheClientsQuestion() {
    configure("modules = {rebinding = {except = {'*.corp.example'}}}");
    assertThat(address("nas.corp.example")).isEqualTo("10.0.0.1");
    assertThat(address("files.corp.example")).endsWith("10.0.0.2");
    assertThat(takesHitPath("files.corp.example")).isTrue();
    assertThat(address("outer.example.com")).isEqualTo("REFUSED");
    assertThat(address("inner.example.com")).isEqualTo("REFUSED");
  }

  @Test
  void localhostIsAnsweredButNoAliasLeadsThere() {
    configure(LOAD);
    assertThat(address("localhost")).isEqualTo("127.0.0.1");
    assertThat(address("loop.example.com")).isEqualTo("REFUSED");
  }

  @Test
  void resolversOwnLookupsOfNameServersAreLeftToTheIterator() {
    configure(LOAD);
    ResolverModule lookup =
        Rig.module(
            (request, next) ->
                request.query().purpose() == Purpose.CLIENT
                    ? request.subquery(request.name(), request.type(), false)
                    : next.resolve(request));
    console.plan().modules().add("lookup", 100, lookup);
    assertThat(address("inner.example.com")).isEqualTo("10.0.0.2");
  }

  @Test
  void subnetsCanBeChosen() {
    configure("modules = {rebinding = {subnets = {'192.0.2.0/24'}}}");
    assertThat(address("public.example.com")).isEqualTo("REFUSED");
    assertThat(address("inner.example.com")).isEqualTo("10.0.0.2");
  }

  private static String typeOf(String address) {
    return address.contains(":") ? "AAAA" : "A";
  }
}
