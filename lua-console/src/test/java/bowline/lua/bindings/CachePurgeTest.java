package bowline.lua.bindings;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CachePurgeTest extends ConsoleFixture {
  @BeforeEach
  void fill() {
    console.forwardTo(upstream).ask("gone.example.com", "A");
    write(
        "records",
        """
        $TTL 300
        shop.example.com. CNAME Edge.cdn.example.
        edge.cdn.example. CNAME node.cdn.example.
        node.cdn.example. A 192.0.2.1
        node.cdn.example. AAAA 2001:db8::1
        sub.node.cdn.example. A 192.0.2.200
        mapped.example. AAAA ::ffff:192.0.2.1
        loop.example.net. CNAME loop.example.org.
        loop.example.org. CNAME loop.example.net.
        """);
    run("cache.load('records')");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      textBlock =
          """
          kind = 'denial'                                              | 1
          kind = {'alias', 'NXDOMAIN'}, name = '*.example.com'         | 2
          verdict = 'bogus'                                            | 0
          verdict = 'unchecked', name = 'node.cdn.example', exact=true | 2
          type = 'AAAA', kind = 'records'                              | 2
          address = '192.0.2.1'                                        | 1
          address = '192.0.2.77/24'                                    | 2
          address = '2001:db8::/32'                                    | 1
          address = '::ffff:192.0.2.0/120'                             | 1
          name = 'shop.example.com'                                    | 1
          name = 'shop.example.com', chain = true                      | 4
          name = 'shop.example.com', chain = true, type = 'A'          | 3
          name = 'shop.example.com', chain = true, type = 'CNAME'      | 4
          name = 'shop.example.com', chain = true, address = '::/0'    | 1
          name = 'loop.example.net', chain = true                      | 2
          kind = 'alias', chain = true                                 | 6
          name = '.'                                                   | 9
          """)
  void dryRunCountsWhatThePurgeThenRemoves(String selection, int count) {
    assertThat(run("cache.purge{dry_run = true, " + selection + "}.count")).isEqualTo("" + count);
    assertThat(run("cache.count()")).isEqualTo("9");
    assertThat(run("cache.purge{" + selection + "}.count")).isEqualTo("" + count);
    assertThat(run("cache.count()")).isEqualTo("" + (9 - count));
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      textBlock =
          """
          ()                               | must be a table
          ('example.com')                  | must be a table
          {'example.com', kind = 'alias'}  | must be a table
          {}                               | nothing is selected
          {name = unset, chain = true}     | name is nil
          {name = ''}                      | it is empty
          {name = 'com', kind = {}}        | at least one
          {name = 'com', adress = '::1'}   | adress
          {name = 'com', dry_run = 'yes'}  | dry_run
          {kind = 'negative'}              | 'negative' is not a kind; use one of records,
          {verdict = 'good'}               | 'good' is not a verdict
          {type = 'ANY'}                   | ANY has no entries of its own
          {address = '192.0.2'}            | is not a subnet
          {address = '192.0.2.0/33'}       | from 0 to 32
          {kind = 'alias', exact = true}   | exact needs a name
          """)
  void badSelectionRemovesNothing(String arguments, String message) {
    assertFails("cache.purge" + arguments, message);
    assertThat(run("cache.count()")).isEqualTo("9");
  }

  @Test
  void chainNamesItsTargets() {
    assertThat(run("table.concat(cache.purge{name = 'example.com', chain = true}.targets, ' ')"))
        .isEqualTo("edge.cdn.example. node.cdn.example.");
  }

  @Test
  void tooManyTargetsAreRefused() {
    write(
        "many",
        IntStream.rangeClosed(0, 500)
            .mapToObj(i -> "a" + i + ".many. 300 CNAME t" + i + ".example.\n")
            .collect(Collectors.joining()));
    run("cache.load('many')");
    assertFails("cache.purge{name = 'many', chain = true}", "more than 500 names");
    assertThat(run("cache.count()")).isEqualTo("510");
  }
}
