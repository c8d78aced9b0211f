package bowline.cache.database;

import bowline.UserError;
import bowline.cache.shared.HostInfo;
import java.lang.reflect.Method;
import jnr.ffi.Pointer;
import org.lmdbjava.Env;

/**
 * Gives an LMDB environment a random number to use in place of its process's PID.
 *
 * <p>LMDB writes that number into its reader slots and locks the byte of lock.mdb at that offset,
 * which tells others that the slots' owner is alive. Two containers that are both PID 1 would want
 * the same byte, and the second could never read. A number above all PIDs collides neither with
 * them nor with programs that use their real one, such as mdb_copy.
 *
 * <p>LMDB has no call for this, so the number is written into {@code struct MDB_env} (LMDB 0.9),
 * after the neighbouring fields have shown the layout to be the expected one:
 *
 * <pre>
 *   3 descriptors (12) | flags (4) | page size (4) | system's page size (4) | reader slots (4)
 *   | slots to clear on closing (4) | databases (4) | most databases (4) | pid (4)
 * </pre>
 */
final class ReaderId {
  private static final int PAGE_SIZE = 16;
  private static final int READER_SLOTS = 24;
  private static final int SLOTS_TO_CLEAR = 28;
  private static final int PID = 40;

  /** Linux's PID_MAX_LIMIT. */
  private static final int FIRST = 1 << 22;

  private final Pointer struct;

  private ReaderId(Pointer struct) {
    this.struct = struct;
  }

  /** Must be called before the environment's first transaction. */
  static ReaderId assign(Env<?> env, int pageSize) {
    Pointer struct = structOf(env);
    if (struct.getInt(PAGE_SIZE) != pageSize
        || struct.getInt(READER_SLOTS) < LockFile.READER_SLOTS
        || struct.getInt(SLOTS_TO_CLEAR) != 0
        || struct.getInt(PID) != ProcessHandle.current().pid()) {
      throw new UserError(
          "this LMDB library is not laid out as LMDB 0.9 is; use the one that comes with Bowline");
    }
    struct.putInt(PID, FIRST + Math.floorMod(HostInfo.randomSeed(), Integer.MAX_VALUE - FIRST));
    return new ReaderId(struct);
  }

  int number() {
    return struct.getInt(PID);
  }

  /**
   * Stops LMDB from freeing, on close, the slots that carry the real PID. Those can only be another
   * container's: this process's own were freed when their transactions ended.
   */
  void prepareToClose() {
    struct.putInt(SLOTS_TO_CLEAR, 0);
  }

  private static Pointer structOf(Env<?> env) {
    try {
      Method pointer = Env.class.getDeclaredMethod("pointer");
      pointer.setAccessible(true);
      return (Pointer) pointer.invoke(env);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("lmdbjava no longer has Env.pointer()", e);
    }
  }
}
