package bowline.lua;

/**
 * Something that a check has found wrong with a configuration.
 *
 * @param text what it is, after the file and line if they are known
 */
public record Finding(Severity severity, String text) {
  /** An error fails every check, and a warning only a strict one. */
  public enum Severity {
    WARNING,
    ERROR
  }
}
