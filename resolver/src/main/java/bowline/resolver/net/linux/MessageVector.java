package bowline.resolver.net.linux;

import bowline.NativeCall;
import bowline.resolver.chain.Client;
import bowline.resolver.dns.wire.Wire;
import java.lang.foreign.MemorySegment;
import java.nio.ByteOrder;
import org.agrona.concurrent.UnsafeBuffer;

/**
 * An array of {@code mmsghdr} for recvmmsg and sendmmsg, with all that it points at. A reply
 * overwrites its query, so it goes to the address and from the address that the query had. One
 * thread at a time.
 *
 * <pre>
 *   header (64)  name* | name length | iovec* | 1 | control* | control length | flags | length
 *   slot         iovec (16) | peer's address (32) | control: packet info (48) | data
 * </pre>
 */
public final class MessageVector {
  private static final MemorySegment RECVMMSG = NativeCall.function("recvmmsg");
  private static final MemorySegment SENDMMSG = NativeCall.function("sendmmsg");
  private static final int MSG_DONTWAIT = 0x40;
  private static final int MSG_WAITFORONE = 0x10000;

  private static final int HEADER_BYTES = 64;
  private static final int NAME = 0;
  private static final int NAME_LENGTH = 8;
  private static final int IOV = 16;
  private static final int IOV_COUNT = 24;
  private static final int CONTROL = 32;
  private static final int CONTROL_LENGTH = 40;
  private static final int LENGTH = 56;

  private static final int IOV_LENGTH = 8;
  private static final int PEER = 16;
  private static final int INFO = 48;
  private static final int INFO_BYTES = 48;
  private static final int DATA = INFO + INFO_BYTES;

  /** An odd number of cache lines, so that the slots' first lines do not share a cache set. */
  private static final int SLOT_BYTES = Wire.MAX_UDP_PAYLOAD + 3 * 64;

  /** The offset of the interface index in a control message that holds an {@code in_pktinfo}. */
  private static final int IPV4_INTERFACE = 16;

  /** The offsets of the header's destination address there, and in an {@code in6_pktinfo}. */
  private static final int IPV4_DESTINATION = 24;

  private static final int IPV6_DESTINATION = 16;

  private final int capacity;
  private final UnsafeBuffer memory;
  private int replies;
  private int used;

  public MessageVector(int capacity) {
    this.capacity = capacity;
    memory = Libc.allocate(slot(capacity));
    for (int i = 0; i < capacity; i++) {
      memory.putLong(slot(i), memory.addressOffset() + slot(i) + DATA);
      memory.putLong(incoming(i) + NAME, memory.addressOffset() + slot(i) + PEER);
      memory.putLong(incoming(i) + IOV, memory.addressOffset() + slot(i));
      memory.putLong(incoming(i) + IOV_COUNT, 1);
      memory.putLong(incoming(i) + CONTROL, memory.addressOffset() + slot(i) + INFO);
    }
    used = capacity;
  }

  /** Copies a received datagram out and returns its length. */
  public int read(int index, byte[] into, Client sender) {
    int length = memory.getInt(incoming(index) + LENGTH);
    memory.getBytes(slot(index) + DATA, into, 0, length);
    SocketAddresses.read(memory, slot(index) + PEER, sender);
    if (memory.getLong(incoming(index) + CONTROL_LENGTH) != 0) {
      readDestination(slot(index), sender);
    }
    return length;
  }

  /** Only a socket on a wildcard address gets packet info. */
  private void readDestination(int slot, Client into) {
    if (memory.getShort(slot + PEER) == Libc.AF_INET) {
      int address = memory.getInt(slot + INFO + IPV4_DESTINATION, ByteOrder.BIG_ENDIAN);
      into.setDestination(0, Client.IPV4_MAPPED | Integer.toUnsignedLong(address));
    } else {
      into.setDestination(
          memory.getLong(slot + INFO + IPV6_DESTINATION, ByteOrder.BIG_ENDIAN),
          memory.getLong(slot + INFO + IPV6_DESTINATION + Long.BYTES, ByteOrder.BIG_ENDIAN));
    }
  }

  /** Queues the reply to a received datagram. */
  public void reply(int index, byte[] reply, int length) {
    memory.putBytes(slot(index) + DATA, reply, 0, length);
    memory.putLong(slot(index) + IOV_LENGTH, length);
    int header = outgoing(replies++);
    for (int field = 0; field < HEADER_BYTES; field += Long.BYTES) {
      memory.putLong(header + field, memory.getLong(incoming(index) + field));
    }
    if (memory.getLong(header + CONTROL_LENGTH) != 0
        && memory.getShort(slot(index) + PEER) == Libc.AF_INET) {
      // The source address is fixed, but the routing table picks the way back.
      memory.putInt(slot(index) + INFO + IPV4_INTERFACE, 0);
    }
  }

  /** What is needed to reply to a received datagram later, from another vector. */
  public byte[] returnPath(int index) {
    byte[] path = new byte[DATA - PEER + 2];
    memory.getBytes(slot(index) + PEER, path, 2, DATA - PEER);
    path[0] = (byte) memory.getInt(incoming(index) + NAME_LENGTH);
    path[1] = (byte) memory.getLong(incoming(index) + CONTROL_LENGTH);
    return path;
  }

  /**
   * Queues a reply along a {@link #returnPath}, in a vector that never receives. Returns the number
   * of queued replies.
   */
  public int replyAlong(byte[] path, byte[] reply) {
    int index = replies;
    memory.putBytes(slot(index) + PEER, path, 2, DATA - PEER);
    memory.putInt(incoming(index) + NAME_LENGTH, path[0]);
    memory.putLong(incoming(index) + CONTROL_LENGTH, path[1]);
    reply(index, reply, reply.length);
    return replies;
  }

  /** Receives all queued datagrams, waiting for the first if the socket blocks; 0 on any error. */
  int receive(int socket) {
    for (int i = 0; i < used; i++) {
      memory.putInt(incoming(i) + NAME_LENGTH, SocketAddresses.MAX_BYTES);
      memory.putLong(incoming(i) + CONTROL_LENGTH, INFO_BYTES);
      memory.putLong(slot(i) + IOV_LENGTH, Wire.MAX_UDP_PAYLOAD);
    }
    used =
        Math.max(
            0, Libc.call(RECVMMSG, socket, memory.addressOffset(), capacity, MSG_WAITFORONE, 0));
    return used;
  }

  /** Sends the queued replies. One that the kernel refuses is lost, like any datagram. */
  void send(int socket) {
    for (int done = 0; done < replies; ) {
      long first = memory.addressOffset() + outgoing(done);
      done += Math.max(1, Libc.call(SENDMMSG, socket, first, replies - done, MSG_DONTWAIT, 0));
    }
    replies = 0;
  }

  private static int incoming(int index) {
    return index * HEADER_BYTES;
  }

  private int outgoing(int index) {
    return (capacity + index) * HEADER_BYTES;
  }

  private int slot(int index) {
    return 2 * capacity * HEADER_BYTES + index * SLOT_BYTES;
  }
}
