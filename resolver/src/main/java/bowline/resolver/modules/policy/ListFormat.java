package bowline.resolver.modules.policy;

import bowline.resolver.dns.wire.NativeNameTable;
import java.nio.file.Path;

/** The kinds of file that a rule can take its names from. */
public enum ListFormat {
  POLICY_ZONE,
  BLOCK_LIST,
  /** A block list whose hosts lines and bare domains also cover the names below. */
  BLOCK_LIST_WITH_SUBDOMAINS;

  /** Reads a file, or refuses it and keeps no memory. */
  Triggers read(Path file, ListReport report) {
    NativeNameTable names = new NativeNameTable();
    try {
      Triggers triggers =
          this == POLICY_ZONE
              ? RpzReader.read(file, names, report)
              : BlockListReader.read(file, names, report, this == BLOCK_LIST_WITH_SUBDOMAINS);
      names.seal();
      return triggers;
    } catch (RuntimeException | Error e) {
      names.close();
      throw e;
    }
  }
}
