package bowline.app;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.app.harness.Child;
import bowline.app.harness.Launcher;
import bowline.app.harness.Unprivileged;
import bowline.testing.Programs;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Where the token may come from. The other hosts are addresses in a network of the test's own. */
class HttpTokenTest {
  private static final String CONFIG =
      """
      cache.size = MB
      net.listen('127.0.0.1', 53)
      net.listen('0.0.0.0', 8453, {kind = 'webmgmt'})
      http.config{token_file = 'token', plain_http_from = '198.51.100.3'}
      """;

  private static final String SCRIPT =
      """
      cd "$2" || exit
      for host in 1 2 3; do ip address add 198.51.100.$host/32 dev lo; done
      "$1" serve -n . 2>log &
      trap "kill $!; wait" EXIT
      until grep -q ready log; do kill -0 $! || exit; sleep 0.1; done
      ask() {
        curl -sk --noproxy '*' -o reply -w '%{http_code} ' --interface "$1" \\
          -H "Authorization: Bearer ${4:-$(cat token)}" "$2://198.51.100.1:8453$3"
      }
      ask 127.0.0.1 http /cache/stats
      ask 198.51.100.1 http /cache/stats
      ask 198.51.100.2 https /cache/stats
      ask 198.51.100.3 http /cache/stats
      ask 198.51.100.2 http /metrics
      ask 198.51.100.3 http /cache/stats wrong
      ask 198.51.100.2 http /cache/stats wrong
      ask 198.51.100.2 http /cache/stats
      cat reply
      """;

  @Test
  void plainHttpCarriesItOnlyFromThisHostAndFromNamedSubnets(@TempDir Path folder)
      throws IOException {
    Programs.require("curl");
    Files.writeString(folder.resolve("config"), CONFIG);
    Files.writeString(folder.resolve("token"), "0123456789abcdef0123");
    ProcessBuilder command =
        Child.command("sh", "-c", SCRIPT, "sh", Launcher.ROOT.resolve("scripts/bowline"), folder);

    Child.Result result = Child.run(Unprivileged.inOwnNetwork(Launcher.prepare(command)));

    assertThat(result.out())
        .startsWith("200 200 200 200 200 401 403 403 ")
        .contains("use https://", "plain_http_from = '198.51.100.2'");
  }
}
