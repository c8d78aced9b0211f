package bowline.lua;

import static org.assertj.core.api.Assertions.assertThat;

import bowline.testing.LogRecorder;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What Knot's configurations count on beyond the standard library. */
class KnotLibrariesTest extends EngineFixture {
  @Test
  void lfsLoadsAFolderOfFilesInOrder() throws IOException {
    Path folder = Files.createDirectory(rundir.resolve("conf.d"));
    Files.writeString(folder.resolve("20.conf"), "x = x .. 'b'");
    Files.writeString(folder.resolve("10.conf"), "x = 'a'");
    lua.evaluate("lfs = require('lfs')");

    lua.evaluate(
        """
        for name in lfs.dir('conf.d') do
          if lfs.attributes('conf.d/' .. name, 'mode') == 'file' then dofile('conf.d/' .. name) end
        end
        """);

    assertThat(lua.evaluate("x")).isEqualTo("ab");
    assertThat(lua.evaluate("table.concat(require('kluautil').list_dir('conf.d'), ' ')"))
        .isEqualTo("10.conf 20.conf");
    assertThat(lua.evaluate("lfs.attributes('conf.d/10.conf').size")).isEqualTo("7");
    assertThat(lua.evaluate("lfs.attributes('absent') == nil")).isEqualTo("true");
    assertThat(lua.evaluate("lfs.currentdir()")).isEqualTo(rundir.toString());
    assertThat(errorOf("lfs.dir('absent')")).startsWith("cannot open absent: ");
  }

  @Test
  void lfsChangesFoldersAndTimes() throws IOException {
    Path file = Files.createFile(rundir.resolve("file"));
    lua.evaluate("lfs = require('lfs') assert(lfs.mkdir('d')) assert(lfs.touch('d', 5, 1000))");

    assertThat(lua.evaluate("lfs.attributes('d', 'modification')")).isEqualTo("1000");
    assertThat(lua.evaluate("lfs.rmdir('d') and not lfs.rmdir('file')")).isEqualTo("true");
    assertThat(rundir.resolve("d")).doesNotExist();
    assertThat(file).exists();
  }

  @Test
  void ffiReadsBytesAndCallsNoC() {
    lua.evaluate("ffi = require('ffi') p = ffi.cast('const uint8_t *', 'a\\200\\0b')");

    assertThat(lua.evaluate("p[1] .. ' ' .. #ffi.string(p) .. #ffi.string(p, 4)"))
        .isEqualTo("200 24");
    assertThat(errorOf("p[4]")).contains("4 is outside 0 to 3");
    assertThat(errorOf("ffi.cdef('int getpid();') ffi.C.getpid()"))
        .isEqualTo("ffi.C.getpid is not supported; Lua cannot call C here");
  }

  @Test
  void logFormatsAndPanicFails() {
    try (LogRecorder log = new LogRecorder("module")) {
      lua.evaluate("log('on %s', 'lo') log(5) warn('%d%%', 9)");
      assertThat(log.lines()).containsExactly("on lo", "5", "9%");
    }
    assertThat(errorOf("panic('no %s', 'way')")).isEqualTo("no way");
  }

  @ParameterizedTest
  @ValueSource(strings = {"#!/usr/bin/env lua\n", "# it's ours\r\n", "\ufeff# é\n"})
  void firstLineMayStartWithAHash(String first) throws IOException {
    lua.runFile(Files.writeString(rundir.resolve("a"), first + "x = debug.getinfo(1).currentline"));
    assertThat(lua.evaluate("x + (dofile('a') or x)")).isEqualTo("4");
  }
}
