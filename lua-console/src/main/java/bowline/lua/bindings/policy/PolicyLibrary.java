package bowline.lua.bindings.policy;

import bowline.lua.Arg;
import bowline.lua.Library;
import bowline.lua.bindings.Bindings;
import bowline.lua.bindings.Extension;
import bowline.lua.bindings.query.PolicyObjects;
import bowline.resolver.Modules;
import bowline.resolver.chain.Subnet;
import bowline.resolver.modules.policy.Action;
import bowline.resolver.modules.policy.PolicyModule;
import bowline.resolver.modules.policy.Rule;
import com.google.auto.service.AutoService;

/** Defines {@code policy} and {@code view}. */
@AutoService(Extension.class)
public final class PolicyLibrary implements Extension {
  @Override
  public void install(Bindings bindings) {
    Library policy =
        bindings
            .modules()
            .table("policy")
            .about(
                "Rules that block, answer or forward queries. For the filter and for the route, the"
                    + " first that matches decides, unless it would hide a later one completely.");
    new RuleList(bindings).define(policy);
    Filters.define(policy, bindings.policyObjects());
    new ListFilters(bindings).define(policy);
    Actions.define(policy, bindings.policyObjects(), bindings.context().settings());
    new TlsForward().define(policy, bindings.lua(), bindings.policyObjects());
    ChainActions.define(policy, bindings);
    new Slices(bindings).define(policy);
    defineView(bindings);
  }

  private static void defineView(Bindings bindings) {
    Modules chain = bindings.plan().modules();
    bindings
        .modules()
        .onUnload(
            "view", () -> chain.find(PolicyModule.class).ifPresent(PolicyModule::removeViews));
    bindings
        .lua()
        .library("view")
        .changing(1, "addr")
        .about("Rules for some clients only. They are tried after those of policy.add.")
        .method(
            "addr(subnet, rule, [destination])",
            """
            Applies a rule to the clients in a subnet, and admits them. A PASS of all names does no
            more than that, and a refusal of all names goes before any other rule. A view of all
            addresses admits only what it passes or forwards. With destination true it applies to
            the queries that are sent to the subnet, and likewise admits only those.
                view:addr('192.0.2.0/24', policy.all(policy.PASS))
                view:addr('0.0.0.0/0', policy.all(policy.REFUSE))
            """,
            call -> {
              Subnet subnet = Subnet.parse(call.arg(1).string());
              Arg rule = call.arg(2);
              PolicyObjects objects = bindings.policyObjects();
              Rule chosen =
                  rule.is(Action.class) ? Rule.all(objects.action(rule)) : objects.rule(rule);
              RuleList.module(chain)
                  .addView(
                      subnet, call.arg(3).or(false, Arg::bool), chosen, bindings.lua().place());
              bindings.modules().load("view");
              return true;
            })
        .unsupported("tsig", "choose clients by address with view:addr");
  }
}
