package bowline.lua.bindings;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.resolver.chain.Purpose;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.chain.Server;
import bowline.resolver.testing.Messages;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

class CacheContentsTest extends ConsoleFixture {
  @Test
  void clearOfOneTypeCountsTruthfully() {
    console.forwardTo(upstream).ask("www.example.com", "A");
    console.ask("www.example.com", "AAAA");
    assertThat(run("cache.clear('www.example.com', true, kres.type.A)")).isEqualTo("[count] => 1");
    assertThat(run("cache.clear('www.example.com', true, 'a')")).isEqualTo("[count] => 0");
    assertThat(run("cache.get()[1].type")).isEqualTo("AAAA");
  }

  @Test
  void clearRemovesDenialsForEveryInstance() {
    try (Console peer = new Console(rundir, clock).forwardTo(upstream)) {
      assertThat(peer.ask("new.example.com", "A").getRcode()).isEqualTo(Rcode.NXDOMAIN);
      upstream.serve("new.example.com. 60 A 192.0.2.7");
      assertThat(peer.ask("new.example.com", "A").getRcode()).isEqualTo(Rcode.NXDOMAIN);
      run("cache.clear('new.example.com', true, kres.type.A)");
      assertThat(Messages.data(peer.ask("new.example.com", "A"))).containsExactly("192.0.2.7");
    }
  }

  @Test
  void namesAreTakenAsTypedExceptInExactMatching() {
    console.forwardTo(upstream).ask("www.example.com", "A");
    assertThat(run("#cache.get('https://example.com/a?b')")).isEqualTo("1");
    assertThat(run("cache.clear('*.example.com', true).count")).isEqualTo("0");
    assertThat(run("cache.clear('*.example.com').count")).isEqualTo("1");
    assertThat(run("select(2, pcall(cache.clear, '192.0.2.1'))")).contains("cache.purge{address");
  }

  @Test
  void wildcardInARuleMeansTheSubtreeExceptInExactMatching() {
    run("policy.add(policy.domains(policy.REFUSE, {'*.example.com'}))");
    run("policy.add(policy.suffix(policy.REFUSE, policy.todnames({' *.example.net '})))");
    console.forwardTo(upstream);
    assertThat(address("www.example.com")).isEqualTo("192.0.2.1");
    assertThat(address("www.example.net")).isEqualTo("REFUSED");
  }

  @Test
  void clearStaysInForceAcrossClosing() {
    fill("com", 20);
    run("cache.clear('com', false, nil, 2) cache.close() cache.open(4 * MB)");
    assertThat(run("cache.count()")).isEqualTo("0");
  }

  @Test
  void chunkLimitShowsOnlyIfSomethingIsLeft() {
    fill("a.com", 100);
    assertThat(run("cache.clear('a.com')"))
        .contains("[count] => 100")
        .doesNotContain("chunk_limit");
    assertThat(run("cache.clear('com', false, nil, 1e6, nil, {round = 7}).round")).isEqualTo("8");
  }

  @Test
  void callbackGetsTheArgumentsAndDrivesTheRounds() {
    fill("xn--bcher-kva.com", 25);
    run(
        """
        function again(name, exact, type, chunk, callback, previous, result)
          print(name, exact, type, chunk, previous and previous.count, result.count, result.chunk_limit)
          return result.chunk_limit and cache.clear(name, exact, type, chunk, callback, result) or 'done'
        end\
        """);
    assertThat(run("cache.clear('Bücher.com', nil, nil, 10, again)")).isEqualTo("done");
    assertThat(console.printed().replace('\t', ' '))
        .isEqualTo(
            """
            Bücher.com false nil 10 nil 10 chunk size limit reached
            Bücher.com false nil 10 10 10 chunk size limit reached
            Bücher.com false nil 10 10 5 nil
            """);
  }

  @Test
  void firstRoundHidesAllAndLaterOnesSpareWhatWasFetchedSince() {
    fill("com", 25);
    run("function round(...) return select(7, ...) end");
    run("first = cache.clear('com', false, nil, 10, round)");
    assertThat(run("cache.count() + #cache.get('com')")).isEqualTo("0");
    console.forwardTo(upstream).ask("www.example.com", "A");

    assertThat(run("cache.clear('com', false, nil, 100, round, first)")).isEqualTo("[count] => 15");
    assertThat(run("cache.get('com')[1].name")).isEqualTo("www.example.com.");
    assertThat(run("cache.clear('com', false, nil, 100, round, first)")).isEqualTo("[count] => 1");
  }

  @Test
  void clearOfEverythingCountsAllAtOnce() {
    fill("com", 3000);
    assertThat(run("table.concat({cache.clear().count, cache.count(), cache.clear().count}, ' ')"))
        .isEqualTo("3000 0 0");
  }

  @Test
  void badArgumentsAreRefusedBeforeAnythingIsRemoved() {
    fill("com", 3);
    Map.of(
            "''", "incorrect name passed",
            "'a..b'", "incorrect name passed",
            "false", "incorrect name passed",
            "'com', 1", "incorrect exact_name passed",
            "'com', false, kres.type.A", "specifying rr_type only supported with exact_name",
            "'com', true, kres.type.A, 5", "not supported with rr_type",
            "'com', true, kres.type.ANY", "no entries of its own",
            "'com', false, nil, 1.5", "chunk_size has to be a positive integer",
            "'com', false, nil, 5, 'f'", "callback must be a function",
            "'com', false, nil, 5, nil, 7", "prev_state must be a table")
        .forEach((arguments, message) -> assertFails("cache.clear(" + arguments + ")", message));
    assertThat(run("cache.count()")).isEqualTo("3");
  }

  @Test
  void getListsASubtreeWithWhatIsLeftOfEachTtl() {
    console.forwardTo(upstream).ask("alias.example.com", "A");
    console.ask("www.example.com", "MX");
    console.ask("gone.example.com", "A");
    console.ask("short.example.com", "A");
    console.ask("example.net", "A");
    clock.advanceSeconds(10);
    String server = Server.describe(upstream.address());
    assertThat(run("cache.get('Example.COM.')").replaceAll(" +", " ").replace(server, "UP"))
        .isEqualTo(
            """
            name ttl type verdict hits data
            alias.example.com. 290 CNAME unchecked 1 www.example.com. (via UP)
            gone.example.com. 50 A unchecked 1 NXDOMAIN (via UP)
            www.example.com. 290 A unchecked 1 192.0.2.1 (via UP)
            www.example.com. 50 MX unchecked 1 NODATA (via UP)\
            """);
    QueryContext query =
        QueryContext.of(Messages.name("www.example.com"), Type.A, Purpose.INTERNAL);
    console.plan().context().chain().prepare(query);
    int partition = query.partition();
    assertThat(run("tojson(cache.get('www.example.com', 'A'))"))
        .isEqualTo(
            """
            [{"data":["192.0.2.1"],"hits":1,"kind":"records","name":"www.example.com.","partition":"%08x","route":"%s","ttl":290,"type":"A","verdict":"unchecked"}]\
            """
                .formatted(partition, server));
    assertThat(run("cache.get('.', nil, 2)").lines())
        .hasSize(4)
        .last()
        .asString()
        .startsWith("(the first 2;");
    assertThat(run("cache.get('org')")).isEqualTo("{}");
  }

  @Test
  void topPutsTheMostUsedFirst() {
    fill("com", 20);
    IntStream.range(0, 9).forEach(i -> console.ask(i < 6 ? "n7.com" : "n3.com", "A"));
    assertThat(run("local top = cache.top(2) return #top .. top[1].name .. top[2].name"))
        .isEqualTo("2n7.com.n3.com.");
  }

  @Test
  void controlCharactersInDataAreEscaped() {
    upstream.serve("\\027c.example.com. 60 TXT \"\\027[2J\\155\"");
    console.forwardTo(upstream).ask("\\027c.example.com", "TXT");
    assertThat(run("cache.get()"))
        .contains("\\027c.example.com.", "\"\\027[2J\\155\"")
        .matches("[ -~\n]*");
  }

  @Test
  void dumpedAnswersAreServedAgainWithTheirAge() {
    console.forwardTo(upstream).ask("alias.example.com", "A");
    console.ask("example.net", "A");
    assertThat(run("cache.dump('cache.zone', 'com')")).isEqualTo("[count] => 2");
    run("cache.clear()");
    clock.advanceSeconds(100);
    assertThat(run("cache.load('cache.zone')"))
        .isEqualTo("[count] => 2\n[expired] => 0\n[skipped] => 0");
    int asked = upstream.count();
    assertThat(Messages.ttl(console.ask("alias.example.com", "A"))).isEqualTo(200);
    assertThat(upstream.count()).isEqualTo(asked);
  }
}
