/** The counters and gauges that modules add to the statistics and the metrics. */
@Internal
@NullMarked
package bowline.resolver.cache.shared;

import bowline.Internal;
import org.jspecify.annotations.NullMarked;
