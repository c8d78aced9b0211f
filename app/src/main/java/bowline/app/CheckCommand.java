package bowline.app;

import bowline.UserError;
import bowline.lua.ConfigCheck;
import bowline.lua.EngineSettings;
import bowline.lua.Finding;
import bowline.lua.Finding.Severity;
import bowline.lua.LuaEngine;
import bowline.lua.bindings.Bindings;
import bowline.resolver.Host;
import bowline.resolver.Plan;
import bowline.text.SafeText;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.logging.Handler;
import java.util.logging.Level;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** {@code bowline check}. It runs on the main thread. */
@Command(
    name = "check",
    description = {
      "Check a configuration without binding a port or touching the cache.",
      "The file runs as it would in 'bowline serve', so whatever its own Lua does with files and"
          + " programs still happens, up to the first error. Timers do not fire.",
      "It goes on after an error where it can, to list the later ones too."
    })
@SuppressWarnings("NullAway.Init") // picocli sets the fields.
public final class CheckCommand implements Callable<Integer> {
  private static final Path PACKAGED_CONFIG_FOLDER = Path.of("/etc/bowline");
  private static final Path PACKAGED_RUNDIR = Path.of("/var/cache/bowline");

  @Spec private CommandSpec spec;

  @Parameters(index = "0", paramLabel = "CONFIG", description = "The Lua file.")
  private Path config;

  @Parameters(
      index = "1",
      arity = "0..1",
      paramLabel = "RUNDIR",
      description = "Where the configuration's relative paths start. Default: the file's folder.")
  private @Nullable Path rundir;

  @Option(names = "--strict", description = "Fail on warnings too.")
  private boolean strict;

  @Override
  public Integer call() {
    Path file = config.toAbsolutePath();
    Path folder = rundir != null ? rundir : file.resolveSibling("");
    if (rundir != null && !Files.isDirectory(folder)) {
      throw new UserError("the run directory " + folder + " is not a folder");
    }
    List<Finding> findings = new ArrayList<>();
    ConfigCheck check = new ConfigCheck();
    LoggedWarnings logged = new LoggedWarnings();
    try (logged;
        LuaEngine lua = new LuaEngine(EngineSettings.of(folder, check));
        Plan plan = new Plan(new Host(InstantSource.system(), 1), lua);
        Bindings _ = new Bindings(lua, plan, true)) {
      findings.addAll(check.run(lua, file));
      if (rundir == null) {
        findings.addAll(hiddenFromService(check.relativePaths(), folder));
      }
    }
    for (Finding finding : findings) {
      String label = finding.severity() == Severity.WARNING ? "warning: " : "";
      spec.commandLine()
          .getErr()
          .println(SafeText.line("bowline: " + label + finding.text().replace("\n\t", " ")));
    }
    if (findings.stream().anyMatch(finding -> finding.severity() == Severity.ERROR)) {
      return 1;
    }
    if (strict && (logged.any || !findings.isEmpty())) {
      throw new UserError(config + " has warnings, which --strict does not accept");
    }
    spec.commandLine()
        .getOut()
        .println(
            SafeText.line(
                config
                    + (logged.any || !findings.isEmpty()
                        ? ": no errors found, but see the warnings"
                        : ": no errors found")));
    return 0;
  }

  /**
   * Finds the files that lie beside the configuration, where the service does not look. For the
   * service's own configuration that is an error.
   */
  private static List<Finding> hiddenFromService(Map<Path, String> places, Path folder) {
    Severity severity =
        folder.normalize().equals(PACKAGED_CONFIG_FOLDER) ? Severity.ERROR : Severity.WARNING;
    List<Finding> found = new ArrayList<>();
    places.forEach(
        (path, place) -> {
          Path here = folder.resolve(path).normalize();
          Path there = PACKAGED_RUNDIR.resolve(path).normalize();
          if (Files.isRegularFile(here) && !Files.exists(there)) {
            String text =
                ("%s: '%s' is a relative path, so the packaged service would look for %s; write"
                        + " '%s', or give the check your run directory")
                    .formatted(place, path, there, here);
            found.add(new Finding(severity, text));
          }
        });
    return found;
  }

  /** Notes the warnings that go straight to the log, until it is closed. */
  private static final class LoggedWarnings extends Handler implements AutoCloseable {
    private final Logger all = Logger.getLogger("bowline");
    private volatile boolean any;

    LoggedWarnings() {
      all.addHandler(this);
    }

    @Override
    public void publish(LogRecord record) {
      if (record.getLevel().intValue() >= Level.WARNING.intValue()) {
        any = true;
      }
    }

    @Override
    public void flush() {}

    @Override
    public void close() {
      all.removeHandler(this);
    }
  }
}
