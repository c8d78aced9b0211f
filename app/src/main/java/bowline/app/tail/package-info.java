/**
 * {@code bowline tail}, which prints the replies that instances stream on their control sockets.
 */
@Internal
@NullMarked
package bowline.app.tail;

import bowline.Internal;
import org.jspecify.annotations.NullMarked;
