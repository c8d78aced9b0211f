package bowline.lua.bindings;

import bowline.lua.LuaEngine;
import bowline.lua.bindings.query.PolicyObjects;
import bowline.lua.control.ControlSockets;
import bowline.resolver.ModuleContext;
import bowline.resolver.Resolver;
import bowline.resolver.cache.CacheLifecycle;
import java.util.Map;
import java.util.ServiceLoader;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;

/**
 * All that Lua can do with one resolver, and what {@link Extension}s build on. Any thread may make,
 * finish and close it; the rest is for the Lua thread.
 */
public final class Bindings implements AutoCloseable {
  private final LuaEngine lua;
  private final Resolver resolver;

  private final PolicyObjects policyObjects;
  private final ModuleLoader modules;
  private final ControlSockets controlSockets;
  private final Map<Class<?>, Object> lasting;

  /** Installs every extension. Quiet control sockets send no prompts. */
  public Bindings(LuaEngine lua, Resolver resolver, boolean quiet) {
    this(lua, resolver, new ControlSockets(lua, quiet), new ConcurrentHashMap<>());
  }

  /** The same for a configuration that is to replace an earlier one. */
  public Bindings(LuaEngine lua, Resolver resolver, Bindings previous) {
    this(lua, resolver, new ControlSockets(lua, previous.controlSockets), previous.lasting);
  }

  private Bindings(
      LuaEngine lua,
      Resolver resolver,
      ControlSockets controlSockets,
      Map<Class<?>, Object> lasting) {
    this.lasting = lasting;
    this.lua = lua;
    this.resolver = resolver;

    this.controlSockets = controlSockets;
    lua.beforeChangingUser(resolver.listeners()::reserve);
    policyObjects = new PolicyObjects(lua, context().settings());
    modules = new ModuleLoader(lua, resolver.modules(), policyObjects);
    lua.run(
        () ->
            ServiceLoader.load(Extension.class, Bindings.class.getClassLoader())
                .forEach(extension -> extension.install(this)));
  }

  /** The one object of a class that this configuration shares with those before and after it. */
  public <T> T acrossReloads(Class<T> type, Supplier<T> first) {
    return type.cast(lasting.computeIfAbsent(type, _ -> first.get()));
  }

  public LuaEngine lua() {
    return lua;
  }

  public Resolver resolver() {
    return resolver;
  }

  public ModuleContext context() {
    return resolver.context();
  }

  public CacheLifecycle cache() {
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

  /** Opens the cache and binds the listeners. A dry run does nothing. */
  public void finishConfiguration() {
    if (!lua.isDryRun()) {
      lua.run(resolver::finishConfiguration);
    }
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
