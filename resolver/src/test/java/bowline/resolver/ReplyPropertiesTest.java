package bowline.resolver;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.cache.Counter;
import bowline.cache.Scope;
import bowline.resolver.chain.Client;
import bowline.resolver.chain.Next;
import bowline.resolver.chain.Outcome;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.chain.Request;
import bowline.resolver.chain.ResolverModule;
import bowline.resolver.testing.FakeServer;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.NameGenerators;
import bowline.resolver.testing.Rig;
import bowline.testing.TestClock;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.lifecycle.AfterProperty;
import net.jqwik.api.lifecycle.BeforeProperty;
import org.agrona.IoUtil;
import org.xbill.DNS.Flags;
import org.xbill.DNS.Message;
import org.xbill.DNS.Name;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Record;
import org.xbill.DNS.Section;
import org.xbill.DNS.Type;

/** Replies to random chains: as dnsjava reads them, and alike from the hit path and the modules. */
class ReplyPropertiesTest {
  private static final int BATCH = 4;

  private final TestClock clock = new TestClock();
  private Path folder;
  private FakeServer upstream;
  private Rig rig;
  private volatile boolean bypassHitPath;

  /** The records of an upstream's reply to an MX question. */
  record Chain(Name question, int rcode, List<String> answers, List<String> authority) {}

  @BeforeProperty
  void start() throws IOException {
    folder = Files.createTempDirectory("replies");
    upstream = new FakeServer();
    rig = new Rig(folder, clock).forwardTo(upstream);
    rig.plan()
        .modules()
        .add(
            "bypass",
            100,
            new ResolverModule() {
              @Override
              public boolean prepare(QueryContext queryContext) {
                return !bypassHitPath;
              }

              @Override
              public Outcome resolve(Request request, Next next) {
                return next.resolve(request);
              }
            });
  }

  @AfterProperty
  void stop() throws IOException {
    rig.close();
    upstream.close();
    IoUtil.delete(folder.toFile(), false);
  }

  @Property(seed = "4", tries = 200)
  void everyWayGivesTheSameFaithfulReply(
      @ForAll("chains") Chain chain, @ForAll("options") Set<String> options, @ForAll boolean tcp) {
    rig.cache().clear(Scope.everything()).step(Long.MAX_VALUE);
    upstream.reply(
        query ->
            Messages.reply(
                query,
                chain.rcode,
                Stream.concat(chain.answers.stream(), chain.authority.stream())
                    .toArray(String[]::new)));
    byte[] query =
        Messages.query(chain.question.toString(), "MX", options.toArray(String[]::new)).toWire();
    long hitsBefore = rig.count(Counter.HIT_PATH);

    byte[] miss = ask(query, tcp, false);
    assertThat(askInBatch(query, tcp)).as("the hits of a search").containsOnly(miss);
    assertThat(askInBatch(query, tcp)).as("the hits at a cached offset").containsOnly(miss);
    assertThat(ask(query, tcp, false)).as("the hit").isEqualTo(miss);
    clock.advanceSeconds(7);
    byte[] aged = ask(query, tcp, false);
    assertThat(ask(query, tcp, true)).as("the module chain's hit").isEqualTo(aged);
    assertThat(rig.count(Counter.HIT_PATH) - hitsBefore).isEqualTo(2 * BATCH + 2);

    Message reply = Messages.parse(aged);
    int limit = tcp ? 65535 : options.contains("noedns") ? 512 : 1232;
    boolean signed = options.contains("do") && !options.contains("noedns");
    assertThat(aged.length).isLessThanOrEqualTo(limit).isEqualTo(reply.numBytes());
    assertThat(reply.getRcode()).isEqualTo(chain.rcode);
    if (reply.getHeader().getFlag(Flags.TC)) {
      assertThat(ask(query, true, false).length).isGreaterThan(limit);
    } else {
      assertThat(reply.getSection(Section.ANSWER))
          .isEqualTo(visible(chain.answers, signed))
          .allMatch(record -> record.getTTL() == 293);
      assertThat(reply.getSection(Section.AUTHORITY))
          .isEqualTo(visible(chain.authority, signed))
          .allMatch(record -> record.getTTL() == 293);
    }
  }

  @Provide
  Arbitrary<Set<String>> options() {
    return Arbitraries.subsetOf("do", "cd", "ad", "noedns");
  }

  @Provide
  Arbitrary<Chain> chains() {
    return Combinators.combine(
            NameGenerators.any().list().uniqueElements().ofMinSize(1).ofMaxSize(5),
            Arbitraries.oneOf(
                Arbitraries.just(List.<Name>of()),
                NameGenerators.any().list().uniqueElements().ofMaxSize(40)),
            Arbitraries.of(Rcode.NOERROR, Rcode.NXDOMAIN))
        .as(ReplyPropertiesTest::chain);
  }

  private static Chain chain(List<Name> names, List<Name> exchanges, int denial) {
    List<String> answers = new ArrayList<>();
    for (int i = 1; i < names.size(); i++) {
      answers.add(names.get(i - 1) + " 300 CNAME " + names.get(i));
      answers.add(Messages.signature(names.get(i - 1).toString(), "CNAME"));
    }
    Name last = names.getLast();
    if (exchanges.isEmpty()) {
      Name zone = new Name(last, last.labels() / 2);
      return new Chain(
          names.getFirst(),
          denial,
          answers,
          List.of(
              zone + " 300 SOA " + last + " " + names.getFirst() + " 1 2 3 4 300",
              Messages.signature(zone.toString(), "SOA"),
              names.getFirst() + " 300 NSEC " + last + " A"));
    }
    exchanges.forEach(exchange -> answers.add(last + " 300 MX 10 " + exchange));
    answers.add(Messages.signature(last.toString(), "MX"));
    return new Chain(names.getFirst(), Rcode.NOERROR, answers, List.of());
  }

  private static List<Record> visible(List<String> lines, boolean signed) {
    return lines.stream()
        .map(Messages::record)
        .filter(
            record -> signed || (record.getType() != Type.RRSIG && record.getType() != Type.NSEC))
        .toList();
  }

  private List<byte[]> askInBatch(byte[] query, boolean tcp) {
    Client.Transport transport = tcp ? Client.Transport.TCP : Client.Transport.UDP;
    return rig.sendInBatch(query, BATCH, Rig.client("127.0.0.1", transport));
  }

  private byte[] ask(byte[] query, boolean tcp, boolean byModules) {
    bypassHitPath = byModules;
    byte[] reply =
        rig.send(query, "127.0.0.1", tcp ? Client.Transport.TCP : Client.Transport.UDP).join();
    rig.cache().flush();
    return reply;
  }
}
