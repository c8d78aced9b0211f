package bowline.gc;

import static bowline.cache.store.Samples.MB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import bowline.UserError;
import bowline.cache.Counter;
import bowline.cache.Scope;
import bowline.cache.advice.Advice.Verdict;
import bowline.cache.eviction.SweepRate;
import bowline.cache.shared.LeaderRole;
import bowline.cache.store.CacheFixture;
import bowline.cache.store.LmdbCache;
import bowline.testing.Await;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;

class CollectorTest extends CacheFixture {
  private final List<Report> reports = new CopyOnWriteArrayList<>();

  @Test
  void belowTheTriggerItNeitherWritesNorJoins() {
    LmdbCache cache = filled();
    Report report = once(95, false);

    assertThat(report.text()).endsWith("5000 entries: nothing to do");
    assertThat(cache.totals().get(Counter.OPEN)).isOne();
  }

  @Test
  void passFreesItsShareAndReportsIt() {
    LmdbCache cache = filled();
    JsonObject json = JsonParser.parseString(once(10, false).json()).getAsJsonObject();

    assertThat(json.get("outcome").getAsString()).isEqualTo("collected");
    assertThat(json.get("removed").getAsLong())
        .isBetween(400L, 600L)
        .isEqualTo(5000 - cache.usage().entries());
    assertThat(cache.totals().get(Counter.COLLECTOR_PASSES)).isOne();
    assertThat(cache.totals().get(Counter.EVICTED_SUCCESS))
        .isEqualTo(json.get("removed").getAsLong());
  }

  @Test
  void withNoResolverRunningItSweepsAClearBelowTheTrigger() {
    filled().close();
    tool().clear(Scope.everything()).step(1);
    assertThat(once(95, true).before().unsweptClears()).isOne();

    assertThat(once(95, false).before().entryBytes()).isZero();
    assertThat(LmdbCache.peek(folder).unsweptClears()).isZero();
  }

  @Test
  void dryRunChangesNothing() throws IOException {
    filled();
    byte[] before = Files.readAllBytes(dataFile());
    Report report = once(10, true);

    assertThat(report.text()).contains("would remove");
    assertThat(report.removed().entries()).isBetween(400L, 600L);
    assertThat(dataFile()).hasBinaryContent(before);
  }

  @Test
  void transactionsKeepToTheirLimit() {
    filled();
    SweepRate pace = new SweepRate(10, 200, Duration.ZERO, Duration.ZERO);
    new Collector(
            new CollectorOptions(folder, Duration.ZERO, 10, 10, pace, false), clock, reports::add)
        .run();

    assertThat(reports.getFirst().transactions())
        .isGreaterThanOrEqualTo(reports.getFirst().removed().entries() / 10);
  }

  @Test
  void secondCollectorYieldsToThePassOfTheFirst() {
    LmdbCache cache = filled();
    assertThat(tool().membership().isElected(LeaderRole.COLLECTION)).isTrue();

    assertThat(once(10, false).outcome()).isEqualTo(Report.Outcome.YIELDED);
    assertThat(cache.usage().entries()).isEqualTo(5000);
  }

  @Test
  void singleLookAtNoCacheSaysSoAndMakesNone() {
    assertThatThrownBy(() -> once(80, false))
        .isInstanceOf(UserError.class)
        .hasMessageContaining("no cache in");
    assertThat(folder).isEmptyDirectory();
  }

  @Test
  void waitsForACacheAndFollowsItThroughResizing() throws InterruptedException {
    Collector collector =
        new Collector(
            new CollectorOptions(folder, Duration.ofMillis(10), 20, 10, SweepRate.DEFAULT, false),
            clock,
            reports::add);
    Thread thread = Thread.ofPlatform().start(collector::run);
    try {
      LmdbCache cache = filled();
      Await.until("it has made room", () -> cache.usage().percent() < 20);
      cache.resize(MB / 2);
      Await.until(
          "it has collected the new file",
          () ->
              reports.stream()
                  .anyMatch(r -> r.before().size() == MB / 2 && r.removed().entries() > 0));
    } finally {
      collector.stop();
      thread.join();
    }
  }

  @Test
  void simulatesWhileNoPassIsDue() throws InterruptedException {
    LmdbCache cache = filled();
    Collector collector =
        new Collector(
            new CollectorOptions(folder, Duration.ofMillis(10), 95, 10, SweepRate.DEFAULT, false),
            clock,
            reports::add);
    Thread thread = Thread.ofPlatform().start(collector::run);
    try {
      Await.until(
          "it simulates", () -> cache.advice(clock).verdict() == Verdict.TOO_LITTLE_TRAFFIC);
    } finally {
      collector.stop();
      thread.join();
    }
  }

  private LmdbCache filled() {
    LmdbCache cache = open(MB);
    samples.fill(cache, "example.com", 0, 5000);
    return cache;
  }

  private Report once(double trigger, boolean dryRun) {
    new Collector(
            new CollectorOptions(folder, Duration.ZERO, trigger, 10, SweepRate.DEFAULT, dryRun),
            clock,
            reports::add)
        .run();
    return reports.getLast();
  }
}
