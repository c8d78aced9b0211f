package bowline.redis;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import bowline.UserError;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class RedisAddressTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          redis://cache                          | redis://cache:6379                        | ''
          ' REDIS://cache:1/ '                   | redis://cache:1                           | ''
          redis://a+b%20c@[::1]/2                | redis://:***@[::1]:6379/2                 | a+b c
          rediss://me:x@y/z@a,b:7001             | rediss://me:***@a:6379,b:7001             | x@y/z
          redis-sentinel://:x@a,b:1/main/4       | redis-sentinel://:***@a:26379,b:1/main/4  | x
          """)
  void urlIsReadAndShownWithoutItsPassword(String url, String shown, String password) {
    RedisAddress destination = RedisAddress.of(Fleet.options(url));

    assertThat(destination).hasToString(shown);
    assertThat(destination.password()).isEqualTo(password);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          hunter2@cache:6379               | must look like redis://
          redis://cache?password=hunter2   | must look like redis://
          redis://:hunter2                 | each host
          redis://me:hunter2               | each host
          redis://:hunter2@cache:70000     | impossible port
          redis://cache/hunter2            | database's number
          redis://:hunter2%@cache          | %25
          redis-sentinel://:hunter2@cache  | name the master
          """)
  void badUrlIsRefusedWithoutBeingRepeated(String url, String cause) {
    assertThatThrownBy(() -> RedisAddress.of(Fleet.options(url)))
        .isInstanceOf(UserError.class)
        .hasMessageContaining(cause)
        .hasMessageNotContaining("hunter2")
        .hasNoCause();
  }

  @Test
  void separatePasswordMakesALoneLoginTheUser() {
    ClusterOptions options =
        new ClusterOptions(
            "redis://me@cache", "100%", "", "", "bowline", Duration.ZERO, List.of(), false);

    assertThat(RedisAddress.of(options))
        .hasToString("redis://me:***@cache:6379")
        .extracting(RedisAddress::password)
        .isEqualTo("100%");
    assertThat(options.toString()).doesNotContain("100%");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "redis://cache",
        "rediss://192.0.2.1",
        "redis://me:@cache",
        "redis://[::1],cache",
        "redis-sentinel://localhost/main"
      })
  void anotherHostsRedisNeedsASecretAPasswordOrConsent(String url) {
    assertThatThrownBy(() -> address(url, "", "", false))
        .isInstanceOf(UserError.class)
        .hasMessageContaining("insecure = true");
    assertThat(
            List.of(
                address(url, "word", "", false),
                address(url, "", "sixteen characters", false),
                address(url, "", "", true)))
        .noneMatch(RedisAddress::localOnly);
  }

  @ParameterizedTest
  @ValueSource(strings = {"redis://localhost", "redis://127.0.0.2:1", "redis://[::1]"})
  void openRedisOnThisHostCannotLeadToAnother(String url) throws IOException {
    RedisAddress address = address(url, "", "", false);

    address.requireAllowed(new RedisAddress.Node("127.0.0.1", 1));
    assertThatThrownBy(() -> address.requireAllowed(new RedisAddress.Node("192.0.2.1", 1)))
        .hasMessageContaining("neither a secret nor a password");
  }

  private static RedisAddress address(
      String url, String password, String secret, boolean insecure) {
    return RedisAddress.of(
        new ClusterOptions(
            url, password, "", secret, "bowline", Duration.ZERO, List.of(), insecure));
  }
}
