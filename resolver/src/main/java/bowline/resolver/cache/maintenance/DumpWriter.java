package bowline.resolver.cache.maintenance;

import bowline.AtomicFile;
import bowline.FolderOwner;
import bowline.UserError;
import bowline.cache.Bytes;
import bowline.cache.StoredEntry;
import bowline.resolver.cache.WireSets;
import bowline.resolver.dns.text.RecordText;
import bowline.resolver.dns.wire.RecordSet;
import bowline.resolver.dns.wire.ResourceRecord;
import bowline.text.TextFile;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicLong;
import org.xbill.DNS.Name;
import org.xbill.DNS.Type;

/** Writes a cache's entries as zone-file text. Any thread may call. */
public final class DumpWriter {
  /** The first and the last line. They read alike, so that grep keeps both or neither. */
  static final String BEGIN = "; BEGIN Bowline dump";

  static final String END = "; END Bowline dump";

  private final CacheListing contents;

  public DumpWriter(CacheListing contents) {
    this.contents = contents;
  }

  /**
   * Writes a subtree to a file, which only its owner may read, and returns the number of entries.
   * An earlier file stays until the new one is whole.
   */
  public long write(Name subtree, Path file) {
    if (file.toString().endsWith(".mdb")) {
      throw new UserError(
          file + " looks like a cache's own file; choose another name, such as cache.zone");
    }
    try {
      FolderOwner owner = FolderOwner.of(file.toAbsolutePath().resolveSibling(""));
      boolean exists = Files.exists(file);
      if (exists && !Files.isRegularFile(file)) {
        return writeInPlace(subtree, file, owner);
      }
      Path target = exists ? file.toRealPath() : file.toAbsolutePath();
      Path folder = Objects.requireNonNull(target.getParent());
      try (AtomicFile temporary =
          new AtomicFile(
              owner.run(List.of(), () -> Files.createTempFile(folder, ".dump", ".tmp")))) {
        long count = writeInPlace(subtree, temporary.path(), owner);
        return owner.run(
            List.of(),
            () -> {
              temporary.sync();
              temporary.moveTo(target);
              return count;
            });
      }
    } catch (IOException e) {
      throw new UserError("cannot write " + file + ": " + TextFile.cause(e), e);
    }
  }

  /** Writes a subtree, and returns the number of entries. */
  public long write(Name subtree, Writer out) throws IOException {
    out.write(BEGIN + "\n; A TTL is the one that the record was stored with.\n");
    AtomicLong count = new AtomicLong();
    try {
      contents.scan(
          subtree,
          stored -> {
            count.addAndGet(write(stored, out) ? 1 : 0);
            return true;
          });
    } catch (UncheckedIOException e) {
      throw Objects.requireNonNull(e.getCause());
    }
    out.write(END + "\n");
    out.flush();
    return count.get();
  }

  private long writeInPlace(Name subtree, Path file, FolderOwner owner) throws IOException {
    try (Writer out = owner.run(List.of(), () -> Files.newBufferedWriter(file))) {
      return write(subtree, out);
    }
  }

  private static boolean write(StoredEntry stored, Writer out) {
    List<RecordSet> sets = WireSets.fromWire(stored.entry().sets(), stored.entry().ttl());
    if (sets == null || sets.isEmpty()) {
      return false;
    }
    String note = "\t; " + DumpComment.write(stored) + "\n";
    try {
      for (RecordSet set : sets) {
        for (ResourceRecord record : set.records()) {
          out.append(RecordText.line(record)).append(note);
        }
        for (Bytes data : set.signatures()) {
          out.append(RecordText.line(new ResourceRecord(set.owner(), Type.RRSIG, set.ttl(), data)))
              .append(note);
        }
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return true;
  }
}
