package bowline.lua.bindings.recursion;

import bowline.lua.Arg;
import bowline.lua.Call;
import bowline.lua.LuaEngine;
import bowline.lua.bindings.Bindings;
import bowline.lua.bindings.Extension;
import bowline.lua.bindings.FlagArgs;
import bowline.resolver.chain.Flag;
import bowline.resolver.chain.Settings;
import com.google.auto.service.AutoService;

/** The globals {@code option}, {@code mode} and {@code reorder_RR}. */
@AutoService(Extension.class)
public final class OptionsLibrary implements Extension {
  @Override
  public void install(Bindings bindings) {
    Settings settings = bindings.context().settings();
    bindings
        .lua()
        .globals()
        .changing(2, "option")
        .function(
            "option(name, [on])",
            """
            Reads or sets a switch for all queries. The names are those of policy.FLAGS, and REORDER_RR.

                option('NO_MINIMIZE', true)\
            """,
            call -> option(bindings.lua(), settings, call))
        .accessor(
            "mode([name])",
            """
            Reads or sets which glue is believed. 'strict' takes only addresses inside the \
            delegated zone, 'normal' those inside the parent's, and 'permissive' any.\
            """,
            () -> mode(settings),
            name -> setMode(settings, name))
        .accessor(
            "reorder_RR([on])",
            "Gets or sets whether A and AAAA records take turns to come first in replies.",
            settings::rotatesAddresses,
            on -> settings.setRotatesAddresses(on.bool()));
  }

  private static boolean option(LuaEngine lua, Settings settings, Call call) {
    String name = call.arg(1).isString() ? call.arg(1).string() : "";
    if (name.equals("REORDER_RR")) {
      call.arg(2).optional(Arg::bool).ifPresent(settings::setRotatesAddresses);
      return settings.rotatesAddresses();
    }
    if (name.equals("ALWAYS_CUT")) {
      lua.notice("[system] ALWAYS_CUT has no effect: a zone cut is looked for when it is needed");
      return false;
    }
    int bit = FlagArgs.bit(settings, call.arg(1));
    call.arg(2).optional(Arg::bool).ifPresent(on -> settings.setFlags(bit, on));
    return (settings.flags() & bit) != 0;
  }

  private static void setMode(Settings settings, Arg name) {
    String mode = name.choice("strict", "normal", "permissive");
    settings.set(Flag.STRICT, mode.equals("strict"));
    settings.set(Flag.PERMISSIVE, mode.equals("permissive"));
  }

  private static String mode(Settings settings) {
    if (settings.has(Flag.STRICT)) {
      return "strict";
    }
    return settings.has(Flag.PERMISSIVE) ? "permissive" : "normal";
  }
}
