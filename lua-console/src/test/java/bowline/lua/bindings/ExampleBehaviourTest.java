package bowline.lua.bindings;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.resolver.chain.Server;
import bowline.resolver.testing.Messages;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Rcode;

/** Runs examples as they stand, with nothing bound and their upstreams on loopback. */
class ExampleBehaviourTest extends ConsoleFixture {
  private static final Path EXAMPLES = Path.of("../examples").toAbsolutePath();

  private void configure(String example, String... companions) throws IOException {
    for (String name : companions) {
      write(name, Files.readString(EXAMPLES.resolve(name)));
    }
    console.bindNothing("dns", 53);
    run(
        Files.readString(EXAMPLES.resolve(example))
            .replaceAll("192\\.0\\.2\\.\\d+", Server.describe(upstream.address())));
  }

  private String maintain(String script) throws IOException {
    return run(Files.readString(EXAMPLES.resolve("maintenance/" + script)));
  }

  private int rcode(String name, String client) {
    return console.ask(Messages.query(name, "A"), client).getRcode();
  }

  @Test
  void forwardSendsPrivateReverseZonesToTheirServer() throws IOException {
    upstream.serve("1.0.0.10.in-addr.arpa. 60 PTR a.corp.example.", "example.net. 60 A 192.0.2.4");
    configure("forward.lua");
    assertThat(answer("1.0.0.10.in-addr.arpa", "PTR")).isEqualTo("a.corp.example.");
    assertThat(address("example.net")).isEqualTo("192.0.2.4");
  }

  @Test
  void homeNamesItsHostsAndBlocksItsList() throws IOException {
    configure("home.lua", "home.hosts", "blocklist.rpz");
    assertThat(address("scanner.home.arpa")).isEqualTo("192.168.1.9");
    assertThat(answer("1.1.168.192.in-addr.arpa", "PTR")).isEqualTo("router.home.arpa.");
    assertThat(address("x.ads.example.com")).isEqualTo("NXDOMAIN");
    assertThat(address("search.example.net")).isEqualTo("192.0.2.7");
  }

  @Test
  void viewsKeepGuestsApart() throws IOException {
    configure("views.lua");
    assertThat(rcode("example.net", "192.168.99.1")).isEqualTo(Rcode.NOERROR);
    assertThat(rcode("a.corp.example", "192.168.99.1")).isEqualTo(Rcode.NXDOMAIN);
    assertThat(rcode("example.net", "198.51.100.1"))
        .as("the guests' answer is not theirs")
        .isEqualTo(Rcode.SERVFAIL);
    assertThat(rcode("example.net", "10.0.0.1")).isEqualTo(Rcode.REFUSED);
  }

  @Test
  void luaModuleReportsWhatTheRuleRefuses() throws IOException {
    configure("lua-module.lua", "kres_modules/failures.lua");
    assertThat(answer("example.net", "NULL")).isEqualTo("REFUSED");
    assertThat(address("localhost")).isEqualTo("127.0.0.1");
    assertThat(console.printed()).isEqualTo("127.0.0.1#4000\texample.net.\tNULL\n");
  }

  @Test
  void maintenanceScriptsDoWhatTheySay() throws IOException {
    fill("example.com", 700);
    console.forwardTo(upstream).ask("www.example.com", "A");
    console.ask("www.example.com", "A");
    assertThat(maintain("report.lua")).contains("[entries] => 701", "[hit_ratio] => 0.5");
    assertThat(maintain("backup.lua")).isEqualTo("[count] => 701");
    assertThat(maintain("forget-address.lua")).isEqualTo("[1] => www.example.com. A records");
    assertThat(maintain("clear-in-rounds.lua")).isEqualTo("700");
  }
}
