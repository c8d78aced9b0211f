package bowline.lua.bindings;

import bowline.UserError;
import bowline.lua.Library;
import bowline.lua.LuaEngine;
import bowline.lua.bindings.query.LuaModules;
import bowline.lua.bindings.query.PolicyObjects;
import bowline.luajit.Recovery;
import bowline.resolver.Modules;
import bowline.resolver.dns.text.Names;
import bowline.text.Spelling;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.luaj.vm2.LuaValue;

/**
 * Loads modules by name: the resolver's own, those that extensions define, and users' Lua modules.
 * Only the Lua thread may call.
 */
public final class ModuleLoader {
  private static final Pattern PLACED =
      Pattern.compile("\\s*([\\w.-]+)\\s*(?:([<>])\\s*([\\w.-]+)\\s*)?");

  private final LuaEngine lua;
  private final Modules chain;
  private final LuaModules luaModules;
  private final Map<String, Hooks> defined = new TreeMap<>();
  private final Map<String, String> unsupported = new HashMap<>();

  /** The loaded modules that are neither in the chain nor written in Lua. */
  private final Set<String> others = new LinkedHashSet<>();

  private record Hooks(List<Runnable> load, List<Runnable> unload) {}

  ModuleLoader(LuaEngine lua, Modules chain, PolicyObjects objects) {
    this.lua = lua;
    this.chain = chain;
    luaModules = new LuaModules(lua, chain, objects);
  }

  /** The library of a module, which Lua sees while that is loaded. */
  public Library table(String name) {
    Library library = lua.library(name);
    onLoad(name, library::show);
    onUnload(name, library::hide);
    return isLoaded(name) ? library : library.hide();
  }

  /** Runs code after a module is loaded. If it throws, the module is unloaded again. */
  public void onLoad(String name, Runnable hook) {
    hooks(name).load.add(hook);
  }

  public void onUnload(String name, Runnable hook) {
    hooks(name).unload.add(hook);
  }

  /** Makes a name loadable, although it needs no code. */
  public void accept(String name) {
    defined.putIfAbsent(name, new Hooks(new ArrayList<>(), new ArrayList<>()));
  }

  /** Names a module that Knot Resolver has and we lack, with what to do instead. */
  public void unsupported(String name, String wayOut) {
    unsupported.put(name, wayOut);
  }

  /** The loaded modules, those of the chain first and in its order. */
  public List<String> names() {
    return Stream.of(luaModules.names(), chain.names(), others)
        .flatMap(Collection::stream)
        .filter(name -> !name.equals(LuaModules.CHAIN_NAME))
        .toList();
  }

  public boolean isLoaded(String name) {
    return names().contains(name);
  }

  /**
   * Loads a module unless it is loaded, and returns its name. In {@code 'a > b'} and {@code 'a <
   * b'} the second name orders Lua modules; built-in ones have fixed places.
   */
  public String load(String request) {
    Matcher placed = parse(request);
    String name = placed.group(1);
    String neighbour = placed.group(3);
    if (neighbour != null && !isBuiltIn(neighbour) && !isLoaded(neighbour)) {
      throw new UserError("cannot place it beside '" + neighbour + "', which is not loaded");
    }
    if (!isLoaded(name)) {
      if (isBuiltIn(name)) {
        loadBuiltIn(name);
      } else if (luaModules.exists(name)) {
        luaModules.load(name);
      } else {
        // A check goes on to the other modules of a list, and passes over the uses of this one.
        lua.globals().set(name, Recovery.resume(unknown(name), LuaValue.NONE));
        return name;
      }
    }
    if (neighbour != null) {
      luaModules.place(name, placed.group(2).equals(">"), neighbour);
    }
    return name;
  }

  /** Unloads a module, and tells whether it was loaded. */
  public boolean unload(String request) {
    String name = parse(request).group(1);
    if (!isLoaded(name)) {
      if (!isBuiltIn(name) && !unsupported.containsKey(name) && !luaModules.exists(name)) {
        throw unknown(name);
      }
      return false;
    }
    if (name.equals("alias") || name.equals("forward")) {
      throw new UserError("answers would be wrong without it, so it cannot be unloaded");
    }
    if (isBuiltIn(name)) {
      hooks(name).unload.forEach(Runnable::run);
      others.remove(name);
      chain.unload(name);
    } else {
      luaModules.unload(name);
    }
    return true;
  }

  /** Gives Lua modules a moment to clean up at exit. Any thread may call. */
  void endLuaModules() {
    luaModules.end();
  }

  private void loadBuiltIn(String name) {
    if (chain.available().containsKey(name)) {
      chain.load(name);
    } else {
      others.add(name);
    }
    try {
      hooks(name).load.forEach(Runnable::run);
    } catch (RuntimeException e) {
      unload(name);
      throw e;
    }
  }

  private boolean isBuiltIn(String name) {
    return defined.containsKey(name) || chain.available().containsKey(name);
  }

  private Hooks hooks(String name) {
    accept(name);
    return Objects.requireNonNull(defined.get(name));
  }

  private UserError unknown(String name) {
    String wayOut = unsupported.get(name);
    if (wayOut != null) {
      return new UserError("the module '" + name + "' is not supported; " + wayOut);
    }
    Set<String> known = new TreeSet<>(defined.keySet());
    known.addAll(chain.available().keySet());
    return new UserError(
        "there is no module '"
            + name
            + "' and no file kres_modules/"
            + name
            + ".lua"
            + Spelling.suggestion(name, known));
  }

  private static Matcher parse(String request) {
    Matcher placed = PLACED.matcher(request);
    if (!placed.matches()) {
      throw new UserError(
          Names.quote(request)
              + " is not a module's name; write it like 'hints' or 'hints > iterate'");
    }
    return placed;
  }
}
