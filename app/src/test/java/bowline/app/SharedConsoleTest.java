package bowline.app;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.app.harness.Child.Result;
import bowline.app.harness.ServerProcess;
import bowline.testing.Await;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What is changed with {@code bowline console} holds on every instance. */
class SharedConsoleTest {
  private static final String CONFIG =
      """
      cache.size = 4 * MB
      modules = {'hints', 'daf', 'nsid'}
      refuse = policy.all(policy.REFUSE)
      banned = {}
      policy.add(function(_, qry)
        if banned[kres.dname2str(qry.sname)] then return policy.REFUSE end
      end)
      policy.add(policy.all(policy.DENY))
      dofile('pasted.lua')
      """;
  private static final Result SILENT = new Result(0, "", "");

  @TempDir static Path rundir;
  private static ServerProcess one;
  private static ServerProcess two;

  @BeforeAll
  static void start() throws IOException {
    Files.writeString(rundir.resolve("pasted.lua"), "");
    one = ServerProcess.start(rundir, CONFIG);
    two = ServerProcess.start(rundir, CONFIG);
  }

  @AfterAll
  static void stop() {
    one.close();
    two.close();
  }

  @BeforeEach
  void forgetChanges() throws IOException {
    Files.writeString(rundir.resolve("pasted.lua"), "");
    assertThat(InProcess.run("reload", rundir).status()).isZero();
  }

  @Test
  void scriptRunsOnceAndItsChangesHoldEverywhere() throws IOException {
    Result result =
        run(
            """
            local report = io.open('report', 'a') report:write('line') report:close()
            for i = 1, 3000 do hints['h' .. i .. '.example'] = '192.0.2.' .. i % 200 end
            cache.max_ttl = 600
            net.ipv6 = false
            cache.clear('example')
            print('done')
            """);

    assertThat(result).isEqualTo(new Result(0, "done\n", ""));
    assertThat(rundir.resolve("report")).hasContent("line");
    assertOnBoth(
        "tojson{hints['h3000.example'], cache.max_ttl(), net.ipv6}", "192.0.2.0", "600,false");
    assertThat(run("changes()").out())
        .startsWith("hints['h1.example'] = '192.0.2.1'\n")
        .endsWith("cache.max_ttl(600)\nnet.ipv6 = false\n");
  }

  @Test
  void changeMayBeLongerThanAnyCommand() {
    String list = "local t = {} for i = 1, 20000 do t[i] = ('n'):rep(50) .. i .. '.example' end ";

    assertThat(run(list + "policy.add(policy.suffix(policy.REFUSE, t))")).isEqualTo(SILENT);
    assertStatus("n".repeat(50) + "20000.example", "REFUSED");
  }

  @Test
  void ruleIsFoundAgainThoughItsIdDiffers() {
    two.console("policy.add(policy.suffix(policy.DROP, {'own.example'}))");
    assertThat(run("action = policy.REFUSE; rule = policy.suffix(action, {'a.example'})"))
        .isEqualTo(SILENT);
    assertThat(run("r = policy.add(rule)")).isEqualTo(SILENT);
    assertStatus("a.example", "REFUSED");

    assertThat(run("r.suspended = true")).isEqualTo(SILENT);
    assertStatus("a.example", "NXDOMAIN");
    assertThat(run("policy.del(r.id) d = daf.add('qname = b.example refuse')")).isEqualTo(SILENT);
    assertStatus("b.example", "REFUSED");
    assertThat(run("daf.del(d.rule.id) policy.del(1000)")).isEqualTo(SILENT);

    assertStatus("b.example", "NXDOMAIN");
    assertThat(one.console("#policy.rules")).isEqualTo("2");
    assertThat(two.console("#policy.rules, policy.rules[3].cb")).contains("3", "own.example");
  }

  @Test
  void editsOfTheListOfRulesHoldEverywhere() {
    assertThat(run("table.insert(policy.rules, 1, {cb = refuse})").status()).isZero();
    assertStatus("a.example", "REFUSED");

    assertThat(run("x = table.remove(policy.rules, 1)").status()).isZero();
    assertStatus("a.example", "NXDOMAIN");
    assertThat(run("policy.rules = {policy.rules[2]}").status()).isZero();
    assertOnBoth("#policy.rules", "1");
  }

  @Test
  void functionsTakeAlongWhatTheyRead() {
    assertThat(
            run(
                """
                names = {['a.example.'] = true} -- a function that does not 'end' here
                function names_of(qry) return kres.dname2str(qry.sname) end
                local action = policy.REFUSE
                table.insert(policy.rules, 1, {cb = function(_, qry)
                  if names[names_of(qry)] then return action end
                end})
                """))
        .isEqualTo(SILENT);
    assertStatus("a.example", "REFUSED");

    assertThat(run("names['a.example.'] = nil banned['b.example.'] = true")).isEqualTo(SILENT);
    assertStatus("a.example", "NXDOMAIN");
    assertStatus("b.example", "REFUSED");
  }

  @Test
  void timerRunsOnceAndItsChangesHoldEverywhere() {
    Result result = run("event.after(0, function() ran = true cache.min_ttl(77) end)");

    assertThat(result.err()).contains("the timer", "alone");
    Await.until("both have it", () -> two.console("cache.min_ttl()").equals("77"));
    assertThat(List.of(one.console("ran"), two.console("ran")))
        .containsExactlyInAnyOrder("true", "nil");
  }

  @Test
  void failureOnOneSaysWhereTheChangeHolds() {
    two.console("cache.min_ttl(900)");

    Result result = run("cache.max_ttl(600)");

    assertThat(result.status()).isEqualTo(1);
    assertThat(result.err())
        .contains(
            "cache.max_ttl(600) holds only on instance " + name(one),
            "on instance " + name(two) + ": cache.max_ttl(600): must be above min_ttl");
  }

  @Test
  void changesBeforeAnErrorHoldEverywhere() {
    assertThat(run("cache.max_ttl(600) error('boo')").err()).isEqualTo("bowline: boo\n");

    assertOnBoth("cache.max_ttl()", "600");
  }

  @Test
  void whatCannotBeCopiedIsNotPassedOver() {
    assertThat(run("local f = io.open('pasted.lua') policy.add(function() return f and nil end)"))
        .matches(result -> result.status() == 1 && result.err().contains("cannot be written"));
    assertThat(run("local t = {} policy.add(function() return t.x end) t.y = 1").err())
        .contains("a local variable of a rule");
    assertThat(run("nsid.name(worker.id)").err()).contains("worker.id");
    assertThat(run("net.listen('own', nil, {kind = 'control'})"))
        .matches(result -> result.status() == 0 && result.err().contains("alone"));
  }

  @Test
  void frozenInstanceFailsTheCommand() {
    two.process().signal("STOP");
    try {
      Result result = run("cache.max_ttl(600)");

      assertThat(result.status()).isEqualTo(1);
      assertThat(result.err()).contains("holds only on instance " + name(one), "is it frozen?");
    } finally {
      two.process().signal("CONT");
    }
  }

  @Test
  void oneInstanceCanBeChosen() {
    InProcess.run("console", rundir, "--instance", name(two), "-e", "cache.max_ttl(600)");
    InProcess.run("console", one.controlSocket(), "-e", "cache.min_ttl(77)");

    assertThat(one.console("cache.min_ttl() .. ' ' .. cache.max_ttl()")).isEqualTo("77 518400");
    assertThat(two.console("cache.min_ttl() .. ' ' .. cache.max_ttl()")).isEqualTo("5 600");
    assertThat(InProcess.run("console", rundir, "--instance", "x", "-e", "1").err())
        .contains("no such instance", name(one), name(two));
  }

  @Test
  void mapAndAllChangeEachOnce() {
    run("map('policy.add(refuse).id')");
    InProcess.run("console", rundir, "--all", "-e", "policy.add(refuse).id");

    assertOnBoth("#policy.rules", "4");
  }

  @Test
  void reloadDropsOnlyWhatWasNotPasted() throws IOException {
    run(
        """
        cache.max_ttl(10 * minute)
        banned['b.example.'] = true
        local r = policy.add(policy.suffix(policy.REFUSE, {'a.example'}))
        policy.del(policy.add(function() end).id)
        view:addr('192.0.2.0/24', refuse)
        """);
    Files.writeString(
        rundir.resolve("pasted.lua"), run("changes()").out(), StandardOpenOption.APPEND);
    run("cache.min_ttl(77)");

    Result result = InProcess.run("reload", rundir);

    assertThat(result.err())
        .contains(
            "instance "
                + name(two)
                + " has dropped these changes of the console:\ncache.min_ttl(77)\n")
        .doesNotContain("policy.add", "banned", "view:");
    assertOnBoth("cache.min_ttl() .. ' ' .. cache.max_ttl() .. changes()", "5 600");
    assertStatus("a.example", "REFUSED");
    assertStatus("b.example", "REFUSED");
  }

  @Test
  void changeAfterAReloadInOneCommandFails() {
    assertThat(run("reload() cache.max_ttl(600)").err()).contains("holds nowhere");

    assertOnBoth("cache.max_ttl()", "518400");
  }

  @Test
  void instanceThatLacksChangesIsNamed() {
    run("cache.max_ttl(600)");
    one.console("worker.reload()");

    assertThat(run("changes()"))
        .matches(result -> result.out().equals("cache.max_ttl(600)\n"))
        .matches(result -> result.err().contains("instance " + name(one) + " lacks 1 of the 1"));
  }

  @Test
  void secretsAreSentButNotShown() {
    assertThat(run("net.tls_sticket_secret('hunter2')").status()).isZero();

    assertOnBoth("changes()", "net.tls_sticket_secret(error('fill in the secret'))");
  }

  private static Result run(String source) {
    return InProcess.run("console", rundir, "-e", source);
  }

  private static String name(ServerProcess server) {
    return Long.toString(server.process().pid());
  }

  private static void assertOnBoth(String expression, String... parts) {
    assertThat(one.console(expression)).contains(parts);
    assertThat(two.console(expression)).contains(parts);
  }

  private static void assertStatus(String name, String status) {
    assertThat(one.dig(name).status()).isEqualTo(status);
    assertThat(two.dig(name).status()).isEqualTo(status);
  }
}
