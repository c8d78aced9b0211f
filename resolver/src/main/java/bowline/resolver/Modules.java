package bowline.resolver;

import bowline.UserError;
import bowline.cache.store.LmdbCache;
import bowline.resolver.chain.ResolverModule;
import bowline.resolver.config.Change;
import bowline.resolver.config.Config;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SequencedMap;
import java.util.ServiceLoader;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** Loads, configures and unloads a resolver's modules by name. Any thread may call. */
public final class Modules implements AutoCloseable {
  private final ModuleContext context;
  private final Map<String, ModuleDefinition<?>> definitions = new TreeMap<>();
  private final List<Loaded> loaded = new ArrayList<>();
  private final Map<String, Config> configs = new HashMap<>();

  private boolean started;

  private final class Loaded implements Runnable {
    final String name;
    final int position;
    final ResolverModule module;

    Loaded(String name, int position, ResolverModule module) {
      this.name = name;
      this.position = position;
      this.module = module;
    }

    /** Starts the module, unless it has been unloaded since. */
    @Override
    public void run() {
      if (equals(entry(name))) {
        module.start();
      }
    }
  }

  Modules(ModuleContext context) {
    this.context = context;
    for (ModuleProvider provider :
        ServiceLoader.load(ModuleProvider.class, Modules.class.getClassLoader())) {
      define(provider.define());
    }
    started = true;
    publish();
  }

  /** Makes a module loadable. A console sees only those that were defined before it was made. */
  public synchronized void define(ModuleDefinition<?> definition) {
    definitions.put(definition.name(), definition);
    definition.counters().forEach(context.moduleCounters()::declare);
    definition.flags().forEach(context.settings()::defineFlag);
    if (definition.isLoadedByDefault()) {
      load(definition.name());
    }
  }

  /** What {@link #load} knows, by name. */
  public synchronized Map<String, ModuleDefinition<?>> available() {
    return new TreeMap<>(definitions);
  }

  /** The names of the loaded modules, in the chain's order. */
  public synchronized List<String> names() {
    return loaded.stream().map(each -> each.name).toList();
  }

  /** Loads a module with its default settings unless it is loaded already, and returns it. */
  public synchronized ResolverModule load(String name) {
    Loaded known = entry(name);
    if (known != null) {
      return known.module;
    }
    ModuleDefinition<?> definition = definitions.get(name);
    if (definition == null) {
      throw new UserError(
          "there is no module '"
              + name
              + "'; choose from "
              + String.join(", ", definitions.keySet()));
    }
    ResolverModule module = definition.create(context);
    module.configure(Config.defaults(definition.settings()));
    add(name, definition.position(), module);
    return module;
  }

  /** Puts a module that has no definition into the chain, after any others at its position. */
  public synchronized void add(String name, int position, ResolverModule module) {
    unload(name);
    LmdbCache cache = context.records().cache();
    if (cache != null) {
      module.onCacheOpened(cache);
    }
    loaded.add(new Loaded(name, position, module));
    loaded.sort(Comparator.comparingInt(each -> each.position));
    publish();
    changed(name);
  }

  /** Has a module started, or started again, since what it is to do has changed. */
  public void changed(String name) {
    Loaded known = entry(name);
    if (known != null) {
      context.changes().add(Change.Stage.MODULES, known);
    }
  }

  /** Unloads and closes a module, and tells whether it was loaded. */
  public synchronized boolean unload(String name) {
    Loaded known = entry(name);
    if (known != null) {
      loaded.remove(known);
      configs.remove(name);
      publish();
      known.module.close();
    }
    return known != null;
  }

  /** The settings of a module, which must be loaded. */
  public synchronized Config config(ModuleDefinition<?> definition) {
    require(definition);
    return configs.getOrDefault(definition.name(), Config.defaults(definition.settings()));
  }

  /** Changes them, unless the module refuses the new ones. */
  public synchronized void configure(ModuleDefinition<?> definition, Config config) {
    require(definition).configure(config);
    configs.put(definition.name(), config);
    changed(definition.name());
  }

  /** The module of a definition, which must be loaded. */
  @SuppressWarnings("unchecked") // The definition made the module of its name.
  public synchronized <M extends ResolverModule> M require(ModuleDefinition<M> definition) {
    Loaded known = entry(definition.name());
    if (known == null) {
      throw new UserError(
          "the module is not loaded; call modules.load('" + definition.name() + "') first");
    }
    return (M) known.module;
  }

  /** The loaded module of a class. */
  public synchronized <M> Optional<M> find(Class<M> type) {
    return loaded.stream()
        .map(each -> each.module)
        .filter(type::isInstance)
        .map(type::cast)
        .findFirst();
  }

  @Override
  public synchronized void close() {
    // All at once, or a late lookup could find the iterator but no rule that forwards its name.
    started = false;
    context.chain().replace(new LinkedHashMap<>());
    names().forEach(this::unload);
  }

  synchronized void onCacheOpened(LmdbCache cache) {
    loaded.forEach(each -> each.module.onCacheOpened(cache));
  }

  private synchronized @Nullable Loaded entry(String name) {
    for (Loaded each : loaded) {
      if (each.name.equals(name)) {
        return each;
      }
    }
    return null;
  }

  /** Building the chain takes reflection, so a start does it once for all the default modules. */
  private void publish() {
    if (started) {
      SequencedMap<ResolverModule, String> names = new LinkedHashMap<>();
      loaded.forEach(each -> names.put(each.module, each.name));
      context.chain().replace(names);
    }
  }
}
