package bowline.cache;

/**
 * Expiring flags on keys, which every process on the cache sees at once. The table is bounded, so a
 * lease may be lost early; a clear drops those that it covers. Any thread may call, and no call
 * allocates.
 */
public interface Leases {
  /** What {@link #detail} returns where there is no lease. */
  int ABSENT = -1;

  /** The largest detail that a lease can carry. */
  int MAX_DETAIL = 31;

  /** What a lease is for. Leases of different purposes are independent. */
  enum Purpose {
    /** A process is refreshing the entry, or backing off from doing so. */
    REFRESH,
    /** Resolution failed (RFC 9520); the detail is the extended error. */
    FAILURE,
    /** A refresh failed, so stale data is served without asking again (RFC 8767 §5). */
    RECHECK,
    /** The detail counts consecutive failures. It outlasts the {@link #FAILURE} lease. */
    BACK_OFF
  }

  /** Takes a lease unless a live one exists. Of several concurrent callers, one gets true. */
  boolean claim(Purpose purpose, KeyBytes key, long millis);

  void set(Purpose purpose, KeyBytes key, long millis, int detail);

  int detail(Purpose purpose, KeyBytes key);

  void remove(Purpose purpose, KeyBytes key);
}
