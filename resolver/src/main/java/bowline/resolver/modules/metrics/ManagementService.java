package bowline.resolver.modules.metrics;

import bowline.cache.store.LmdbCache;
import bowline.resolver.KnotStatistics;
import bowline.resolver.ModuleContext;
import bowline.resolver.chain.Server;
import bowline.resolver.server.listeners.Listener;
import io.netty.handler.codec.http.FullHttpResponse;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.prometheus.metrics.expositionformats.PrometheusTextFormatWriter;
import java.util.function.Supplier;

/** What a listener of kind {@code webmgmt} serves. Any thread may call. */
final class ManagementService {
  private final ModuleContext context;
  private final HttpSettings settings;
  private final TokenRoutes tokenRoutes;

  ManagementService(ModuleContext context, HttpSettings settings, TokenRoutes tokenRoutes) {
    this.context = context;
    this.settings = settings;
    this.tokenRoutes = tokenRoutes;
  }

  FullHttpResponse answer(WebRequest request) {
    Supplier<FullHttpResponse> open =
        switch (request.path()) {
          case "/health" -> () -> probe(false);
          case "/ready" -> () -> probe(true);
          case "/metrics" -> this::metrics;
          case "/stats" ->
              settings.namespace().isEmpty()
                  ? null
                  : () -> WebReply.json(KnotStatistics.ofCache(context));
          default -> null;
        };
    if (open != null) {
      return request.isGet() ? open.get() : WebReply.onlyAllowing("GET, HEAD");
    }
    return settings
        .token()
        .flatMap(token -> tokenRoutes.answer(request, token, settings.takesTokenOf(request)))
        .orElseGet(
            () -> WebReply.text(HttpResponseStatus.NOT_FOUND, "try /health, /ready or /metrics"));
  }

  private FullHttpResponse probe(boolean needsCache) {
    if (context.listeners().host().endpoints().stream().noneMatch(Listener.Endpoint::servesDns)) {
      return unavailable("nothing listens for DNS");
    }
    LmdbCache cache = context.records().cache();
    if (needsCache && (cache == null || !cache.isReadable())) {
      return unavailable(cache == null ? "no cache is open" : "the cache cannot be read");
    }
    return WebReply.text(HttpResponseStatus.OK, "OK");
  }

  private FullHttpResponse metrics() {
    Scrape scrape = new Scrape(context);
    scrape.addProcess(settings.worker());
    if (settings.withCoreDnsNames()) {
      int port =
          context.listeners().host().endpoints().stream()
              .filter(endpoint -> endpoint.kind().equals("dns"))
              .map(endpoint -> endpoint.address().getPort())
              .findFirst()
              .orElse(Server.DNS_PORT);
      scrape.addCoreDnsNames("dns://:" + port);
    }
    String knot =
        settings
            .namespace()
            .map(prefix -> KnotMetrics.text(prefix, KnotStatistics.ofCache(context)))
            .orElse("");
    return WebReply.ok(PrometheusTextFormatWriter.CONTENT_TYPE, scrape.textBefore(knot));
  }

  private static FullHttpResponse unavailable(String cause) {
    return WebReply.text(HttpResponseStatus.SERVICE_UNAVAILABLE, cause);
  }
}
