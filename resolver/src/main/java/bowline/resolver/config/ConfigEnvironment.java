package bowline.resolver.config;

import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** What code that is called from a configuration or a console may ask of its caller. */
public interface ConfigEnvironment {
  /**
   * Runs what cannot wait for the plan to be applied, since the configuration's next line may
   * depend on it: opening the cache, trying a port, changing user. {@code bowline check} has no
   * host, and leaves it out.
   */
  default void onHost(Runnable code) {
    code.run();
  }

  /** The same for code with a result. */
  default <T> T onHost(Supplier<T> code, T withoutHost) {
    AtomicReference<T> result = new AtomicReference<>(withoutHost);
    onHost(() -> result.set(code.get()));
    return Objects.requireNonNull(result.get());
  }

  /** Runs a test that may fail a console's call, but must not keep a resolver from starting. */
  default void atConsole(Runnable test) {
    test.run();
  }

  /** The file and line of the running code; empty if it was typed, or none is running. */
  default String place() {
    return "";
  }

  /** Returns what people call this instance, {@code worker.id}. */
  String instanceName();

  /** Resolves a path that a user gave against the run directory. */
  Path path(String name);

  /** Reads one path, a list of them or none. */
  default List<Path> paths(Argument names) {
    return names.isPresent() ? names.strings().stream().map(this::path).toList() : List.of();
  }

  /**
   * Reports something that works as written but is probably a mistake. It fails {@code bowline
   * check} only with {@code --strict}. Any thread may call it.
   *
   * @param group the word in brackets that starts the log line
   */
  default void warn(String group, String text) {
    System.getLogger("bowline." + group).log(System.Logger.Level.WARNING, text);
  }

  /**
   * Reports a fault that the resolver runs in spite of, such as a bad line in a list. It is logged
   * as a warning, but fails {@code bowline check}. Any thread may call it.
   */
  default void tolerate(String group, String text) {
    warn(group, text);
  }

  /** Runs blocking code, which must leave {@link Argument}s alone, while other calls go on. */
  <T extends @Nullable Object> T await(Supplier<T> blocking);
}
