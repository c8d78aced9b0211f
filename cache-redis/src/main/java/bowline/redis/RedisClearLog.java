package bowline.redis;

import bowline.RateLimitedWarning;
import bowline.cache.Bytes;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Redis's copy of the {@link FleetClearLog}: a hash with one field for each sealed record, and a
 * field {@code version} that every write sets to a new random value. Release 0.1 stored a purge as
 * the value of a wider clear's field. One thread at a time may call.
 */
final class RedisClearLog {
  private static final Bytes VERSION = Bytes.wrap("version".getBytes(StandardCharsets.US_ASCII));
  private static final Bytes NOTHING = Bytes.wrap(new byte[0]);

  private final Keyspace keyspace;
  private final int capacity;
  private final RateLimitedWarning foreign =
      new RateLimitedWarning(System.getLogger("bowline.cluster"));
  private @Nullable Bytes versionRead;
  private Map<Bytes, FleetClearLog> fieldsRead = Map.of();

  RedisClearLog(Keyspace keyspace, int capacity) {
    this.keyspace = keyspace;
    this.capacity = capacity;
  }

  byte[] key() {
    return keyspace.log();
  }

  /** Tells, in one cheap command, whether {@link #read} could give something new. */
  boolean hasChanged(Redis redis) throws IOException {
    return !Bytes.wrap(redis.field(key(), VERSION.array())).equals(versionRead);
  }

  FleetClearLog read(Redis redis) throws IOException {
    Map<Bytes, Bytes> fields = redis.fields(key());
    Map<Bytes, FleetClearLog> understood = new HashMap<>();
    for (Bytes field : fields.keySet()) {
      FleetClearLog part = decode(field);
      if (part != null) {
        FleetClearLog value = decode(fields.getOrDefault(field, NOTHING));
        understood.put(field, value == null ? part : part.plus(value));
      } else if (!field.equals(VERSION)) {
        foreign.log(
            "ignoring a clear in Redis: it is damaged, forged, or from a host with another secret");
      }
    }
    versionRead = fields.getOrDefault(VERSION, NOTHING);
    fieldsRead = understood;
    return stored();
  }

  /** Stores a log, which must include the one just read. Returns it trimmed to the capacity. */
  FleetClearLog write(Redis redis, FleetClearLog log) throws IOException {
    FleetClearLog trimmed = log.trimmedTo(capacity);
    Map<Bytes, Bytes> missing = new HashMap<>();
    for (byte[] record : trimmed.minus(stored()).records()) {
      missing.put(Bytes.wrap(keyspace.sign(key(), record)), NOTHING);
    }
    if (!missing.isEmpty()) {
      versionRead = null;
      missing.put(
          VERSION, Bytes.wrap(UUID.randomUUID().toString().getBytes(StandardCharsets.US_ASCII)));
      redis.setFields(key(), missing);
    }
    // Remove last, so that no reader sees a clear missing before the horizon covers it.
    redis.removeFields(
        key(),
        fieldsRead.entrySet().stream()
            .filter(field -> !trimmed.needs(field.getValue()))
            .map(Map.Entry::getKey)
            .toList());
    return trimmed;
  }

  private @Nullable FleetClearLog decode(Bytes sealed) {
    ByteBuffer record = keyspace.verify(key(), sealed.array());
    return record == null ? null : FleetClearLog.decode(record);
  }

  private FleetClearLog stored() {
    return FleetClearLog.union(List.copyOf(fieldsRead.values()));
  }
}
