package bowline.resolver.chain;

import bowline.UserError;
import bowline.resolver.dns.text.Addresses;
import bowline.resolver.dns.wire.Wire;
import java.net.Inet4Address;
import java.net.InetAddress;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.stream.Stream;

/** A range of addresses, held like a {@link Client}'s; {@code bits} counts in those 128. */
public record Subnet(long high, long low, int bits) {
  public static final int ALL_BITS = 128;

  /** The bits that come before an IPv4 address. */
  public static final int IPV4_OFFSET = 96;

  /** Loopback, private (RFC 1918, RFC 4193) and link-local addresses. */
  public static final List<Subnet> LOCAL =
      Stream.of(
              "127.0.0.0/8",
              "10.0.0.0/8",
              "192.168.0.0/16",
              "172.16.0.0/12",
              "169.254.0.0/16",
              "::1",
              "fc00::/7",
              "fe80::/10")
          .map(Subnet::parse)
          .toList();

  /** Those and the shared addresses of carriers and VPNs (RFC 6598), where strangers may be too. */
  public static final List<Subnet> NOT_PUBLIC =
      Stream.concat(LOCAL.stream(), Stream.of(parse("100.64.0.0/10"))).toList();

  /** The addresses that mean this host or no host, and so are no server's. */
  public static final List<Subnet> NOWHERE =
      Stream.of("0.0.0.0/8", "224.0.0.0/3", "::", "ff00::/8").map(Subnet::parse).toList();

  public Subnet {
    high &= mask(bits);
    low &= mask(bits - Long.SIZE);
  }

  /** Reads {@code address/length}, or a single address. */
  public static Subnet parse(String text) {
    int slash = text.indexOf('/');
    try {
      Subnet host = host(Addresses.literal(slash < 0 ? text : text.substring(0, slash)));
      if (slash < 0) {
        return host;
      }
      int offset = text.indexOf(':') < 0 ? IPV4_OFFSET : 0;
      int length = Integer.parseInt(text.substring(slash + 1).strip());
      if (length < 0 || length > ALL_BITS - offset) {
        throw new UserError(
            "'" + text + "' is not a subnet: its length must be from 0 to " + (ALL_BITS - offset));
      }
      return new Subnet(host.high, host.low, offset + length);
    } catch (IllegalArgumentException e) {
      throw new UserError(
          "'" + text + "' is not a subnet; write it like 192.0.2.0/24 or 2001:db8::/32", e);
    }
  }

  public static Subnet host(InetAddress address) {
    ByteBuffer bytes = ByteBuffer.wrap(address.getAddress());
    return address instanceof Inet4Address
        ? new Subnet(0, Client.IPV4_MAPPED | Integer.toUnsignedLong(bytes.getInt()), ALL_BITS)
        : new Subnet(bytes.getLong(), bytes.getLong(), ALL_BITS);
  }

  /** Writes it as {@link #parse} reads it; a single address has no length. */
  public String text() {
    InetAddress address = Client.self().set(high, low, 0).address().getAddress();
    int length = address instanceof Inet4Address ? bits - IPV4_OFFSET : bits;
    return Addresses.text(address) + (bits == ALL_BITS ? "" : "/" + length);
  }

  public boolean contains(Client client) {
    return contains(client.high(), client.low());
  }

  /** It takes an array, so that the hit path needs no iterator. */
  static boolean anyContains(Subnet[] subnets, Client client) {
    for (Subnet subnet : subnets) {
      if (subnet.contains(client)) {
        return true;
      }
    }
    return false;
  }

  public boolean contains(Subnet other) {
    return bits <= other.bits && contains(other.high, other.low);
  }

  public boolean contains(InetAddress address) {
    Subnet host = host(address);
    return contains(host.high, host.low);
  }

  /**
   * Tells whether an AAAA record's data lies inside, in its mapped form too. It allocates nothing.
   */
  public boolean containsIpv6(byte[] data, int offset, int length) {
    return length == 2 * Long.BYTES
        && (Wire.u64(data, offset) & mask(bits)) == high
        && (Wire.u64(data, offset + Long.BYTES) & mask(bits - Long.SIZE)) == low;
  }

  /** Tells whether the client's query was sent to an address inside. */
  public boolean containsDestination(Client client) {
    return contains(client.destinationHigh(), client.destinationLow());
  }

  /**
   * Tells whether an A or AAAA record's data lies inside, where a mapped address counts as IPv4. It
   * allocates nothing.
   */
  public boolean containsRecord(byte[] data, int offset, int length) {
    return length == Integer.BYTES
        ? contains(0, Client.IPV4_MAPPED | Wire.u32(data, offset))
        : length == 2 * Long.BYTES
            && contains(Wire.u64(data, offset), Wire.u64(data, offset + Long.BYTES));
  }

  /** Tells whether this is all of IPv4 or all of IPv6. */
  public boolean isEverything() {
    return bits == 0 || (bits == IPV4_OFFSET && isIpv4(high, low));
  }

  /**
   * Tells whether this is too wide to be one party's: beyond a /8 or an IPv6 /16, and not local.
   */
  public boolean holdsStrangers() {
    return bits < (isIpv4(high, low) ? IPV4_OFFSET + 8 : 16)
        && LOCAL.stream().noneMatch(local -> local.contains(this));
  }

  /** An IPv6 subnet never holds an IPv4 address, although ::/0 spans its mapped form. */
  private boolean contains(long otherHigh, long otherLow) {
    return (otherHigh & mask(bits)) == high
        && (otherLow & mask(bits - Long.SIZE)) == low
        && (bits >= IPV4_OFFSET || !isIpv4(otherHigh, otherLow));
  }

  /** Tells whether an address that is held like a {@link Client}'s is one of IPv4. */
  public static boolean isIpv4(long high, long low) {
    return high == 0 && (low & -1L << Integer.SIZE) == Client.IPV4_MAPPED;
  }

  /** The first bits of one half of an address. */
  public static long mask(int bits) {
    return bits <= 0 ? 0 : -1L << (Long.SIZE - Math.min(bits, Long.SIZE));
  }
}
