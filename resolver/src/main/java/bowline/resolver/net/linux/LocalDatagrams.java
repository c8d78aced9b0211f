package bowline.resolver.net.linux;

import bowline.NativeCall;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.charset.StandardCharsets;

/** Sends datagrams to a Unix socket, which the JDK cannot. Any thread may call. */
public final class LocalDatagrams {
  private static final MemorySegment SOCKET = NativeCall.function("socket");
  private static final MemorySegment CONNECT = NativeCall.function("connect");
  private static final MemorySegment SEND = NativeCall.function("send");
  private static final int AF_UNIX = 1;
  private static final int SOCK_DGRAM = 2;
  private static final int MAX_PATH = 107;

  private LocalDatagrams() {}

  /**
   * Sends one message without waiting. A name that starts with '@' is in the abstract namespace.
   */
  public static void send(String socketName, byte[] message) throws IOException {
    byte[] path = socketName.getBytes(StandardCharsets.UTF_8);
    if (path.length > MAX_PATH) {
      throw new IOException("the socket's name is too long");
    }
    if (socketName.startsWith("@")) {
      path[0] = 0;
    }
    int addressBytes = Short.BYTES + path.length;
    int socket =
        Libc.require(SOCKET, AF_UNIX, SOCK_DGRAM | Libc.SOCK_CLOEXEC | Libc.SOCK_NONBLOCK, 0, 0, 0);
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment address = arena.allocate(addressBytes, Short.BYTES);
      address.set(ValueLayout.JAVA_SHORT, 0, (short) AF_UNIX);
      MemorySegment.copy(path, 0, address, ValueLayout.JAVA_BYTE, Short.BYTES, path.length);
      Libc.require(CONNECT, socket, address.address(), addressBytes, 0, 0);
      MemorySegment data = arena.allocateFrom(ValueLayout.JAVA_BYTE, message);
      Libc.require(SEND, socket, data.address(), message.length, 0, 0);
    } finally {
      Libc.close(socket);
    }
  }
}
