package bowline.resolver.modules.hints;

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
import bowline.resolver.dns.wire.WireName;
import bowline.resolver.modules.hints.HintedName.Style;
import java.net.InetAddress;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Name;

/** Holds hints and answers from them. Any thread may call. */
final class HintsModule implements ResolverModule, ModuleDefinition.Fields {
  private static final long DEFAULT_TTL = 5;

  final ConfigEnvironment environment;

  private volatile HintTable table = new HintTable();
  private volatile Style style = new Style(DEFAULT_TTL, true);

  HintsModule(ModuleContext context) {
    environment = context.environment();
  }

  synchronized void add(List<Hint> hints) {
    addTo(table, hints);
  }

  /** Adds many hints, and takes their table over. */
  synchronized void add(HintTable hints) {
    table = join(table, hints);
  }

  synchronized void replace(List<HintTable> files, List<Hint> hints) {
    HintTable next = new HintTable();
    for (HintTable file : files) {
      next = join(next, file);
    }
    addTo(next, hints);
    table = next;
  }

  /** Removes one address of a name, and tells whether it was there. */
  synchronized boolean remove(Hint hint) {
    return table.remove(new WireName().set(hint.name()), hint.address());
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
    return style.ttl();
  }

  synchronized void setTtl(long seconds) {
    Style earlier = style;
    style = new Style(seconds, earlier.nodata());
  }

  /** Says whether a hinted name's other types get NODATA, or are resolved as usual. */
  synchronized void useNodata(boolean on) {
    style = new Style(ttl(), on);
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
    HintedName hinted = find(query);
    if (hinted == null) {
      return true;
    }
    LocalData data = hinted.ready(style);
    return data != null && answer(data, query) == null;
  }

  @Override
  public @Nullable LocalAnswer localAnswer(QueryContext query) {
    HintedName hinted = find(query);
    LocalData data = hinted == null ? null : hinted.ready(style);
    return data == null ? null : answer(data, query);
  }

  @Override
  public Outcome resolve(Request request, Next next) {
    HintedName hinted = find(request.query());
    LocalAnswer answer = hinted == null ? null : answer(hinted.make(style), request.query());
    return answer != null ? answer.toOutcome(request) : next.resolve(request);
  }

  private @Nullable HintedName find(QueryContext query) {
    return query.purpose() == Purpose.REFRESH ? null : table.find(query.name());
  }

  private static @Nullable LocalAnswer answer(LocalData data, QueryContext query) {
    LocalAnswer answer = data.answer(query.type());
    // A made-up denial of keys would break the validation of the names below.
    return answer != null && answer.kind().isDenial() && !query.purpose().isForClient()
        ? null
        : answer;
  }

  /**
   * Unlike a file's names, these are few and likely to be asked for, so their answers are made now.
   */
  private void addTo(HintTable target, List<Hint> hints) {
    WireName name = new WireName();
    for (Hint hint : hints) {
      target.add(name.set(hint.name()), hint.address());
      Objects.requireNonNull(target.find(name)).make(style);
    }
  }

  private static HintTable join(HintTable first, HintTable second) {
    if (first.isEmpty()) {
      return second;
    }
    first.addAll(second);
    return first;
  }
}
