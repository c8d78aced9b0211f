package bowline.resolver.config;

import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import bowline.resolver.testing.TestEnvironment;
import bowline.UserError;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import bowline.resolver.config.Change.Stage;

class ChangesTest {
  private final List<String> steps = new ArrayList<>();
  private final Changes changes = new Changes(new TestEnvironment());

  private record Noted(Stage stage, boolean fails, List<String> steps) implements Change {
    @Override
    public void acquire() {
      if (fails) {
        throw new UserError("cannot have " + stage);
      }
      steps.add("acquire " + stage);
    }

    @Override
    public void commit() {
      steps.add("commit " + stage);
    }

    @Override
    public void rollBack() {
      steps.add("roll back " + stage);
    }

    @Override
    public int hashCode() {
      return stage.hashCode();
    }
  }

  private void add(Stage stage, boolean fails) {
    changes.add(List.of(new Noted(stage, fails, steps)), () -> steps.add("undo " + stage));
  }

  @Test
  void allAreAcquiredInTheOrderOfTheirStagesBeforeAnyIsCommitted() {
    add(Stage.SIZE, false);
    add(Stage.CACHE, false);
    assertThat(steps).isEmpty();

    changes.apply(Runnable::run);

    assertThat(steps).containsExactly("acquire CACHE", "acquire SIZE", "commit CACHE", "commit SIZE");
  }

  @Test
  void aFailureLetsGoOfTheOthersAndComesBeforeTheResizing() {
    add(Stage.SIZE, false);
    add(Stage.SOCKETS, true);
    add(Stage.CACHE, false);

    assertThatThrownBy(() -> changes.apply(Runnable::run)).hasMessage("cannot have SOCKETS");
    assertThat(steps).containsExactly("acquire CACHE", "roll back CACHE");
  }

  @Test
  void aLaterChangeIsAppliedAloneAndUndoneIfItFails() {
    add(Stage.CACHE, false);
    changes.apply(Runnable::run);
    steps.clear();

    add(Stage.SOCKETS, false);
    assertThatThrownBy(() -> add(Stage.SIZE, true)).hasMessage("cannot have SIZE");

    assertThat(steps).containsExactly("acquire SOCKETS", "commit SOCKETS", "undo SIZE");
  }
}
