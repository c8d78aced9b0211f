package bowline.resolver.modules.iterate;

import bowline.cache.Kind;
import bowline.resolver.ModuleContext;
import bowline.resolver.chain.Answer;
import bowline.resolver.chain.ModuleChain;
import bowline.resolver.chain.Purpose;
import bowline.resolver.chain.QueryContext;
import java.util.List;
import java.util.concurrent.Semaphore;
import org.xbill.DNS.Name;
import org.xbill.DNS.Type;

/**
 * Looks up, in the background, the addresses of a zone's servers that came without glue, so that
 * the nearest can be chosen. Any thread may call.
 */
final class ServerDiscovery {
  private static final int MAX_ZONES_AT_ONCE = 32;
  private static final long PAUSE_SECONDS = 600;

  private final ModuleChain chain;
  private final RecentNames<Boolean> started;
  private final Semaphore room = new Semaphore(MAX_ZONES_AT_ONCE);

  ServerDiscovery(ModuleContext context) {
    chain = context.chain();
    started = new RecentNames<>(context.records()::now, PAUSE_SECONDS);
  }

  /** Each name is asked for the types in turn, until one gives an address. */
  void start(QueryContext cause, Name zone, List<Name> servers, List<Integer> types) {
    if (servers.isEmpty() || started.get(zone) != null || !room.tryAcquire()) {
      return;
    }
    started.put(zone, true);
    QueryContext own = cause.inBackground(zone, Type.NS, Purpose.INTERNAL);
    Thread.startVirtualThread(
        () -> {
          try {
            for (Name server : servers) {
              lookUp(own, server, types);
            }
          } finally {
            room.release();
          }
        });
  }

  private void lookUp(QueryContext cause, Name server, List<Integer> types) {
    for (int type : types) {
      QueryContext query =
          cause.inBackground(server, type, Purpose.INTERNAL).withCheckingDisabled(true);
      if (!(chain.resolve(query) instanceof Answer answer) || answer.last().kind() != Kind.NODATA) {
        return;
      }
    }
  }
}
