package bowline.lua.bindings.cache;

import bowline.cache.Scope;
import bowline.resolver.cache.Selection;
import bowline.resolver.cache.maintenance.PurgeRequest;
import bowline.resolver.config.Argument;
import bowline.resolver.config.DnsArgs;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;

/** The table that {@code cache.purge} takes. */
record PurgeOptions(Selection selection, boolean dryRun) {
  private static final List<String> KEYS =
      List.of("name", "exact", "type", "kind", "verdict", "address", "chain", "dry_run");

  static PurgeOptions read(Argument table) {
    if (!table.isTable() || !table.elements().isEmpty()) {
      throw table.error("must be a table of named values, like {name = 'example.com'}");
    }
    table.requireKeys(KEYS);
    table.refuseNil(List.of("name", "type", "kind", "verdict", "address"));
    Map<String, ? extends Argument> entries = table.entries();
    Function<String, Optional<Argument>> given = key -> Optional.ofNullable(entries.get(key));
    boolean exact = given.apply("exact").map(Argument::bool).orElse(false);
    PurgeRequest request =
        new PurgeRequest(
            given.apply("name").map(name -> DnsArgs.nameInCache(name, exact)).orElse(null),
            exact,
            given.apply("type").map(DnsArgs::type).orElse(Scope.ALL_TYPES),
            given.apply("kind").map(PurgeOptions::words).orElse(List.of()),
            given.apply("verdict").map(PurgeOptions::words).orElse(List.of()),
            given.apply("address").map(Argument::string).orElse(null),
            given.apply("chain").map(Argument::bool).orElse(false));
    return new PurgeOptions(
        request.selection(), given.apply("dry_run").map(Argument::bool).orElse(false));
  }

  /** An empty list must not pass for no condition, which would widen the purge. */
  private static List<String> words(Argument arg) {
    if (arg.strings().isEmpty()) {
      throw arg.error("must be a word, or a list of at least one");
    }
    return arg.strings();
  }
}
