package bowline.resolver;

import bowline.resolver.cache.shared.CounterDefinition;
import bowline.resolver.chain.ResolverModule;
import bowline.resolver.chain.Settings;
import bowline.resolver.config.Argument;
import bowline.resolver.config.Arguments;
import bowline.resolver.config.Setting;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * All that the resolver and the console know of a module: how to make it, and its settings,
 * counters and functions. A {@link ModuleProvider} fills it in, and after that it is only read.
 *
 * @param <M> the module's class
 */
public final class ModuleDefinition<M extends ResolverModule> {
  private final String name;
  private final int position;
  private final Function<ModuleContext, M> factory;
  private final List<ConsoleFunction> functions = new ArrayList<>();
  private final Map<String, Setting<?>> properties = new LinkedHashMap<>();
  private final Map<String, Integer> changing = new LinkedHashMap<>();
  private boolean fieldsAreSettings;
  private boolean loadedByDefault;
  private String table;
  private String about = "";
  private String example = "";
  private List<Setting<?>> settings = List.of();
  private @Nullable Setting<?> shorthand;
  private boolean hasFields;
  private List<CounterDefinition> counters = List.of();
  private List<String> flags = List.of();

  /**
   * The code of a console function. It returns null for no value; or else a boolean, number,
   * string, byte array, path, duration or optional, or a map or list of those.
   */
  @FunctionalInterface
  public interface Body<T> {
    @Nullable Object call(T target, Arguments call);
  }

  /**
   * A function in the module's table.
   *
   * @param signature such as {@code get(name, [type])}; errors call the arguments by these names
   * @param confidential whether errors must not quote the arguments
   */
  public record ConsoleFunction(
      String signature, String help, boolean confidential, Body<Plan> body) {}

  /** Reads and assigns a table's other keys, as in {@code hints['printer.lan']}. */
  public interface Fields {
    Optional<?> get(String key);

    void set(String key, Argument value);
  }

  /**
   * Starts a definition.
   *
   * @param name the name for {@code modules.load}
   * @param position lower numbers see a request first; docs/architecture.rst lists those in use
   */
  public ModuleDefinition(String name, int position, Function<ModuleContext, M> factory) {
    this.name = name;
    this.position = position;
    this.factory = factory;
    table = name;
  }

  /** Has every resolver start with the module. */
  public ModuleDefinition<M> byDefault() {
    loadedByDefault = true;
    return this;
  }

  /** Puts the functions in another console table than the one of the module's name. */
  public ModuleDefinition<M> inTable(String tableName) {
    table = tableName;
    return this;
  }

  /** Says in one line what the table is for. */
  public ModuleDefinition<M> withAbout(String text) {
    about = text;
    return this;
  }

  /**
   * Adds the function {@code config}, whose values go to {@link ResolverModule#configure}.
   *
   * @param example a line of Lua for the help
   */
  public ModuleDefinition<M> withSettings(String example, List<Setting<?>> keys) {
    this.example = example;
    settings = List.copyOf(keys);
    return this;
  }

  /** Lets {@code config} take the value of one setting in place of a table. */
  public ModuleDefinition<M> withShorthand(Setting<?> setting) {
    shorthand = setting;
    return this;
  }

  /**
   * Makes a setting a field of the table, as in {@code serve_stale.timeout = 3*sec}. It reaches
   * {@link ResolverModule#configure} whether or not {@code config} takes it too.
   */
  public ModuleDefinition<M> withProperty(String field, Setting<?> setting) {
    properties.put(field, setting);
    return this;
  }

  /** Declares counters for {@code stats} and /metrics; see {@link ModuleContext#counter}. */
  public ModuleDefinition<M> withCounters(List<CounterDefinition> declared) {
    counters = List.copyOf(declared);
    return this;
  }

  /** Declares flags for {@code policy.FLAGS} and {@code option}; see {@link Settings#flagBit}. */
  public ModuleDefinition<M> withFlags(String... names) {
    flags = List.of(names);
    return this;
  }

  /**
   * Adds a function that needs the module to be loaded. {@link ResolverModule#start} follows it.
   */
  public ModuleDefinition<M> withFunction(String signature, String help, Body<M> body) {
    return withFunction(
        new ConsoleFunction(
            signature,
            help,
            false,
            (plan, call) -> {
              Object result = body.call(plan.modules().require(this), call);
              plan.modules().changed(name);
              return result;
            }));
  }

  public ModuleDefinition<M> withFunction(ConsoleFunction function) {
    functions.add(function);
    return this;
  }

  /**
   * Names the functions that change the module when they have at least so many arguments, so that a
   * console's call of one reaches every instance. Settings and properties do so by themselves.
   */
  public ModuleDefinition<M> changing(int arguments, String... names) {
    List.of(names).forEach(function -> changing.put(function, arguments));
    return this;
  }

  /**
   * Hands the table's other keys to the module, which must implement {@link Fields}.
   *
   * @param areSettings whether a console's assignment to one is for every instance
   */
  public ModuleDefinition<M> withFields(boolean areSettings) {
    fieldsAreSettings = areSettings;
    hasFields = true;
    return this;
  }

  public String name() {
    return name;
  }

  public String table() {
    return table;
  }

  public String about() {
    return about;
  }

  public String example() {
    return example;
  }

  public List<Setting<?>> settings() {
    return settings;
  }

  public @Nullable Setting<?> shorthand() {
    return shorthand;
  }

  public Map<String, Setting<?>> properties() {
    return Collections.unmodifiableMap(properties);
  }

  public List<ConsoleFunction> functions() {
    return List.copyOf(functions);
  }

  /** The functions that were named to {@link #changing}, each with its number of arguments. */
  public Map<String, Integer> changingFunctions() {
    return Collections.unmodifiableMap(changing);
  }

  public boolean fieldsAreSettings() {
    return fieldsAreSettings;
  }

  public boolean hasFields() {
    return hasFields;
  }

  public int position() {
    return position;
  }

  boolean isLoadedByDefault() {
    return loadedByDefault;
  }

  List<CounterDefinition> counters() {
    return counters;
  }

  List<String> flags() {
    return flags;
  }

  M create(ModuleContext context) {
    return factory.apply(context);
  }
}
