package bowline.app;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.app.harness.Launcher;
import bowline.lua.ConfigCheck;
import bowline.lua.EngineSettings;
import bowline.lua.Help;
import bowline.lua.Library;
import bowline.lua.LuaEngine;
import bowline.lua.bindings.Bindings;
import bowline.resolver.Host;
import bowline.resolver.Plan;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.InstantSource;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Holds docs/reference.rst to the help texts, from which it can also write that page. */
class ReferenceTest {
  private static final Path PAGE = Launcher.ROOT.resolve("docs/reference.rst");
  private static final String REGENERATE = "scripts/test -Dtest=ReferenceTest -Dreference.write";
  private static final String INDENT = "    ";

  @Test
  void pageSaysWhatHelpSays(@TempDir Path rundir) throws IOException {
    String page;
    try (LuaEngine lua = new LuaEngine(EngineSettings.of(rundir, new ConfigCheck()));
        Plan plan = new Plan(new Host(InstantSource.system(), 1), lua);
        Bindings _ = new Bindings(lua, plan, false)) {
      List<Library> libraries = lua.libraries();
      for (Library library : libraries) {
        for (Help entry : library.help()) {
          assertThat(entry.text()).as(entry.name()).isNotBlank();
          assertThat(lua.evaluate("help('" + entry.name() + "')")).startsWith(entry.signature());
        }
      }
      page = page(libraries);
    }
    if (Boolean.getBoolean("reference.write")) {
      Files.writeString(PAGE, page);
    }

    assertThat(PAGE).as("out of date; run " + REGENERATE).hasContent(page);
  }

  private static String page(List<Library> libraries) {
    StringBuilder page = new StringBuilder();
    page.append(".. Written from the help texts in the source, by: " + REGENERATE + "\n\n")
        .append(heading("Lua reference", "="))
        .append("Every function and setting, as ``help()`` explains it. Arguments in brackets are")
        .append(" optional.\n`console.rst <console.rst>`_ says where to type them.\n\n")
        .append(".. contents::\n   :local:\n\n");
    for (Library library : libraries) {
      if (library.help().isEmpty() && library.about().isEmpty()) {
        continue;
      }
      page.append(heading(library.name().isEmpty() ? "Globals" : library.name(), "-"));
      page.append(library.about().isEmpty() ? "" : prose(library.about()) + "\n\n");
      for (Help entry : library.help()) {
        page.append("``").append(entry.signature()).append("``\n");
        for (String paragraph : entry.paragraphs()) {
          String text = paragraph.startsWith(" ") ? "::\n\n" + paragraph : prose(paragraph);
          page.append(text.replaceAll("(?m)^(?=.)", INDENT)).append("\n\n");
        }
      }
    }
    return page.toString().strip() + "\n";
  }

  private static String heading(String title, String line) {
    return title + "\n" + line.repeat(title.length()) + "\n\n";
  }

  /** Escapes what reStructuredText would take for markup. */
  private static String prose(String text) {
    return text.replaceAll("[\\\\`|]|(?<!\\w)\\*|_(?![\\p{Alnum}])", "\\\\$0");
  }
}
