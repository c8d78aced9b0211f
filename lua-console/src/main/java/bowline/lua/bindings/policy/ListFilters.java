package bowline.lua.bindings.policy;

import bowline.lua.Arg;
import bowline.lua.Call;
import bowline.lua.Library;
import bowline.lua.LuaEngine;
import bowline.lua.Options;
import bowline.lua.bindings.Bindings;
import bowline.lua.bindings.query.PolicyObjects;
import bowline.resolver.config.Change;
import bowline.resolver.config.Changes;
import bowline.resolver.modules.policy.Action;
import bowline.resolver.modules.policy.ListFiles;
import bowline.resolver.modules.policy.ListFormat;
import bowline.resolver.modules.policy.Rule;
import java.nio.file.Path;
import org.luaj.vm2.LuaValue;

/** Defines the calls that make rules of files. Only the Lua thread may call. */
final class ListFilters {
  private final LuaEngine lua;
  private final PolicyObjects objects;
  private final ListFiles files;
  private final Changes changes;

  ListFilters(Bindings bindings) {
    lua = bindings.lua();
    objects = bindings.policyObjects();
    files = bindings.plan().host().keep(ListFiles.class, ListFiles::new);
    changes = bindings.changes();
    lua.onClose(() -> files.release(lua));
  }

  void define(Library policy) {
    policy
        .function(
            "rpz(action, file, [options])",
            """
            Makes a rule of a response policy zone, in which 'CNAME .' stands for the action. The
            file is reloaded when it changes, unless the option watch, or the third argument itself,
            is false. A name that an alias leads to is matched too, unless the option cname is false.
                policy.add(policy.rpz(policy.DENY, '/etc/bowline/list.rpz'))
            """,
            call -> rule(call, ListFormat.POLICY_ZONE, "watch", "cname"))
        .function(
            "blocklist(action, file, [options])",
            """
            Makes a rule of a hosts file, a list of domains or a list of ||name^ lines. It has the
            options of policy.rpz. With subdomains = true, a hosts line or a bare domain also
            matches the names below it.
                policy.add(policy.blocklist(policy.DENY, '/etc/bowline/ads.txt'))
            """,
            call -> rule(call, ListFormat.BLOCK_LIST, "watch", "cname", "subdomains"));
  }

  private LuaValue rule(Call call, ListFormat format, String... keys) {
    Action action = objects.action(call.arg(1));
    ListFiles.Use use = use(lua.path(call.arg(2).string()), format, call.arg(3), keys);
    Rule rule = lua.await(() -> files.rule(use, action, lua));
    changes.add(Change.Stage.MODULES, files::watch);
    return objects.wrap(rule);
  }

  private static ListFiles.Use use(Path file, ListFormat format, Arg third, String... keys) {
    if (!third.isTable()) {
      return new ListFiles.Use(file, format, third.or(true, Arg::bool), true);
    }
    Options options = third.options(keys);
    boolean subdomains =
        format == ListFormat.BLOCK_LIST && options.get("subdomains").or(false, Arg::bool);
    return new ListFiles.Use(
        file,
        subdomains ? ListFormat.BLOCK_LIST_WITH_SUBDOMAINS : format,
        options.get("watch").or(true, Arg::bool),
        options.get("cname").or(true, Arg::bool));
  }
}
