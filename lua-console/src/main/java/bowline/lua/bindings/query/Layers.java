package bowline.lua.bindings.query;

import bowline.UserError;
import bowline.lua.Values;
import bowline.resolver.chain.Next;
import bowline.resolver.chain.Outcome;
import bowline.resolver.chain.Purpose;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.chain.Request;
import bowline.resolver.chain.ResolverModule;
import bowline.resolver.modules.policy.Action;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.luaj.vm2.LuaValue;

/** Runs the layers of Lua modules around each client's query. Any thread may call. */
final class Layers implements ResolverModule {
  static final List<String> HOOKS = List.of("begin", "answer_finalize", "finish");

  private final List<LuaValue> begin;
  private final List<LuaValue> finish;
  private final RequestObjects requests;
  private final QueryCalls calls;

  /** Takes the hooks of some modules' layer tables, on the Lua thread. */
  Layers(List<LuaValue> layers, PolicyObjects objects) {
    begin = hooks(layers, "begin").toList();
    finish = Stream.concat(hooks(layers, "answer_finalize"), hooks(layers, "finish")).toList();
    requests = objects.requests();
    calls = objects.calls();
  }

  boolean isEmpty() {
    return begin.isEmpty() && finish.isEmpty();
  }

  @Override
  public boolean prepare(QueryContext query) {
    return false;
  }

  @Override
  public Outcome resolve(Request request, Next next) {
    if (request.query().purpose() != Purpose.CLIENT) {
      return next.resolve(request);
    }
    LuaQuery exchange = new LuaQuery(request.query());
    if (!run(begin, request, exchange)) {
      return QueryCalls.FAILURE;
    }
    exchange.applyFlags(request.query());
    Outcome outcome = ending(request, exchange);
    if (outcome == null) {
      outcome = exchange.hasEnded() ? exchange.outcome() : next.resolve(request);
    }
    return finish.isEmpty() ? outcome : finish(request, exchange, outcome);
  }

  /** A finish layer that fails leaves the reply as it was. */
  private Outcome finish(Request request, LuaQuery exchange, Outcome outcome) {
    exchange.show(outcome);
    int before = exchange.state;
    exchange.chosen = null;
    if (!run(finish, request, exchange)) {
      return outcome;
    }
    Outcome chosen = ending(request, exchange);
    if (chosen != null) {
      return chosen;
    }
    if (exchange.chosen instanceof Action.Reroute reroute) {
      return reroute.map().applyTo(exchange.reply.isEdited() ? exchange.outcome() : outcome);
    }
    boolean failed = (exchange.state & ~before & States.FAIL) != 0;
    if (!failed) {
      exchange.state = States.DONE;
    }
    return failed || exchange.reply.isEdited() ? exchange.outcome() : outcome;
  }

  private boolean run(List<LuaValue> hooks, Request request, LuaQuery exchange) {
    return hooks.isEmpty()
        || calls.call(
            request,
            () -> {
              for (LuaValue hook : hooks) {
                LuaValue state = hook.call(Values.of(exchange.state), requests.request(exchange));
                exchange.state = state.isnil() ? exchange.state : PolicyObjects.state(state);
              }
              if (exchange.chosen instanceof Action.Forward) {
                throw new UserError(
                    "a layer cannot forward; use a function as a rule of policy.add");
              }
              return true;
            },
            false);
  }

  /** The reply of a built-in action that a layer has called. */
  private static @Nullable Outcome ending(Request request, LuaQuery exchange) {
    Action action = Action.decide(exchange.chosen, request);
    if (action instanceof Action.Mirror mirror) {
      mirror.target().offer(request.query());
    } else if (action instanceof Action.Reroute reroute) {
      request.query().reroute(reroute.map());
    }
    return Action.outcome(action, request);
  }

  private static Stream<LuaValue> hooks(List<LuaValue> layers, String name) {
    return layers.stream().map(layer -> layer.get(name)).filter(hook -> !hook.isnil());
  }
}
