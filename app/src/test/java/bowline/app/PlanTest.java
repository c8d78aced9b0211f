package bowline.app;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.lua.EngineSettings;
import bowline.lua.LuaEngine;
import bowline.lua.bindings.Bindings;
import bowline.resolver.Plan;
import bowline.resolver.testing.Rig;
import bowline.testing.Ports;
import java.io.IOException;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.InstantSource;
import java.util.Set;
import java.util.concurrent.ForkJoinWorkerThread;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** It is here because only this Maven module has every resolver module on its class path. */
class PlanTest {
  @TempDir Path rundir;

  @Test
  void aPlanHasNoThreadSocketOrFileUntilItIsApplied() throws IOException {
    Path list = Files.writeString(rundir.resolve("ads.txt"), "ads.example\n");
    int port = Ports.free();
    try (LuaEngine lua = new LuaEngine(EngineSettings.of(rundir));
        Plan plan = Rig.offline(InstantSource.system(), 1, lua);
        Bindings bindings = new Bindings(lua, plan, true);
        ServerSocket peer = new ServerSocket(0, 50, InetAddress.getLoopbackAddress())) {
      Set<Thread> before = Thread.getAllStackTraces().keySet();
      lua.evaluate(
          """
          local port, peer = %d, %d
          net.listen('127.0.0.1', port)
          net.listen('control.sock', nil, {kind = 'control'})
          cache.open(4 * MB, 'lmdb://cache')
          cache.checkpoint{file = 'copy.mdb', interval = minute}
          cache.cluster('redis://127.0.0.1:' .. peer)
          cache.rule{zones = {'example'}, capacity = 10}
          modules = {'prefetch', 'serve_stale', 'stats', 'dnstap', 'querylog', 'graphite'}
          querylog.config{file = 'queries.log'}
          graphite.config{host = '127.0.0.1', port = peer, tcp = true}
          policy.add(policy.blocklist(policy.DENY, 'ads.txt', true))
          policy.add(policy.all(policy.MIRROR('127.0.0.1@' .. peer)))
          """
              .formatted(port, peer.getLocalPort()));

      assertThat(Thread.getAllStackTraces().keySet())
          .filteredOn(
              thread -> !before.contains(thread) && !(thread instanceof ForkJoinWorkerThread))
          .map(Thread::getName)
          .isEmpty();
      assertThat(rundir.toFile().listFiles()).containsExactly(list.toFile());
      new DatagramSocket(port, InetAddress.getLoopbackAddress()).close();

      bindings.apply();

      assertThat(rundir.toFile().list()).contains("cache", "control.sock");
      assertThat(plan.host().listeners().endpoints()).hasSize(2);
      peer.accept().close();
    }
  }
}
