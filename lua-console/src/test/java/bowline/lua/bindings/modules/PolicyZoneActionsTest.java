package bowline.lua.bindings.modules;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.resolver.chain.Client;
import bowline.resolver.testing.Messages;
import java.io.IOException;
import java.nio.file.Files;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** What clients get from those actions of a policy zone that the hit path cannot write. */
class PolicyZoneActionsTest extends RulesTestBase {
  @BeforeEach
  void loadZone() throws IOException {
    upstream.serve("www.shop.example.garden.example 300 A 192.0.2.2");
    Files.writeString(
        rundir.resolve("zone"),
        """
        $ORIGIN rpz.example.
        *.shop.example CNAME *.garden.example.
        mute.example   CNAME rpz-drop.
        """);
    configure("policy.add(policy.rpz(policy.DENY, 'zone'))");
  }

  @Test
  void starInATargetStandsForTheNameAskedFor() {
    assertThat(address("www.shop.example")).isEqualTo("www.shop.example.garden.example. 192.0.2.2");
  }

  @Test
  void nameThatWouldBecomeTooLongIsNotResolved() {
    assertThat(address(("a".repeat(58) + ".").repeat(4) + "shop.example")).isEqualTo("YXDOMAIN");
    assertThat(upstream.count()).isZero();
  }

  @Test
  void dropGivesNoReply() {
    assertThat(console.send(Messages.query("mute.example", "A"), "127.0.0.1", Client.Transport.UDP))
        .isEmpty();
  }
}
