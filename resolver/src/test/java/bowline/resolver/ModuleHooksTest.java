package bowline.resolver;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.Bytes;
import bowline.cache.Counter;
import bowline.cache.store.LmdbCache;
import bowline.resolver.cache.shared.CounterDefinition;
import bowline.resolver.chain.Client;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.chain.Request;
import bowline.resolver.chain.ResolverModule;
import bowline.resolver.chain.Server;
import bowline.resolver.dns.wire.EdnsOption;
import bowline.resolver.modules.policy.Action;
import bowline.resolver.modules.policy.LocalReplies;
import bowline.resolver.modules.policy.Rule;
import bowline.resolver.testing.CachePolicyTestBase;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.Rig;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.GenericEDNSOption;

class ModuleHooksTest extends CachePolicyTestBase {
  @Test
  void moduleAddsAnOptionToUpstreamQueries() {
    publish(OLD, 60);
    rig.plan()
        .modules()
        .add(
            "tag",
            10,
            new ResolverModule() {
              @Override
              public void onUpstreamQuery(
                  Request request, Server server, List<EdnsOption> options) {
                options.add(new EdnsOption(65001, Bytes.wrap(new byte[] {7})));
              }
            });

    assertThat(ask()).startsWith(OLD);
    assertThat(upstream.queries().getFirst().getOPT().getOptions())
        .containsExactly(new GenericEDNSOption(65001, new byte[] {7}));
  }

  @Test
  void moduleHearsOfTheOpenCacheAndOfEachLaterOne() {
    List<Path> opened = new ArrayList<>();
    rig.plan()
        .modules()
        .add(
            "ear",
            10,
            new ResolverModule() {
              @Override
              public void onCacheOpened(LmdbCache cache) {
                opened.add(cache.folder());
              }
            });

    rig.context().cache().reopen(null, folder.resolve("other").toString());

    assertThat(opened).containsExactly(folder, folder.resolve("other"));
  }

  @Test
  void countersOfOneNameAddUpOverProcesses() {
    CounterDefinition counter = new CounterDefinition("test.events", "Events.");
    CounterDefinition other = new CounterDefinition("test.others", "Others.");
    for (Rig each : List.of(rig, peer)) {
      each.plan()
          .modules()
          .define(
              new ModuleDefinition<>("test", 10, _ -> new ResolverModule() {})
                  .withCounters(List.of(counter, other)));
      each.context().counter(counter).add(2);
    }

    assertThat(rig.context().moduleCounters().own()).containsOnly(Map.entry("test.events", 2L));
    rig.cache().totals(); // Publishes what is otherwise published a few times a second.
    assertThat(peer.context().moduleCounters().among(peer.cache().totals()))
        .containsEntry(counter, 4L)
        .containsEntry(other, 0L);
  }

  @ParameterizedTest
  @CsvSource({
    "a.denied.test, A",
    "explained.test, TXT",
    "forged.test, A",
    "forged.test, MX",
    "aliased.test, CNAME"
  })
  void localAnswerOnTheHitPathIsTheChainsByteForByte(String name, String type) {
    Map<String, Action> actions =
        Map.of(
            "denied.test",
            LocalReplies.DENY,
            "explained.test",
            LocalReplies.deny("why"),
            "forged.test",
            LocalReplies.forge(Messages.set("x 7 A 192.0.2.7").records(), true),
            "aliased.test",
            LocalReplies.forge(Messages.set("x 7 CNAME www.example.com.").records(), true));
    rig.policy().remove(0);
    actions.forEach(
        (zone, action) -> rig.policy().add(Rule.suffix(action, List.of(Messages.name(zone)))));
    byte[] query = Messages.query(name, type, "do").toWire();

    byte[] atOnce = rig.send(query, "127.0.0.1", Client.Transport.UDP).join();
    rig.plan()
        .modules()
        .add(
            "detour",
            10,
            new ResolverModule() {
              @Override
              public boolean prepare(QueryContext asked) {
                return false;
              }
            });

    assertThat(rig.send(query, "127.0.0.1", Client.Transport.UDP).join()).isEqualTo(atOnce);
    assertThat(rig.count(Counter.HIT_PATH)).isOne();
  }
}
