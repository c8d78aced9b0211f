package bowline.text;

import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import bowline.UserError;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TextFileTest {
  private static final String TEXT = "192.0.2.1 café.example\n\n# 5 €\n";

  @TempDir Path folder;

  @ParameterizedTest
  @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"})
  void unicodeReadsAlikeWithAnyLineEndingAndLength(String encoding) {
    for (String mark : encoding.equals("UTF-8") ? List.of("", "\uFEFF") : List.of("\uFEFF")) {
      for (String ending : List.of("\n", "\r\n", "\r")) {
        for (String text : List.of("x\n", TEXT, TEXT.repeat(1000), "-- 日本語 😀\nx = 1\n")) {
          byte[] saved = (mark + text.replace("\n", ending)).getBytes(Charset.forName(encoding));
          assertThat(read(saved)).isEqualTo(text);
        }
      }
    }
  }

  @Test
  void bytesThatAreNotUtf8SpoilNothingAroundThem() {
    assertThat(read("a # é\nb # 5 €\nc".getBytes(Charset.forName("windows-1252"))))
        .isEqualTo("a # \uFFFD\nb # 5 \uFFFD\nc\n");
  }

  @Test
  void leftoversOfJoiningAndOfDosAreDropped() {
    assertThat(read("\uFEFFa\n\uFEFFb\n\u001a".getBytes(UTF_8))).isEqualTo("a\nb\n");
    assertThat(read("no ending".getBytes(UTF_8))).isEqualTo("no ending\n");
    assertThat(read(new byte[0])).isEmpty();
  }

  @Test
  void streamedLinesAreNumberedAndSoAreErrors() throws IOException {
    Path file = Files.writeString(folder.resolve("hosts"), "a\r\n\r\nbad\r\n");
    List<String> seen = new ArrayList<>();
    TextFile.LineHandler handler =
        (number, text) -> {
          if (text.equals("bad")) {
            throw new UserError("no address");
          }
          seen.add(number + text);
        };

    assertThatThrownBy(() -> TextFile.forEachLine(file, handler))
        .hasMessage(file + ":3: no address");
    assertThat(seen).containsExactly("1a", "2");
  }

  @Test
  void whatIsNoTextFileIsRefusedByName() {
    byte[] wide = TEXT.getBytes(UTF_16LE);

    assertThatThrownBy(() -> read(new byte[] {0x1f, (byte) 0x8b, 8, 0, 0, 0, 0, 0, 0, 3}))
        .hasMessageContaining("f:1: holds a zero byte");
    assertThatThrownBy(() -> read(wide)).hasMessageEndingWith("save it as UTF-8");
    assertThatThrownBy(() -> TextFile.read(folder)).hasMessageContaining("Is a directory");
    assertThatThrownBy(() -> TextFile.read(folder.resolve("gone")))
        .isInstanceOf(UserError.class)
        .hasMessageEndingWith("gone: no such file or folder");
  }

  @Test
  void endlessInputEndsAtTheLimit() {
    assertThatThrownBy(() -> TextFile.forEachLine(endless('x'), "f", (_, _) -> {}))
        .hasMessage("f:1: the line is longer than the limit of 1 MB");
    assertThatThrownBy(() -> TextFile.read(endless('\n'), "f"))
        .hasMessageContaining("larger than the limit of 16 MB");
  }

  private static String read(byte[] bytes) {
    return TextFile.read(new ByteArrayInputStream(bytes), "f");
  }

  private static InputStream endless(char c) {
    return new InputStream() {
      @Override
      public int read() {
        return c;
      }

      @Override
      public int read(byte[] target, int offset, int length) {
        Arrays.fill(target, offset, offset + length, (byte) c);
        return length;
      }
    };
  }
}
