package bowline.lua.bindings.policy;

import bowline.UserError;
import bowline.lua.Arg;
import bowline.lua.Call;
import bowline.lua.Library;
import bowline.lua.LuaEngine;
import bowline.lua.ObjectType;
import bowline.lua.Values;
import bowline.lua.bindings.Bindings;
import bowline.lua.bindings.query.PolicyObjects;
import bowline.resolver.config.DnsArgs;
import bowline.resolver.dns.wire.WireName;
import bowline.resolver.modules.policy.Action;
import bowline.resolver.modules.policy.DomainSlicer;
import bowline.resolver.modules.policy.Rule;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.InstantSource;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.luaj.vm2.LuaValue;

/** Defines the calls that spread queries over several actions. Only the Lua thread may call. */
final class Slices {
  private static final Path SYSTEM_LIST = Path.of("/usr/share/publicsuffix/public_suffix_list.dat");
  private static final Duration SEED_PERIOD = Duration.ofDays(7);

  private final LuaEngine lua;
  private final PolicyObjects objects;
  private final InstantSource clock;

  Slices(Bindings bindings) {
    lua = bindings.lua();
    objects = bindings.policyObjects();
    clock = bindings.context().clock();
  }

  void define(Library policy) {
    policy
        .function(
            "slice(choose, action, [...])",
            """
            Makes a rule that takes one of the actions. choose is a function of the query and the
            number of actions, which returns the position of one.
                policy.add(policy.slice(policy.slice_randomize_psl(),
                  policy.FORWARD('192.0.2.1'), policy.FORWARD('192.0.2.2')))
            """,
            this::slice)
        .function(
            "slice_randomize_psl([seed], [file])",
            """
            Makes a chooser for policy.slice that gives all names of one registrable domain the same
            action, and is as fast as a filter. The seed defaults to the number of the week in which
            the call is made, and the file to the system's copy of the Public Suffix List.
            """,
            this::randomize);
  }

  private LuaValue slice(Call call) {
    if (call.count() < 2) {
      throw new UserError("there is no action to choose; give at least one after the function");
    }
    List<Action> actions =
        IntStream.rangeClosed(2, call.count()).mapToObj(i -> objects.action(call.arg(i))).toList();
    if (call.arg(1).is(DomainSlicer.class)) {
      return objects.wrap(call.arg(1).object(DomainSlicer.class, "a chooser").rule(actions));
    }
    LuaValue choose = call.arg(1).function();
    LuaValue choices = Values.of(actions.stream().map(objects::wrap).toList());
    // As in Knot Resolver, a result that is no position leaves the query to later rules.
    LuaValue function =
        Values.function(
            "rule(req, qry)",
            rule -> choices.get(choose.call(rule.arg(2).value(), Values.of(actions.size()))));
    String name =
        actions.stream().map(Action::toString).collect(Collectors.joining("; ", "a slice of ", ""));
    return objects.wrap(Rule.all(objects.ask(function, name, true)));
  }

  private LuaValue randomize(Call call) {
    long seed = call.arg(1).or(clock.millis() / SEED_PERIOD.toMillis(), arg -> (long) arg.number());
    Path list = call.arg(2).or(SYSTEM_LIST, arg -> lua.path(arg.string()));
    boolean missing = !call.arg(2).isPresent() && !Files.exists(list);
    if (missing) {
      lua.warn(
          "policy",
          list
              + " is missing, so names are sliced by their last two labels; install the package"
              + " publicsuffix");
    }
    return new ObjectType<>("slice chooser", DomainSlicer.class)
        .callable(Slices::choose)
        .wrap(
            missing
                ? DomainSlicer.withoutList(seed)
                : lua.await(() -> DomainSlicer.read(list, seed)));
  }

  /** Serves {@code choose(qry, count)}, for a function of the user's that builds on it. */
  private static int choose(DomainSlicer slicer, Call call) {
    WireName name =
        new WireName().set(DnsArgs.name(Arg.of("qry.sname", call.arg(1).value().get("sname"))));
    return 1 + slicer.sliceOf(name, (int) call.arg(2).integer(1, Integer.MAX_VALUE));
  }
}
