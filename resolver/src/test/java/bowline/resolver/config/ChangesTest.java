package bowline.resolver.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import bowline.UserError;
import bowline.resolver.config.Change.Stage;
import bowline.resolver.testing.TestEnvironment;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class ChangesTest {
  private final List<String> steps = new ArrayList<>();
  private final Changes changes = new Changes(new TestEnvironment());

  private final class Noted implements Change {
    private final Stage stage;
    private final boolean fails;

    Noted(Stage stage, boolean fails) {
      this.stage = stage;
      this.fails = fails;
    }

    @Override
    public Stage stage() {
      return stage;
    }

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
  }

  private void add(Stage stage, boolean fails) {
    changes.add(List.of(new Noted(stage, fails)), () -> steps.add("undo " + stage));
  }

  @Test
  void allAreAcquiredInTheOrderOfTheirStagesBeforeAnyIsCommitted() {
    add(Stage.SIZE, false);
    add(Stage.CACHE, false);
    assertThat(steps).isEmpty();

    changes.apply(Runnable::run);

    assertThat(steps)
        .containsExactly("acquire CACHE", "acquire SIZE", "commit CACHE", "commit SIZE");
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
  void aChangeThatAReloadOvertakesIsNotCommitted() {
    changes.apply(
        commits -> {
          if (!steps.isEmpty()) {
            changes.stop();
          }
          commits.run();
        });

    assertThatThrownBy(() -> add(Stage.SOCKETS, false)).hasMessageContaining("was replaced");
    assertThat(steps).containsExactly("acquire SOCKETS", "roll back SOCKETS", "undo SOCKETS");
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
