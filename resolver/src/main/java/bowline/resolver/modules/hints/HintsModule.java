package bowline.resolver.modules.hints;

import bowline.cache.Kind;
import bowline.resolver.ModuleContext;
import bowline.resolver.ModuleDefinition;
import bowline.resolver.chain.LocalAnswer;
import bowline.resolver.chain.LocalData;
import bowline.resolver.chain.Next;
import bowline.resolver.chain.Outcome;
import bowline.resolver.chain.Purpose;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.chain.Request;
import bowline.resolver.chain.ResolverModule;
import bowline.resolver.config.Argument;
import bowline.resolver.config.ConfigEnvironment;
import bowline.resolver.dns.text.Addresses;
import bowline.resolver.dns.text.Names;
import bowline.resolver.dns.wire.NameTable;
import bowline.resolver.dns.wire.ResourceRecord;
import bowline.resolver.dns.wire.WireName;
import java.net.InetAddress;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Name;
import org.xbill.DNS.ReverseMap;
import org.xbill.DNS.Type;

/** Holds hints and answers from them. Any thread may call. */
final class HintsModule implements ResolverModule, ModuleDefinition.Fields {
  private static final long DEFAULT_TTL = 5;
  private static final int MAX_CHANGED = 200;

  private HintTable table = new HintTable();

  /** Null while so much has changed that every query must wait for the next one. */
  private volatile @Nullable Index index;

  final ConfigEnvironment environment;

  private volatile long ttl = DEFAULT_TTL;
  private volatile boolean nodata = true;

  /**
   * The answers for names and for addresses, for the hit path. A change only notes its names, and
   * the next query for one of them rebuilds the tables. So setting many hints takes linear time,
   * and setting one holds up no other name.
   */
  private record Index(
      NameTable<LocalData> forward,
      NameTable<LocalData> reverse,
      List<Name> changed,
      NameTable<Boolean> outdated) {
    Index(NameTable<LocalData> forward, NameTable<LocalData> reverse, List<Name> changed) {
      this(forward, reverse, changed, NameTable.of(changed, true));
    }

    @Nullable LocalData find(WireName name) {
      LocalData pointer = reverse.exact(name);
      return pointer != null ? pointer : forward.exact(name);
    }

    boolean covers(QueryContext query) {
      return changed.isEmpty() || outdated.exact(query.name()) == null;
    }
  }

  HintsModule(ModuleContext context) {
    environment = context.environment();
  }

  synchronized void add(List<Hint> hints) {
    for (Hint hint : hints) {
      table.add(new WireName().set(hint.name()), hint.address());
      changed(hint);
    }
  }

  /** Adds many hints, and takes their table over. */
  synchronized void add(HintTable hints) {
    if (table.isEmpty()) {
      table = hints;
    } else {
      table.addAll(hints);
    }
    index = null;
  }

  synchronized void replace(List<HintTable> files, List<Hint> hints) {
    table = new HintTable();
    index = null;
    files.forEach(this::add);
    add(hints);
  }

  /** Removes one address of a name, and tells whether it was there. */
  synchronized boolean remove(Hint hint) {
    boolean found = table.remove(new WireName().set(hint.name()), hint.address());
    if (found) {
      changed(hint);
    }
    return found;
  }

  /** Removes all addresses of a name, and tells whether it had any. */
  synchronized boolean remove(Name name) {
    List<InetAddress> addresses = addresses(name);
    addresses.forEach(address -> remove(new Hint(name, address)));
    return !addresses.isEmpty();
  }

  synchronized List<InetAddress> addresses(Name name) {
    return table.addresses(new WireName().set(name));
  }

  synchronized Set<Name> names() {
    Set<Name> names = new HashSet<>();
    table.forEach((name, _) -> names.add(name.toName()));
    return names;
  }

  long ttl() {
    return ttl;
  }

  synchronized void setTtl(long seconds) {
    ttl = seconds;
    index = null;
  }

  /** Says whether a hinted name's other types get NODATA, or are resolved as usual. */
  synchronized void useNodata(boolean on) {
    nodata = on;
    index = null;
  }

  /** A name's addresses as text, if it has any. */
  Optional<List<String>> show(Name name) {
    List<String> texts = addresses(name).stream().map(Addresses::text).toList();
    return texts.isEmpty() ? Optional.empty() : Optional.of(texts);
  }

  @Override
  public Optional<?> get(String name) {
    return show(Names.parse(name));
  }

  @Override
  public void set(String name, Argument addresses) {
    if (addresses.isPresent()) {
      add(Hint.of(name, addresses));
    } else {
      remove(Names.parse(name));
    }
  }

  @Override
  public boolean prepare(QueryContext query) {
    Index current = index;
    return current != null && current.covers(query) && answer(current, query) == null;
  }

  @Override
  public @Nullable LocalAnswer localAnswer(QueryContext query) {
    Index current = index;
    return current != null && current.covers(query) ? answer(current, query) : null;
  }

  @Override
  public Outcome resolve(Request request, Next next) {
    QueryContext query = request.query();
    Index current = index;
    LocalAnswer answer =
        answer(current != null && current.covers(query) ? current : rebuild(), query);
    return answer != null ? answer.toOutcome(request) : next.resolve(request);
  }

  private void changed(Hint hint) {
    Index old = index;
    index =
        old == null || old.changed.size() >= MAX_CHANGED
            ? null
            : new Index(
                old.forward,
                old.reverse,
                Stream.concat(
                        old.changed.stream(),
                        Stream.of(hint.name(), ReverseMap.fromAddress(hint.address())))
                    .toList());
  }

  private static @Nullable LocalAnswer answer(Index answers, QueryContext query) {
    LocalData data = query.purpose() == Purpose.REFRESH ? null : answers.find(query.name());
    LocalAnswer answer = data == null ? null : data.answer(query.type());
    // A made-up denial of keys would break the validation of the names below.
    return answer != null && answer.kind().isDenial() && !query.purpose().isForClient()
        ? null
        : answer;
  }

  private synchronized Index rebuild() {
    Index current = index;
    if (current == null || !current.changed.isEmpty()) {
      LocalAnswer denial = nodata ? LocalAnswer.denial(Kind.NODATA, null, ttl, null) : null;
      NameTable.Builder<LocalData> reverse = new NameTable.Builder<>();
      table.forEachReverse(
          (address, name) -> {
            ResourceRecord pointer = ResourceRecord.pointing(Name.root, Type.PTR, ttl, name);
            reverse.put(
                ReverseMap.fromAddress(address), new LocalData(List.of(pointer), null, denial));
          });
      NameTable<LocalData> forward =
          table.snapshot(addresses -> new LocalData(records(addresses), null, denial));
      current = new Index(forward, reverse.build(), List.of());
      index = current;
    }
    return current;
  }

  private List<ResourceRecord> records(List<InetAddress> addresses) {
    return addresses.stream().map(address -> Addresses.record(Name.root, address, ttl)).toList();
  }
}
