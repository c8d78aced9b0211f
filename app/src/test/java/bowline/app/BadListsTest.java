package bowline.app;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.app.harness.Child;
import bowline.app.harness.ServerProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class BadListsTest {
  private static final String CONFIG =
      """
      modules = {hints = 'hosts'}
      assert(hints.add_hosts('absent').result == false)
      policy.add(policy.rpz(policy.DENY, 'zone'))
      policy.add(policy.blocklist(policy.DENY, 'ads'))
      policy.add(policy.suffix(policy.REFUSE, {'example'}))
      """;
  private static final String[] FAULTS = {
    "hosts:1: ", "absent: no such file", "zone:2: ", "ads:3: "
  };

  @TempDir Path folder;

  @Test
  void listWhoseRulesAreAllSkippedFailsACheck() throws IOException {
    Files.writeString(folder.resolve("ads"), "# ads\n||a.example/ads.js\n");
    String config = "policy.add(policy.blocklist(policy.DENY, 'ads'))";

    Child.Result check = InProcess.run("check", Files.writeString(folder.resolve("lua"), config));

    assertThat(check.status()).isEqualTo(1);
    assertThat(check.err()).contains("(line 2)", "no rule is left");
  }

  @Test
  void badLinesFailACheckButNotAStart() throws IOException {
    Files.writeString(folder.resolve("hosts"), "a.lan 10.0.0.1\n10.0.0.2 b.lan\n");
    Files.writeString(folder.resolve("zone"), "$TTL 60\nbad..example CNAME .\nb.example CNAME .\n");
    Files.writeString(folder.resolve("ads"), "# ads\n\nbad..example\nc.example\n");

    Child.Result check = InProcess.run("check", Files.writeString(folder.resolve("lua"), CONFIG));
    assertThat(check.status()).isEqualTo(1);
    assertThat(check.err()).contains(FAULTS);

    try (ServerProcess server = ServerProcess.start(folder, CONFIG)) {
      assertThat(server.dig("b.lan").data()).containsExactly("10.0.0.2");
      assertThat(server.dig("b.example").status()).isEqualTo("NXDOMAIN");
      assertThat(server.dig("c.example").status()).isEqualTo("NXDOMAIN");
      for (String fault : FAULTS) {
        server.process().awaitLog(fault);
      }
    }
  }
}
