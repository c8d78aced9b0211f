package bowline;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;
import java.util.Optional;

/**
 * Calls C functions on a 64-bit system. Every argument and result travels as a {@code long},
 * addresses too, and spare arguments are harmless. So a call allocates nothing, and all functions
 * share one stub, whose making costs start-up a tenth of a second. Where a function returns an int,
 * only the lower half of the result means anything. Any thread may call.
 */
public final class NativeCall {
  private static final FunctionDescriptor SHAPE =
      FunctionDescriptor.of(
          JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG);
  private static final MethodHandle PLAIN = Linker.nativeLinker().downcallHandle(SHAPE);

  /** What a function returned, and what it left in errno. */
  public record Returned(long value, int errno) {}

  private NativeCall() {}

  /** A function of the C library, if this system has it. */
  public static Optional<MemorySegment> find(String name) {
    return Linker.nativeLinker().defaultLookup().find(name);
  }

  /** A function that every C library has. */
  public static MemorySegment function(String name) {
    return find(name).orElseThrow(() -> new UserError("this system has no " + name + "()"));
  }

  /** Looks a function of the C library up and calls it, for an int. */
  public static int call(String name, long a, long b, long c) {
    return (int) call(function(name), a, b, c, 0, 0, 0);
  }

  public static long call(MemorySegment function, long a, long b, long c, long d, long e, long f) {
    try {
      return (long) PLAIN.invokeExact(function, a, b, c, d, e, f);
    } catch (RuntimeException | Error unchecked) {
      throw unchecked;
    } catch (Throwable impossible) {
      throw new AssertionError(impossible);
    }
  }

  /** This allocates, and its first use makes a second stub. */
  public static Returned callForErrno(
      MemorySegment function, long a, long b, long c, long d, long e) {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment state = arena.allocate(Linker.Option.captureStateLayout());
      long value = (long) ErrnoStub.HANDLE.invokeExact(function, state, a, b, c, d, e, 0L);
      return new Returned(value, state.get(JAVA_INT, 0));
    } catch (RuntimeException | Error unchecked) {
      throw unchecked;
    } catch (Throwable impossible) {
      throw new AssertionError(impossible);
    }
  }

  private static final class ErrnoStub {
    static final MethodHandle HANDLE =
        Linker.nativeLinker().downcallHandle(SHAPE, Linker.Option.captureCallState("errno"));
  }
}
