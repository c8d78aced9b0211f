package bowline.lua.bindings.modules;

import bowline.UserError;
import bowline.lua.Arg;
import bowline.lua.Help;
import bowline.lua.Library;
import bowline.lua.Values;
import bowline.lua.bindings.Bindings;
import bowline.lua.bindings.Extension;
import bowline.luajit.ValueText;
import bowline.resolver.ModuleDefinition;
import bowline.resolver.Modules;
import bowline.resolver.Plan;
import bowline.resolver.config.Config;
import bowline.resolver.config.Setting;
import com.google.auto.service.AutoService;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.luaj.vm2.LuaError;
import org.luaj.vm2.LuaValue;

/** Makes each module's Lua table from its {@link ModuleDefinition}. */
@AutoService(Extension.class)
public final class ModuleTables implements Extension {
  @Override
  public void install(Bindings bindings) {
    for (ModuleDefinition<?> module : bindings.plan().modules().available().values()) {
      if (!module.about().isEmpty()
          || !module.functions().isEmpty()
          || !module.settings().isEmpty()
          || !module.properties().isEmpty()
          || module.hasFields()) {
        define(bindings, module);
      }
    }
  }

  private static void define(Bindings bindings, ModuleDefinition<?> module) {
    Plan plan = bindings.plan();
    Library table =
        module.table().equals(module.name())
            ? bindings.modules().table(module.name())
            : bindings.lua().library(module.table());
    if (!module.about().isEmpty()) {
      table.about(module.about());
    }
    for (ModuleDefinition.ConsoleFunction function : module.functions()) {
      table.function(
          function.signature(),
          function.help(),
          call -> {
            try {
              return function.body().call(plan, call);
            } catch (UserError e) {
              // A UserError is shown with the call's arguments.
              String name = table.name() + "." + new Help(function.signature(), "").name();
              throw function.confidential() ? new LuaError(name + "(...): " + e.getMessage()) : e;
            }
          });
    }
    module.changingFunctions().forEach((name, arguments) -> table.changing(arguments, name));
    if (!module.settings().isEmpty()) {
      table
          .changing(1, "config")
          .function(
              "config([settings])",
              configHelp(module),
              call -> config(bindings, module, call.arg(1)));
    }
    Modules modules = plan.modules();
    module
        .properties()
        .forEach(
            (field, setting) ->
                table.property(
                    field,
                    Character.toUpperCase(setting.help().charAt(0))
                        + describe(setting).substring(1),
                    () -> modules.config(module).show(setting),
                    value ->
                        modules.configure(
                            module, modules.config(module).with(setting, value, bindings.lua()))));
    if (module.hasFields()) {
      Supplier<ModuleDefinition.Fields> fields =
          () -> (ModuleDefinition.Fields) plan.modules().require(module);
      table.fallback(key -> fields.get().get(key), (key, value) -> fields.get().set(key, value));
      if (!module.fieldsAreSettings()) {
        table.withoutSettings();
      }
    }
  }

  private static @Nullable Object config(Bindings bindings, ModuleDefinition<?> module, Arg given) {
    Modules modules = bindings.plan().modules();
    Config old = modules.config(module);
    if (!given.isPresent()) {
      return old.show();
    }
    Setting<?> shorthand = given.isTable() ? null : module.shorthand();
    modules.configure(
        module,
        shorthand == null
            ? old.with(given, bindings.lua())
            : old.with(shorthand, Arg.of(shorthand.key(), given.value()), bindings.lua()));
    return null;
  }

  private static String configHelp(ModuleDefinition<?> module) {
    StringBuilder help =
        new StringBuilder("Changes the given settings, or with no argument shows them all.");
    for (Setting<?> setting : module.settings()) {
      help.append("\n\n").append(setting.key()).append(": ").append(describe(setting));
    }
    return help + "\n    " + module.example();
  }

  private static String describe(Setting<?> setting) {
    LuaValue usual = Values.of(setting.shownDefault());
    boolean none = usual.isnil() || (usual.istable() && usual.length() == 0);
    return setting.help() + "." + (none ? "" : " The default is " + ValueText.brief(usual) + ".");
  }
}
