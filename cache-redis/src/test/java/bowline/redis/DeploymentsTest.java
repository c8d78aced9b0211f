package bowline.redis;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.redis.Fleet.Host;
import bowline.resolver.testing.Certificates;
import bowline.testing.Await;
import bowline.testing.Ports;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** The ways in which Redis is run: behind a password, TLS or sentinels, and as a cluster. */
class DeploymentsTest extends FleetTest {
  private static final String COMMANDS =
      "~bowline:* +getrange +set +hget +hgetall +hset +hdel +time +select";
  private static final String CLUSTER_USER =
      "user dns on >word " + COMMANDS + " +cluster|info +cluster|nodes +info";

  @Test
  void passwordsLetInAndAreNeverShown() {
    redis.cli("acl setuser dns on >p@ss:w/rd% " + COMMANDS);
    redis.cli("config set requirepass first-password");

    Host a = fleet.join("a", "redis://:first-password@" + redis.address() + "/3");
    Host b = fleet.join("b", "redis://dns:p@ss:w/rd%25@" + redis.address() + "/3");
    Host wrong =
        fleet
            .start("wrong", Fleet.options("redis://:other-password@" + redis.address()))
            .await(ClusterStatus.State.DOWN);
    Host none = fleet.start("none", Fleet.options(redis.url())).await(ClusterStatus.State.DOWN);

    assertShareAndClear(b, a);
    assertThat(wrong.cluster().status().problem()).contains("WRONGPASS");
    assertThat(none.cluster().status().problem()).contains("NOAUTH");
    assertThat(
            log.lines()
                + Stream.of(a, b, wrong).map(host -> host.cluster().status()).toList().toString())
        .contains("redis://dns:***@")
        .doesNotContain("first-password", "other-password", "w/rd");
  }

  @Test
  void tlsChecksTheServersIssuerAndName() throws IOException {
    Certificates certificates = new Certificates(folder);
    Certificates.Issued issued = certificates.issue("redis");
    try (RedisServer secure =
        new RedisServer(
            folder,
            "port 0",
            "bind 127.0.0.1 127.0.0.2",
            "tls-port PORT",
            "tls-auth-clients no",
            "tls-cert-file " + issued.certificate(),
            "tls-key-file " + issued.key())) {
      Function<String, ClusterOptions> trusting =
          host ->
              new ClusterOptions(
                  "rediss://" + host + ":" + secure.port(),
                  "",
                  "",
                  "",
                  "bowline",
                  Duration.ofSeconds(30),
                  List.of(certificates.authority()),
                  true);

      assertShareAndClear(
          fleet.start("a", trusting.apply("127.0.0.1")).await(ClusterStatus.State.UP),
          fleet.start("b", trusting.apply("127.0.0.1")).await(ClusterStatus.State.UP));
      assertThat(
              fleet
                  .start("c", trusting.apply("127.0.0.2"))
                  .await(ClusterStatus.State.DOWN)
                  .cluster()
                  .status()
                  .problem())
          .contains("No subject alternative names matching");
      assertThat(
              fleet
                  .start("d", Fleet.options("rediss://" + secure.address()))
                  .await(ClusterStatus.State.DOWN)
                  .cluster()
                  .status()
                  .problem())
          .contains("certification path");
    }
  }

  @Test
  void hostsFollowASentinelsFailover() {
    redis.cli("config set repl-diskless-sync-delay 0");
    try (RedisServer replica = new RedisServer(folder, "replicaof 127.0.0.1 " + redis.port())) {
      Await.until(
          "the replica is in step",
          () -> replica.cli("info replication").contains("link_status:up"));
      try (RedisServer sentinel =
          new RedisServer(
              folder,
              "requirepass watchword",
              "sentinel monitor dns 127.0.0.1 " + redis.port() + " 1",
              "sentinel down-after-milliseconds dns 200",
              "sentinel failover-timeout dns 2000")) {
        String url =
            "redis-sentinel://127.0.0.1:" + Ports.free() + "," + sentinel.address() + "/dns";
        ClusterOptions options =
            new ClusterOptions(
                url, "", "watchword", "", "bowline", Duration.ofSeconds(30), List.of(), true);
        Host a = fleet.start("a", options).await(ClusterStatus.State.UP);
        Host b = fleet.start("b", options).await(ClusterStatus.State.UP);
        Await.until(
            "the sentinel knows the replica",
            () ->
                sentinel
                    .cli("auth watchword\nsentinel replicas dns")
                    .contains("master-link-status\nok"));

        redis.kill();
        a.await(ClusterStatus.State.DOWN);
        Await.until("the replica is promoted", () -> replica.cli("role").startsWith("master"));

        assertShareAndClear(
            a.await(ClusterStatus.State.UP).settle(), b.await(ClusterStatus.State.UP).settle());
      }
    }
  }

  @Test
  void clusterOfThreeSpreadsTheKeysAndOutlastsAFrozenNode() {
    List<RedisServer> nodes = new ArrayList<>();
    try {
      formCluster(nodes);
      Host a = fleet.join("a", "redis://dns:word@" + nodes.getFirst().address());
      Host b = fleet.join("b", nodes.get(1).url() + "," + nodes.get(2).address());
      Host c = fleet.join("c", nodes.get(2).url());
      Host down = fleet.join("down", nodes.get(1).url());
      List<String> names = IntStream.range(0, 30).mapToObj(i -> "n" + i + ".example.net").toList();
      names.forEach(a::share);
      Stream.of(b, c, down).forEach(host -> names.forEach(host::address));
      assertThat(fleet.upstream.count()).isEqualTo(names.size());
      assertThat(nodes).allSatisfy(node -> assertThat(node.cli("dbsize")).isNotEqualTo("0"));
      down.share("gone.example.com");
      fleet.stop(down);
      assertShareAndClear(a, b);
      fleet.join("down", nodes.get(1).url()).awaitGone("gone.example.com");

      Host hasty =
          fleet
              .start("hasty", Fleet.options(nodes.getFirst().url(), "", Duration.ofMillis(100)))
              .await(ClusterStatus.State.UP)
              .settle();
      nodes.stream()
          .filter(node -> node.calls("hget") == 0)
          .findFirst()
          .orElseThrow()
          .signal("STOP");
      assertThat(names).allSatisfy(name -> assertThat(hasty.address(name)).isNotEmpty());
      assertThat(hasty.count(ClusterCounter.HIT)).isPositive();
      assertThat(hasty.count(ClusterCounter.FAILED)).isPositive();
    } finally {
      nodes.forEach(RedisServer::close);
    }
  }

  private void formCluster(List<RedisServer> nodes) {
    int bus = 0;
    for (String slots : List.of("0 5000", "5001 11000", "11001 16383")) {
      int earlierBus = bus;
      bus = Ports.free();
      RedisServer node =
          new RedisServer(folder, "cluster-enabled yes", "cluster-port " + bus, CLUSTER_USER);
      nodes.add(node);
      node.cli("cluster addslotsrange " + slots);
      if (earlierBus != 0) {
        node.cli("cluster meet 127.0.0.1 " + nodes.get(nodes.size() - 2).port() + " " + earlierBus);
      }
    }
    nodes.forEach(
        node ->
            Await.until(
                "the cluster is whole", () -> node.cli("cluster info").contains("state:ok")));
  }

  private void assertShareAndClear(Host writer, Host reader) {
    writer.share(WWW);
    assertThat(reader.address(WWW)).isEqualTo(Fleet.OLD);
    assertThat(fleet.fetches(WWW)).isEqualTo(1);
    writer.clear("example.com");
    reader.awaitGone(WWW);
  }
}
