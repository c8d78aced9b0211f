package bowline.resolver.modules.validate;

import bowline.cache.Entry;
import bowline.cache.Kind;
import bowline.cache.Rank;
import bowline.cache.SecurityStatus;
import bowline.resolver.ModuleContext;
import bowline.resolver.cache.InternalEntries;
import bowline.resolver.chain.Answer;
import bowline.resolver.chain.Failure;
import bowline.resolver.chain.Link;
import bowline.resolver.chain.Origin;
import bowline.resolver.chain.Outcome;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.chain.Request;
import bowline.resolver.chain.TrustAnchors;
import bowline.resolver.dns.dnssec.DenialChain;
import bowline.resolver.dns.dnssec.DenialProof;
import bowline.resolver.dns.dnssec.KeyRecords;
import bowline.resolver.dns.wire.ExtendedError;
import bowline.resolver.dns.wire.ResourceRecord;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.ExtendedErrorCodeOption;
import org.xbill.DNS.Name;
import org.xbill.DNS.Type;

/** Follows the chain of trust on behalf of one request, asking for as little as it can. */
final class TrustChain {
  private static final ExtendedError UNAVAILABLE =
      new ExtendedError(
          ExtendedErrorCodeOption.DNSSEC_INDETERMINATE, "the keys could not be fetched");

  private final Request request;
  private final TrustAnchors anchors;
  private final InternalEntries internalEntries;
  private final Function<Link, ValidationResult> validate;
  private final RecentKeys recentKeys;
  private final Learnt learnt;

  /** What the whole question has found out, so that it asks once even with no cache. */
  private static final class Learnt {
    final RecentKeys.Stamp began;
    final Map<Name, TrustStatus> cuts = new HashMap<>();
    final Map<Name, TrustStatus> keys = new HashMap<>();

    /** What was fetched or is stale may be good for this question only. */
    boolean allFromCache = true;

    Learnt(RecentKeys.Stamp began) {
      this.began = began;
    }
  }

  TrustChain(
      ModuleContext context,
      RecentKeys recentKeys,
      Request request,
      Function<Link, ValidationResult> validate) {
    this.recentKeys = recentKeys;
    this.request = request;
    this.validate = validate;
    anchors = context.settings().anchors();
    internalEntries = new InternalEntries(context.records()).seenBy(request.query());
    learnt = request.budget().state(Learnt.class, () -> new Learnt(recentKeys.stamp()));
  }

  /** A zone's validated keys. */
  TrustStatus keys(Name zone) {
    TrustStatus trust = learnt.keys.get(zone);
    if (trust == null) {
      TrustStatus cut = cut(zone);
      trust = cut instanceof TrustStatus.Signed ? keysFrom(zone, fetch(zone, Type.DNSKEY)) : cut;
      learnt.keys.put(zone, trust);
      if (learnt.allFromCache && trust instanceof TrustStatus.Signed signed) {
        recentKeys.put(zone, request.query().partition(), learnt.began, signed);
      }
    }
    return trust;
  }

  /** What points at a zone's keys: its anchor, or else its parent's DS records. */
  TrustStatus cut(Name name) {
    List<ResourceRecord> anchor = anchors.of(name);
    if (!anchor.isEmpty()) {
      return ValidationTrace.cut(
          request.trace(), name, "its trust anchor", pointedAtBy(name, anchor));
    }
    TrustStatus known = rememberedCut(name);
    if (known == null && (known = knownUnsignedAbove(name)) == null) {
      known = cutFrom(fetch(name, Type.DS));
      ValidationTrace.cut(request.trace(), name, "its parent", known);
    }
    learnt.cuts.put(name, known);
    return known;
  }

  /**
   * Looks for an unsigned delegation between an anchor and a name. Names that are known to be cuts
   * go first, which as a rule settles it without a query.
   *
   * @return {@link TrustStatus.Unsigned} or {@link TrustStatus.Broken}, or null if the name is in a
   *     signed zone
   */
  @Nullable TrustStatus unsignedAbove(Name name, Name anchor) {
    if (cut(anchor) instanceof TrustStatus.Unsigned unsupported) {
      return unsupported;
    }
    List<Name> others = new ArrayList<>();
    for (int skip = name.labels() - anchor.labels() - 1; skip >= 0; skip--) {
      Name step = new Name(name, skip);
      TrustStatus trust = knownCut(step);
      if (trust == null) {
        others.add(step);
      } else if (trust instanceof TrustStatus.Signed) {
        others.clear();
      } else if (!(trust instanceof TrustStatus.NoZone)) {
        return trust;
      }
    }
    for (Name step : others) {
      TrustStatus trust = cut(step);
      if (trust instanceof TrustStatus.Unsigned || trust instanceof TrustStatus.Broken) {
        return trust;
      }
    }
    return null;
  }

  private @Nullable TrustStatus knownCut(Name name) {
    TrustStatus trust = rememberedCut(name);
    return trust == null && internalEntries.find(internalEntries.delegationKey(name)) != null
        ? cut(name)
        : trust;
  }

  /** Below an unsigned delegation, DS records mean nothing and need not be asked for. */
  private @Nullable TrustStatus knownUnsignedAbove(Name name) {
    for (int skip = 1; skip < name.labels(); skip++) {
      Name above = new Name(name, skip);
      TrustStatus trust = anchors.of(above).isEmpty() ? rememberedCut(above) : cut(above);
      if (trust != null) {
        return trust instanceof TrustStatus.Unsigned ? trust : null;
      }
    }
    return null;
  }

  private @Nullable TrustStatus rememberedCut(Name name) {
    TrustStatus trust = learnt.cuts.get(name);
    if (trust == null && (trust = cachedCut(name)) != null) {
      ValidationTrace.cut(request.trace(), name, "what the cache holds from its parent", trust);
      learnt.cuts.put(name, trust);
    }
    return trust;
  }

  /** Takes a cached DS entry, also one that came with a referral and is yet to be checked. */
  private @Nullable TrustStatus cachedCut(Name name) {
    QueryContext question = request.queryFor(name, Type.DS);
    InternalEntries.Kept kept = internalEntries.find(question);
    if (kept == null) {
      return null;
    }
    Entry entry = kept.entry();
    Link link =
        new Link(
            name,
            Type.DS,
            entry.kind(),
            kept.sets(),
            kept.ttl(),
            entry.security(),
            entry.expiry(),
            Origin.CACHE);
    if (entry.security().isValidated()) {
      return cutFrom(new ValidationResult.Sound(link, null));
    }
    if (entry.rank() != Rank.REFERRAL
        || !(validate.apply(link) instanceof ValidationResult.Sound sound)) {
      return null;
    }
    // A referral's denial has no SOA, so it is no answer for a client.
    internalEntries.put(
        question,
        sound.link(),
        link.kind().isDenial() ? Rank.REFERRAL : Rank.ANSWER,
        learnt.began.epoch());
    return cutFrom(sound);
  }

  /** A stub route delivers keys unchecked, and then they are checked here. */
  private ValidationResult fetch(Name name, int type) {
    Outcome outcome = request.subqueryOneLink(name, type, false);
    learnt.allFromCache &=
        outcome instanceof Answer found
            && found.first().origin() == Origin.CACHE
            && found.first().security().isValidated();
    return switch (outcome) {
      case Answer answer when answer.first().security().isValidated() ->
          new ValidationResult.Sound(answer.first(), answer.note());
      case Answer answer -> validate.apply(answer.first());
      case Failure failure ->
          new ValidationResult.Bogus(explain(failure.reason(), name, type), false);
      case Outcome.NoAnswer _ -> new ValidationResult.Bogus(UNAVAILABLE, false);
    };
  }

  private static ExtendedError explain(@Nullable ExtendedError reason, Name name, int type) {
    if (reason == null) {
      return UNAVAILABLE;
    }
    return reason.text().isEmpty()
        ? new ExtendedError(reason.code(), name + " " + Type.string(type) + " failed a moment ago")
        : reason;
  }

  private static TrustStatus keysFrom(Name zone, ValidationResult result) {
    return switch (result) {
      case ValidationResult.Bogus bogus -> new TrustStatus.Broken(bogus.reason());
      case ValidationResult.Sound(Link link, ExtendedError note)
          when link.security() == SecurityStatus.INSECURE ->
          new TrustStatus.Unsigned(note);
      case ValidationResult.Sound(Link link, ExtendedError _) when link.kind() == Kind.RECORDS ->
          new TrustStatus.Signed(link.records());
      case ValidationResult.Sound _ ->
          new TrustStatus.Broken(
              new ExtendedError(ExtendedErrorCodeOption.DNSKEY_MISSING, zone + " has no keys"));
    };
  }

  private static TrustStatus cutFrom(ValidationResult result) {
    return switch (result) {
      case ValidationResult.Bogus bogus -> new TrustStatus.Broken(bogus.reason());
      case ValidationResult.Sound(Link link, ExtendedError note)
          when link.security() == SecurityStatus.INSECURE ->
          new TrustStatus.Unsigned(note);
      case ValidationResult.Sound(Link link, ExtendedError _) when link.kind() == Kind.RECORDS ->
          pointedAtBy(link.name(), link.records());
      case ValidationResult.Sound(Link link, ExtendedError _) ->
          isUnsignedCut(link) ? new TrustStatus.Unsigned(null) : new TrustStatus.NoZone();
    };
  }

  private static TrustStatus pointedAtBy(Name zone, List<ResourceRecord> pointers) {
    List<ResourceRecord> usable = KeyRecords.usable(pointers);
    return usable.isEmpty()
        ? new TrustStatus.Unsigned(
            new ExtendedError(
                pointers.stream().anyMatch(KeyRecords::hasUnknownDigest)
                    ? ExtendedErrorCodeOption.UNSUPPORTED_DS_DIGEST_TYPE
                    : ExtendedErrorCodeOption.UNSUPPORTED_DNSKEY_ALGORITHM,
                zone + " has no DS record or anchor of a supported algorithm and digest"))
        : new TrustStatus.Signed(usable);
  }

  private static boolean isUnsignedCut(Link link) {
    if (link.kind() != Kind.NODATA
        || link.sets().isEmpty()
        || link.sets().getFirst().rrsigs().isEmpty()) {
      return false;
    }
    // The link is validated, so this hashing has been paid for once.
    DenialChain chain = DenialChain.of(link.sets().getFirst().signer(), link.sets(), () -> true);
    return chain != null
        && chain.examine(link.name(), Type.DS).fact() == DenialProof.Fact.INSECURE_DELEGATION;
  }
}
