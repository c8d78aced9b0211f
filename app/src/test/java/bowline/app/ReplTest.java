package bowline.app;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.app.harness.Child;
import bowline.app.harness.Launcher;
import bowline.testing.Await;
import bowline.testing.Ports;
import bowline.testing.Programs;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Types into the consoles through tmux, which gives each a pseudo-terminal and shows its screen.
 */
class ReplTest {
  private static final String LOCAL = "local";
  private static final String REMOTE = "remote";

  @TempDir Path folder;

  @AfterEach
  void closeTerminals() {
    tmux("kill-server");
  }

  @Test
  void operatorWorksAtTheServersConsoleAndAtARemoteOne() throws IOException {
    Files.writeString(folder.resolve("config"), "cache.size = 4 * MB");
    open(LOCAL, "bowline serve -a 127.0.0.1@" + Ports.free());

    type(LOCAL, "cache.max_t", "Tab");
    await(LOCAL, "> cache.max_ttl(");
    type(LOCAL, ")", "Enter");
    await(LOCAL, "\n518400\n>");

    type(LOCAL, "help event.cancel", "Enter");
    await(LOCAL, "Stops a timer.");

    type(LOCAL, "function twice(n)", "Enter", "return {n * 2}", "Enter", "end", "Enter");
    type(LOCAL, "twice(21)", "Enter");
    await(LOCAL, "[1] => 42\n>");
    assertThat(tmux("capture-pane", "-ep", "-t", LOCAL)).contains("\033[36m[1]");

    type(LOCAL, "worker.time_limit = math.huge print('spin' .. 1) while true do end", "Enter");
    await(LOCAL, "spin1");
    type(LOCAL, "C-c");
    await(LOCAL, "error: interrupted\n>");
    type(LOCAL, "half typed");
    await(LOCAL, "> half typed");

    open(REMOTE, "NO_COLOR=1 bowline console");
    type(REMOTE, "Up", "Up", "Enter");
    await(REMOTE, "> twice(21)\n[1] => 42\n1 instance>");
    type(REMOTE, "log_notice('test', '\\27[2J') print('spin' .. 2) while true do end", "Enter");
    await(REMOTE, "spin2");
    await(LOCAL, "[test] \\027[2J\n> half typed");
    type(REMOTE, "C-c");
    await(REMOTE, "error: interrupted\n1 instance>");
    assertThat(tmux("capture-pane", "-ep", "-t", REMOTE)).doesNotContainPattern("\033\\[3[0-7]m");
    type(REMOTE, "C-d");
    await(REMOTE, "status 0, line mode on");

    type(LOCAL, "C-c");
    await(LOCAL, "half typed\n>");
    type(LOCAL, "quit()", "Enter");
    await(LOCAL, "status 0, line mode on");
    assertThat(screen(LOCAL)).doesNotContain("Exception");
  }

  /** Starts a command, and has the shell report afterwards in what state it left the terminal. */
  private void open(String terminal, String command) {
    String script =
        "trap : INT; export XDG_STATE_HOME=\"$PWD\" PATH=\"$0:$PATH\"; "
            + command
            + "; s=$?; stty -a | grep -q ' icanon' && echo status $s, line mode on; read _";
    Path scripts = Launcher.ROOT.resolve("scripts");
    tmux("new-session", "-d", "-s", terminal, "-x", 120, "-y", 50, "sh", "-c", script, scripts);
    await(terminal, terminal.equals(LOCAL) ? "\n>" : "\n1 instance>");
  }

  private void type(String terminal, String... keys) {
    tmux(
        Stream.concat(Stream.of("send-keys", "-t", terminal), Stream.of(keys).map(ReplTest::key))
            .toArray());
  }

  /** To tmux, "end" is the name of a key. */
  private static String key(String text) {
    return text.equals("end") ? "end " : text;
  }

  private void await(String terminal, String text) {
    try {
      Await.until("the screen shows " + text, () -> screen(terminal).contains(text));
    } catch (AssertionError e) {
      throw new AssertionError(e.getMessage() + "; it shows:\n" + screen(terminal), e);
    }
  }

  private String screen(String terminal) {
    return tmux("capture-pane", "-p", "-t", terminal);
  }

  private String tmux(Object... args) {
    Object[] all =
        Stream.concat(Stream.of("-S", "tmux.sock", "-f", "/dev/null"), Stream.of(args)).toArray();
    ProcessBuilder command = Launcher.prepare(Child.command(Programs.require("tmux"), all));
    command.environment().remove("NO_COLOR");
    return Child.run(command.directory(folder.toFile())).out();
  }
}
