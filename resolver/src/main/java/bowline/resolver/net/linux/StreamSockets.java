package bowline.resolver.net.linux;

import bowline.NativeCall;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.channels.NetworkChannel;

/** Sets an option that the JDK does not offer on its own TCP sockets. Any thread may call. */
public final class StreamSockets {
  private static final MemorySegment SETSOCKOPT = NativeCall.function("setsockopt");

  private StreamSockets() {}

  /** Has an unbound IPv6 socket leave IPv4 to others (RFC 3493 §5.3). */
  public static void restrictToIpv6(NetworkChannel channel) throws IOException {
    try (Arena arena = Arena.ofConfined()) {
      Libc.require(
          SETSOCKOPT,
          descriptorOf(channel),
          Libc.IPPROTO_IPV6,
          Libc.IPV6_V6ONLY,
          arena.allocateFrom(ValueLayout.JAVA_INT, 1).address(),
          Integer.BYTES);
    }
  }

  /** The launcher opens this package of the JDK. */
  private static int descriptorOf(NetworkChannel channel) throws IOException {
    try {
      return (int) Class.forName("sun.nio.ch.SelChImpl").getMethod("getFDVal").invoke(channel);
    } catch (ReflectiveOperationException e) {
      throw new IOException("this JVM hides its sockets; start it with Bowline's launcher", e);
    }
  }
}
