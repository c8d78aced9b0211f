package bowline.resolver.modules.metrics;

import bowline.UserError;
import bowline.cache.Scope;
import bowline.resolver.cache.Selection;
import bowline.resolver.dns.text.Names;
import bowline.resolver.dns.text.TypedNames;
import bowline.resolver.dns.text.Types;
import bowline.text.Spelling;
import bowline.text.TextFile;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import com.google.gson.JsonPrimitive;
import com.google.gson.Strictness;
import java.io.ByteArrayInputStream;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * The JSON of a POST to /cache/clear, with Knot Resolver 6's keys. A missing name means everything,
 * so whatever may be a slip is refused.
 *
 * @param chunk how many entries to remove before replying
 */
record ClearBody(Selection selection, long chunk) {
  private static final List<String> KEYS = List.of("name", "exact-name", "rr-type", "chunk-size");
  private static final long DEFAULT_CHUNK = 100;

  /** The clear is in force after its first chunk, so a larger one would only delay the reply. */
  private static final long MAX_CHUNK = 100_000;

  static ClearBody read(byte[] body) {
    Map<String, JsonPrimitive> given = fields(body);
    JsonPrimitive name = given.get("name");
    JsonPrimitive type = given.get("rr-type");
    JsonPrimitive exactName = given.getOrDefault("exact-name", new JsonPrimitive(false));
    require(exactName.isBoolean(), "exact-name must be true or false");
    require(name == null || name.isString(), "name must be a string");
    boolean exact = exactName.getAsBoolean();
    require(type == null || exact, "rr-type needs \"exact-name\": true");
    require(name != null || !exact, "exact-name needs a name; to clear everything, send {}");
    JsonPrimitive size = given.getOrDefault("chunk-size", new JsonPrimitive(DEFAULT_CHUNK));
    double chunk = size.isNumber() ? size.getAsDouble() : 0;
    require(chunk >= 1 && chunk == Math.rint(chunk), "chunk-size must be a positive integer");
    return new ClearBody(
        name == null
            ? Selection.EVERYTHING
            : Selection.of(
                TypedNames.inCache(name.getAsString(), exact),
                exact,
                type == null ? Scope.ALL_TYPES : type(type)),
        (long) Math.min(chunk, MAX_CHUNK));
  }

  private static int type(JsonPrimitive type) {
    return Types.parse((type.isNumber() ? "TYPE" : "") + type.getAsString());
  }

  private static Map<String, JsonPrimitive> fields(byte[] body) {
    Map<String, JsonPrimitive> fields = new HashMap<>();
    for (Map.Entry<String, JsonElement> field : object(body).entrySet()) {
      String key = field.getKey().replace('_', '-');
      require(
          KEYS.contains(key),
          "there is no key " + Names.quote(field.getKey()) + Spelling.suggestion(key, KEYS));
      JsonElement value = field.getValue();
      // A script's unset variable becomes null, and must not clear everything.
      require(
          !value.isJsonNull() || !key.equals("name"), "name is null; to clear everything, send {}");
      require(value.isJsonPrimitive() || value.isJsonNull(), key + " must be a single value");
      if (value instanceof JsonPrimitive primitive) {
        fields.put(key, primitive);
      }
    }
    return fields;
  }

  private static JsonObject object(byte[] body) {
    String text = TextFile.read(new ByteArrayInputStream(body), "the body");
    JsonElement json;
    try {
      json =
          new GsonBuilder()
              .setStrictness(Strictness.STRICT)
              .create()
              .fromJson(text, JsonElement.class);
    } catch (JsonParseException _) {
      json = null;
    }
    if (json instanceof JsonObject object) {
      return object;
    }
    throw new UserError(
        "the body must be a JSON object like {\"name\": \"example.com\"}, or {} for everything");
  }

  private static void require(boolean condition, String otherwise) {
    if (!condition) {
      throw new UserError(otherwise);
    }
  }
}
