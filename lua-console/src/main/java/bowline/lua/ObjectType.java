package bowline.lua;

import bowline.UserError;
import bowline.lua.changes.MadeObject;
import bowline.luajit.ValueText;
import bowline.text.Spelling;
import java.util.HashMap;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.luaj.vm2.LuaError;
import org.luaj.vm2.LuaTable;
import org.luaj.vm2.LuaValue;
import org.luaj.vm2.Varargs;

/**
 * Shows Java objects of one class to Lua, with fields and methods. Define it once; after that only
 * the Lua thread may use it.
 */
public final class ObjectType<T> {
  /** The code of a method; it returns what {@link Library.Body} may. */
  @FunctionalInterface
  public interface Method<T> {
    @Nullable Object call(T self, Call call);
  }

  private final String name;
  private final Class<T> type;
  private final LuaTable metatable = new LuaTable();
  private final Map<String, Function<T, @Nullable Object>> getters = new HashMap<>();
  private final Map<String, BiConsumer<T, Arg>> setters = new HashMap<>();

  public ObjectType(String name, Class<T> type) {
    this.name = name;
    this.type = type;
    metatable.rawset(LuaValue.INDEX, new Metamethod(this::get));
    metatable.rawset(LuaValue.NEWINDEX, new Metamethod(this::set));
    metatable.rawset("__name", LuaValue.valueOf(name)); // What error messages call it.
    metatable.rawset(LuaValue.TOSTRING, new Metamethod(_ -> LuaValue.valueOf(name)));
  }

  public ObjectType<T> method(String signature, Method<T> method) {
    Help help = new Help(name + ":" + signature, "");
    LuaValue function = bind(help, method);
    return field(help.name().substring(name.length() + 1), _ -> function);
  }

  /** Defines a field, whose getter returns what {@link Values#of} takes. */
  public ObjectType<T> field(String key, Function<T, @Nullable Object> getter) {
    getters.put(key, getter);
    return this;
  }

  public ObjectType<T> field(
      String key, Function<T, @Nullable Object> getter, BiConsumer<T, Arg> setter) {
    setters.put(key, setter);
    return field(key, getter);
  }

  /** Sets what {@code tostring} and the console show. */
  public ObjectType<T> text(Function<T, String> text) {
    metatable.rawset(
        LuaValue.TOSTRING, new Metamethod(args -> Values.of(text.apply(self(args.arg1())))));
    return this;
  }

  /** Lets the objects be called like functions. */
  public ObjectType<T> callable(Method<T> method) {
    metatable.rawset(LuaValue.CALL, bind(new Help(name, ""), method));
    return this;
  }

  public LuaValue wrap(T object) {
    return new MadeObject(object, metatable);
  }

  private LuaValue bind(Help help, Method<T> method) {
    return new JavaFunction(
        help, call -> method.call(self(call.self()), call), self -> self.isuserdata(type));
  }

  private T self(LuaValue value) {
    if (!value.isuserdata(type)) {
      throw new UserError("this is a method, so call it with a colon instead of a dot");
    }
    return type.cast(value.touserdata());
  }

  private LuaValue get(Varargs args) {
    String key = args.arg(2).tojstring();
    Function<T, @Nullable Object> getter = getters.get(key);
    if (getter == null) {
      throw new LuaError(
          name + "." + key + " is not supported" + Spelling.suggestion(key, getters.keySet()));
    }
    return Values.of(getter.apply(self(args.arg1())));
  }

  private LuaValue set(Varargs args) {
    String key = args.arg(2).tojstring();
    String assignment = name + "." + key + " = " + ValueText.brief(args.arg(3));
    BiConsumer<T, Arg> setter = setters.get(key);
    if (setter == null) {
      throw new LuaError(assignment + ": setting this field is not supported");
    }
    try {
      setter.accept(self(args.arg1()), Arg.of(key, args.arg(3)));
    } catch (UserError e) {
      throw new LuaError(assignment + ": " + e.getMessage());
    }
    return LuaValue.NIL;
  }
}
