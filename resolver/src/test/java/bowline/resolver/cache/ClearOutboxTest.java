package bowline.resolver.cache;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.Scope;
import bowline.resolver.testing.Messages;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ClearOutboxTest {
  private static final Scope SCOPE = Scope.subtree(Messages.name("example.com").toWire());

  @TempDir Path folder;

  @Test
  void folderThatNeverJoinedKeepsNoNotes() {
    ClearOutbox.note(folder, List.of(ClearOutbox.Note.of(Selection.of(SCOPE))));

    assertThat(folder).isEmptyDirectory();
  }

  @Test
  void deletedCacheFolderIsNotBroughtBack() throws IOException {
    new ClearOutbox(folder.resolve("gone")).create();

    assertThat(folder).isEmptyDirectory();
  }

  @Test
  void fullOutboxBecomesOneClearOfEverything() throws IOException {
    ClearOutbox outbox = new ClearOutbox(folder);
    outbox.create();
    for (int id = 1; id < ClearOutbox.CAPACITY; id++) {
      Files.write(folder.resolve("cluster/outbox/%016x".formatted(id)), ScopeCodec.encode(SCOPE));
    }

    ClearOutbox.note(folder, List.of(ClearOutbox.Note.of(Selection.of(SCOPE))));
    assertThat(outbox.waiting())
        .hasSize(ClearOutbox.CAPACITY)
        .map(ClearOutbox.Note::scope)
        .containsOnly(SCOPE);
    ClearOutbox.note(folder, List.of(ClearOutbox.Note.of(Selection.of(SCOPE))));
    assertThat(outbox.waiting()).map(ClearOutbox.Note::scope).containsExactly(Scope.everything());
  }
}
