package bowline.resolver.modules.prefill;

import bowline.UserError;
import bowline.cache.Kind;
import bowline.cache.Rank;
import bowline.cache.SecurityStatus;
import bowline.cache.store.LmdbCache;
import bowline.resolver.ModuleContext;
import bowline.resolver.cache.Delegation;
import bowline.resolver.cache.InternalEntries;
import bowline.resolver.cache.NsecCache;
import bowline.resolver.chain.Link;
import bowline.resolver.chain.Origin;
import bowline.resolver.chain.Purpose;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.dns.dnssec.KeyRecords;
import bowline.resolver.dns.dnssec.Nsec;
import bowline.resolver.dns.dnssec.SignatureResult;
import bowline.resolver.dns.dnssec.SignatureValidator;
import bowline.resolver.dns.dnssec.SignatureVerifier;
import bowline.resolver.dns.wire.RecordData;
import bowline.resolver.dns.wire.RecordSet;
import bowline.resolver.dns.wire.ResourceRecord;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.xbill.DNS.Name;
import org.xbill.DNS.Type;

/** Validates a whole root zone, and only then stores it. It is used once. */
final class RootZoneImport {
  /** The cache's queue is bounded, so it gets time to drain after so many names. */
  private static final int NAMES_PER_FLUSH = 250;

  private final ModuleContext context;
  private final RootZone zone;
  private final SignatureValidator signatures;
  private final List<Link> answers = new ArrayList<>();
  private final List<Link> proofs = new ArrayList<>();
  private final List<List<RecordSet>> delegations = new ArrayList<>();

  RootZoneImport(ModuleContext context, RootZone zone) {
    this.context = context;
    this.zone = zone;
    signatures = new SignatureValidator(new SignatureVerifier(), context.clock(), () -> true);
  }

  /** Gives the number of delegations stored; a {@link UserError} says why nothing was. */
  int into(LmdbCache cache, long epoch) {
    List<ResourceRecord> keys = keys();
    Link soa = secure(require(Name.root, Type.SOA), keys);
    if (!RecordData.isWellFormed(Type.SOA, soa.records().getFirst().data())) {
      throw new UserError("its SOA record is malformed");
    }
    answers.add(soa);
    answers.add(secure(require(Name.root, Type.NS), keys));
    Name owner = Name.root;
    do {
      owner = take(owner, soa, keys);
    } while (!owner.equals(Name.root));
    store(cache, epoch);
    return delegations.size();
  }

  private List<ResourceRecord> keys() {
    List<ResourceRecord> anchors = context.settings().anchors().of(Name.root);
    if (anchors.isEmpty()) {
      throw new UserError("the root has no trust anchor to check it with; see trust_anchors.add");
    }
    Link keys =
        linkOf(signatures.checkKeys(require(Name.root, Type.DNSKEY), KeyRecords.usable(anchors)));
    answers.add(keys);
    return keys.records();
  }

  /**
   * Takes what the NSEC record of a name says is there, and gives the next name. Following the
   * chain shows that nothing was left out, and ignores whatever was slipped in.
   */
  private Name take(Name owner, Link soa, List<ResourceRecord> keys) {
    Link proof = secure(require(owner, Type.NSEC), keys);
    Nsec nsec = Nsec.of(proof.sets().getFirst());
    if (nsec == null) {
      throw new UserError("the NSEC record of " + owner + " is malformed");
    }
    proofs.add(denial(soa, proof));
    if (owner.equals(Name.root)) {
      if (nsec.types().has(Type.ZONEMD)
          && !zone.matches(secure(require(owner, Type.ZONEMD), keys).sets().getFirst())) {
        throw new UserError("it does not match its ZONEMD digest");
      }
    } else if (nsec.types().has(Type.NS)) {
      delegations.add(Delegation.gather(require(owner, Type.NS), zone::find));
      answers.add(
          nsec.types().has(Type.DS) ? secure(require(owner, Type.DS), keys) : proofs.getLast());
    }
    Name next = nsec.next();
    if (!next.equals(Name.root) && next.compareTo(owner) <= 0) {
      throw new UserError("its NSEC chain runs backwards at " + owner);
    }
    return next;
  }

  private void store(LmdbCache cache, long epoch) {
    InternalEntries internalEntries = new InternalEntries(context.records());
    // The zone stands in for whoever this process would ask about the root.
    QueryContext root = QueryContext.of(Name.root, Type.SOA, Purpose.INTERNAL);
    context.chain().prepare(root);
    NsecCache zoneTable = new NsecCache(internalEntries, Name.root, root);
    paced(
        cache,
        answers,
        link -> internalEntries.put(link.name(), link.type(), root, link, Rank.ANSWER, epoch));
    paced(cache, delegations, sets -> Delegation.store(internalEntries, sets, Link.NO_END, epoch));
    paced(cache, proofs, link -> zoneTable.store(link, epoch));
  }

  private static <T> void paced(LmdbCache cache, List<T> items, Consumer<T> put) {
    for (int i = 0; i < items.size(); i += NAMES_PER_FLUSH) {
      items.subList(i, Math.min(i + NAMES_PER_FLUSH, items.size())).forEach(put);
      cache.flush();
    }
  }

  /** What the root would reply when asked for a DS record that the proof's owner lacks. */
  private static Link denial(Link soa, Link proof) {
    long minimum = RecordData.soaMinimum(soa.records().getFirst().data());
    return new Link(
        proof.name(),
        Type.DS,
        Kind.NODATA,
        List.of(soa.sets().getFirst(), proof.sets().getFirst()),
        Math.min(minimum, Math.min(soa.ttl(), proof.ttl())),
        SecurityStatus.SECURE,
        Math.min(soa.validUntil(), proof.validUntil()),
        Origin.UPSTREAM);
  }

  private RecordSet require(Name owner, int type) {
    RecordSet set = zone.find(owner, type);
    if (set == null) {
      throw new UserError(
          "it lacks " + owner + " " + Type.string(type) + "; is it the whole signed root zone?");
    }
    return set;
  }

  private Link secure(RecordSet set, List<ResourceRecord> keys) {
    return linkOf(signatures.check(set, Name.root, keys));
  }

  private Link linkOf(SignatureResult check) {
    return switch (check) {
      case SignatureResult.Failed failed -> throw new UserError(failed.reason().text());
      case SignatureResult.Passed passed -> {
        RecordSet set = passed.set();
        if (SignatureValidator.wildcardParent(set) != null) {
          throw new UserError(set.owner() + " is signed as a wildcard");
        }
        yield new Link(
            set.owner(),
            set.type(),
            Kind.RECORDS,
            List.of(set),
            passed.ttl(context.records().now()),
            SecurityStatus.SECURE,
            passed.validUntil(),
            Origin.UPSTREAM);
      }
    };
  }
}
