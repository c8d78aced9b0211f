package bowline.app;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.app.harness.Child;
import bowline.app.harness.Kresd;
import bowline.app.harness.ServerProcess;
import bowline.testing.Programs;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Gives the real Knot Resolver and Bowline the same dnstap settings, and compares the messages. */
class DnstapComparisonTest {
  private static final String CONFIG =
      """
      cache.size = 4 * MB
      modules = {dnstap = {socket_path = '%s', identity = 'site-1', version = 'v',
                                    client = {log_responses = true}}}
      policy.add(policy.all(policy.ANSWER({[kres.type.A] = {rdata = kres.str2ip('192.0.2.9'), ttl = 300}})))
      """;

  @TempDir Path folder;

  @Test
  void messagesDifferOnlyInTimesPortsAndIds() throws IOException {
    assertThat(messages(false)).hasSize(4).isEqualTo(messages(true));
  }

  private List<String> messages(boolean knot) throws IOException {
    Path rundir = Files.createDirectory(folder.resolve(knot ? "knot" : "bowline"));
    Path socket = rundir.resolve("t.sock");
    String config = CONFIG.formatted(socket);
    try (Child collector =
        Child.start(Child.command(Programs.require("dnstap"), "-j", "-u", socket))) {
      collector.awaitLog("opened input socket");
      try (ServerProcess server =
          knot ? Kresd.start(rundir, config) : ServerProcess.start(rundir, config)) {
        collector.awaitLog("accepted");
        server.dig("printer.example.com");
        server.dig("printer.example.com", "+tcp");
        collector.await("four messages arrive", () -> lines(collector).size() == 4);
        return lines(collector).stream()
            .map(line -> line.replace("\"response_port\":" + server.port(), "LISTENER"))
            // dnstap.proto recommends the query's time in a response, which Knot leaves out.
            .map(line -> line.replaceFirst("(CLIENT_RESPONSE\",)\"query_time\":\"[^\"]+\",", "$1"))
            .map(line -> line.replaceAll("(_time\":\"|query_port\":|id: )[-0-9:.TZ]+", "$1"))
            .toList();
      }
    }
  }

  private static List<String> lines(Child collector) {
    return collector.log().lines().filter(line -> line.endsWith("}}")).toList();
  }
}
