package bowline.lua;

import bowline.UserError;
import bowline.lua.Finding.Severity;
import bowline.luajit.Interpreter;
import java.nio.file.Path;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;

/**
 * Runs a configuration with no host, past its errors as far as possible, and lists its faults. It
 * is the {@link EngineSettings.Reader} of the engine that it runs, once.
 */
public final class ConfigCheck implements EngineSettings.Reader {
  private final Set<Finding> findings = Collections.synchronizedSet(new LinkedHashSet<>());
  private final Map<Path, String> relativePaths =
      Collections.synchronizedMap(new LinkedHashMap<>());
  private boolean hasFailed;

  /** Returns what is wrong with the file, in the order in which it was found. */
  public List<Finding> run(LuaEngine lua, Path file) {
    lua.run(
        () ->
            Objects.requireNonNull(Interpreter.running())
                .recover(lua.globals()::explainMissing, this::addError));
    try {
      lua.runFile(file);
    } catch (UserError e) {
      addError(explain(String.valueOf(e.getMessage())));
    }
    return findings();
  }

  public List<Finding> findings() {
    return List.copyOf(findings);
  }

  /** The relative paths that the file has used, each with its first file and line. */
  public Map<Path, String> relativePaths() {
    return new LinkedHashMap<>(relativePaths);
  }

  @Override
  public void onHost(Runnable code) {}

  @Override
  public void report(LuaEngine lua, String group, Finding finding) {
    findings.add(finding);
  }

  @Override
  public void notePath(LuaEngine lua, Path given) {
    if (!given.isAbsolute() && !lua.place().isEmpty()) {
      relativePaths.putIfAbsent(given.normalize(), lua.place());
    }
  }

  private void addError(String text) {
    hasFailed = true;
    findings.add(new Finding(Severity.ERROR, text));
  }

  /** What stands in for the result of a failed call is a userdata. */
  private String explain(String error) {
    return hasFailed
        ? error.replaceFirst(
            "attempt to .*userdata.*",
            "the check ends here, since this line needs the result of a failed call")
        : error;
  }
}
