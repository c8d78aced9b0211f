package bowline.resolver.modules.policy;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiPredicate;
import java.util.function.Predicate;
import java.util.stream.Collectors;

/** The three decisions as the manual gives them, on sets of a few names and clients. */
record DecisionModel(List<Line> lines) {
  static final List<String> ZONES =
      List.of("com.", "a.com.", "b.com.", "x.a.com.", "net.", "a.net.");
  static final List<String> NAMES =
      List.of(
          "com.",
          "a.com.",
          "b.com.",
          "x.a.com.",
          "net.",
          "a.net.",
          "w.com.",
          "w.a.com.",
          "w.b.com.",
          "w.x.a.com.",
          "w.net.",
          "w.a.net.",
          "org.");
  static final Map<String, String> ALIASES =
      Map.of(
          "w.com.", "w.a.net.", "w.a.net.", "w.x.a.com.", "w.b.com.", "a.com.", "org.", "w.net.");
  static final List<String> CLIENTS =
      List.of("10.1.1.1", "10.1.2.1", "10.2.0.1", "198.51.100.1", "203.0.113.1");

  /** Each subnet with the text that its clients start with. */
  static final Map<String, String> SUBNETS =
      Map.of(
          "0.0.0.0/0", "",
          "10.0.0.0/8", "10.",
          "10.1.0.0/16", "10.1.",
          "10.1.1.0/24", "10.1.1.",
          "198.51.100.0/24", "198.");

  enum Filter {
    ALL,
    SUFFIX,
    DOMAINS,
    LIST,
    FUNCTION
  }

  /** The last three are routes. */
  enum Act {
    PASS,
    DENY,
    REFUSE,
    ANSWER,
    FIRST,
    SECOND,
    RECURSE;

    boolean routes() {
      return compareTo(FIRST) >= 0;
    }

    boolean replies() {
      return this != PASS && !routes();
    }

    boolean refuses() {
      return this == DENY || this == REFUSE;
    }
  }

  /** A rule, or with a subnet a view. */
  record Line(Filter filter, List<String> zones, Act act, boolean cname, String subnet) {
    boolean isOpaque() {
      return filter == Filter.LIST || filter == Filter.FUNCTION;
    }

    Set<String> clients() {
      return those(CLIENTS, client -> subnet == null || client.startsWith(SUBNETS.get(subnet)));
    }

    /** The closest of its zones that holds a name, or null. */
    String zoneOf(String name) {
      return filter == Filter.ALL
          ? "."
          : zones.stream()
              .filter(zone -> filter == Filter.DOMAINS ? zone.equals(name) : holds(zone, name))
              .reduce((one, other) -> holds(one, other) ? other : one)
              .orElse(null);
    }

    /** The names that it may take, in the zone by which it takes this one. */
    Set<String> names(String name) {
      String zone = isOpaque() ? "." : zoneOf(name);
      return filter == Filter.DOMAINS ? Set.of(name) : those(NAMES, other -> holds(zone, other));
    }

    boolean isAccess() {
      return subnet != null && filter == Filter.ALL && (act == Act.PASS || act.refuses());
    }

    boolean isNarrowerThan(Line other, String name) {
      return !other.isOpaque()
          && other.names(name).containsAll(names(name))
          && other.clients().containsAll(clients())
          && (isOpaque()
              || !names(name).equals(other.names(name))
              || !clients().equals(other.clients())
              || (subnet != null && other.subnet == null));
    }
  }

  /** One name on the way to the answer, and what answers for it. */
  record Step(String name, Act act) {}

  List<Step> resolve(String client, String question) {
    List<Line> views =
        matching(client, question).stream().filter(line -> line.subnet != null).toList();
    boolean admitted =
        client.startsWith("10.")
            || lines.stream()
                .anyMatch(
                    line ->
                        line.clients().contains(client) && line.clients().size() < CLIENTS.size())
            || views.stream()
                .anyMatch(view -> !view.act.replies() && view.filter != Filter.FUNCTION);
    if (!admitted) {
      return List.of(new Step(question, Act.REFUSE));
    }
    BiPredicate<Line, Line> inAccess =
        (later, first) ->
            later.isNarrowerThan(first, question)
                || (later.isAccess()
                    && later.act.refuses()
                    && later.clients().size() < first.clients().size());
    Line access = first(views, view -> view.isAccess() || !view.act.replies(), inAccess);
    if (access != null && access.act.refuses()) {
      return List.of(new Step(question, first(views, view -> view.act.replies(), inAccess).act));
    }
    return follow(client, question);
  }

  private List<Step> follow(String client, String question) {
    List<Step> steps = new ArrayList<>();
    Set<Line> lifted = new HashSet<>();
    for (String name = question; name != null; name = ALIASES.get(name)) {
      String asked = name;
      boolean target = !name.equals(question);
      List<Line> matches =
          matching(client, name).stream()
              .filter(line -> !target || line.filter != Filter.FUNCTION)
              .toList();
      Line filter =
          first(
              matches,
              line ->
                  !line.isAccess()
                      && (line.act == Act.PASS
                          || (line.act.replies()
                              && (!target
                                  || (line.filter != Filter.ALL
                                      && line.cname
                                      && !lifted.contains(line)))
                              && !yields(line, matches, asked))),
              (later, first) ->
                  later.isNarrowerThan(first, asked) || isHiddenByList(later, first, asked));
      if (filter != null && filter.act.replies()) {
        steps.add(new Step(name, filter.act));
        break;
      }
      if (filter != null && filter.filter != Filter.ALL) {
        int from = filter.filter == Filter.FUNCTION ? inOrder().indexOf(filter) : 0;
        lifted.addAll(inOrder().subList(from, lines.size()));
      }
      Line route =
          first(
              matches,
              line -> line.act.routes(),
              (later, first) -> later.isNarrowerThan(first, asked));
      steps.add(new Step(name, route == null ? Act.RECURSE : route.act));
      if (steps.getLast().act == Act.RECURSE) {
        break;
      }
    }
    return steps;
  }

  private static boolean yields(Line reply, List<Line> matches, String name) {
    return matches.stream()
        .anyMatch(
            other ->
                other.isNarrowerThan(reply, name)
                    && (other.act.routes()
                        || (other.isAccess() && other.act == Act.PASS && reply.act.refuses())));
  }

  private static boolean isHiddenByList(Line later, Line first, String name) {
    return first.filter == Filter.LIST
        && first.act.replies()
        && (later.filter == Filter.SUFFIX || later.filter == Filter.DOMAINS)
        && first.clients().containsAll(later.clients())
        && first.zoneOf(later.zoneOf(name)) != null;
  }

  private static Line first(
      List<Line> matches, Predicate<Line> counts, BiPredicate<Line, Line> goesBefore) {
    return matches.stream()
        .filter(counts)
        .reduce((first, later) -> goesBefore.test(later, first) ? later : first)
        .orElse(null);
  }

  private List<Line> matching(String client, String name) {
    return inOrder().stream()
        .filter(line -> line.clients().contains(client) && line.zoneOf(name) != null)
        .toList();
  }

  private List<Line> inOrder() {
    return lines.stream().sorted(Comparator.comparing(line -> line.subnet != null)).toList();
  }

  private static boolean holds(String zone, String name) {
    return zone.equals(".") || ("." + name).endsWith("." + zone);
  }

  private static Set<String> those(List<String> all, Predicate<String> test) {
    return all.stream().filter(test).collect(Collectors.toSet());
  }
}
