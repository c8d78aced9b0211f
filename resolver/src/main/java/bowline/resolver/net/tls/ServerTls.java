package bowline.resolver.net.tls;

/** Whether a listener takes TLS, plain text or both, and with which certificate. */
public record ServerTls(Mode mode, Credentials credentials) {
  /** No HTTP request starts with the type of a handshake record (RFC 8446 §5.1). */
  public static final byte HANDSHAKE = 22;

  /** Whether clients use TLS. */
  public enum Mode {
    OFF,
    OPTIONAL,
    REQUIRED
  }

  public static ServerTls required(Credentials credentials) {
    return new ServerTls(Mode.REQUIRED, credentials);
  }

  /** Tells whether a connection that starts with this byte is to be served with TLS. */
  public boolean appliesTo(byte first) {
    return mode == Mode.REQUIRED || (mode == Mode.OPTIONAL && first == HANDSHAKE);
  }
}
