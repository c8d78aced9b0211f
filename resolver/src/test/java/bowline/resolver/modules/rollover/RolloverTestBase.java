package bowline.resolver.modules.rollover;

import bowline.resolver.chain.TrustAnchors;
import bowline.resolver.dns.dnssec.AnchorFile;
import bowline.resolver.dns.dnssec.AnchorKey;
import bowline.resolver.dns.dnssec.KeyRecords;
import bowline.resolver.dns.wire.ResourceRecord;
import bowline.resolver.modules.policy.Action;
import bowline.resolver.modules.policy.Rule;
import bowline.resolver.testing.FakeServer;
import bowline.resolver.testing.Rig;
import bowline.testing.LogRecorder;
import bowline.testing.TestClock;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;
import org.xbill.DNS.Flags;
import org.xbill.DNS.Message;
import org.xbill.DNS.Rcode;

/**
 * Resolvers that validate one {@link RollingZone}, whose anchor file starts with the DS of key A.
 */
abstract class RolloverTestBase {
  final TestClock clock = new TestClock();
  RollingZone zone = new RollingZone("example.com.", clock);
  @AutoClose final FakeServer upstream = new FakeServer().reply(query -> zone.answer(query));
  @AutoClose final LogRecorder log = new LogRecorder("dnssec");
  @TempDir Path folder;
  Path file;
  private final List<Rig> running = new ArrayList<>();
  private int names;

  @BeforeEach
  void writeFile() throws IOException {
    file = Files.writeString(folder.resolve("keys"), zone.ds('A') + "\n");
  }

  @AfterEach
  void stopAll() {
    running.forEach(Rig::close);
    running.clear();
  }

  void trustFromTheStart(String letters) throws IOException {
    Files.write(file, letters.chars().mapToObj(letter -> zone.key(letter).toString()).toList());
  }

  Rig start() {
    Rig rig = new Rig(folder.resolve("cache"), clock);
    rig.policy().add(Rule.all(new Action.Forward(upstream.route(true))));
    anchors(rig).load(zone.apex, AnchorFile.read(file).keysOf(zone.apex), file);
    running.add(rig);
    update(rig);
    return rig;
  }

  /** Publishes keys, and lets some hours pass and every resolver do what is then due. */
  void step(String published, String signing, long hours) {
    zone.publish(published, signing);
    clock.advance(Duration.ofHours(hours));
    running.parallelStream().forEach(RolloverTestBase::update);
  }

  static void update(Rig rig) {
    rig.plan().modules().find(RolloverModule.class).orElseThrow().update();
  }

  static TrustAnchors anchors(Rig rig) {
    return rig.context().settings().anchors();
  }

  /** Asks for a new name, and gives "secure", "insecure" or the response code. */
  String verdict(Rig rig) {
    Message reply = rig.ask("n" + ++names + ".example.com", "A", "do");
    if (reply.getRcode() != Rcode.NOERROR) {
      return Rcode.string(reply.getRcode());
    }
    return reply.getHeader().getFlag(Flags.AD) ? "secure" : "insecure";
  }

  /** The states in the file, as in "A:Valid B:AddPend". */
  String stored() {
    return describe(AnchorFile.read(file).keys());
  }

  String inUse(Rig rig) {
    return describe(anchors(rig).managed().get(zone.apex).keys());
  }

  private String describe(List<AnchorKey> keys) {
    return keys.stream()
        .map(key -> letter(key) + ":" + key.state())
        .sorted()
        .collect(Collectors.joining(" "));
  }

  private String letter(AnchorKey key) {
    return "ABCZ"
        .chars()
        .filter(letter -> KeyRecords.standsFor(key.record(), ResourceRecord.of(zone.key(letter))))
        .mapToObj(Character::toString)
        .findFirst()
        .orElse("?");
  }
}
