package bowline.resolver.modules.any;

import bowline.cache.Bytes;
import bowline.cache.Kind;
import bowline.resolver.ModuleDefinition;
import bowline.resolver.ModuleProvider;
import bowline.resolver.chain.Answer;
import bowline.resolver.chain.Link;
import bowline.resolver.chain.Next;
import bowline.resolver.chain.Outcome;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.chain.Request;
import bowline.resolver.chain.ResolverModule;
import bowline.resolver.dns.wire.RecordSet;
import bowline.resolver.dns.wire.ResourceRecord;
import com.google.auto.service.AutoService;
import java.nio.charset.StandardCharsets;
import java.util.List;
import org.xbill.DNS.Type;

/**
 * Answers ANY with the name's alias or addresses, or else with the HINFO of RFC 8482 §4.2. A signed
 * zone is asked for a set of its own instead, as a client that validates would refuse a made-up
 * one.
 */
final class MinimalAnyModule implements ResolverModule {
  /** The strings "RFC8482" and "". */
  private static final Bytes HINFO = Bytes.wrap("\7RFC8482\0".getBytes(StandardCharsets.US_ASCII));

  @Override
  public boolean concerns(QueryContext query) {
    return query.type() == Type.ANY;
  }

  @Override
  public Outcome resolve(Request request, Next next) {
    Outcome outcome = request.resolveAs(Type.A);
    if (outcome instanceof Answer answer && answer.first().kind() == Kind.NODATA) {
      outcome = request.resolveAs(Type.AAAA);
    }
    if (!(outcome instanceof Answer answer)) {
      return outcome;
    }
    Link link = answer.first();
    if (link.kind() == Kind.NODATA
        && link.sets().stream().anyMatch(set -> !set.signatures().isEmpty())
        && next.resolve(request) instanceof Answer signed) {
      return signed;
    }
    Link shown =
        switch (link.kind()) {
          case RECORDS, NXDOMAIN -> link;
          // An alias is itself an answer to ANY, and is not followed (RFC 1034 §4.3.2).
          case ALIAS -> link.withType(Type.CNAME);
          case NODATA -> hinfo(link);
        };
    return new Answer(List.of(shown), answer.note());
  }

  private static Link hinfo(Link denial) {
    RecordSet set =
        RecordSet.of(new ResourceRecord(denial.name(), Type.HINFO, denial.ttl(), HINFO));
    return Link.local(denial.name(), Type.HINFO, List.of(set)).withOrigin(denial.origin());
  }

  /** Defines the module. */
  @AutoService(ModuleProvider.class)
  public static final class Provider implements ModuleProvider {
    @Override
    public ModuleDefinition<?> define() {
      return new ModuleDefinition<>("minimal_any", 450, _ -> new MinimalAnyModule()).byDefault();
    }
  }
}
