package bowline.app;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.app.harness.Launcher;
import bowline.lua.EngineSettings;
import bowline.lua.LuaEngine;
import bowline.lua.bindings.Bindings;
import bowline.resolver.ModuleDefinition;
import bowline.resolver.ModuleProvider;
import bowline.resolver.Plan;
import bowline.resolver.chain.Client;
import bowline.resolver.testing.Messages;
import bowline.resolver.testing.Rig;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.InstantSource;
import java.util.ServiceLoader;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.xbill.DNS.Message;
import org.xbill.DNS.Rcode;

/** Compiles and runs the module that docs/architecture.rst builds. */
class ModuleExampleTest {
  @TempDir Path folder;

  private String page() throws IOException {
    return Files.readString(Launcher.ROOT.resolve("docs/architecture.rst"));
  }

  private String block(String language) throws IOException {
    Matcher block = Pattern.compile("code:: " + language + "\n((?:\n| {4}.*\n)+)").matcher(page());
    assertThat(block.find()).isTrue();
    return block.group(1).stripIndent();
  }

  @Test
  void exampleHasItsSettingHelpAndCounter() throws Exception {
    Path source = Files.writeString(folder.resolve("NoIpv6Module.java"), block("java"));
    assertThat(
            ToolProvider.getSystemJavaCompiler()
                .run(
                    null,
                    null,
                    null,
                    "-proc:none",
                    "-cp",
                    System.getProperty("java.class.path"),
                    "-d",
                    folder.toString(),
                    source.toString()))
        .isZero();

    try (URLClassLoader loader =
            new URLClassLoader(new URL[] {folder.toUri().toURL()}, getClass().getClassLoader());
        LuaEngine lua = new LuaEngine(EngineSettings.of(folder));
        Plan plan = Rig.offline(InstantSource.system(), 1, lua)) {
      Class<?> provider = loader.loadClass("bowline.resolver.modules.noipv6.NoIpv6Module$Provider");
      plan.modules().define(((ModuleProvider) provider.getConstructor().newInstance()).define());
      try (Bindings bindings = new Bindings(lua, plan, false)) {
        lua.evaluate(block("lua"));
        bindings.apply();
        Message reply =
            Messages.parse(
                Rig.answer(plan, Messages.query("www.example.com", "AAAA").toWire(), Client.self())
                    .join());

        assertThat(reply.getRcode()).isEqualTo(Rcode.NOERROR);
        assertThat(Messages.data(reply)).isEmpty();
        assertThat(Messages.ttl(reply)).isEqualTo(300);
        assertThat(lua.evaluate("stats['no_ipv6.denied']")).isEqualTo("1");
        assertThat(lua.evaluate("help('no_ipv6.config')")).contains("ttl: ", "The default is 60.");
      }
    }
  }

  @Test
  void pageListsEveryModuleAtItsPosition() throws IOException {
    String page = page();
    for (ModuleProvider provider : ServiceLoader.load(ModuleProvider.class)) {
      ModuleDefinition<?> module = provider.define();
      assertThat(page).containsPattern("(?m)^" + module.position() + " +``" + module.name() + "``");
    }
  }
}
