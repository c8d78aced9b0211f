package bowline.kubernetes;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import bowline.UserError;
import bowline.resolver.chain.Client;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.chain.Subnet;
import bowline.testing.Await;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.PodBuilder;
import io.fabric8.kubernetes.api.model.PodIP;
import io.fabric8.kubernetes.api.model.PodList;
import io.fabric8.kubernetes.api.model.PodListBuilder;
import io.fabric8.kubernetes.api.model.StatusBuilder;
import io.fabric8.kubernetes.api.model.WatchEvent;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.server.mock.KubernetesCrudDispatcher;
import io.fabric8.kubernetes.client.server.mock.KubernetesMockServer;
import io.fabric8.mockwebserver.MockWebServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.logging.Logger;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Runs against fabric8's mock API server, on loopback. */
class PodWatcherTest {
  private static final String LIST = "/api/v1/pods?labelSelector=early%3Dtrue&resourceVersion=0";
  private static final String RELIST = "/api/v1/pods?labelSelector=early%3Dtrue";

  private final EarlyRefreshModule module = new EarlyRefreshModule(List::of);
  private final Logger log = Logger.getLogger("bowline.early_refresh");
  private final List<String> logged = new CopyOnWriteArrayList<>();
  private KubernetesMockServer server;
  @TempDir private Path folder;

  @BeforeEach
  void readTheLog() {
    log.setFilter(record -> !logged.add(record.getMessage()));
  }

  @AfterEach
  void stop() {
    module.close();
    if (server != null) {
      server.destroy();
    }
    log.setFilter(null);
  }

  @Test
  void followsPodsAsTheyAreAddedRelabelledFinishedAndDeleted() {
    start(
        new KubernetesMockServer(
            new io.fabric8.mockwebserver.Context(),
            new MockWebServer(),
            new HashMap<>(),
            new KubernetesCrudDispatcher(),
            false));
    try (KubernetesClient api = server.createClient()) {
      api.resource(pod("first", "10.0.0.1", "fd00::1")).create();
      api.resource(labelled(pod("plain", "10.0.0.2"), "false")).create();
      api.resource(pod("node", "10.0.0.3").edit().editSpec().withHostNetwork().endSpec().build())
          .create();
      api.resource(pod("pending")).create();
      watch(null, null);
      awaitEarly("10.0.0.1", "fd00::1");
      assertThat(isEarly("::ffff:10.0.0.1")).isTrue();
      assertThat(isEarly("10.0.0.2")).isFalse();

      api.resource(pod("second", "10.0.0.4")).create();
      awaitEarly("10.0.0.1", "fd00::1", "10.0.0.4");
      api.resource(labelled(pod("first", "10.0.0.1", "fd00::1"), "false")).update();
      api.resource(pod("plain", "10.0.0.2")).update();
      awaitEarly("10.0.0.2", "10.0.0.4");
      api.resource(pod("second")).delete();
      awaitEarly("10.0.0.2");
      api.resource(
              pod("plain", "10.0.0.2")
                  .edit()
                  .editStatus()
                  .withPhase("Succeeded")
                  .endStatus()
                  .build())
          .updateStatus();
      awaitEarly();
    }
  }

  @Test
  void keepsItsPodsThroughADroppedWatchGoneAndForbidden() {
    start(new KubernetesMockServer(false));
    server.expect().withPath(LIST).andReturn(200, list("1", pod("a", "10.0.0.1"))).once();
    emit("1", new WatchEvent(versioned(pod("b", "10.0.0.2"), "2"), "ADDED"));
    emit("2", new WatchEvent(new StatusBuilder().withCode(410).build(), "ERROR"));
    for (String path : List.of(LIST, RELIST)) {
      server.expect().withPath(path).andReturn(403, "").always();
    }

    watch(null, null);
    Await.until("it is refused", () -> logged.toString().contains("list and watch pods"));
    awaitEarly("10.0.0.1", "10.0.0.2");

    server.clearExpectations();
    for (String path : List.of(LIST, RELIST)) {
      server.expect().withPath(path).andReturn(200, list("9", pod("c", "10.0.0.3"))).always();
    }
    awaitEarly("10.0.0.3");
  }

  @Test
  void sendsTheCurrentTokenAndOutlastsBeingForbiddenFromTheStart() throws Exception {
    start(new KubernetesMockServer(false));
    String list = LIST.replace("/pods", "/namespaces/shop/pods");
    server.expect().withPath(list).andReturn(403, "").once();
    server.expect().withPath(list).andReturn(200, list("1", pod("a", "10.0.0.1"))).always();
    Path token = Files.writeString(folder.resolve("token"), "\ufefffirst\r\n");

    watch("shop", token);
    assertThat(server.takeRequest().getHeader("Authorization")).isEqualTo("Bearer first");
    Files.writeString(token, "second\n");

    Await.until(
        "the new token is sent",
        () -> "Bearer second".equals(server.takeRequest().getHeader("Authorization")));
    awaitEarly("10.0.0.1");
  }

  @Test
  void badCredentialsAreRefusedAndChangeNothing() throws IOException {
    start(new KubernetesMockServer(false));
    Path bad = Files.writeString(folder.resolve("ca.crt"), "not a certificate");
    PodSource source = new PodSource("early=true", null, endpoint("https"), null, bad, null, null);

    assertThatThrownBy(() -> module.configure(new EarlySettings(9, List.of(), source)))
        .isInstanceOf(UserError.class)
        .hasMessageContaining("ca.crt");
    assertThat(module.settings()).isEqualTo(EarlySettings.DEFAULT);
  }

  @Test
  void trustsTheServerOnlyByTheGivenAuthority() {
    MockWebServer web = new MockWebServer();
    start(new KubernetesMockServer(web, new HashMap<>(), true));
    server.expect().withPath(LIST).andReturn(200, list("1", pod("a", "10.0.0.1"))).always();
    URI endpoint = URI.create("https://localhost:" + server.getPort());
    Path certificate = Path.of(web.getSelfSignedCertificate().certificatePath());
    Path key = Path.of(web.getSelfSignedCertificate().privateKeyPath());

    watch(new PodSource("early=true", null, endpoint, null, null, null, null));
    Await.until("it is distrusted", () -> logged.toString().contains("certif"));
    assertThat(module.podAddresses()).isEmpty();

    watch(new PodSource("early=true", null, endpoint, null, certificate, certificate, key));
    awaitEarly("10.0.0.1");
  }

  @Test
  void inClusterAddressComesFromTheEnvironment() {
    assertThat(PodSource.inClusterEndpoint(Map.of("KUBERNETES_SERVICE_HOST", "::1")))
        .hasToString("https://[::1]:443");
    assertThatThrownBy(() -> PodSource.inClusterEndpoint(Map.of()))
        .isInstanceOf(UserError.class)
        .hasMessageContaining("endpoint");
  }

  @Test
  void successorAsksNothingUntilItsConfigurationEndsAndStartsWithTheKnownPods() {
    start(new KubernetesMockServer(false));
    server.expect().withPath(LIST).andReturn(200, list("1", pod("a", "10.0.0.1"))).once();
    watch(null, null);
    awaitEarly("10.0.0.1");
    module.close();
    EarlyRefreshModule next = new EarlyRefreshModule(() -> List.of(module));
    try {
      next.configure(module.settings());
      assertThat(next.podAddresses()).isEmpty();

      next.start();
      assertThat(next.podAddresses()).containsExactly(Subnet.parse("10.0.0.1"));
    } finally {
      next.close();
    }
  }

  private void start(KubernetesMockServer mock) {
    server = mock;
    server.init(InetAddress.getLoopbackAddress(), 0);
  }

  private URI endpoint(String scheme) {
    return URI.create(scheme + "://127.0.0.1:" + server.getPort());
  }

  private void watch(String namespace, Path token) {
    watch(new PodSource("early=true", namespace, endpoint("http"), token, null, null, null));
  }

  private void watch(PodSource source) {
    module.configure(new EarlySettings(5, List.of(), source));
    module.start();
  }

  /** Has the watch from a version give one event, and then close. */
  private void emit(String version, WatchEvent event) {
    server
        .expect()
        .withPath(
            "/api/v1/pods?allowWatchBookmarks=true&labelSelector=early%3Dtrue&resourceVersion="
                + version
                + "&timeoutSeconds=600&watch=true")
        .andUpgradeToWebSocket()
        .open()
        .waitFor(10)
        .andEmit(event)
        .done()
        .once();
  }

  private void awaitEarly(String... addresses) {
    Set<Subnet> wanted = Stream.of(addresses).map(Subnet::parse).collect(Collectors.toSet());
    Await.until(
        List.of(addresses) + " are early", () -> Set.copyOf(module.podAddresses()).equals(wanted));
    assertThat(addresses).allMatch(this::isEarly);
  }

  private boolean isEarly(String address) {
    QueryContext query =
        new QueryContext(
            Client.self().set(new InetSocketAddress(InetAddress.ofLiteral(address), 1)));
    module.prepare(query);
    return query.early();
  }

  private static Pod pod(String name, String... addresses) {
    return new PodBuilder()
        .withNewMetadata()
        .withName(name)
        .withNamespace("shop")
        .addToLabels("early", "true")
        .endMetadata()
        .withNewSpec()
        .endSpec()
        .withNewStatus()
        .withPhase(addresses.length == 0 ? "Pending" : "Running")
        .withPodIPs(Stream.of(addresses).map(PodIP::new).toList())
        .endStatus()
        .build();
  }

  private static Pod labelled(Pod pod, String value) {
    return pod.edit().editMetadata().addToLabels("early", value).endMetadata().build();
  }

  private static Pod versioned(Pod pod, String version) {
    return pod.edit().editMetadata().withResourceVersion(version).endMetadata().build();
  }

  private static PodList list(String version, Pod pod) {
    return new PodListBuilder()
        .withNewMetadata()
        .withResourceVersion(version)
        .endMetadata()
        .withItems(versioned(pod, version))
        .build();
  }
}
