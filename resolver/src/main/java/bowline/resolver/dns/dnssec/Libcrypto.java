package bowline.resolver.dns.dnssec;

import bowline.NativeCall;
import java.lang.System.Logger.Level;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SymbolLookup;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Calls into the system's OpenSSL library, on 64-bit Linux. Any thread may call. */
final class Libcrypto {
  private static final List<String> FILES =
      List.of("libcrypto.so.4", "libcrypto.so.3", "libcrypto.so.1.1");

  private static final long INIT_NO_LOAD_CONFIG = 0x80;

  /** The library's own clean-up at exit would free what other threads are still using. */
  private static final long INIT_NO_ATEXIT = 0x80000;

  private final MemorySegment[] addresses = new MemorySegment[Symbol.values().length];

  /**
   * The functions in use. OpenSSL 3 prefers its EVP calls to those for digests, RSA and EC keys,
   * but they need a context for each thread and key, and look up their algorithm each time.
   */
  enum Symbol {
    INIT("OPENSSL_init_crypto"),
    CLEAR_ERRORS("ERR_clear_error"),
    SHA1_INIT("SHA1_Init"),
    SHA1_UPDATE("SHA1_Update"),
    SHA1_FINAL("SHA1_Final"),
    SHA256_INIT("SHA256_Init"),
    SHA256_UPDATE("SHA256_Update"),
    SHA256_FINAL("SHA256_Final"),
    SHA384_INIT("SHA384_Init"),
    SHA384_UPDATE("SHA384_Update"),
    SHA384_FINAL("SHA384_Final"),
    SHA512_INIT("SHA512_Init"),
    SHA512_UPDATE("SHA512_Update"),
    SHA512_FINAL("SHA512_Final"),
    RSA_READ("d2i_RSA_PUBKEY"),
    RSA_VERIFY("RSA_verify"),
    RSA_FREE("RSA_free"),
    EC_READ("d2i_EC_PUBKEY"),
    EC_VERIFY("ECDSA_verify"),
    EC_FREE("EC_KEY_free"),
    EVP_READ("EVP_PKEY_new_raw_public_key"),
    EVP_FREE("EVP_PKEY_free"),
    CONTEXT_NEW("EVP_MD_CTX_new"),
    CONTEXT_INIT("EVP_DigestVerifyInit"),
    CONTEXT_VERIFY("EVP_DigestVerify"),
    CONTEXT_FREE("EVP_MD_CTX_free");

    private final String cName;

    Symbol(String cName) {
      this.cName = cName;
    }
  }

  private Libcrypto(SymbolLookup library) {
    for (Symbol symbol : Symbol.values()) {
      addresses[symbol.ordinal()] = library.findOrThrow(symbol.cName);
    }
  }

  /** The process's library, which the first call loads; null where there is none to use. */
  static @Nullable Libcrypto system() {
    return Loaded.LIBRARY;
  }

  /** The first of some files that loads and has every function, or null if none does. */
  static @Nullable Libcrypto load(List<String> files) {
    for (String file : files) {
      try {
        Libcrypto library = new Libcrypto(SymbolLookup.libraryLookup(file, Arena.global()));
        if ((int) library.call(Symbol.INIT, INIT_NO_LOAD_CONFIG | INIT_NO_ATEXIT) == 1) {
          return library;
        }
      } catch (IllegalArgumentException | IllegalCallerException | NoSuchElementException _) {
        // It is missing, lacks a function, or may not be loaded.
      }
    }
    return null;
  }

  long call(Symbol function, long a) {
    return call(function, a, 0, 0, 0, 0, 0);
  }

  /** If the function returns an int, only the lower half of the result means anything. */
  long call(Symbol function, long a, long b, long c, long d, long e, long f) {
    return NativeCall.call(addresses[function.ordinal()], a, b, c, d, e, f);
  }

  private static final class Loaded {
    static final @Nullable Libcrypto LIBRARY = find();

    private static @Nullable Libcrypto find() {
      if (!"Linux".equals(System.getProperty("os.name"))
          || !Set.of("amd64", "aarch64").contains(System.getProperty("os.arch"))
          || Boolean.getBoolean("bowline.portable")) {
        return null;
      }
      Libcrypto library = load(FILES);
      if (library == null) {
        System.getLogger("bowline.dnssec")
            .log(
                Level.INFO,
                "found no usable "
                    + String.join(" or ", FILES)
                    + ", so Java checks signatures, which takes several times as long;"
                    + " install OpenSSL's library (libssl) and restart");
      }
      return library;
    }
  }
}
