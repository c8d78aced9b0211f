package bowline.resolver.testing;

import bowline.resolver.config.ConfigEnvironment;
import java.nio.file.Path;
import java.util.function.Supplier;

/** Stands in for the console of a resolver that a test sets up from Java. */
public record TestEnvironment() implements ConfigEnvironment {
  @Override
  public String instanceName() {
    return "";
  }

  @Override
  public Path path(String name) {
    return Path.of(name);
  }

  @Override
  public <T> T await(Supplier<T> blocking) {
    return blocking.get();
  }
}
