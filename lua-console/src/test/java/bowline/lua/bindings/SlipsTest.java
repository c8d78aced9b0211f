package bowline.lua.bindings;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** An unset variable, a wrong unit or an argument in the wrong place costs nothing. */
class SlipsTest extends ConsoleFixture {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      textBlock =
          """
          cache.clear(unset)                                     | name is nil
          cache.clear(nil, true, 'A')                            | name is nil
          cache.clear(todname('a..b'))                           | name is nil
          cache.clear('')                                        | it is empty
          cache.get(unset, 'A')                                  | domain is nil
          cache.dump('all.zone', unset)                          | domain is nil
          cache.dump('example.com')                              | looks like a domain
          cache.purge{name = unset, type = 'A'}                  | name is nil
          cache.purge{name = 'com', address = env.UNSET_ADDRESS} | address is nil
          t = {name = 'com'} t.kind = unset cache.purge(t)       | kind is nil
          cache.rule{zones = unset, success = false}             | zones is nil
          cache.max_ttl(tonumber('x'))                           | ttl is nil
          cache.size = 32768                                     | counts bytes, not entries
          cache.open(256 * kB - 1)                               | at least 256 * kB
          cache.size = 1e18                                      | more than 65536 * GB
          cache.size = math.huge                                 | more than 65536 * GB
          net.close('127.0.0.1', unset)                          | port is nil
          net.outgoing_v4(unset)                                 | address is nil
          http.config{tls = unset}                               | tls is nil
          modules = {querylog = {client = unset}}                | client is nil
          modules = {rebinding = {subnets = {unset}}}            | subnets holds only a nil
          policy.suffix(policy.DENY, {os.getenv('UNSET_ZONE')})  | names holds only a nil
          policy.TLS_FORWARD{{'::1', hostname = 'a', ca_file = unset}} | ca_file is nil
          policy.pattern(policy.DENY, '')                        | the pattern is empty
          modules.load('daf') daf.clear(unset)                   | takes no argument
          modules.load('hints') hints.config(unset)              | source is nil
          modules.load('hints') hints.add_hosts(unset)           | file is nil
          modules = {'iterate', 'hints'} hints.root_file(unset)  | path is nil
          modules = {prefill = {['.'] = {file = 'f', ca_file = unset}}} | ca_file is nil
          policy.todnames{unset}                                 | names holds only a nil
          """)
  void slipIsRefusedAndChangesNothing(String lua, String message) {
    fill("com", 3);

    assertFails(lua, message);

    assertThat(run("cache.count() .. ' in ' .. cache.current_size / MB")).isEqualTo("3 in 4");
    assertThat(rundir.toFile().list()).doesNotContain("example.com", "all.zone");
  }

  @Test
  void nilThatWidensNothingIsTaken() {
    fill("com", 3);
    run("policy.suffix(policy.DENY, {'a.example', unset}) policy.suffix(policy.DENY, {})");
    run("function none() end policy.suffix(policy.DENY, {none()})");
    run("t = {name = 'org', type = 'A', chain = unset} t.name = nil");

    assertThat(run("cache.purge(t).count")).isEqualTo("3");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      textBlock =
          """
          t = 5 * minute                                   | 300
          t = day                                          | 86400
          t = hour / 2 - 10 * sec                          | 1790
          t = 30 * day                                     | 2592000
          t = '7' * min                                    | 420
          t = math.floor(math.max(minute, 1) * 1.5)        | 90
          local c = {a = {ttl = hour}} t = c.a.ttl         | 3600
          t = 5 * minute for i = 1, 500 do u = i * sec end | 300
          u = 6 * sec t = 6000                             | 6000
          t = 60000                                        | 60000
          t = 3600000                                      | 3600000
          t = 7 * 86400                                    | 604800
          t = 18 * 1000                                    | 18000
          t = day / sec                                    | 86400
          t = day / 1000                                   | 86400
          t = hour * 0.001                                 | 3600
          minute = 60 t = 5 * minute                       | 300
          """)
  void timeMeansTheSameInEveryCallThatTakesSeconds(String lua, String seconds) {
    run("modules = {'hints', 'serve_stale'} " + lua);
    run("cache.rule{reply_max_ttl = t, denial = {max_ttl = t}} serve_stale.config{reply_ttl = t}");

    assertThat(run("cache.max_ttl(t)")).isEqualTo(seconds);
    assertThat(run("hints.ttl(t)")).isEqualTo(seconds);
    assertThat(run("cache.rule()['.'].reply_max_ttl")).isEqualTo(seconds);
    assertThat(run("cache.rule()['.'].denial.max_ttl")).isEqualTo(seconds);
    assertThat(run("serve_stale.config().reply_ttl")).isEqualTo(seconds);
  }

  @Test
  void smallTimeLeavesThePlainNumberAlone() {
    assertFails("modules.load('hints') hints.ttl(sec / 10)", "not 0.1");
    assertThat(run("hints.ttl(100)")).isEqualTo("100");
    assertThat(run("sec / 10 == 100 and ({[100] = 'found'})[sec / 10]")).isEqualTo("found");
  }
}
