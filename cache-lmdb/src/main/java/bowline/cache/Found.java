package bowline.cache;

/**
 * The entry that answers a question.
 *
 * @param key the question's key, in the partition that holds the entry
 */
public record Found(Key key, Entry entry) {}
