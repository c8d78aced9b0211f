package bowline.cache;

/**
 * The longest TTLs that a process accepts for a name. An entry may have been stored under higher
 * limits, so whoever reads one cuts it to these, and it then counts as if it had been stored so.
 */
public record MaxTtl(long success, long denial) {
  public static final MaxTtl NONE = new MaxTtl(Entry.MAX_SECONDS, Entry.MAX_SECONDS);

  public Entry cut(Entry entry) {
    long max = entry.kind().isDenial() ? denial : success;
    Entry previous = entry.previous();
    return entry.ttl() <= max && previous == null
        ? entry
        : new Entry(
            entry.kind(),
            entry.security(),
            entry.rank(),
            entry.storedAt(),
            Math.min(entry.ttl(), max),
            entry.keep(),
            entry.sets(),
            previous == null ? null : cut(previous));
  }
}
