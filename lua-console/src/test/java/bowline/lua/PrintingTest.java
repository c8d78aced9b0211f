package bowline.lua;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class PrintingTest extends EngineFixture {
  @Test
  void tablesPrintAsSortedLinesOfKeyAndValue() {
    assertThat(lua.evaluate("{z = {b = true, a = {}}, ['lmdb://'] = 1.5, [10] = 'x', [9] = 'y'}"))
        .isEqualTo(
            """
            [9] => y
            [10] => x
            [lmdb://] => 1.5
            [z] => {
                [a] => {}
                [b] => true
            }\
            """);
  }

  @Test
  void knotFormatStaysSafeAndFinite() {
    lua.evaluate("table_format('knot')");

    assertThat(lua.evaluate("t = {'\\27'} t.t = t return t"))
        .isEqualTo("{\n    '\\027',\n    ['t'] = {...},\n}");
    assertThat(errorOf("t = {} for i = 1, 90 do t = {t, t} end return t"))
        .contains("larger than 16 MB");
    assertThat(lua.evaluate("table_format = 'bowline' return {1}")).isEqualTo("[1] => 1");
  }

  @Test
  void statementsPrintNothingAndSeveralValuesALineEach() {
    assertThat(lua.evaluate("x = 1")).isEmpty();
    assertThat(lua.evaluate("nil")).isEqualTo("nil");
    assertThat(lua.evaluate("'a', 2")).isEqualTo("a\t-- result # 1\n2\t-- result # 2");
  }

  @Test
  void linesOfAValueInATableStandUnderEachOther() {
    assertThat(lua.evaluate("{'one\\n[2] => two', {a = 'b\\r\\nc'}}"))
        .isEqualTo(
            """
            [1] => one
                   [2] => two
            [2] => {
                [a] => b\\013
                       c
            }\
            """);
  }

  @Test
  void controlCharactersNeverComeOutRaw() {
    assertThat(lua.evaluate("{['\\27[2J'] = 'a\\nb\\255'}"))
        .isEqualTo("[\\027[2J] => a\n             b\\255");
    assertThat(lua.evaluate("tojson('\\27\\u{9b}')")).isEqualTo("\"\\u001b\\u009b\"");
    assertThat(errorOf("error('\\27')")).isEqualTo("\\027");

    lua.evaluate("print('\\27]0;title\\7', 1) io.write('\\r')");
    assertThat(output()).isEqualTo("\\027]0;title\\007\t1\n\\013");
  }

  @Test
  void tablesWithoutEndDoNotPrintWithoutEnd() {
    assertThat(lua.evaluate("t = {} t.t = t return t")).isEqualTo("[t] => {...}");
    assertThat(errorOf("tojson(t)")).contains("the table contains itself");
    assertThat(errorOf("t = {} for i = 1, 90 do t = {t, t} end return t"))
        .contains("larger than 16 MB");
  }

  @Test
  void jsonGoesBothWays() {
    String json = "{\"a\":[1,0.1,4294967296,\"é\\n\"],\"b\":{},\"c\":false}";

    assertThat(lua.evaluate("tojson(fromjson([==[" + json + "]==]))")).isEqualTo(json);
    assertThat(lua.evaluate("tojson({[2] = 1/0})")).isEqualTo("{\"2\":null}");
    assertThat(errorOf("fromjson('{a}')"))
        .isEqualTo("fromjson('{a}'): not valid JSON at line 1 column 3");
    assertThat(errorOf("fromjson('1 2')")).contains("not valid JSON");
    assertThat(errorOf("fromjson(('['):rep(100000))")).contains("not valid JSON");
  }
}
