package bowline.lua;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_INT;

import bowline.NativeCall;
import bowline.UserError;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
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
      NativeCall.call("gethostname", name.address(), HOSTNAME_BYTES, 0);
      return name.getString(0);
    }
  }

  /**
   * Changes the user and group of every thread. A check only sees that they exist. Where a service
   * manager has already dropped root, the call's aim is met, and a failure is a notice.
   */
  static void become(String user, Optional<String> group, LuaEngine lua) {
    int own = id("geteuid");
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
      if (id("geteuid") != uid || id("getegid") != gid) {
        lua.onHost(() -> change(user, uid, gid, lua));
      }
    }
  }

  private static void change(String user, int uid, int gid, LuaEngine lua) {
    if (id("geteuid") == 0) {
      lua.prepareToChangeUser();
    }
    try (Arena arena = Arena.ofConfined()) {
      // Groups first: once the user has changed, the right to change them is gone.
      if (NativeCall.call("initgroups", arena.allocateFrom(user).address(), gid, 0) != 0
          || NativeCall.call("setgid", gid, 0, 0) != 0
          || NativeCall.call("setuid", uid, 0, 0) != 0) {
        throw new UserError(
            "the system refused to change user; grant CAP_SETUID and CAP_SETGID, or leave this call"
                + " out");
      }
    }
  }

  @SuppressWarnings("restricted")
  private static MemorySegment find(String function, MemorySegment name, String kind) {
    MemorySegment entry =
        MemorySegment.ofAddress(
            NativeCall.call(NativeCall.function(function), name.address(), 0, 0, 0, 0, 0));
    if (entry.address() == 0) {
      throw new UserError("there is no " + kind + " '" + name.getString(0) + "' on this machine");
    }
    return entry.reinterpret(FIRST_ID + 2 * JAVA_INT.byteSize());
  }

  private static int id(String function) {
    return NativeCall.call(function, 0, 0, 0);
  }
}
