package bowline.resolver.cache.maintenance;

import bowline.UserError;
import bowline.cache.Bytes;
import bowline.cache.Category;
import bowline.cache.Criteria;
import bowline.cache.Scope;
import bowline.cache.SecurityStatus;
import bowline.resolver.cache.Clears;
import bowline.resolver.cache.Selection;
import bowline.resolver.chain.Subnet;
import bowline.resolver.dns.text.Addresses;
import bowline.resolver.dns.text.Names;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Name;

/**
 * What an operator asked to have purged. An entry must meet all that is given.
 *
 * @param type a record type, or {@link Scope#ALL_TYPES}
 * @param kinds the words that listings show, or {@code denial}; any one of them will do
 * @param verdicts likewise
 * @param address one address or a subnet
 */
public record PurgeRequest(
    @Nullable Name name,
    boolean exact,
    int type,
    List<String> kinds,
    List<String> verdicts,
    @Nullable String address,
    boolean chain) {
  private static final String DENIAL = "denial";
  private static final int SAMPLE = 20;

  /**
   * Checks the request.
   *
   * @throws UserError if it chooses nothing, or a part of it is wrong
   */
  public Selection selection() {
    if (name == null && exact) {
      throw new UserError("exact needs a name");
    }
    if (name == null
        && type == Scope.ALL_TYPES
        && kinds.isEmpty()
        && verdicts.isEmpty()
        && address == null) {
      throw new UserError(
          "nothing is selected; give a name, type, kind, verdict or address, or clear the cache to"
              + " remove everything");
    }
    Selection.requireEntriesOf(type);
    Bytes wire = Bytes.wrap((name == null ? Name.root : name).toWireCanonical());
    return new Selection(new Scope(wire, exact, type, criteria()), chain);
  }

  /** Carries it out, or only counts and names the first entries. It returns the figures by name. */
  public static Map<String, Object> run(
      Clears clears, Selection selection, boolean dryRun, Progress progress) {
    if (!dryRun) {
      return clears.complete(selection, progress::reached).fields();
    }
    List<String> sample = new ArrayList<>();
    Clears.Result result =
        clears.preview(
            selection,
            (count, stored) -> {
              if (count <= SAMPLE) {
                CachedSet set = CachedSet.of(stored, 0);
                sample.add(set.name() + " " + set.type() + " " + set.kind());
              }
              progress.reached(count);
            });
    Map<String, Object> figures = result.fields();
    figures.put("dry_run", true);
    if (!sample.isEmpty()) {
      figures.put("sample", sample);
    }
    return figures;
  }

  private Criteria criteria() {
    Criteria criteria = Criteria.ANY;
    if (!kinds.isEmpty()) {
      criteria = criteria.withCategories(kinds.stream().flatMap(PurgeRequest::kind).toList());
    }
    if (!verdicts.isEmpty()) {
      criteria =
          criteria.withStatuses(
              verdicts.stream()
                  .map(word -> constant(word, SecurityStatus.values(), "verdict", ""))
                  .toList());
    }
    if (address == null) {
      return criteria;
    }
    // This checks the text, and takes the host's bits off.
    String[] parts = Subnet.parse(address.strip()).text().split("/", -1);
    byte[] network = Addresses.parse(parts[0]).getAddress();
    int bits = parts.length > 1 ? Integer.parseInt(parts[1]) : network.length * Byte.SIZE;
    if (address.contains(":") && network.length == Integer.BYTES) {
      // Java reads ::ffff:192.0.2.1 as IPv4, but in the cache it is the data of an AAAA record.
      byte[] mapped = ByteBuffer.allocate(16).putLong(0).putInt(0xffff).put(network).array();
      return criteria.withSubnet(mapped, bits + (mapped.length - network.length) * Byte.SIZE);
    }
    return criteria.withSubnet(network, bits);
  }

  private static Stream<Category> kind(String word) {
    return word.strip().equalsIgnoreCase(DENIAL)
        ? Stream.of(Category.NODATA, Category.NXDOMAIN)
        : Stream.of(constant(word, Category.values(), "kind", ", " + DENIAL));
  }

  private static <E extends Enum<E>> E constant(String word, E[] all, String what, String more) {
    List<String> words = Stream.of(all).map(CachedSet::word).toList();
    int index = words.indexOf(word.strip().toLowerCase(Locale.ROOT));
    if (index < 0) {
      throw new UserError(
          "%s is not a %s; use one of %s%s"
              .formatted(Names.quote(word), what, String.join(", ", words), more));
    }
    return all[index];
  }
}
