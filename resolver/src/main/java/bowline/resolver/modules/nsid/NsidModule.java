package bowline.resolver.modules.nsid;

import bowline.UserError;
import bowline.cache.Bytes;
import bowline.resolver.ModuleDefinition;
import bowline.resolver.ModuleProvider;
import bowline.resolver.chain.ClientReply;
import bowline.resolver.chain.ResolverModule;
import bowline.resolver.config.Argument;
import bowline.resolver.config.Arguments;
import bowline.resolver.dns.wire.EdnsOption;
import com.google.auto.service.AutoService;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.EDNSOption;

/** Adds this instance's identifier to each reply whose query asks for it. */
final class NsidModule implements ResolverModule {
  /** It must fit beside an answer in the smallest UDP reply. */
  private static final int MAX_BYTES = 255;

  private volatile @Nullable EdnsOption option;

  @Override
  public void onReply(ClientReply reply) {
    EdnsOption current = option;
    if (current != null && reply.query().hasOption(EDNSOption.Code.NSID)) {
      reply.addOption(current);
    }
  }

  private Optional<byte[]> name(Arguments call) {
    if (call.arg(1).isPresent()) {
      setName(call.arg(1));
    }
    return Optional.ofNullable(option).map(current -> current.data().array());
  }

  private @Nullable Object config(Arguments call) {
    Argument given = call.arg(1);
    if (given.isTable()) {
      given.requireKeys(List.of("name"));
      given.entries().values().forEach(this::setName);
    } else {
      setName(given);
    }
    return null;
  }

  /** A number, such as a process's ID, stands for its digits. */
  private void setName(Argument given) {
    byte[] name =
        given.isNumber()
            ? Long.toString(given.integer(0, Long.MAX_VALUE)).getBytes(StandardCharsets.US_ASCII)
            : given.bytes();
    if (name.length > MAX_BYTES) {
      throw new UserError("the name has " + name.length + " bytes; shorten it to " + MAX_BYTES);
    }
    option = name.length == 0 ? null : new EdnsOption(EDNSOption.Code.NSID, Bytes.wrap(name));
  }

  /** Defines the module. */
  @AutoService(ModuleProvider.class)
  public static final class Provider implements ModuleProvider {
    @Override
    public ModuleDefinition<?> define() {
      return new ModuleDefinition<>("nsid", 60, _ -> new NsidModule())
          .changing(1, "name", "config")
          .withAbout("Tells a client that asks which instance has answered (RFC 5001).")
          .withFunction(
              "name([name])",
              """
              Gets or sets the identifier. Until it is set, or if it is empty, none is sent.
                  nsid.name('site-1')
              """,
              NsidModule::name)
          .withFunction(
              "config(name)",
              """
              Sets the identifier, given as it is or as {name = ...}.
                  modules = {nsid = 'site-1'}
              """,
              NsidModule::config);
    }
  }
}
