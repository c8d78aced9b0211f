# shellcheck shell=sh
# How Bowline's JVM is found and started. The launchers of a checkout and of the packages both
# source this file. It runs before every command, so it starts as few programs as it can.

die() {
  printf 'bowline: %s\n' "$*" >&2
  exit 1
}

# Succeeds, and sets java_home, if folder $1 holds Java 25 or newer with the tool $2.
try_java() {
  [ -n "$1" ] && [ -x "$1/bin/$2" ] && [ -r "$1/release" ] || return 1
  while IFS='=' read -r key value; do
    [ "$key" = JAVA_VERSION ] || continue
    value=${value#\"}
    [ "${value%%[!0-9]*}" -ge 25 ] 2>/dev/null || return 1
    java_home=$1
    return 0
  done <"$1/release"
  return 1
}

# Sets java_home to a Java that has the tool $1: java to run, javac to build.
find_java() {
  try_java "${JAVA_HOME-}" "$1" && return
  folders=${PATH-}:
  while [ -n "$folders" ]; do
    tool=${folders%%:*}/$1
    folders=${folders#*:}
    [ -x "$tool" ] && tool=$(readlink -f "$tool") && try_java "${tool%/bin/*}" "$1" && return
  done
  for folder in /usr/lib/jvm/* /usr/lib64/jvm/* /usr/java/* /usr/local/*jdk* /opt/* /opt/java/* \
    "${HOME-}"/.sdkman/candidates/java/* "${HOME-}"/.jdks/* "${HOME-}"/.gradle/jdks/* \
    "${HOME-}"/.asdf/installs/java/* "${HOME-}"/.local/share/mise/installs/java/* \
    "${HOME-}"/.jenv/versions/* "${HOME-}"/Library/Java/JavaVirtualMachines/*/Contents/Home \
    /Library/Java/JavaVirtualMachines/*/Contents/Home \
    /opt/homebrew/opt/openjdk*/libexec/openjdk.jdk/Contents/Home; do
    try_java "$folder" "$1" && return
  done
  die "found no JDK 25 in JAVA_HOME, on PATH or in the usual folders; install one" \
    "(the package openjdk-25-jdk, or from https://adoptium.net), or point JAVA_HOME at it"
}

# Runs Maven on the JDK that runs Bowline, without that JDK's warnings about Maven's libraries.
maven() {
  command -v mvn >/dev/null || die "building needs Maven; install it (the package maven)"
  find_java javac
  JAVA_HOME=$java_home MAVEN_OPTS="--sun-misc-unsafe-memory-access=allow \
    --enable-native-access=ALL-UNNAMED -XX:TieredStopAtLevel=1 -Djansi.noreset=true \
    ${MAVEN_OPTS-}" mvn -B "$@"
}

# Sets options to the JVM's flags for the command $1.
choose_options() {
  # What lmdbjava, Agrona, the foreign function API and the carriers of lookups need.
  options="--enable-native-access=ALL-UNNAMED --sun-misc-unsafe-memory-access=allow
    --add-opens=java.base/java.nio=ALL-UNNAMED --add-opens=java.base/sun.nio.ch=ALL-UNNAMED
    --add-opens=java.base/java.lang=ALL-UNNAMED
    --add-exports=java.base/jdk.internal.misc=ALL-UNNAMED"
  # Lua's coroutines and sleeping tasks are the JDK's continuations.
  options="$options --add-exports=java.base/jdk.internal.vm=ALL-UNNAMED"
  # Netty would search the interfaces for an identity that only its own debugging uses.
  options="$options -Dio.netty.machineId=00:00:00:00:00:00"
  # It would also sample its buffers for leaks, and load the flight recorder to report on them.
  options="$options -Dio.netty.leakDetection.level=disabled -Dio.netty.jfr.enabled=false"
  # The cache is outside the heap, so the heap starts small and grows only for long rule lists.
  options="$options -XX:+UseSerialGC -XX:MaxRAMPercentage=50
    -XX:-UsePerfData -Xlog:all=off"
  # Each collection that HeapCollector asks for leaves the old generation twice what is live.
  options="$options -XX:MinHeapFreeRatio=50 -XX:MaxHeapFreeRatio=50 -XX:-ShrinkHeapInSteps"
  # Moving the archive of classes to a random address would make its pages private memory.
  options="$options -XX:+UnlockDiagnosticVMOptions -XX:ArchiveRelocationMode=0"
  # picocli would search every jar for Groovy, and load classes for types that no option has.
  options="$options -Dpicocli.disable.closures=true -Dpicocli.converters.excludes=java.sql.*,java.time.*"
  case $1 in
    serve)
      options="$options -Xms24m -Xmn16m -XX:TrimNativeHeapInterval=5000"
      options="$options -Djdk.trackAllThreads=false"
      # What the training run has optimized gets quick code at its first use, and is optimized after
      # 131,000 calls. By then the quick code has lost about the time that optimizing takes.
      options="$options -XX:Tier2InvokeNotifyFreqLog=17 -XX:Tier2BackedgeNotifyFreqLog=22"
      # With less inlining, the optimizer is done sooner and gives the core back.
      options="$options -XX:FreqInlineSize=100 -XX:InlineSmallCode=1000"
      ;;
    # The other commands would only lose time by compiling a server's code.
    gc)
      # The optimizer would take a tenth of a core from a resolver that fills a cold cache.
      options="$options -Xms16m -Xmn8m -XX:-AOTReplayTraining -XX:TrimNativeHeapInterval=5000"
      options="$options -XX:TieredStopAtLevel=1"
      ;;
    cache) options="$options -Xms16m -Xmn8m -XX:-AOTReplayTraining" ;;
    *) options="$options -Xms32m -Xmn24m -XX:TieredStopAtLevel=1 -XX:-AOTReplayTraining" ;;
  esac
}

# Adds the ahead-of-time cache in folder $1 to options, unless a jar has changed since training.
# The JVM itself passes over a cache that another JVM made.
add_aot_cache() {
  aot=
  [ "${BOWLINE_AOT-}" != off ] && [ -r "$1/bowline.aot" ] || return 0
  for jar in "$1"/*.jar; do
    # shellcheck disable=SC3013 # Every sh has -nt, and POSIX does since 2024.
    [ "$jar" -nt "$1/bowline.aot" ] && return 0
  done
  # The JVM refuses to start when flags for class sharing meet -XX:AOTCache.
  case "${BOWLINE_JAVA_OPTS-} ${JAVA_TOOL_OPTIONS-} ${JDK_JAVA_OPTIONS-} ${_JAVA_OPTIONS-}" in
    *-Xshare* | *-XX:Shared* | *-XX:AOT* | *-XX:Archive* | *-XX:Dump*) return 0 ;;
  esac
  aot=-XX:AOTCache=$1/bowline.aot
}

# Replaces this shell by the JVM. $1 is the folder of jars; the rest is the command line.
launch() {
  lib=$1
  shift
  choose_options "${1-}"
  # A collector of the user's choice replaces ours, as the JVM accepts only one.
  case "${BOWLINE_JAVA_OPTS-} ${JAVA_TOOL_OPTIONS-} ${JDK_JAVA_OPTIONS-} ${_JAVA_OPTIONS-}" in
    *-XX:+UseG1GC* | *-XX:+UseZGC* | *-XX:+UseParallelGC* | *-XX:+UseShenandoahGC*)
      options="$options -XX:-UseSerialGC -XX:+ExplicitGCInvokesConcurrent"
      ;;
  esac

  # Relative paths mean the run directory, and a JVM cannot change its own working directory.
  # The argument is made absolute; whatever is wrong with it is left for serve to report.
  if [ "${1-}" = serve ]; then
    expect=value
    for word; do
      shift
      case $expect:$word in
        value:*) expect=any ;;
        any:--addr | any:--config | any:--tls | any:--threads | any:--forks | any:--fd | any:--on-hup)
          expect=value
          ;;
        any:--*) ;;
        any:-*) case ${word#"${word%%[actfS]*}"} in ?) expect=value ;; esac ;;
        any:*) CDPATH='' cd -P -- "$word" 2>/dev/null && word=$PWD expect=nothing ;;
      esac
      set -- "$@" "$word"
    done
  fi

  # Without a UTF-8 locale, as under cron, Java garbles non-ASCII arguments and file names.
  case ${LC_ALL:-${LC_CTYPE:-${LANG:-C}}} in
    C | POSIX | *[Uu][Tt][Ff]*8*) export LC_ALL=C.UTF-8 ;;
  esac
  # The cache, its copies and the logs tell what was looked up, so other users get no rights.
  umask o=
  # glibc would keep the compiler's scratch memory in an arena for each thread.
  export MALLOC_ARENA_MAX="${MALLOC_ARENA_MAX:-2}"

  if [ -n "${BOWLINE_CLASSPATH-}" ]; then
    aot=
    set -- -cp "$BOWLINE_CLASSPATH" bowline.app.Bowline "$@"
  else
    add_aot_cache "$lib"
    set -- -jar "$lib/bowline.jar" "$@"
  fi
  set -f
  # shellcheck disable=SC2086 # Each holds several flags.
  exec "$java_home/bin/java" $options ${aot:+"$aot"} ${BOWLINE_JAVA_OPTS-} "$@"
}
