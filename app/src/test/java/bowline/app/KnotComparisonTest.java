package bowline.app;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import bowline.app.harness.Child;
import bowline.app.harness.Kdig;
import bowline.app.harness.Nsd;
import bowline.app.harness.ServerProcess;
import bowline.testing.Ports;
import bowline.testing.Programs;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Runs one script of cache calls on the real Knot Resolver and on Bowline. */
class KnotComparisonTest {
  /** Evaluates a call, and shows its result in a way that depends on neither console. */
  private static final String PRELUDE =
      """
      function keys(t)
        local all = {}
        for key in pairs(t) do all[#all + 1] = key end
        table.sort(all)
        return all
      end
      function show(value)
        if type(value) ~= 'table' then return tostring(value) end
        local fields = {}
        for i, key in ipairs(keys(value)) do fields[i] = key .. '=' .. show(value[key]) end
        return '{' .. table.concat(fields, ', ') .. '}'
      end
      function try(source)
        local ok, value = pcall(loadstring('return ' .. source))
        return ok and show(value) or 'error'
      end
      for _, name in ipairs({'priming', 'detect_time_skew', 'ta_signal_query'}) do modules.unload(name) end
      trust_anchors.remove('.')
      cache.open(10 * MB, 'lmdb://')
      """;

  private static final String ZONE =
      """
      www 300 A 192.0.2.1
      www 300 AAAA 2001:db8::1
      mail 300 A 192.0.2.2
      *.sub 300 A 192.0.2.3
      """;

  @TempDir Path folder;

  @Test
  void cacheCallsDifferOnlyInTheKnownWays() throws IOException {
    List<String> differences = new ArrayList<>();
    try (Nsd nsd = Nsd.start(folder, Map.of("example.com", ZONE));
        ServerProcess knot = startKnot(PRELUDE + nsd.forwarding());
        ServerProcess bowline =
            ServerProcess.start(folder.resolve("bowline"), PRELUDE + nsd.forwarding())) {
      for (String line : lines("knot-calls.txt")) {
        String theirs = run(knot, line);
        String ours = run(bowline, line);
        if (!theirs.equals(ours)) {
          differences.add(line + " | " + theirs + " | " + ours);
        }
      }
    }
    assertThat(differences).containsExactlyInAnyOrderElementsOf(lines("knot-differences.txt"));
  }

  @Test
  void knotFormatPrintsWhatKnotDoes() throws IOException {
    List<String> values =
        List.of(
            "{}",
            "{1, 2, {3, {}}, [10] = true, a = 'x', ['b.c'] = 1.5, B = false}",
            "{1, 2, [0] = 1}, {1, [1.5] = 2}, {1, [false] = 1, [true] = 2}, {[{1}] = 2}",
            "'it\\'s\\n\\t\\0\\27\\127\\200\"\\\\'",
            "{0/0, 1/0, 2^53, 1/3}",
            "nil",
            "x = 1",
            "table_print({a = {1}})",
            "cache.clear()");
    try (ServerProcess knot = startKnot(PRELUDE);
        ServerProcess bowline =
            ServerProcess.start(folder.resolve("bowline"), PRELUDE + "table_format('knot')")) {
      for (String value : values) {
        assertThat(bowline.console(value)).as(value).isEqualTo(knot.console(value));
      }
    }
  }

  private static String run(ServerProcess server, String line) {
    if (line.startsWith("dig ")) {
      Kdig.Reply reply = server.dig(line.substring("dig ".length()).split(" "));
      return reply.status() + reply.data();
    }
    // The remark's long text would crowd the list of differences.
    return server
        .console("return try([==[" + line + "]==])")
        .replaceAll("to clear proofs of non-existence call cache.clear\\('[a-z.]*'\\)", "...")
        .replace(
            "proofs of non-existence were cleared too; if the zone has changed provider, clear"
                + " subtree",
            "...")
        .replace("; the default callback will continue asynchronously", "...");
  }

  private ServerProcess startKnot(String config) throws IOException {
    Path rundir = Files.createDirectories(folder.resolve("knot"));
    int port = Ports.free();
    Files.writeString(
        rundir.resolve("config"),
        config + "\nevent.after(0, function() io.stderr:write('[system] ready\\n') end)");
    return ServerProcess.start(
        Child.command(
            Programs.require("kresd"), "-n", "-a", "127.0.0.1@" + port, "-c", "config", rundir),
        rundir,
        port);
  }

  private static List<String> lines(String resource) throws IOException {
    try (InputStream in = KnotComparisonTest.class.getResourceAsStream(resource)) {
      return new String(in.readAllBytes(), UTF_8)
          .lines()
          .filter(line -> !line.startsWith("# "))
          .toList();
    }
  }
}
