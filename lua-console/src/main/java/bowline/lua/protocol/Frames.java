package bowline.lua.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.DataInputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;

/**
 * Messages on a control socket. Knot's protocol has no way to tell an error from a result, to send
 * several lines or to interrupt, so our own clients start with the line {@link #REQUEST}. The
 * server answers with a zero byte, then a result that names the instance, and from there on both
 * sides send frames:
 *
 * <pre>
 *   +------+-------------------+---------------+
 *   | kind | length, 4 bytes   | text in UTF-8 |
 *   +------+-------------------+---------------+
 * </pre>
 */
public final class Frames {
  public static final String REQUEST = "__frames";

  /** Marks the start of the frames, since a prompt may come before it. */
  public static final int START = 0;

  private Frames() {}

  public static void write(OutputStream out, ConsoleMessage message) throws IOException {
    byte[] text = message.text().getBytes(UTF_8);
    ByteBuffer frame = ByteBuffer.allocate(1 + Integer.BYTES + text.length);
    out.write(frame.put(message.kind().code).putInt(text.length).put(text).array());
  }

  /** Reads a frame. One that is too long or of an unknown kind is skipped, and gives an error. */
  public static ConsoleMessage read(DataInputStream in, int maxLength) throws IOException {
    byte code = in.readByte();
    long length = Integer.toUnsignedLong(in.readInt());
    // A short command can compute a long list, which another instance must then be sent.
    int limit = code == ConsoleMessage.Kind.APPLY.code ? 4 * ConsoleMessage.MAX_RESULT : maxLength;
    if (length > limit) {
      in.skipNBytes(length);
      return tooLong(limit);
    }
    byte[] text = in.readNBytes((int) length);
    if (text.length < length) {
      throw new EOFException();
    }
    for (ConsoleMessage.Kind kind : ConsoleMessage.Kind.values()) {
      if (kind.code == code) {
        return new ConsoleMessage(kind, new String(text, UTF_8));
      }
    }
    return new ConsoleMessage(
        ConsoleMessage.Kind.ERROR, "unknown message; is the other side a newer Bowline?");
  }

  public static ConsoleMessage tooLong(int maxLength) {
    return new ConsoleMessage(
        ConsoleMessage.Kind.ERROR,
        "longer than the limit of " + (maxLength >> 20) + " MB; put it in a file for dofile()");
  }
}
