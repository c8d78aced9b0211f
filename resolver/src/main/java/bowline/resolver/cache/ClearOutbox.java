package bowline.resolver.cache;

import bowline.AtomicFile;
import bowline.FolderOwner;
import bowline.UserError;
import bowline.cache.Scope;
import bowline.cache.database.Database;
import bowline.text.TextFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.security.SecureRandom;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The clears made on a cache folder that the other hosts have yet to hear of. A folder has an
 * outbox once a resolver on it has joined a fleet; from then on every process notes its clears
 * there, whether it has joined or not. Any thread of any process may call.
 *
 * <p>A note is a file, named by a random number in hexadecimal, that holds one {@link ScopeCodec
 * scope}, or the letter p and a purge. In formats 1 to 3 a purge is in a second file, which ends in
 * {@code .purge}.
 */
public final class ClearOutbox {
  /** With this many waiting, one clear of everything takes their place. */
  static final int CAPACITY = 1024;

  private static final Pattern NOTE_NAME = Pattern.compile("[0-9a-f]{16}");

  private static final String PURGE = ".purge";

  private static final byte PURGE_MARK = 'p';

  private final Path cacheFolder;
  private final Path folder;

  /** One waiting clear. */
  public record Note(long id, Selection selection) {
    /** A note with a random id. */
    public static Note of(Selection selection) {
      return new Note(new SecureRandom().nextLong(), selection);
    }

    public Scope scope() {
      return selection.scope();
    }
  }

  public ClearOutbox(Path cacheFolder) {
    this.cacheFolder = cacheFolder;
    folder = homeIn(cacheFolder).resolve("outbox");
  }

  /** Where a cache folder keeps all that concerns its fleet. */
  public static Path homeIn(Path cacheFolder) {
    return cacheFolder.resolve("cluster");
  }

  /** Notes the parts of a clear that is about to start, if the folder has an outbox. */
  static void note(Path cacheFolder, List<Note> notes) {
    ClearOutbox outbox = new ClearOutbox(cacheFolder);
    try {
      for (Note note : Files.isDirectory(outbox.folder) ? notes : List.<Note>of()) {
        outbox.asOwner(() -> outbox.add(note));
      }
    } catch (IOException e) {
      throw new UserError(
          "cannot note the clear for the other hosts in %s: %s; nothing was cleared"
              .formatted(outbox.folder, TextFile.cause(e)),
          e);
    }
  }

  /** Gives the folder an outbox, unless it has one or is gone. */
  public void create() throws IOException {
    if (!Files.isDirectory(folder) && Files.isDirectory(folder.resolve("../..").normalize())) {
      asOwner(() -> Files.createDirectories(folder));
    }
  }

  /** The waiting clears. One that was damaged, as by a power cut, stands for everything. */
  public List<Note> waiting() throws IOException {
    List<Note> notes = new ArrayList<>();
    for (long id : ids()) {
      try {
        // In this order, as a second file is removed after its note.
        Selection purge = readPurge(id);
        Selection own = decode(ByteBuffer.wrap(Files.readAllBytes(fileOf(id))));
        notes.add(new Note(id, purge == null ? own : purge));
      } catch (NoSuchFileException _) {
        // Another process has just sent it.
      }
    }
    return notes;
  }

  /** Removes a note, and tells whether it was still there. */
  public boolean remove(long id) throws IOException {
    boolean removed = Files.deleteIfExists(fileOf(id));
    Files.deleteIfExists(purgeFileOf(id));
    return removed;
  }

  private void asOwner(FolderOwner.Work<Path> work) throws IOException {
    FolderOwner.of(cacheFolder, Database.DATA_FILE).run(List.of("cluster", "cluster/outbox"), work);
  }

  private Path add(Note note) throws IOException {
    List<Long> earlier = ids();
    if (earlier.size() >= CAPACITY) {
      long id = Note.of(Selection.EVERYTHING).id();
      write(fileOf(id), ScopeCodec.encode(Scope.everything()));
      for (long replaced : earlier) {
        remove(replaced);
      }
      return fileOf(id);
    }
    write(fileOf(note.id), encode(note.selection));
    return fileOf(note.id);
  }

  /** Two processes may write the same note at once, so each has a draft of its own. */
  private static void write(Path file, byte[] content) throws IOException {
    try (AtomicFile temporary = new AtomicFile(file.resolveSibling(UUID.randomUUID() + ".new"))) {
      Files.write(temporary.path(), content);
      // Whoever leaves a note, a resolver that shares the folder by its group must read it.
      Files.setPosixFilePermissions(temporary.path(), PosixFilePermissions.fromString("rw-r-----"));
      shareGroup(temporary.path());
      temporary.moveTo(file);
    }
  }

  private static void shareGroup(Path file) {
    try {
      Files.setAttribute(
          file,
          "unix:gid",
          Files.getAttribute(file.resolveSibling(""), "unix:gid"),
          LinkOption.NOFOLLOW_LINKS);
    } catch (IOException _) {
      // This user is not in that group, and so writes here as the folder's owner.
    }
  }

  private @Nullable Selection readPurge(long id) throws IOException {
    try {
      return ScopeCodec.decodePurge(ByteBuffer.wrap(Files.readAllBytes(purgeFileOf(id))));
    } catch (NoSuchFileException _) {
      return null;
    }
  }

  private static byte[] encode(Selection selection) {
    if (!selection.isPurge()) {
      return ScopeCodec.encode(selection.scope());
    }
    byte[] purge = ScopeCodec.encodePurge(selection);
    return ByteBuffer.allocate(1 + purge.length).put(PURGE_MARK).put(purge).array();
  }

  private static Selection decode(ByteBuffer note) {
    Selection selection =
        note.hasRemaining() && note.get(0) == PURGE_MARK
            ? ScopeCodec.decodePurge(note.position(1))
            : Optional.ofNullable(ScopeCodec.decode(note)).map(Selection::of).orElse(null);
    return selection == null ? Selection.EVERYTHING : selection;
  }

  private Path purgeFileOf(long id) {
    return folder.resolve(HexFormat.of().toHexDigits(id) + PURGE);
  }

  private List<Long> ids() throws IOException {
    try (Stream<Path> files = Files.list(folder)) {
      return files
          .map(file -> file.getFileName().toString())
          .filter(NOTE_NAME.asMatchPredicate())
          .map(HexFormat::fromHexDigitsToLong)
          .toList();
    } catch (NoSuchFileException _) {
      return List.of();
    }
  }

  private Path fileOf(long id) {
    return folder.resolve(HexFormat.of().toHexDigits(id));
  }
}
