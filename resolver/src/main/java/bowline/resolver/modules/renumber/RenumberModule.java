package bowline.resolver.modules.renumber;

import bowline.cache.Kind;
import bowline.cache.RecordCursor;
import bowline.resolver.ModuleDefinition;
import bowline.resolver.ModuleProvider;
import bowline.resolver.chain.AddressMap;
import bowline.resolver.chain.LocalAnswer;
import bowline.resolver.chain.Next;
import bowline.resolver.chain.Outcome;
import bowline.resolver.chain.Purpose;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.chain.Request;
import bowline.resolver.chain.ResolverModule;
import bowline.resolver.config.Arguments;
import com.google.auto.service.AutoService;
import org.jspecify.annotations.Nullable;

/**
 * Rewrites the finished answer to a client's question, so that other modules and the resolver's own
 * lookups see the real addresses. One thread configures it, and any may resolve meanwhile.
 */
final class RenumberModule implements ResolverModule {
  private volatile AddressMap map = AddressMap.EMPTY;

  @Override
  public boolean acceptsEntry(QueryContext query, Kind kind, RecordCursor records) {
    return !map.changes(query.name(), kind, records);
  }

  @Override
  public boolean acceptsLocalAnswer(QueryContext query, LocalAnswer answer) {
    return !map.changes(query.name(), answer);
  }

  @Override
  public Outcome resolve(Request request, Next next) {
    Outcome outcome = next.resolve(request);
    return request.query().purpose() == Purpose.CLIENT ? map.applyTo(outcome) : outcome;
  }

  private synchronized @Nullable Object config(Arguments call) {
    if (call.arg(1).isPresent()) {
      map = map.followedBy(AddressMap.read(call.arg(1)));
    }
    return null;
  }

  /** Defines the module. */
  @AutoService(ModuleProvider.class)
  public static final class Provider implements ModuleProvider {
    @Override
    public ModuleDefinition<?> define() {
      return new ModuleDefinition<>("renumber", 280, _ -> new RenumberModule())
          .changing(1, "config")
          .withAbout("Moves the addresses in answers from one subnet to another.")
          .withFunction(
              "config([pairs])",
              """
              Adds pairs of a subnet and its target; the first that holds an address decides. An
              address keeps its host bits, unless the target ends in '!'.
                  renumber.config{{'192.0.2.0/24', '10.1.2.0'}, {'198.51.100.0/24', '127.0.0.1!'}}
              """,
              RenumberModule::config);
    }
  }
}
