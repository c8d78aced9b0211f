package bowline.resolver;

import bowline.cache.Counters;
import bowline.resolver.cache.CachePlan;
import bowline.resolver.cache.RecordCache;
import bowline.resolver.cache.refresh.Refresher;
import bowline.resolver.cache.shared.CounterDefinition;
import bowline.resolver.cache.shared.ModuleCounters;
import bowline.resolver.chain.ModuleChain;
import bowline.resolver.chain.Settings;
import bowline.resolver.config.Changes;
import bowline.resolver.config.ConfigEnvironment;
import bowline.resolver.server.listeners.ListenerPlan;
import bowline.resolver.upstream.Upstream;
import java.time.InstantSource;

/**
 * What a module may use of the plan that it is loaded into.
 *
 * @param changes where whatever needs a thread, a socket or a file waits for the host
 * @param counters the resolver's own counts; a module's come from {@link #counter}
 * @param settings what applies to the whole process
 * @param records reads and stores answers
 * @param cache opens and closes the store under them
 */
public record ModuleContext(
    InstantSource clock,
    ConfigEnvironment environment,
    Changes changes,
    Counters counters,
    ModuleCounters moduleCounters,
    Settings settings,
    ModuleChain chain,
    RecordCache records,
    CachePlan cache,
    Refresher refresher,
    Upstream upstream,
    ListenerPlan listeners) {
  /** A counter that the module's definition has declared. */
  public ModuleCounters.Count counter(CounterDefinition definition) {
    return moduleCounters.use(definition);
  }
}
