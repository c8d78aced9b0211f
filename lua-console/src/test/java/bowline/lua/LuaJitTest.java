package bowline.lua;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.DynamicTest.dynamicTest;

import bowline.testing.Programs;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestFactory;
import org.junit.jupiter.api.io.TempDir;

/** Runs the same Lua here and in LuaJIT, and compares what it gives. */
class LuaJitTest {
  @TempDir Path folder;

  @TestFactory
  Stream<DynamicTest> knownTrapsBehaveAsInLuaJit() throws Exception {
    List<String> cases = Files.readAllLines(copy("cases.txt"));
    cases.removeIf(line -> line.startsWith("--"));
    copy("driver.lua");
    List<String> theirs = inLuaJit();
    List<String> ours = here();
    assertThat(theirs).hasSameSizeAs(cases);
    return IntStream.range(0, cases.size())
        .mapToObj(
            i ->
                dynamicTest(
                    cases.get(i),
                    () -> assertThat(ours.get(i)).as(cases.get(i)).isEqualTo(theirs.get(i))));
  }

  @Test
  void randomNumbersAndPatternsBehaveAsInLuaJit() throws Exception {
    Random random = new Random(1);
    List<String> cases = new ArrayList<>();
    for (int i = 0; i < 500; i++) {
      double number =
          random.nextInt(-99_999_999, 99_999_999) * Math.pow(10, random.nextInt(-20, 20));
      String directive =
          "%"
              + pick(random, 1, "", "-", "+", "0", " ", "#")
              + pick(random, 1, "", "7", "20")
              + pick(random, 1, "", ".0", ".3", ".12")
              + pick(random, 1, "e", "f", "g", "G");
      cases.add("%s .. '', ('%s'):format(%s)".formatted(number + " ", directive, number));
      String subject = pick(random, 8, "a", "b", "1", " ", "(", ")");
      String pattern =
          pick(random, 1, "", "", "^")
              + pick(random, 3, "a", "b*", ".-", "%d?", "(%w+)", "[^a]", "()", "%b()", "%f[%a]", "")
              + pick(random, 1, "", "", "$");
      cases.add("('%s'):find('%s')".formatted(subject, pattern));
      cases.add("('%s'):gsub('%s', '<%%1>')".formatted(subject, pattern));
    }
    Files.write(folder.resolve("cases.txt"), cases);
    copy("driver.lua");

    List<String> theirs = inLuaJit();
    List<String> ours = here();

    assertThat(theirs).hasSameSizeAs(cases);
    for (int i = 0; i < cases.size(); i++) {
      assertThat(ours.get(i)).as(cases.get(i)).isEqualTo(theirs.get(i));
    }
  }

  private static String pick(Random random, int count, String... choices) {
    StringBuilder text = new StringBuilder();
    random.ints(count, 0, choices.length).forEach(i -> text.append(choices[i]));
    return text.toString();
  }

  private Path copy(String resource) throws IOException {
    try (InputStream in = LuaJitTest.class.getResourceAsStream(resource)) {
      Files.copy(in, folder.resolve(resource));
      return folder.resolve(resource);
    }
  }

  private List<String> inLuaJit() throws IOException {
    Process luajit =
        new ProcessBuilder(Programs.require("luajit"), "driver.lua")
            .directory(folder.toFile())
            .redirectErrorStream(true)
            .start();
    return new String(luajit.getInputStream().readAllBytes(), UTF_8).lines().toList();
  }

  private List<String> here() {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    PrintStream printer = new PrintStream(out, true, UTF_8);
    try (LuaEngine lua =
        new LuaEngine(EngineFixture.printingTo(EngineSettings.of(folder), printer))) {
      lua.runFile(Path.of("driver.lua"));
    }
    return out.toString(UTF_8).lines().toList();
  }
}
