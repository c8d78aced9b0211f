package bowline.lua.changes;

import bowline.text.SafeText;
import java.util.regex.Pattern;

/**
 * One call or assignment by which a console has changed an instance.
 *
 * @param name the function or the field, which gives away no argument
 * @param source a Lua statement that makes the same change, unless there is an obstacle
 * @param obstacle why it cannot be written as Lua; empty if it can
 * @param command the same for all that one command has sent to other instances; otherwise 0
 */
public record ConsoleChange(String name, String source, String obstacle, long command) {
  private static final int BRIEF = 100;
  private static final Pattern SECRET =
      Pattern.compile("(secret|password)( = |\\()'[^']*'", Pattern.CASE_INSENSITIVE);
  private static final Pattern USER_IN_URL = Pattern.compile("('[\\w+-]+://)[^']*@");

  /** The statement for people, with a stand-in for each secret. */
  public String shown() {
    if (!obstacle.isEmpty()) {
      return "-- " + SafeText.line(name + ": " + obstacle);
    }
    String hidden = SECRET.matcher(source).replaceAll("$1$2error('fill in the $1')");
    return USER_IN_URL.matcher(hidden).replaceAll("$1' .. error('fill in the password') .. '@");
  }

  /** One short line, for a message. */
  public String brief() {
    String text = obstacle.isEmpty() ? shown().replaceAll("\\s+", " ") : name;
    return text.length() > BRIEF ? text.substring(0, BRIEF) + "..." : text;
  }
}
