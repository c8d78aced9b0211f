package bowline.lua;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_INT;

import bowline.UserError;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.foreign.MemorySegment;
import java.util.Arrays;
import java.util.Optional;

/** Asks the C library about the machine and its accounts. Only the Lua thread may call it. */
final class SystemAccounts {
  /** Both struct passwd and struct group start with two pointers, followed by their numbers. */
  private static final long FIRST_ID = 2 * ADDRESS.byteSize();

  private static final int HOSTNAME_BYTES = 256;

  private SystemAccounts() {}

  static String hostname() {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment name = arena.allocate(HOSTNAME_BYTES + 1);
      libc(JAVA_INT, "gethostname", name, HOSTNAME_BYTES);
      return name.getString(0);
    }
  }

  /**
   * Changes the user and group of every thread. A check only sees that they exist. Where a service
   * manager has already dropped root, the call's aim is met, and a failure is a notice.
   */
  static void become(String user, Optional<String> group, LuaEngine lua) {
    int own = number("geteuid");
    try {
      change(user, group, lua);
    } catch (UserError e) {
      if (own == 0) {
        throw e;
      }
      lua.notice(
          "[system] user() has no effect: the process is unprivileged already, as uid " + own);
    }
  }

  private static void change(String user, Optional<String> group, LuaEngine lua) {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment name = arena.allocateFrom(user);
      MemorySegment account = find("getpwnam", name, "user");
      int uid = account.get(JAVA_INT, FIRST_ID);
      int ownGid = account.get(JAVA_INT, FIRST_ID + JAVA_INT.byteSize());
      int gid =
          group
              .map(g -> find("getgrnam", arena.allocateFrom(g), "group").get(JAVA_INT, FIRST_ID))
              .orElse(ownGid);
      if (number("geteuid") != uid || number("getegid") != gid) {
        lua.onHost(() -> change(name, uid, gid, lua));
      }
    }
  }

  private static void change(MemorySegment name, int uid, int gid, LuaEngine lua) {
    if (number("geteuid") == 0) {
      lua.prepareToChangeUser();
    }
    // Groups first: once the user has changed, the right to change them is gone.
    if (number("initgroups", name, gid) != 0
        || number("setgid", gid) != 0
        || number("setuid", uid) != 0) {
      throw new UserError(
          "the system refused to change user; grant CAP_SETUID and CAP_SETGID, or leave this call"
              + " out");
    }
  }

  @SuppressWarnings("restricted")
  private static MemorySegment find(String function, MemorySegment name, String kind) {
    MemorySegment entry = (MemorySegment) libc(ADDRESS, function, name);
    if (entry.address() == 0) {
      throw new UserError("there is no " + kind + " '" + name.getString(0) + "' on this machine");
    }
    return entry.reinterpret(FIRST_ID + 2 * JAVA_INT.byteSize());
  }

  private static int number(String function, Object... args) {
    return (Integer) libc(JAVA_INT, function, args);
  }

  @SuppressWarnings("restricted")
  private static Object libc(MemoryLayout result, String function, Object... args) {
    MemoryLayout[] layouts =
        Arrays.stream(args)
            .map(arg -> arg instanceof Integer ? JAVA_INT : ADDRESS)
            .toArray(MemoryLayout[]::new);
    Linker linker = Linker.nativeLinker();
    MemorySegment address =
        linker
            .defaultLookup()
            .find(function)
            .orElseThrow(() -> new UserError("this system has no " + function + "()"));
    try {
      return linker
          .downcallHandle(address, FunctionDescriptor.of(result, layouts))
          .invokeWithArguments(args);
    } catch (Throwable e) {
      throw new IllegalStateException(function, e);
    }
  }
}
