package bowline.redis;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.Counter;
import bowline.cache.Scope;
import bowline.redis.Fleet.Host;
import bowline.resolver.cache.Clears;
import bowline.resolver.cache.maintenance.PurgeRequest;
import bowline.resolver.testing.Gate;
import bowline.resolver.testing.Messages;
import bowline.testing.Await;
import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Message;
import org.xbill.DNS.Rcode;

class FleetPurgeTest extends FleetTest {
  private static final String KEPT = "kept.example.com";
  private static final String EDGE = "edge.example.net";
  private static final String THIRD = "192.0.2.3";

  @Test
  void everyHostAppliesTheSelectionToItsOwnCacheAndToRedis() {
    Host a = join("a");
    Host b = join("b");
    Host away = join("away");
    b.share(WWW);
    fleet.answerWith(THIRD);
    b.share(KEPT);
    away.address(WWW);
    away.address(KEPT);
    fleet.stop(away);
    fleet.answerWith(Fleet.NEW);

    purgeOldAddress(a);

    b.awaitGone(WWW);
    Host back = join("away").await(ClusterCounter.CLEAR_APPLIED, 1);
    assertThat(List.of(back.holds(WWW), back.holds(KEPT), b.holds(KEPT)))
        .containsExactly(false, true, true);
    assertThat(a.settle().address(KEPT)).as("Redis's other entries").isEqualTo(THIRD);
    assertThat(List.of(a, b.settle(), back.settle()))
        .allSatisfy(host -> assertThat(host.address(WWW)).isEqualTo(Fleet.NEW));
  }

  @Test
  void purgeWaitsForRedisAndOutlastsItsLossAsAPurge() {
    Host a = join("a");
    Host away = join("away");
    away.share(WWW);
    fleet.answerWith(THIRD);
    away.share(KEPT);
    fleet.stop(away);
    redis.kill();
    purgeOldAddress(a.await(ClusterStatus.State.DOWN));
    redis.start();
    a.await(ClusterCounter.CLEAR_SENT, 1);
    fleet.stop(a);
    redis.cli("flushall");

    join("a");
    Host back = join("away");

    back.awaitGone(WWW);
    assertThat(back.holds(KEPT)).isTrue();
    assertThat(folder.resolve("a/cluster/outbox")).isEmptyDirectory();
  }

  @Test
  void hostFollowsItsOwnAliasesAndKeepsRedisFromRestoringTheirTargets() {
    Host a = join("a");
    Host b = join("b");
    fleet.upstream.reply(FleetPurgeTest::alias);
    b.address(WWW);
    b.await(ClusterCounter.WRITE, 2).rig().cache().flush();
    fleet.answerWith(Fleet.NEW);

    purgeChain(a);

    b.awaitGone(EDGE);
    a.await(ClusterCounter.CLEAR_APPLIED, 1);
    assertThat(b.settle().address(EDGE)).isEqualTo(Fleet.NEW);
    assertThat(redis.cli("hlen bowline:1:clears")).as("two and the version").isEqualTo("3");
  }

  @Test
  void targetThatBothHostsKnowIsSentOnce() {
    Host a = join("a");
    Host b = join("b");
    fleet.upstream.reply(FleetPurgeTest::alias);
    a.address(WWW);
    b.address(WWW);

    purgeChain(a);

    a.await(ClusterCounter.CLEAR_SENT, 2);
    b.awaitGone(EDGE);
    b.awaitGone(WWW);
    Await.until("nothing waits", () -> b.cluster().status().clearsWaiting() == 0);
    assertThat(redis.cli("hlen bowline:1:clears")).isEqualTo("3");
  }

  @Test
  void targetInAReplyThatIsOnItsWayIsNotStored() {
    Host a = fleet.startAlone("a");
    Gate gate = new Gate();
    fleet.upstream.reply(query -> gate.pass(alias(query)));
    CompletableFuture<Message> late = a.rig().askLater(WWW, "A");
    Await.until("the query is upstream", () -> fleet.upstream.count() > 0);

    purgeChain(a);
    fleet.answerWith(Fleet.NEW);
    gate.open();
    late.join();

    assertThat(a.address(EDGE)).isEqualTo(Fleet.NEW);
  }

  @Test
  void damagedPurgeErrsTowardsClearing() throws IOException {
    Host b = join("b");
    fleet.answerWith(THIRD);
    b.share(KEPT);
    Path outbox = Files.createDirectories(folder.resolve("a/cluster/outbox"));
    Host a = fleet.startAlone("a");
    purgeOldAddress(a);
    try (DirectoryStream<Path> purges = Files.newDirectoryStream(outbox)) {
      Files.write(purges.iterator().next(), new byte[] {'p', 1});
    }

    a.cluster().join(Fleet.options(redis.url()));
    a.cluster().start();

    b.awaitGone(KEPT);
  }

  /** As in a reload, where the new module joins before the old one is closed. */
  @Test
  void twoModulesOfOneProcessApplyAndSendEachClearOnce() {
    Host a = join("a");
    Host b = join("b");
    ClusterModule current = b.cluster();
    for (int round = 1; round <= 3; round++) {
      ClusterModule next = new ClusterModule(b.rig().context(), Fleet.LOG_CAPACITY);
      next.join(Fleet.options(redis.url()));
      next.start();
      Await.until("it has joined", () -> next.status().state() == ClusterStatus.State.UP);
      a.clear("from-a" + round + ".example");
      b.clear("from-b" + round + ".example");
      current.close();
      current = next;
      a.await(ClusterCounter.CLEAR_APPLIED, round);
      b.await(ClusterCounter.CLEAR_APPLIED, round).await(ClusterCounter.CLEAR_SENT, round);
    }
    current.close();

    assertThat(List.of(a, b))
        .allSatisfy(
            host -> {
              assertThat(host.rig().count(Counter.CLEAR)).isEqualTo(6);
              assertThat(host.count(ClusterCounter.CLEAR_SENT)).isEqualTo(3);
            });
  }

  private static Message alias(Message query) {
    return Messages.reply(
        query, Rcode.NOERROR, WWW + ". 300 CNAME " + EDGE + ".", EDGE + ". 300 A " + Fleet.OLD);
  }

  private static void purgeOldAddress(Host host) {
    purge(
        host,
        new PurgeRequest(null, false, Scope.ALL_TYPES, List.of(), List.of(), Fleet.OLD, false));
  }

  private static void purgeChain(Host host) {
    purge(
        host,
        new PurgeRequest(
            Messages.name(WWW), true, Scope.ALL_TYPES, List.of(), List.of(), null, true));
  }

  private static void purge(Host host, PurgeRequest request) {
    new Clears(host.rig().cache()).complete(request.selection(), _ -> {});
  }
}
