package bowline.resolver.cache.maintenance;

import bowline.UserError;
import bowline.cache.Entry;
import bowline.resolver.cache.WireSets;
import bowline.resolver.chain.TtlLimits;
import bowline.resolver.dns.text.ZoneFile;
import bowline.resolver.dns.wire.RecordSet;
import bowline.resolver.dns.wire.ResourceRecord;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * Makes entries of the records of a dump, or of plain ones. In a dump an entry's records follow one
 * another; in a plain file they may be anywhere. One thread at a time may call.
 */
final class ZoneEntries implements ZoneFile.Handler {
  private static final int MAX_RECORDS = 8192;

  private final StagedEntries staged;
  private final TtlLimits limits;
  private final long now;
  private final List<ResourceRecord> records = new ArrayList<>();
  private @Nullable DumpComment open;
  private boolean reopened;
  private boolean noted;
  private long bytes;

  ZoneEntries(StagedEntries staged, TtlLimits limits, long now) {
    this.staged = staged;
    this.limits = limits;
    this.now = now;
  }

  @Override
  public void record(ResourceRecord record, String comment) {
    if (open != null && noted != DumpComment.isNote(comment)) {
      throw new UserError(
          "either every record has an '; expires=' comment or none has; if the file is not cut"
              + " short, load the plain records from one of their own");
    }
    noted = DumpComment.isNote(comment);
    DumpComment note = noted ? DumpComment.read(record, comment) : DumpComment.implied(record);
    if (record.type() == Type.CNAME && record.target() == null) {
      throw new UserError("the CNAME of " + record.owner() + " names no target");
    }
    if (!note.equals(open)) {
      finish();
      begin(note);
    }
    if (records.isEmpty()) {
      if (!note.startsWith(record)) {
        throw new UserError("this record belongs to an entry whose first record is missing");
      }
    } else if (record.type() == Type.CNAME && !isSameAlias(records.getFirst(), record)) {
      throw new UserError(record.owner() + " has a CNAME already, and can have only one");
    } else if (records.size() == MAX_RECORDS) {
      throw new UserError("an entry can have at most " + MAX_RECORDS + " records");
    }
    add(record);
  }

  /** Hands on the last entry. */
  void finish() {
    if (open != null && reopened) {
      staged.extend(open.key(), toEntry(open));
    } else if (open != null) {
      staged.add(open.key(), toEntry(open));
    }
  }

  private void begin(DumpComment note) {
    open = note;
    if (note.route() != null) {
      staged.nameRoute(note.key().partition(), note.route());
    }
    records.clear();
    bytes = 0;
    Entry earlier = noted ? null : staged.get(note.key());
    reopened = earlier != null;
    if (earlier != null) {
      RecordSet set =
          Objects.requireNonNull(WireSets.fromWire(earlier.sets(), earlier.ttl())).getFirst();
      set.records().forEach(this::add);
      set.signatures()
          .forEach(data -> add(new ResourceRecord(set.owner(), Type.RRSIG, set.ttl(), data)));
    }
  }

  private void add(ResourceRecord record) {
    records.add(record);
    bytes += record.data().length();
    StagedEntries.requireStorable(bytes);
  }

  private static boolean isSameAlias(ResourceRecord first, ResourceRecord alias) {
    return first.owner().equals(alias.owner()) && Objects.equals(first.target(), alias.target());
  }

  private Entry toEntry(DumpComment note) {
    List<RecordSet> sets = RecordSet.group(records);
    long ttl = RecordSet.lowestTtl(sets);
    long wanted = noted ? note.expires() : now + Math.max(ttl, limits.min());
    long expires = Math.clamp(wanted, 0, now + Math.min(limits.max(), Entry.MAX_SECONDS));
    long storedAt = noted ? Math.clamp(expires - ttl, 0, now) : now;
    return new Entry(
        note.kind(),
        note.security(),
        note.rank(),
        storedAt,
        expires - storedAt,
        note.keep(),
        WireSets.toWire(sets),
        null);
  }
}
