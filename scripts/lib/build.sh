# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# The Meson builds: build/, and build-asan/ and build-tsan/ for the sanitizers.
use packages

MESA_VERSION=25.0.7

# Mesa is compiled with the same flags and relative paths in all three, so ccache lets the
# sanitizer builds take its objects from the first. The locale must not count, since Python sets one
# for the commands that Meson starts. Depend mode spares a miss the run of the preprocessor.
build_tool() {
   PATH=$TOOL_PATH CCACHE_SLOPPINESS=locale CCACHE_DEPEND=1 CCACHE_NOHASHDIR=1 \
      CCACHE_BASEDIR=$ROOT "$@"
}

# build_dir plain|asan|tsan|fuzz
build_dir() {
   if [[ $1 == plain ]]; then
      echo "$ROOT/build"
   else
      echo "$ROOT/build-$1"
   fi
}

# Gives Meson Debian's copy of Mesa. On other distributions it follows the wrap file.
need_mesa_source() {
   local cached=$ROOT/subprojects/packagecache/mesa-$MESA_VERSION.tar.xz tarball
   [[ ! -e $cached && ! -d $ROOT/subprojects/mesa-$MESA_VERSION ]] || return 0
   debian_release >/dev/null || return 0
   tarball=$(download_source mesa "$MESA_VERSION")
   mkdir -p "$(dirname "$cached")"
   ln -sf "$tarball" "$cached"
}

have_test_libraries() {
   probe pc:cmocka && probe 'file:/usr/include/embree[34]'
}

# The tests join a build once their libraries are installed; the demo does without.
configure_build() {
   local dir compiler=() options=(-Dwerror=true) tests=true
   dir=$(build_dir "$1")
   [[ ! -f $dir/build.ninja || -e $dir/.without-tests ]] || return 0
   have_test_libraries || tests=false
   if [[ -f $dir/build.ninja ]]; then
      $tests || return 0
      options+=(--reconfigure)
   fi
   options+=("-Dtests=$tests")
   case $1 in
   asan) options+=(-Dsanitize=address) ;;
   tsan) options+=(-Dsanitize=thread) ;;
   fuzz)
      options+=(-Dsanitize=fuzz -Db_lundef=false)
      compiler=(CC='ccache clang' CXX='ccache clang++')
      ;;
   esac
   need_mesa_source
   say "configuring ${dir#"$ROOT"/}/"
   logged "$dir/setup.log" build_tool env "${compiler[@]}" meson setup "${options[@]}" "$dir" "$ROOT"
   rm -f "$dir/.without-tests"
   $tests || touch "$dir/.without-tests"
}

# A terminal gets Ninja's progress line; a log gets only what went wrong.
run_ninja() {
   local dir=$1 name=${1#"$ROOT"/}/ quiet=()
   shift
   cd "$dir" || exit
   logged "$dir/setup.log" build_tool ninja build.ninja
   [[ $(build_tool ninja -n "$@" 2>&1) != *"no work to do"* ]] || return 0

   if grep -qs libnir .ninja_log; then
      say "bringing $name up to date"
   else
      say "building $name; with Mesa, that can take minutes"
   fi
   [[ -t 2 ]] || quiet=(--quiet)
   build_tool ninja -j "$JOBS" "${quiet[@]}" "$@" >&2 </dev/null || die "the build failed"
}

# need_build plain|asan|tsan|fuzz [NINJA-TARGET...]
need_build() {
   local dir
   dir=$(build_dir "$1")
   need_packages build
   locked "$ROOT/build/.configure.lock" configure_build "$1"
   locked "$dir/.lock" run_ninja "$dir" "${@:2}"
}

# need_test_packages GROUP...: for the verbs that build something under tests/.
need_test_packages() {
   need_packages build testlibs "$@"
   have_test_libraries || die "the tests need cmocka and Embree 3 or 4"
}
