package bowline.app.cli;

import bowline.lua.protocol.ConsoleMessage;
import bowline.lua.protocol.Instances;
import bowline.lua.protocol.SocketTransport;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * Compares which of the consoles' changes the instances have.
 *
 * @param fullest the first instance that lacks the fewest; commands run there
 * @param warnings a line for each instance that lacks any
 */
public record Census(SocketTransport fullest, List<String> warnings) {
  public static Census of(Instances instances) {
    Map<String, Integer> known = new HashMap<>();
    Map<SocketTransport, Integer> held = new LinkedHashMap<>();
    for (SocketTransport link : instances.links()) {
      ConsoleMessage tally = link.ask(new ConsoleMessage(ConsoleMessage.Kind.CHANGES, ""), _ -> {});
      if (tally != null && tally.kind() == ConsoleMessage.Kind.RESULT) {
        if (tally.text().equals("?")) {
          return new Census(link, List.of());
        }
        held.put(link, 0);
        for (String line : tally.text().lines().toList()) {
          String[] parts = line.split(" ", 2);
          known.merge(parts[0], Integer.parseInt(parts[1]), Math::max);
          held.merge(link, Integer.parseInt(parts[1]), Integer::sum);
        }
      }
    }
    int all = known.values().stream().mapToInt(Integer::intValue).sum();
    SocketTransport fullest = instances.links().getFirst();
    List<String> warnings = new ArrayList<>();
    for (SocketTransport link : held.keySet()) {
      int count = held.getOrDefault(link, 0);
      fullest = count > held.getOrDefault(fullest, -1) ? link : fullest;
      if (count < all) {
        warnings.add(
            "warning: instance %s lacks %d of the %d changes made at the console; put what changes() prints into the configuration, and reload"
                .formatted(link.instance().name(), all - count, all));
      }
    }
    return new Census(fullest, warnings);
  }
}
