package bowline.resolver.modules.policy;

import bowline.resolver.chain.Subnet;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Name;

/**
 * Bounds the questions that a rule can match. It finds the rule among many, and tells which of two
 * rules is the narrower.
 *
 * @param exact whether the names below the zones are left out
 * @param source the clients, or null for all
 * @param destination the addresses that the query is sent to, or null for all
 * @param partial whether the rule picks only some of these names, as a list or a pattern does
 * @param literals pieces of text that every such name holds, with a dot at each end of each label
 */
public record Selector(
    List<Name> zones,
    boolean exact,
    @Nullable Subnet source,
    @Nullable Subnet destination,
    boolean partial,
    List<String> literals) {
  public static final Selector ALL = subtrees(List.of(Name.root));
  public static final Selector SOME = containing(List.of());

  public static Selector subtrees(Collection<Name> zones) {
    return new Selector(List.copyOf(zones), false, null, null, false, List.of());
  }

  public static Selector names(Collection<Name> names) {
    return new Selector(List.copyOf(names), true, null, null, false, List.of());
  }

  public static Selector containing(List<String> literals) {
    return new Selector(List.of(Name.root), false, null, null, true, literals);
  }

  public static Selector from(Subnet clients) {
    return new Selector(List.of(Name.root), false, clients, null, false, List.of());
  }

  public static Selector to(Subnet addresses) {
    return new Selector(List.of(Name.root), false, null, addresses, false, List.of());
  }

  /** What both select, which may be nothing. The other one must not be exact. */
  public Selector and(Selector other) {
    List<Name> common = new ArrayList<>();
    if (overlap(source, other.source) && overlap(destination, other.destination)) {
      for (Name own : zones) {
        for (Name theirs : other.zones) {
          if (own.subdomain(theirs)) {
            common.add(own);
          } else if (!exact && theirs.subdomain(own)) {
            common.add(theirs);
          }
        }
      }
    }
    return new Selector(
        common,
        exact,
        narrower(source, other.source),
        narrower(destination, other.destination),
        partial || other.partial,
        Stream.concat(literals.stream(), other.literals.stream()).toList());
  }

  boolean dependsOnClient() {
    return source != null || destination != null;
  }

  private static boolean overlap(@Nullable Subnet one, @Nullable Subnet other) {
    return one == null || other == null || one.contains(other) || other.contains(one);
  }

  private static @Nullable Subnet narrower(@Nullable Subnet one, @Nullable Subnet other) {
    return one == null || (other != null && other.bits() > one.bits()) ? other : one;
  }
}
