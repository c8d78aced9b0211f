package bowline.cache.store;

import static bowline.cache.store.Samples.wire;
import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.Scope;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** What a clear does for the processes that a tombstone alone would not reach. */
class ClearAnnouncementTest extends CacheFixture {
  private static final int MANY = 3000;
  private static final Scope BIG = Scope.subtree(wire("big.org"));

  private static final int GENERATION = 32;

  private LmdbCache cache;

  private Path state;

  @BeforeEach
  void fill() {
    cache = open();

    state = folder.resolve("shared.state");
    samples.fill(cache, "big.org", 0, MANY);
  }

  @Test
  void processesThatStillUseADeletedStateAreStoppedBeforeAClearInTheNewOne() throws IOException {
    long before = generation(state);
    Path deleted = Files.move(state, folder.resolve("deleted"));
    cache.clear(BIG).step(1);

    assertThat(state).exists();
    assertThat(generation(deleted)).isGreaterThan(before);
  }

  private static long generation(Path file) throws IOException {
    return ByteBuffer.wrap(Files.readAllBytes(file))
        .order(ByteOrder.nativeOrder())
        .getLong(GENERATION);
  }
}
