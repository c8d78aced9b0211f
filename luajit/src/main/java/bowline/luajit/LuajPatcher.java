package bowline.luajit;

import static java.util.Objects.requireNonNull;

import java.io.File;
import java.io.IOException;
import java.lang.classfile.ClassFile;
import java.lang.classfile.ClassFileVersion;
import java.lang.classfile.ClassModel;
import java.lang.classfile.ClassTransform;
import java.lang.classfile.CodeBuilder;
import java.lang.classfile.CodeElement;
import java.lang.classfile.CodeTransform;
import java.lang.classfile.MethodModel;
import java.lang.classfile.MethodTransform;
import java.lang.classfile.TypeKind;
import java.lang.classfile.instruction.ConstantInstruction;
import java.lang.constant.ClassDesc;
import java.lang.constant.ConstantDescs;
import java.lang.constant.MethodTypeDesc;
import java.lang.reflect.AccessFlag;
import java.lang.reflect.Method;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;

/**
 * A step of the build: copies LuaJ's classes into this module's jar, with {@link LuajPatches}
 * applied. No class path then holds two versions, and nothing is rewritten at run time.
 */
final class LuajPatcher {
  private static final ClassDesc PATCHES = ClassDesc.of(LuajPatches.class.getName());
  private static final ClassDesc LEXER = ClassDesc.of("org.luaj.vm2.compiler.LexState");
  private static final ClassDesc LUA_STRING = ClassDesc.of("org.luaj.vm2.LuaString");
  private static final String LEXER_ERROR = "compiler/LexState.lexerror(String,int)";
  private static final String NEW_ENTRY = "LuaTable.defaultEntry(LuaValue,LuaValue)";
  private static final String PACKAGE = "org/luaj/vm2/";
  private static final Pattern NEEDED =
      Pattern.compile(PACKAGE + "(compiler/|lib/)?[\\w$]+\\.class");

  private final ClassFile classFiles = ClassFile.of(ClassFile.StackMapsOption.GENERATE_STACK_MAPS);

  /** The patches not yet applied: the name of each, by the method that it replaces. */
  private final Map<String, String> pending = new HashMap<>();

  private LuajPatcher() {
    for (Method patch : LuajPatches.class.getMethods()) {
      LuajPatches.Replaces target = patch.getAnnotation(LuajPatches.Replaces.class);
      if (target != null) {
        pending.put(target.value(), patch.getName());
      }
    }
  }

  /** Takes the folder to write to, and finds LuaJ's jar on the class path. */
  static void main(String[] args) throws IOException {
    String jar =
        Stream.of(System.getProperty("java.class.path").split(File.pathSeparator, -1))
            .filter(entry -> new File(entry).getName().startsWith("luaj-jse-"))
            .findFirst()
            .orElseThrow();
    new LuajPatcher().copy(new File(jar), Path.of(args[0]));
  }

  private void copy(File jar, Path folder) throws IOException {
    File patcher = folder.resolve(getClass().getName().replace('.', '/') + ".class").toFile();
    long changed = Math.max(jar.lastModified(), patcher.lastModified());
    try (ZipFile zip = new ZipFile(jar)) {
      List<String> names =
          zip.stream().map(ZipEntry::getName).filter(NEEDED.asMatchPredicate()).toList();
      if (names.stream().allMatch(name -> folder.resolve(name).toFile().lastModified() > changed)) {
        return;
      }
      Map<Path, byte[]> patched = new HashMap<>();
      for (String name : names) {
        patched.put(
            folder.resolve(name), patch(zip.getInputStream(zip.getEntry(name)).readAllBytes()));
      }
      if (!pending.isEmpty()) {
        throw new IllegalStateException("this LuaJ lacks " + pending.keySet());
      }
      for (Map.Entry<Path, byte[]> file : patched.entrySet()) {
        Files.createDirectories(file.getKey().getParent());
        Files.write(file.getKey(), file.getValue());
      }
    }
  }

  private byte[] patch(byte[] original) {
    ClassModel type = classFiles.parse(original);
    String prefix = type.thisClass().asInternalName().substring(PACKAGE.length()) + ".";
    ClassTransform replace =
        (out, element) -> {
          switch (element) {
            // The AOT cache refuses classes too old to have stack maps, and all their subclasses.
            case ClassFileVersion _ -> out.withVersion(ClassFile.JAVA_8_VERSION, 0);
            case MethodModel method when pending.containsKey(prefix + name(method)) -> {
              String target = prefix + name(method);
              String patch = requireNonNull(pending.remove(target));
              out.withMethodBody(
                  method.methodName(),
                  method.methodType(),
                  method.flags().flagsMask(),
                  LEXER_ERROR.equals(target)
                      ? code -> reportToken(code, patch)
                      : code -> delegate(code, type.thisClass().asSymbol(), method, patch));
            }
            case MethodModel method when NEW_ENTRY.equals(prefix + name(method)) ->
                out.transformMethod(
                    method, MethodTransform.transformingCode(LuajPatcher::keepNumbersBoxed));
            case MethodModel method ->
                out.transformMethod(
                    method, MethodTransform.transformingCode(CodeTransform.ACCEPT_ALL));
            default -> out.with(element);
          }
        };
    ClassTransform addMark =
        ClassTransform.endHandler(
            out -> out.withField(TimeUnits.MARK, ConstantDescs.CD_boolean, ClassFile.ACC_PUBLIC));
    return classFiles.transformClass(
        type, prefix.equals("LuaNumber.") ? replace.andThen(addMark) : replace);
  }

  /**
   * A table keeps a number as a bare double, which would lose the mark of {@link TimeUnits}. The
   * method's one constant is the type that it does this for, and no value has the type -1.
   */
  private static void keepNumbersBoxed(CodeBuilder code, CodeElement element) {
    if (element instanceof ConstantInstruction) {
      code.iconst_m1();
    } else {
      code.with(element);
    }
  }

  private static String name(MethodModel method) {
    return method.methodName()
        + method.methodTypeSymbol().displayDescriptor().replaceFirst("\\).*", ")");
  }

  /** Passes on the receiver, if there is one, and all arguments. */
  private static void delegate(
      CodeBuilder code, ClassDesc owner, MethodModel method, String patch) {
    MethodTypeDesc type = method.methodTypeSymbol();
    if (!method.flags().has(AccessFlag.STATIC)) {
      type = type.insertParameterTypes(0, owner);
    }
    int slot = 0;
    for (ClassDesc parameter : type.parameterList()) {
      code.loadLocal(TypeKind.from(parameter), slot);
      slot += TypeKind.from(parameter).slotSize();
    }
    code.invokestatic(PATCHES, patch, type).return_(TypeKind.from(type.returnType()));
  }

  /** Passes on the message with what only the lexer can see: source, line and the token's text. */
  private static void reportToken(CodeBuilder code, String patch) {
    ClassDesc string = ConstantDescs.CD_String;
    ClassDesc integer = ConstantDescs.CD_int;
    code.aload(0)
        .getfield(LEXER, "source", LUA_STRING)
        .aload(0)
        .getfield(LEXER, "linenumber", integer)
        .aload(1)
        .aload(0)
        .iload(2)
        .invokevirtual(LEXER, "txtToken", MethodTypeDesc.of(string, integer))
        .invokestatic(
            PATCHES,
            patch,
            MethodTypeDesc.of(ConstantDescs.CD_void, LUA_STRING, integer, string, string))
        .return_();
  }
}
