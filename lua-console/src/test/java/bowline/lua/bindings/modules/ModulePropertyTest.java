package bowline.lua.bindings.modules;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class ModulePropertyTest extends ModuleTestBase {
  @Test
  void globalTellsWhetherAModuleIsLoaded() {
    configure("if detect_time_skew then modules.unload('detect_time_skew') end");
    assertThat(console.plan().modules().names()).doesNotContain("detect_time_skew");
    assertThat(console.run("detect_time_skew == nil")).isEqualTo("true");
  }

  @Test
  void staleTimeoutIsTheClientTimeoutAndLeavesTheOtherSettings() {
    configure("modules = {serve_stale = {reply_ttl = 7}} serve_stale.timeout = 3*sec");
    assertThat(console.run("serve_stale.config().client_timeout")).isEqualTo("3000");
    assertThat(console.run("serve_stale.config().reply_ttl")).isEqualTo("7");

    console.run("serve_stale.config{client_timeout = 500}");
    assertFails("serve_stale.timeout = 3", "3*sec");
    assertThat(console.run("serve_stale.timeout")).isEqualTo("500");
  }
}
