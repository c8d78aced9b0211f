package bowline.resolver.net.linux;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.lang.invoke.MethodHandle;
import java.net.InetSocketAddress;
import java.util.Optional;
import java.util.Set;
import org.agrona.BufferUtil;
import org.agrona.concurrent.UnsafeBuffer;

/**
 * Calls into the C library of 64-bit Linux. Every argument travels as a {@code long}, addresses
 * too: so calls allocate nothing, and all functions share two stubs, each of which costs start-up
 * time. Any thread may call.
 */
public final class Libc {
  static final int AF_INET = 2;
  static final int AF_INET6 = 10;

  static final int SOL_SOCKET = 1;
  static final int IPPROTO_IPV6 = 41;
  static final int IPV6_V6ONLY = 26;
  static final int SOCK_NONBLOCK = 0x800;
  static final int SOCK_CLOEXEC = 0x80000;

  private static final int SOCK_DGRAM = 2;

  private static final int CACHE_LINE = 64;

  private Libc() {}

  /** Tells whether this is a system whose constants and structures are the ones used here. */
  public static boolean isAvailable() {
    return "Linux".equals(System.getProperty("os.name"))
        && Set.of("amd64", "aarch64").contains(System.getProperty("os.arch"))
        && !Boolean.getBoolean("bowline.portable");
  }

  /** Links the native stub now rather than at the first call, as that takes a tenth of a second. */
  public static void link() {
    close(-1);
  }

  /** Fills an array from the kernel's generator, and tells whether that worked. */
  public static boolean fillRandomly(byte[] bytes) {
    Optional<MemorySegment> getrandom = Linker.nativeLinker().defaultLookup().find("getrandom");
    UnsafeBuffer memory = allocate(bytes.length);
    boolean filled =
        getrandom.isPresent()
            && call(getrandom.get(), memory.addressOffset(), bytes.length, 0, 0, 0) == bytes.length;
    memory.getBytes(0, bytes);
    return filled;
  }

  static MemorySegment function(String name) {
    return Linker.nativeLinker().defaultLookup().findOrThrow(name);
  }

  /** Memory that native code may use for as long as the buffer is reachable. */
  static UnsafeBuffer allocate(int bytes) {
    return new UnsafeBuffer(BufferUtil.allocateDirectAligned(bytes, CACHE_LINE));
  }

  static int openDatagramSocket(InetSocketAddress like, int flags) throws IOException {
    return require(
        Stubs.SOCKET, SocketAddresses.family(like), SOCK_DGRAM | SOCK_CLOEXEC | flags, 0, 0, 0);
  }

  static void close(int descriptor) {
    call(Stubs.CLOSE, descriptor, 0, 0, 0, 0);
  }

  /** Calls a function that returns an int, or -1 without saying why. */
  static int call(MemorySegment function, long a, long b, long c, long d, long e) {
    try {
      return (int) Stubs.PLAIN.invokeExact(function, a, b, c, d, e);
    } catch (Throwable impossible) {
      throw new AssertionError(impossible);
    }
  }

  /** Calls a function that returns an int, and turns -1 into an exception that names the cause. */
  private static int checked(MemorySegment function, long a, long b, long c, long d, long e)
      throws IOException {
    int result;
    int errno;
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment state = arena.allocate(Linker.Option.captureStateLayout());
      result = (int) ErrnoStub.HANDLE.invokeExact(function, state, a, b, c, d, e);
      errno = state.get(ValueLayout.JAVA_INT, 0);
    } catch (Throwable impossible) {
      throw new AssertionError(impossible);
    }
    if (result < 0) {
      throw new IOException(describe(errno));
    }
    return result;
  }

  static String describe(int errno) {
    return switch (errno) {
      case 1, 13 -> "Permission denied";
      case 23, 24 -> "Too many open files";
      case 97 -> "Address family not supported";
      case 98 -> "Address already in use";
      case 99 -> "Cannot assign requested address";
      case 101 -> "Network is unreachable";
      case 111 -> "port unreachable";
      case 113 -> "No route to host";
      default -> "errno " + errno;
    };
  }

  /** Loaded only where the library is available. */
  private static final class Stubs {
    static final MemorySegment SOCKET = function("socket");
    static final MemorySegment CLOSE = function("close");

    static final FunctionDescriptor SHAPE =
        FunctionDescriptor.of(
            ValueLayout.JAVA_INT,
            ValueLayout.JAVA_LONG,
            ValueLayout.JAVA_LONG,
            ValueLayout.JAVA_LONG,
            ValueLayout.JAVA_LONG,
            ValueLayout.JAVA_LONG);
    static final MethodHandle PLAIN = Linker.nativeLinker().downcallHandle(SHAPE);
  }

  /** Made only when a call has failed and is repeated to learn why. */
  private static final class ErrnoStub {
    static final MethodHandle HANDLE =
        Linker.nativeLinker().downcallHandle(Stubs.SHAPE, Linker.Option.captureCallState("errno"));
  }

  /** Like {@link #checked}, but gets errno by repeating a failed call, which must be safe. */
  static int require(MemorySegment function, long a, long b, long c, long d, long e)
      throws IOException {
    int result = call(function, a, b, c, d, e);
    return result >= 0 ? result : checked(function, a, b, c, d, e);
  }
}
