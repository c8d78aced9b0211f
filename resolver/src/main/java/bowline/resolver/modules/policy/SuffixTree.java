package bowline.resolver.modules.policy;

import bowline.cache.Hashing;
import bowline.resolver.dns.wire.WireName;
import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A value for each of some zones, in a tree of labels. One thread at a time may add, while any
 * number read without locks or allocation.
 */
final class SuffixTree<V> {
  private volatile @Nullable V value;
  private volatile @Nullable Map<Label, SuffixTree<V>> children;

  /** One label of a wire name. A reader keeps one, and moves it along the name. */
  static final class Label {
    private byte[] name = {};
    private int start;
    private int end;

    /** Moves to the label that lies so many below the root, from 1. */
    Label at(WireName whole, int depth) {
      name = whole.array();
      start = whole.offsetOf(depth);
      end = start + 1 + name[start];
      return this;
    }

    private Label copy() {
      Label copy = new Label();
      copy.name = Arrays.copyOfRange(name, start, end);
      copy.end = end - start;
      return copy;
    }

    @Override
    public boolean equals(@Nullable Object other) {
      return other instanceof Label that
          && Arrays.equals(name, start, end, that.name, that.start, that.end);
    }

    @Override
    public int hashCode() {
      return (int) Hashing.hash(0, name, start, end - start);
    }
  }

  /** The value of the zone at this node. */
  @Nullable V value() {
    return value;
  }

  boolean hasChildren() {
    return children != null;
  }

  @Nullable SuffixTree<V> child(Label label) {
    Map<Label, SuffixTree<V>> below = children;
    return below == null ? null : below.get(label);
  }

  /** Sets a zone's value from its earlier one. */
  void compute(WireName zone, Function<@Nullable V, V> change) {
    SuffixTree<V> node = this;
    Label label = new Label();
    for (int depth = 1; depth <= zone.labels(); depth++) {
      Map<Label, SuffixTree<V>> below = node.children;
      if (below == null) {
        below = new ConcurrentHashMap<>(1);
        node.children = below;
      }
      node = below.computeIfAbsent(label.at(zone, depth).copy(), _ -> new SuffixTree<>());
    }
    node.value = change.apply(node.value);
  }
}
