/** DNS over HTTPS (RFC 8484), on Netty's codecs for HTTP/2 and HTTP/1. */
@Internal
@NullMarked
package bowline.resolver.server.https;

import bowline.Internal;
import org.jspecify.annotations.NullMarked;
