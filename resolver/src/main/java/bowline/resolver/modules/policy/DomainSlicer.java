package bowline.resolver.modules.policy;

import bowline.UserError;
import bowline.cache.Hashing;
import bowline.resolver.chain.QueryContext;
import bowline.resolver.dns.text.Names;
import bowline.resolver.dns.wire.NameTable;
import bowline.resolver.dns.wire.WireName;
import bowline.text.TextFile;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.xbill.DNS.Name;

/**
 * Spreads names over slices by their registrable domain, so that each forwarder learns of only some
 * of the sites that are visited. It is immutable, and chooses without allocating.
 */
public final class DomainSlicer {
  /** A top-level domain is a public suffix even if the list does not say so. */
  private static final int DEFAULT_LABELS = 2;

  /** For each rule of the list, the number of labels in the registrable domains at or below it. */
  private final NameTable<Integer> domainLabels;

  private final long seed;

  private DomainSlicer(Map<Name, Integer> domainLabels, long seed) {
    this.domainLabels = NameTable.of(domainLabels);
    this.seed = seed;
  }

  /** Reads a file in the format of the Public Suffix List. */
  public static DomainSlicer read(Path list, long seed) {
    Map<Name, Integer> labels = new HashMap<>();
    TextFile.forEachLine(list, (_, line) -> addRule(line.strip().split("\\s", 2)[0], labels));
    if (labels.isEmpty()) {
      throw new UserError(list + " holds no public suffix; give a copy of public_suffix_list.dat");
    }
    return new DomainSlicer(labels, seed);
  }

  /** Takes the last two labels of every name for its domain. */
  public static DomainSlicer withoutList(long seed) {
    return new DomainSlicer(Map.of(), seed);
  }

  /** The slice of a name, from 0. */
  public int sliceOf(WireName name, int slices) {
    Integer listed = domainLabels.closest(name);
    int start = 0;
    for (int extra = name.labels() - (listed == null ? DEFAULT_LABELS : listed);
        extra > 0;
        extra--) {
      start += name.array()[start] + 1;
    }
    return Math.floorMod(Hashing.hash(seed, name.array(), start, name.length() - start), slices);
  }

  public Rule rule(List<Action> actions) {
    Action[] slices = actions.toArray(Action[]::new);
    return new Rule() {
      @Override
      public Action match(QueryContext query) {
        return slices[sliceOf(query.name(), slices.length)];
      }

      @Override
      public Action action() {
        return slices[0];
      }

      @Override
      public List<Selector> selectors() {
        return List.of(Selector.ALL);
      }

      @Override
      public String toString() {
        return actions.stream()
            .map(Action::toString)
            .collect(Collectors.joining("; ", "slice: ", ""));
      }
    };
  }

  private static void addRule(String rule, Map<Name, Integer> labels) {
    if (rule.isEmpty() || rule.startsWith("//")) {
      return;
    }
    boolean wildcard = rule.startsWith("*.");
    boolean exception = rule.startsWith("!");
    Name name = Names.parse(rule.substring(wildcard ? 2 : exception ? 1 : 0), Name.root);
    // dnsjava counts the root as a label, which here stands for the one below the suffix.
    labels.merge(name, name.labels() + (wildcard ? 1 : exception ? -1 : 0), Math::max);
  }
}
