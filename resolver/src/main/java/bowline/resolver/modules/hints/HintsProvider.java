package bowline.resolver.modules.hints;

import bowline.resolver.ModuleDefinition;
import bowline.resolver.ModuleProvider;
import bowline.resolver.config.Argument;
import bowline.resolver.config.ConfigEnvironment;
import bowline.resolver.config.DnsArgs;
import com.google.auto.service.AutoService;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.xbill.DNS.Name;

/** Defines the module and its console functions. */
@AutoService(ModuleProvider.class)
public final class HintsProvider implements ModuleProvider {
  private static final Map<String, Boolean> DONE = Map.of("result", true);

  @Override
  public ModuleDefinition<?> define() {
    return new ModuleDefinition<>("hints", 500, HintsModule::new)
        .withAbout("Fixed addresses for names, as in hints['printer.lan'] = '192.0.2.9'.")
        .withFields(true)
        .changing(0, "add_hosts", "config")
        .changing(1, "set", "del", "ttl", "use_nodata")
        .withFunction(
            "set(pair)",
            """
            Adds an address to a name, and the name to the address's reverse lookup.
                hints.set('printer.lan 192.0.2.9')
            """,
            (hints, call) -> {
              hints.add(List.of(Hint.parse(call.arg(1).string())));
              return DONE;
            })
        .withFunction(
            "del(pair)",
            "Removes a name's hints, or with 'name address' one of them. The result says whether"
                + " there were any.",
            (hints, call) -> {
              String text = call.arg(1).string().strip();
              return Map.of(
                  "result",
                  text.matches(".*\\s.*")
                      ? hints.remove(Hint.parse(text))
                      : hints.remove(DnsArgs.name(call.arg(1))));
            })
        .withFunction(
            "get([name])",
            "Returns a name's addresses or nil, or with no name all hints.",
            (hints, call) ->
                call.arg(1).isPresent()
                    ? hints.show(DnsArgs.name(call.arg(1)))
                    : hints.names().stream().collect(Collectors.toMap(Name::toString, hints::show)))
        .withFunction(
            "add_hosts([file])",
            """
            Adds the hints in a hosts file, by default /etc/hosts. In a configuration, a bad line
            or a missing file is a warning, and the result is false.
            """,
            (hints, call) -> {
              HostsFiles files = new HostsFiles(hints);
              Argument file = call.notNil(1, "give a file, or no argument for /etc/hosts");
              files.read(file.isPresent() ? file.string() : "/etc/hosts");
              files.tables.forEach(hints::add);
              return files.result();
            })
        .withFunction(
            "config([source])",
            "Replaces all hints by those of a hosts file, or of a table from names to addresses.",
            (hints, call) ->
                replace(hints, call.notNil(1, "give a file or a table, or {} for none")))
        .withFunction(
            "ttl([ttl])",
            "Gets or sets the TTL of hints in seconds, 5 by default.",
            (hints, call) -> {
              if (call.arg(1).isPresent()) {
                hints.setTtl(DnsArgs.ttl(call.arg(1)));
              }
              return hints.ttl();
            })
        .withFunction(
            "use_nodata(on)",
            "Says whether a hinted name's other types get an empty answer, as by default, or are"
                + " resolved.",
            (hints, call) -> {
              hints.useNodata(call.arg(1).bool());
              return DONE;
            });
  }

  private static Map<String, Boolean> replace(HintsModule hints, Argument source) {
    HostsFiles files = new HostsFiles(hints);
    List<Hint> single = new ArrayList<>();
    if (source.isTable()) {
      source.elements().forEach(file -> files.read(file.string()));
      source.entries().forEach((name, addresses) -> single.addAll(Hint.of(name, addresses)));
    } else if (source.isPresent()) {
      files.read(source.string());
    }
    hints.replace(files.tables, single);
    return files.result();
  }

  /**
   * The files of one call. A fault in them must not stop a start. Later there are hints to lose, so
   * only a long list may have a few bad lines.
   */
  private static final class HostsFiles {
    final List<HintTable> tables = new ArrayList<>();
    private final ConfigEnvironment environment;
    private boolean complete = true;

    HostsFiles(HintsModule hints) {
      environment = hints.environment;
    }

    void read(String name) {
      Path file = environment.path(name);
      if (!Files.isReadable(file) || Files.isDirectory(file)) {
        environment.atConsole(() -> new HostsFile(file)); // It fails with the cause.
        String cause =
            Files.notExists(file) ? "no such file or folder" : "it is not a readable file";
        tolerate("cannot read " + file + ": " + cause + "; its hints are left out");
        return;
      }
      HostsFile hosts = environment.await(() -> new HostsFile(file));
      environment.atConsole(() -> hosts.badLines.refuseUnlessRare(0));
      hosts.badLines.messages().forEach(this::tolerate);
      tables.add(hosts.hints);
    }

    Map<String, Boolean> result() {
      return Map.of("result", complete);
    }

    private void tolerate(String fault) {
      complete = false;
      environment.tolerate("hints", fault);
    }
  }
}
