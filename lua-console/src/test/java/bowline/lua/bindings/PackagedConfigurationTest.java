package bowline.lua.bindings;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.resolver.chain.Server;
import bowline.resolver.testing.Messages;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Name;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.ReverseMap;

/** Runs the configurations in the folder packaging, with nothing bound. */
class PackagedConfigurationTest extends ConsoleFixture {
  private static final Path PACKAGING = Path.of("../packaging");

  private void configure(String lua) {
    console.bindNothing("dns", 53);
    console.bindNothing("webmgmt", 8453);
    run(lua.replace("10.96.0.10", Server.describe(upstream.address())));
  }

  private void configurePod() throws IOException {
    String manifest = Files.readString(PACKAGING.resolve("kubernetes.yaml"));
    configure(manifest.split("config\\.lua: \\|\n|\n---")[1]);
  }

  @Test
  void podGoesOnAnsweringWhileItsServiceDropsIt() throws IOException {
    assertThat(Files.readString(PACKAGING.resolve("kubernetes.yaml")))
        .containsPattern("preStop:\\s+exec: \\{command: \\[sleep, \"[1-9]");
  }

  @Test
  void packageFollowsRolloversOfTheRootKey() throws IOException {
    configure(Files.readString(PACKAGING.resolve("config.lua")));

    assertThat(console.bindings().context().settings().anchors().managed()).containsKey(Name.root);
    assertThat(run("trust_anchors.summary()")).contains("20326", "38696");
  }

  @Test
  void podServesBothFamiliesAndSharedAddressSpace() throws IOException {
    upstream.serve("db.default.svc.cluster.local. 30 A 10.96.0.20");
    configurePod();

    assertThat(console.plan().listeners().endpoints())
        .map(at -> Server.describe(at.address()))
        .filteredOn(address -> address.contains(":"))
        .hasSize(2);
    assertThat(List.of("10.1.1.1", "100.96.1.5", "fd00::5", "198.51.100.1"))
        .map(from -> console.ask(Messages.query("db.default.svc.cluster.local", "A"), from))
        .map(reply -> Rcode.string(reply.getRcode()))
        .containsExactly("NOERROR", "NOERROR", "NOERROR", "REFUSED");
  }

  @Test
  void podAsksTheClusterForReverseNames() throws IOException {
    configurePod();

    for (String address : List.of("10.96.0.20", "100.64.0.20", "fd00::20")) {
      String name = ReverseMap.fromAddress(address).toString();
      upstream.serve(name + " 30 PTR db.default.svc.cluster.local.");
      assertThat(answer(name, "PTR")).isEqualTo("db.default.svc.cluster.local.");
    }
  }
}
