package bowline.resolver.modules.signal;

import bowline.resolver.ModuleContext;
import bowline.resolver.ModuleDefinition;
import bowline.resolver.ModuleProvider;
import bowline.resolver.chain.Next;
import bowline.resolver.chain.Outcome;
import bowline.resolver.chain.Purpose;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.chain.Request;
import bowline.resolver.chain.ResolverModule;
import bowline.resolver.dns.dnssec.KeyRecords;
import bowline.resolver.dns.wire.Wire;
import com.google.auto.service.AutoService;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.Map;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Name;
import org.xbill.DNS.TextParseException;
import org.xbill.DNS.Type;

/**
 * Sends a key tag query whenever the keys of a zone with a trust anchor are fetched. The fetch does
 * not wait for it, and its answer is neither validated nor cached.
 */
final class KeyTagSignalModule implements ResolverModule {
  /** Retries, and keys that are never cached, must not cause a signal each. */
  private static final long PAUSE_SECONDS = 60;

  /** As many as fit in one label. */
  private static final int MAX_TAGS = (Wire.MAX_LABEL - "_ta".length()) / "-0000".length();

  private final ModuleContext context;
  private final Map<Name, Long> sentAt = new HashMap<>();

  KeyTagSignalModule(ModuleContext context) {
    this.context = context;
  }

  @Override
  public boolean concerns(QueryContext query) {
    return query.type() == Type.DNSKEY && query.validating();
  }

  @Override
  public Outcome resolve(Request request, Next next) {
    Name signal = signalName(request.name());
    if (signal != null && isDue(request.name())) {
      send(signal, request.query());
    }
    return next.resolve(request);
  }

  /** A name such as {@code _ta-4f66-9728.}, or null if the zone has no anchor or no room for it. */
  private @Nullable Name signalName(Name zone) {
    String tags =
        context.settings().anchors().of(zone).stream()
            .filter(anchor -> !KeyRecords.isRevoked(anchor))
            .map(KeyRecords::keyTag)
            .distinct()
            .sorted()
            .limit(MAX_TAGS)
            .map(tag -> "-" + HexFormat.of().toHexDigits(tag.shortValue()))
            .collect(Collectors.joining());
    try {
      return tags.isEmpty() ? null : Name.fromString("_ta" + tags, zone);
    } catch (TextParseException _) {
      return null;
    }
  }

  private synchronized boolean isDue(Name zone) {
    long now = context.records().now();
    sentAt.values().removeIf(then -> Math.abs(now - then) >= PAUSE_SECONDS);
    return sentAt.putIfAbsent(zone, now) == null;
  }

  /** The signal takes the route of the keys, so that a view's forwarder is not bypassed. */
  private void send(Name name, QueryContext keys) {
    QueryContext signal =
        keys.inBackground(name, Type.NULL, Purpose.INTERNAL).withCheckingDisabled(true);
    signal.inheritFlags(keys.flags());
    signal.bypassCache();
    Thread.startVirtualThread(() -> context.chain().resolve(signal));
  }

  /** Defines the module. */
  @AutoService(ModuleProvider.class)
  public static final class Provider implements ModuleProvider {
    @Override
    public ModuleDefinition<?> define() {
      return new ModuleDefinition<>("ta_signal_query", 920, KeyTagSignalModule::new)
          .withAbout("Tells a zone which of its keys are trust anchors here (RFC 8145).")
          .byDefault();
    }
  }
}
