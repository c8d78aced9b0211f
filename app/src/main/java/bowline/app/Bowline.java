package bowline.app;

import bowline.Background;
import bowline.HeapCollector;
import bowline.UserError;
import bowline.app.cache.CacheCommand;
import bowline.app.cli.StandardOutput;
import bowline.app.serve.Logging;
import bowline.app.serve.ServeCommand;
import bowline.app.serve.StandardStreams;
import bowline.app.tail.TailCommand;
import bowline.app.top.TopCommand;
import bowline.text.SafeText;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.HelpCommand;
import picocli.CommandLine.IVersionProvider;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ParseResult;
import picocli.CommandLine.ScopeType;
import picocli.CommandLine.TypeConversionException;
import picocli.CommandLine.UnmatchedArgumentException;

/** The {@code bowline} command. It runs one subcommand on the main thread and exits. */
@Command(
    name = "bowline",
    description = "A caching DNS resolver on a persistent cache that processes share.",
    mixinStandardHelpOptions = true,
    versionProvider = Bowline.Version.class,
    synopsisSubcommandLabel = "COMMAND",
    scope = ScopeType.INHERIT)
public final class Bowline {
  private static final List<String> COMMANDS =
      List.of(
          "serve", "reload", "console", "gc", "cache", "check", "convert", "top", "tail", "trace",
          "why");

  private Bowline() {}

  public static void main(String[] args) {
    Background.watchAllThreads();
    prepareProcess(args.length > 0 ? args[0] : "");
    System.exit(run(args));
  }

  /** Does what is done once in the life of a process that runs this subcommand. */
  public static void prepareProcess(String command) {
    HeapCollector.start();
    if (command.equals("serve") || command.equals("gc")) {
      StandardStreams.queue();
    }
  }

  /** Runs a command line as this process's own, and returns its exit status. */
  public static int run(String... args) {
    Preloader.start(args.length > 0 ? args[0] : "");
    CommandLine line = commandLine(args);
    Logging.install(); // After the parser, as it waits for the preloader to open the jars.
    return line.execute(args);
  }

  /** Builds the parser for these arguments, with no subcommand that they cannot reach. */
  public static CommandLine commandLine(String... args) {
    boolean named = args.length > 0 && COMMANDS.contains(args[0]);
    CommandLine line = new CommandLine(new Bowline());
    for (String name : named ? List.of(args[0]) : COMMANDS) {
      line.addSubcommand(subcommand(name));
    }
    if (!named) {
      line.addSubcommand(new HelpCommand());
    }
    return line.setExpandAtFiles(false)
        .registerConverter(Path.class, Bowline::path)
        .setOut(StandardOutput.writer(new FileOutputStream(FileDescriptor.out)))
        .setExecutionStrategy(Bowline::execute)
        .setParameterExceptionHandler(Bowline::reportUsage)
        .setExecutionExceptionHandler(Bowline::reportFailure);
  }

  /** A switch rather than a table, so that only the chosen command's class is loaded. */
  private static Object subcommand(String name) {
    return switch (name) {
      case "serve" -> new ServeCommand();
      case "reload" -> new ReloadCommand();
      case "console" -> new ConsoleCommand();
      case "gc" -> new GcCommand();
      case "cache" -> new CacheCommand();
      case "check" -> new CheckCommand();
      case "convert" -> new ConvertCommand();
      case "top" -> new TopCommand();
      case "tail" -> new TailCommand();
      case "trace" -> new TraceCommand();
      case "why" -> new WhyCommand();
      default -> throw new IllegalArgumentException(name);
    };
  }

  /** An unset shell variable gives an empty path, which Java would take for the current folder. */
  private static Path path(String text) {
    if (text.isEmpty()) {
      throw new TypeConversionException("the path is empty; write '.' for the current folder");
    }
    return Path.of(text);
  }

  /** Help is printed outside any command, and a failure to write it is an error too. */
  private static int execute(ParseResult parsed) {
    CommandLine line = parsed.commandSpec().commandLine();
    try {
      int status = new CommandLine.RunLast().execute(parsed);
      line.getOut().flush();
      return status;
    } catch (UserError e) {
      complain(line, e);
      return 1;
    }
  }

  private static int reportUsage(ParameterException mistake, String[] args) {
    CommandLine line = mistake.getCommandLine();
    PrintWriter err = line.getErr();
    if (args.length == 0) {
      line.usage(err);
    } else {
      complain(line, mistake);
      UnmatchedArgumentException.printSuggestions(mistake, err);
      err.println("Try '" + line.getCommandSpec().qualifiedName() + " --help'.");
    }
    return line.getCommandSpec().exitCodeOnInvalidInput();
  }

  private static int reportFailure(Exception failure, CommandLine line, ParseResult parsed)
      throws Exception {
    if (!(failure instanceof UserError)) {
      throw failure;
    }
    complain(line, failure);
    return 1;
  }

  private static void complain(CommandLine line, Exception cause) {
    line.getErr().println("bowline: " + SafeText.line(String.valueOf(cause.getMessage())));
  }

  /** Reads the version from the jar's manifest. */
  static final class Version implements IVersionProvider {
    @Override
    public String[] getVersion() {
      String version = Bowline.class.getPackage().getImplementationVersion();
      return new String[] {"Bowline " + Objects.requireNonNullElse(version, "(unpackaged)")};
    }
  }
}
