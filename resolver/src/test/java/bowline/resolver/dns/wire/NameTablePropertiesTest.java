package bowline.resolver.dns.wire;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.resolver.testing.NameGenerators;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import org.xbill.DNS.Name;

class NameTablePropertiesTest {
  @Property(seed = "3", tries = 300)
  void findsWhatALinearSearchFinds(@ForAll("zones") Set<Name> zones, @ForAll("names") Name name) {
    NameTable<Name> table =
        NameTable.of(zones.stream().collect(Collectors.toMap(zone -> zone, zone -> zone)));
    WireName wire = new WireName().set(name);
    List<Name> nearestFirst =
        zones.stream()
            .filter(name::subdomain)
            .sorted(Comparator.comparing(Name::labels).reversed())
            .toList();

    assertThat(table.size()).isEqualTo(zones.size());
    assertThat(table.exact(wire)).isEqualTo(zones.contains(name) ? name : null);
    assertThat(table.closest(wire)).isEqualTo(nearestFirst.stream().findFirst().orElse(null));
    assertThat(table.closestAbove(wire))
        .isEqualTo(
            nearestFirst.stream().filter(zone -> !zone.equals(name)).findFirst().orElse(null));
  }

  @Property(seed = "3", tries = 100)
  void followsChangesAsAMapDoes(@ForAll("toggles") List<Name> toggles) {
    NameTable<Name> table = new NameTable<>();
    Map<Name, Name> model = new HashMap<>();
    for (Name name : toggles) {
      table.put(
          new WireName().set(name), model.compute(name, (_, old) -> old == null ? name : null));
    }
    Map<Name, Name> listed = new HashMap<>();
    table.forEach((name, value) -> listed.put(name.toName(), value));

    assertThat(listed).isEqualTo(model).hasSize(table.size());
    assertThat(toggles)
        .allSatisfy(
            name -> assertThat(table.exact(new WireName().set(name))).isEqualTo(model.get(name)));
  }

  @Example
  void readerFindsEveryEarlierNameWhileTheTableGrows() {
    NameTable<Integer> table = new NameTable<>();
    List<WireName> names =
        IntStream.range(0, 20_000)
            .mapToObj(i -> new WireName().set(Name.fromConstantString("n" + i + ".example.")))
            .toList();
    CompletableFuture<Void> writer =
        CompletableFuture.runAsync(
            () -> IntStream.range(0, names.size()).forEach(i -> table.put(names.get(i), i)));

    do {
      int size = table.size();
      if (size > 0 && size < names.size()) {
        assertThat(table.exact(names.get(size - 1))).isEqualTo(size - 1);
        assertThat(table.exact(names.get(size))).isIn(null, size);
      }
    } while (!writer.isDone());
    assertThat(table.size()).isEqualTo(names.size());
  }

  @Provide
  Arbitrary<List<Name>> toggles() {
    return NameGenerators.related().list().ofMaxSize(500);
  }

  @Provide
  Arbitrary<Name> names() {
    return NameGenerators.related();
  }

  @Provide
  Arbitrary<Set<Name>> zones() {
    return NameGenerators.related().set().ofMaxSize(30);
  }
}
