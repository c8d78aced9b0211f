package bowline.resolver.modules.policy;

import bowline.resolver.chain.Failure;
import bowline.resolver.chain.Outcome;
import bowline.resolver.chain.Request;
import bowline.resolver.dns.wire.ExtendedError;
import bowline.resolver.dns.wire.ResourceRecord;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Name;
import org.xbill.DNS.NameTooLongException;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/**
 * The action for a policy zone's own records. In a CNAME's target, a leading star stands for the
 * name that was asked for (draft-vixie-dnsop-dns-rpz §3.6).
 */
final class RpzLocalData {
  /** As for a DNAME (RFC 6672 §2.2). */
  private static final Failure TOO_LONG =
      Failure.local(Rcode.YXDOMAIN, ExtendedError.other("the redirected name would be too long"));

  private RpzLocalData() {}

  static Action actionOf(List<ResourceRecord> records) {
    return records.stream().allMatch(record -> suffixOf(record) == null)
        ? LocalReplies.forge(records, true)
        : new Action.Reply(request -> redirect(records, request));
  }

  private static Outcome redirect(List<ResourceRecord> records, Request request) {
    List<ResourceRecord> expanded = new ArrayList<>();
    try {
      for (ResourceRecord record : records) {
        expanded.add(expand(record, request.name()));
      }
    } catch (NameTooLongException _) {
      return TOO_LONG;
    }
    return Objects.requireNonNull(Action.outcome(LocalReplies.forge(expanded, true), request));
  }

  private static ResourceRecord expand(ResourceRecord record, Name asked)
      throws NameTooLongException {
    Name suffix = suffixOf(record);
    if (suffix == null) {
      return record;
    }
    Name target = Name.concatenate(asked.relativize(Name.root), suffix);
    return ResourceRecord.pointing(asked, Type.CNAME, record.ttl(), target);
  }

  /** What follows the star in a CNAME's target; null if the record has none. */
  private static @Nullable Name suffixOf(ResourceRecord record) {
    Name target = record.type() == Type.CNAME ? record.target() : null;
    return target != null && target.isWild() ? new Name(target, 1) : null;
  }
}
