package bowline.resolver.config;

import bowline.UserError;

/** The arguments of one call from a configuration or a console. */
public interface Arguments {
  /** Returns the argument at a position counted from 1; past the last one it is absent. */
  Argument arg(int position);

  int count();

  /**
   * Like {@link #arg}, but refuses a nil that was passed. Call it where leaving the argument out
   * means everything or no protection, which an unset variable must not.
   *
   * @param wayOut how to ask for that on purpose
   */
  default Argument notNil(int position, String wayOut) {
    Argument arg = arg(position);
    if (position <= count() && !arg.isPresent()) {
      throw new UserError(arg.name() + " is nil; " + wayOut);
    }
    return arg;
  }
}
