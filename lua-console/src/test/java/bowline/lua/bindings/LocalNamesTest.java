package bowline.lua.bindings;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.Counter;
import bowline.resolver.testing.Messages;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class LocalNamesTest extends ConsoleFixture {
  @Test
  void localhostIsAnsweredAndSpecialUseNamesAreDenied() {
    assertThat(address("a.localhost")).isEqualTo("127.0.0.1");
    assertThat(answer("localhost", "AAAA")).isEqualTo("0:0:0:0:0:0:0:1");
    assertThat(answer("localhost", "MX")).isEqualTo("NOERROR");
    assertThat(answer("1.0.0.127.in-addr.arpa", "PTR")).isEqualTo("localhost.");
    assertThat(answer("1." + "0.".repeat(31) + "ip6.arpa", "PTR")).isEqualTo("localhost.");
    assertThat(answer("0.127.in-addr.arpa", "PTR")).isEqualTo("NOERROR");
    for (String name :
        List.of(
            "test",
            "a.invalid",
            "a.onion",
            "a.local",
            "a.home.arpa",
            "2.0.0.127.in-addr.arpa",
            "1.31.172.in-addr.arpa",
            "1.168.192.in-addr.arpa",
            "0.d.f.ip6.arpa")) {
      assertThat(address(name)).as(name).isEqualTo("NXDOMAIN");
    }
    assertThat(address("1.32.172.in-addr.arpa"))
        .as("it needs a server, and there is none")
        .isEqualTo("SERVFAIL");
  }

  @Test
  void ruleThatMatchesASpecialNameTakesItOver() {
    upstream.serve("a.test. 60 A 192.0.2.7");
    console.forwardTo(upstream);
    assertThat(address("a.test")).isEqualTo("192.0.2.7");
    run("policy.del(0)");
    assertThat(address("a.test")).isEqualTo("NXDOMAIN");
  }

  @Test
  void hintsWinOverSpecialNamesBothWays() {
    run(
        "modules.load('hints > iterate') hints['Nas.test'] = '192.168.1.5' hints.set('nas.test"
            + " fd00::5')");
    assertThat(address("nas.test")).isEqualTo("192.168.1.5");
    assertThat(answer("5.1.168.192.in-addr.arpa", "PTR")).isEqualTo("nas.test.");
    assertThat(run("hints.get('nas.test')")).isEqualTo("[1] => 192.168.1.5\n[2] => fd00::5");
    assertThat(run("hints.del('nas.test 192.168.1.5')")).isEqualTo("[result] => true");
    assertThat(run("tojson(hints.get())")).isEqualTo("{\"nas.test.\":[\"fd00::5\"]}");
    assertThat(answer("5.1.168.192.in-addr.arpa", "PTR")).isEqualTo("NXDOMAIN");
    run("hints['nas.test'] = nil");
    assertThat(run("hints.del('nas.test')")).isEqualTo("[result] => false");
    assertThat(run("hints['nas.test']")).isEqualTo("nil");
  }

  @Test
  void hintHidesACachedAnswerAtOnceAndOnlyWhileItLasts() {
    console.forwardTo(upstream).ask("alias.example.com", "A");
    console.ask("example.net", "A");
    run("modules = {hints = {['www.example.com'] = '10.0.0.1'}} hints.ttl(9)");
    assertThat(address("alias.example.com")).endsWith("10.0.0.1");
    assertThat(Messages.ttl(console.ask("www.example.com", "A"))).isEqualTo(9);
    assertThat(answer("www.example.com", "AAAA")).isEqualTo("NOERROR");
    console.ask("example.net", "A");
    assertThat(console.count(Counter.HIT_PATH)).isEqualTo(3);
    run("hints.use_nodata(false)");
    assertThat(answer("www.example.com", "AAAA")).startsWith("2001:db8");
    run("modules.unload('hints')");
    assertThat(address("www.example.com")).isEqualTo("192.0.2.1");
    assertFails("hints.get()", "modules.load('hints')");
  }

  @ParameterizedTest
  @ValueSource(strings = {"UTF-8", "UTF-16"})
  void hostsFileIsReadHoweverItWasSaved(String charset) throws IOException {
    Files.writeString(
        rundir.resolve("hosts"),
        "# Ours\r\n\r\n 10.0.0.1\tKÜCHE.lan other.lan # x\r\nfe80::1%lo0 link.lan",
        Charset.forName(charset));
    run("modules = {hints = 'hosts'}");
    assertThat(address("other.lan")).isEqualTo("10.0.0.1");
    assertThat(answer("1.0.0.10.in-addr.arpa", "PTR")).isEqualTo("xn--kche-0ra.lan.");
    assertThat(run("hints['link.lan'][1]")).isEqualTo("fe80::1");
  }

  @Test
  void windows1252IsHarmlessInACommentAndRefusedInAName() throws IOException {
    Charset charset = Charset.forName("windows-1252");
    Files.writeString(rundir.resolve("hosts"), "10.0.0.1 a.lan # Küche\r\n", charset);
    Files.writeString(rundir.resolve("more"), "10.0.0.2 b.lan\r\n10.0.0.3 küche.lan", charset);
    run("modules = {hints = 'hosts'}");
    assertThat(address("a.lan")).isEqualTo("10.0.0.1");
    assertFails("hints.add_hosts('more')", "more:2:");
  }

  @Test
  void badLineInAHostsFileIsNamedAndNothingChanges() {
    write("hosts", "10.0.0.1 a.lan\nb.lan 10.0.0.2\n");
    run("modules.load('hints') hints.set('c.lan 10.0.0.3')");
    assertFails("hints.add_hosts('hosts')", "hosts:2: 'b.lan' is not an IP address");
    assertFails("hints.config('hosts')", "hosts:2:");
    assertThat(run("tojson(hints.get())")).isEqualTo("{\"c.lan.\":[\"10.0.0.3\"]}");
  }

  @Test
  void longHostsFileJoinsTheOtherHintsInSpiteOfABadLine() {
    write(
        "hosts",
        IntStream.range(0, 2000)
            .mapToObj(n -> "10.0.0.1 n" + n + ".lan # ads\n:: n" + n + ".lan\n")
            .collect(Collectors.joining("", "10.0.0.1 a..lan\n", "")));
    run("modules.load('hints') hints.set('n7.lan 10.0.0.3')");
    assertThat(run("hints.add_hosts('hosts')")).contains("[result] => false");
    assertThat(run("tojson(hints['n7.lan'])")).isEqualTo("[\"10.0.0.3\",\"10.0.0.1\",\"::\"]");
    assertThat(answer("1.0.0.10.in-addr.arpa", "PTR")).isEqualTo("n1999.lan.");

    run("for n = 0, 1999 do if n ~= 1500 then hints.del('n' .. n .. '.lan') end end");
    assertThat(run("tojson(hints.get())")).isEqualTo("{\"n1500.lan.\":[\"10.0.0.1\",\"::\"]}");
    assertThat(answer("1.0.0.10.in-addr.arpa", "PTR")).isEqualTo("n1500.lan.");
    assertThat(address("n1500.lan")).isEqualTo("10.0.0.1");
    assertThat(address("n1999.lan")).isEqualTo("SERVFAIL");
  }

  @Test
  void changingOneHintLeavesOtherNamesOnTheHitPath() {
    run("modules = {hints = {['nas.lan'] = '10.0.0.1', ['tv.lan'] = '10.0.0.2'}}");
    console.forwardTo(upstream).ask("example.net", "A");

    run("hints['tv.lan'] = nil hints['tv.lan'] = '10.0.0.3'");
    console.ask("example.net", "A");
    console.ask("nas.lan", "A");

    assertThat(console.count(Counter.HIT_PATH)).isEqualTo(2);
    assertThat(address("tv.lan")).isEqualTo("10.0.0.3");
  }
}
