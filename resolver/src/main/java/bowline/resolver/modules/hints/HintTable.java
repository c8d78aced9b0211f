package bowline.resolver.modules.hints;

import bowline.cache.Bytes;
import bowline.resolver.dns.wire.NameTable;
import bowline.resolver.dns.wire.WireName;
import java.net.InetAddress;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.SequencedSet;
import java.util.function.BiConsumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.ReverseMap;

/**
 * Names with their addresses, and the other way round. A hosts file may be a long block list, so a
 * name costs no object of its own. One thread at a time, but any may {@link #find}.
 */
final class HintTable {
  /** Only an address's last name answers. Those before it matter when that one is removed. */
  private static final int NAMES_PER_ADDRESS = 1000;

  private final NameTable<HintedName> forward = new NameTable<>();
  private final NameTable<HintedName> pointers = new NameTable<>();
  private final Map<InetAddress, SequencedSet<Bytes>> reverse = new HashMap<>();

  /** What the last name got. Neighbours in a file mostly get the same, and share it. */
  private HintedName lastSingle = new HintedName(List.of());

  private HintedName lastLonger = lastSingle;
  private final WireName reverseName = new WireName();
  private @Nullable InetAddress lastReversed;

  /** What is said of a name or a reverse name. It allocates nothing. */
  @Nullable HintedName find(WireName name) {
    HintedName pointer = pointers.exact(name);
    return pointer != null ? pointer : forward.exact(name);
  }

  boolean isEmpty() {
    return forward.size() == 0;
  }

  /** Adds a hint. Of an address's names, the last one added answers its reverse query. */
  void add(WireName name, InetAddress address) {
    addForward(name, address);
    // Block lists give every name the unspecified address.
    if (!address.isAnyLocalAddress()) {
      addReverse(address, Bytes.wrap(name.toBytes()));
    }
  }

  void addAll(HintTable other) {
    other.forEach((name, addresses) -> addresses.forEach(address -> addForward(name, address)));
    other.reverse.forEach((address, names) -> names.forEach(name -> addReverse(address, name)));
  }

  /** Removes one address of a name, and tells whether it was there. */
  boolean remove(WireName name, InetAddress address) {
    List<InetAddress> addresses = addresses(name);
    if (!addresses.contains(address)) {
      return false;
    }
    List<InetAddress> others = addresses.stream().filter(other -> !other.equals(address)).toList();
    forward.put(name, others.isEmpty() ? null : new HintedName(others));
    SequencedSet<Bytes> names =
        reverse.computeIfPresent(
            address,
            (_, all) -> all.remove(Bytes.wrap(name.toBytes())) && all.isEmpty() ? null : all);
    point(address, names == null ? null : names.getLast());
    return true;
  }

  List<InetAddress> addresses(WireName name) {
    HintedName found = forward.exact(name);
    return found == null ? List.of() : found.addresses();
  }

  /** Visits each name, which is valid only during the call. */
  void forEach(BiConsumer<WireName, List<InetAddress>> visitor) {
    forward.forEach((name, hinted) -> visitor.accept(name, hinted.addresses()));
  }

  private void addForward(WireName name, InetAddress address) {
    List<InetAddress> earlier = addresses(name);
    if (earlier.isEmpty()) {
      lastSingle =
          lastSingle.addresses().contains(address) ? lastSingle : new HintedName(List.of(address));
      forward.put(name, lastSingle);
    } else if (!earlier.contains(address)) {
      List<InetAddress> longer = Stream.concat(earlier.stream(), Stream.of(address)).toList();
      lastLonger = longer.equals(lastLonger.addresses()) ? lastLonger : new HintedName(longer);
      forward.put(name, lastLonger);
    }
  }

  private void addReverse(InetAddress address, Bytes name) {
    SequencedSet<Bytes> names = reverse.computeIfAbsent(address, _ -> new LinkedHashSet<>(2));
    names.addLast(name);
    if (names.size() > NAMES_PER_ADDRESS) {
      names.removeFirst();
    }
    point(address, name);
  }

  private void point(InetAddress address, @Nullable Bytes name) {
    if (!address.equals(lastReversed)) {
      reverseName.set(ReverseMap.fromAddress(address));
      lastReversed = address;
    }
    pointers.put(reverseName, name == null ? null : new HintedName(name));
  }
}
