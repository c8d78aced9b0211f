package bowline.lua.bindings;

import bowline.lua.LuaEngine;
import bowline.lua.bindings.query.PolicyObjects;
import bowline.lua.control.ControlServer;
import bowline.lua.control.ControlSockets;
import bowline.resolver.ModuleContext;
import bowline.resolver.Plan;
import bowline.resolver.cache.CachePlan;
import bowline.resolver.config.Change;
import bowline.resolver.config.Changes;
import java.util.ServiceLoader;

/**
 * All that Lua can do with one resolver, and what {@link Extension}s build on. Any thread may make,
 * finish and close it; the rest is for the Lua thread.
 */
public final class Bindings implements AutoCloseable {
  private final LuaEngine lua;
  private final Plan plan;

  private final PolicyObjects policyObjects;
  private final ModuleLoader modules;
  private final ControlSockets controlSockets;

  /** Installs every extension. Quiet control sockets send no prompts. */
  public Bindings(LuaEngine lua, Plan plan, boolean quiet) {
    this.lua = lua;
    this.plan = plan;
    ControlServer server =
        plan.host().keep(ControlServer.class, () -> new ControlServer(lua.inForce(), quiet));
    controlSockets = new ControlSockets(lua, server, plan.changes());
    plan.changes()
        .add(Change.Stage.MODULES, () -> server.tails().follow(plan.modules(), context().clock()));
    lua.beforeChangingUser(plan.listeners()::reserve);
    policyObjects = new PolicyObjects(lua, context().settings());
    modules = new ModuleLoader(lua, plan.modules(), policyObjects);
    lua.run(
        () ->
            ServiceLoader.load(Extension.class, Bindings.class.getClassLoader())
                .forEach(extension -> extension.install(this)));
  }

  public LuaEngine lua() {
    return lua;
  }

  public Plan plan() {
    return plan;
  }

  public ModuleContext context() {
    return plan.context();
  }

  public CachePlan cache() {
    return context().cache();
  }

  public ModuleLoader modules() {
    return modules;
  }

  public PolicyObjects policyObjects() {
    return policyObjects;
  }

  public ControlSockets controlSockets() {
    return controlSockets;
  }

  public Changes changes() {
    return plan.changes();
  }

  /** Has the host apply the plan, on the Lua thread, and ends the configuration. */
  public void apply() {
    changes().add(Change.Stage.QUERIES, lua::serve);
    lua.run(() -> plan.host().apply(plan));
  }

  /**
   * Closes the control sockets and lets Lua modules clean up. Call it before the resolver and the
   * engine close.
   */
  @Override
  public void close() {
    try {
      controlSockets.close();
    } finally {
      modules.endLuaModules();
    }
  }
}
