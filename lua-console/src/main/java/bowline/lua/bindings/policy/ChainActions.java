package bowline.lua.bindings.policy;

import bowline.lua.Library;
import bowline.lua.bindings.Bindings;
import bowline.resolver.Modules;
import bowline.resolver.chain.AddressMap;
import bowline.resolver.chain.Server;
import bowline.resolver.config.Change;
import bowline.resolver.modules.policy.Action;
import bowline.resolver.modules.policy.PostruleModule;
import bowline.resolver.modules.policy.QueryMirror;

/**
 * Defines {@code MIRROR} and {@code REROUTE}, which go on to later rules and need more of the
 * resolver than other actions. Only the Lua thread may call.
 */
final class ChainActions {
  private ChainActions() {}

  static void define(Library policy, Bindings bindings) {
    Modules chain = bindings.plan().modules();
    // A function may make a REROUTE during a query, when it is too late to load what carries it
    // out.
    bindings.policyObjects().onFunction(() -> chain.load(PostruleModule.NAME));
    policy
        .function(
            "MIRROR(server)",
            """
            Makes an action that sends a copy of the question to a server over UDP, and goes on to
            later rules. No answer waits for it, and the server's reply is ignored.
                policy.add(policy.all(policy.MIRROR('192.0.2.9@5353')))
            """,
            call -> {
              QueryMirror mirror =
                  RuleList.module(chain)
                      .mirrorTo(Server.parseAddress(call.arg(1).string(), Server.DNS_PORT));
              bindings.changes().add(Change.Stage.MODULES, mirror::start);
              return bindings.policyObjects().wrap(new Action.Mirror(mirror));
            })
        .function(
            "REROUTE(targets)",
            """
            Makes an action that moves the addresses in the answer to other subnets, as
            renumber.config does for all answers.
                policy.add(policy.all(policy.REROUTE{['192.0.2.0/24'] = '10.1.2.0'}), true)
            """,
            call -> {
              Action action = new Action.Reroute(AddressMap.read(call.arg(1)));
              bindings.modules().load(PostruleModule.NAME);
              return bindings.policyObjects().wrap(action);
            });
  }
}
