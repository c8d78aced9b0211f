package bowline.lua;

import bowline.UserError;
import bowline.lua.compat.Interpreter;
import bowline.lua.compat.InterpreterHost;
import bowline.lua.protocol.ConsoleMessage;
import bowline.lua.protocol.ConsoleTransport;
import bowline.resolver.config.ConfigEnvironment;
import bowline.text.SafeText;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.luaj.vm2.LuaValue;

/**
 * A Lua state with a thread of its own, the only one that may touch Lua values. Any thread may call
 * these methods, except those of {@link InterpreterHost} and where one says otherwise.
 */
public final class LuaEngine implements ConfigEnvironment, InterpreterHost, AutoCloseable {
  private final EngineSettings settings;
  private final Interpreter interpreter;
  private final Library globals;
  private final Jobs jobs;
  private final Commands commands;
  private final Queue<Runnable> closeActions = new ConcurrentLinkedQueue<>();
  private final EngineSuccession succession;
  private final Map<Path, String> relativePaths = new LinkedHashMap<>();
  private final Queue<Finding> findings = new ConcurrentLinkedQueue<>();

  private volatile Runnable beforeChangingUser = () -> {};
  private volatile boolean serving;
  private volatile boolean firstTimersHaveRun;

  public LuaEngine(EngineSettings settings) {
    this(settings, new EngineSuccession());
    succession.passTo(this);
  }

  private LuaEngine(EngineSettings settings, EngineSuccession succession) {
    this.settings = settings;
    this.succession = succession;
    interpreter = new Interpreter(this);
    globals = new Library(null, "", interpreter.globals()).lenient();
    jobs = new Jobs(interpreter, globals::explainMissing);
    commands = new Commands(interpreter, globals);
    GlobalFunctions.define(this);
    HelpFunction.define(globals);
    LogGroups.define(globals);
    EventLibrary.define(this);
    WorkerLibrary.define(this, jobs);
  }

  /** A fresh engine for a reload. It has no consoles and fires no timers until {@link #serve}. */
  public LuaEngine successor() {
    LuaEngine next = new LuaEngine(settings, succession);
    next.jobs.dispatcher().holdTimers(true);
    return next;
  }

  /**
   * Ends the configuration. A successor gets the consoles, and its timers replace the earlier ones.
   */
  public void serve() {
    serving = true;
    succession.passTo(this);
    after(Duration.ZERO, () -> firstTimersHaveRun = true);
    jobs.dispatcher().holdTimers(false);
  }

  /** Gives the engine that has the consoles now, without holding on to this one. */
  public Supplier<LuaEngine> inForce() {
    return succession::inForce;
  }

  /**
   * On the Lua thread: tells whether the running code is part of the configuration. So is the first
   * call of a timer that it started with no delay.
   */
  public boolean isConfiguring() {
    return !serving || (jobs.current().kind() == Job.Kind.BACKGROUND && !firstTimersHaveRun);
  }

  /** Tells whether a console waits for a command that runs here. */
  public boolean hasCommands() {
    return jobs.hasCommands();
  }

  public EngineSettings settings() {
    return settings;
  }

  @Override
  public boolean isDryRun() {
    return settings.dryRun();
  }

  @Override
  public String instanceName() {
    return library("worker").table().rawget("id").tojstring();
  }

  /** Returns the library of a name such as {@code cache} or {@code kres.type}, made if new. */
  public Library library(String name) {
    Library library = globals;
    for (String step : name.split("\\.", -1)) {
      library = library.child(step);
    }
    return library;
  }

  public Library globals() {
    return globals;
  }

  /** Returns the globals, then every library by name. */
  public List<Library> libraries() {
    return globals.tree().toList();
  }

  @Override
  public Path path(String name) {
    try {
      Path path = settings.rundir().resolve(name);
      if (isDryRun() && !place().isEmpty() && !Path.of(name).isAbsolute()) {
        relativePaths.putIfAbsent(Path.of(name).normalize(), place());
      }
      return path;
    } catch (InvalidPathException e) {
      throw new UserError("'" + SafeText.line(name) + "' is no valid path: " + e.getReason(), e);
    }
  }

  /** Returns the relative paths that a dry run has used, each with its first file and line. */
  public Map<Path, String> relativePaths() {
    return call(Arg.FOREVER, () -> new LinkedHashMap<>(relativePaths));
  }

  /** Runs a Lua file. A failure is a {@link UserError} that gives file, line and cause. */
  public void runFile(Path file) {
    run(
        () -> {
          if (interpreter.run(loadFile(file)).isEmpty()) {
            post(settings.quit());
          }
        });
    // Lets what the file has posted, such as quit(), take effect before its caller goes on.
    run(jobs::runAfterEach);
  }

  private LuaValue loadFile(Path file) {
    Path full = settings.rundir().resolve(file).normalize();
    boolean inside = full.startsWith(settings.rundir());
    return interpreter.loadFile(
        full, (inside ? settings.rundir().relativize(full) : full).toString());
  }

  /** On the Lua thread: compiles source to a function; errors call it by the given name. */
  public LuaValue load(String source, String name) {
    return interpreter.compile(source, "=" + name);
  }

  /** Runs a line as a console would, and returns its printed result or throws a UserError. */
  public String evaluate(String source) {
    return call(
        Arg.FOREVER,
        () ->
            commands.run(
                ConsoleMessage.run(ConsoleMessage.Kind.RUN, ConsoleMessage.TYPED, source)));
  }

  /**
   * Opens a console.
   *
   * @param sharesLog whether its user also sees the log, and so needs no copy of errors
   */
  public ConsoleTransport openConsole(boolean sharesLog) {
    return new Session(serving || equals(succession.inForce()) ? inForce() : () -> this, sharesLog);
  }

  /**
   * Runs code on the Lua thread and returns its result. A Lua error is thrown as a {@link
   * UserError}, and so is a missed deadline, which also stops the code.
   */
  public <T extends @Nullable Object> T call(Duration deadline, Supplier<T> code) {
    return jobs.call(deadline, code);
  }

  /** Runs code on the Lua thread and waits until it is done. */
  public void run(Runnable code) {
    call(
        Arg.FOREVER,
        () -> {
          code.run();
          return true;
        });
  }

  /** Runs code on the Lua thread once that is free. Errors are logged. */
  void post(Runnable code) {
    Job job = new Job(Job.Kind.BACKGROUND, jobs.current().session());
    jobs.dispatcher().submit(() -> jobs.runInBackground(job, code));
  }

  /** Runs code on the Lua thread after a delay, but never in a dry run. */
  public Timer after(Duration delay, Runnable code) {
    return start(new Timer(jobs, null, isDryRun() ? () -> {} : code), delay);
  }

  /** Runs code on the Lua thread after each period until it fails, but never in a dry run. */
  Timer every(Duration period, Runnable code) {
    return start(new Timer(jobs, period, isDryRun() ? () -> {} : code), period);
  }

  @Override
  public <T extends @Nullable Object> T await(Supplier<T> blocking) {
    return jobs.await(blocking);
  }

  @Override
  public void checkLimits() {
    jobs.check();
  }

  @Override
  public void print(String text) {
    Job job = jobs.current();
    Session session = job.session();
    if (session != null) {
      session.output(jobs, job, SafeText.lines(text));
    } else {
      settings.output().accept(SafeText.lines(text));
    }
  }

  /** Registers slow work with the console whose command is running, if there is one. */
  public PendingTask begin(String label) {
    Job job = jobs.current();
    PendingTask work = new PendingTask(label, job);
    Session session = job.session();
    if (session != null) {
      session.began(work);
    }
    return work;
  }

  /** Shows a line on the console whose command is running, or else in the log. */
  public void notice(String text) {
    Session.tell(jobs.current().session(), text);
  }

  @Override
  public void warn(String group, String text) {
    report(Finding.Severity.WARNING, group, text);
  }

  @Override
  public void tolerate(String group, String text) {
    report(Finding.Severity.ERROR, group, text);
  }

  /** Returns what a dry run has found so far, which it keeps in place of logging it. */
  public List<Finding> findings() {
    return findings.stream().distinct().toList();
  }

  /** Returns the running code's {@code file:line}; empty if it was typed, or none is running. */
  public String place() {
    String where = jobs.onLuaThread() ? interpreter.where() : "";
    return where.startsWith(ConsoleMessage.TYPED + ":") ? "" : where.replaceFirst(": $", "");
  }

  private void report(Finding.Severity severity, String group, String text) {
    String place = place();
    String placed = place.isEmpty() ? text : place + ": " + text;
    if (isDryRun()) {
      findings.add(new Finding(severity, placed));
    } else {
      notice("[" + group + "] warning: " + placed);
    }
  }

  /** Adds something to do when the engine is closed, on the thread that closes it. */
  public void onClose(Runnable action) {
    closeActions.add(action);
  }

  /** Like {@link #onClose}, but a reload passes it on to the successor. */
  public void onExit(Runnable action) {
    succession.onExit(action);
  }

  /** Stops timers and whatever Lua code is running. It does not wait. */
  @Override
  public void close() {
    succession.end(this, closeActions);
  }

  /** Sets what runs on the Lua thread after each file, command and timer. */
  public void afterEachCommand(Runnable action) {
    jobs.afterEachCommandOrTimer(action);
  }

  /** Sets what {@code user()} does first, while the process still has its privileges. */
  public void beforeChangingUser(Runnable action) {
    beforeChangingUser = action;
  }

  void prepareToChangeUser() {
    beforeChangingUser.run();
  }

  Jobs jobs() {
    return jobs;
  }

  Commands commands() {
    return commands;
  }

  private static Timer start(Timer timer, Duration delay) {
    timer.reschedule(delay);
    return timer;
  }
}
