# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
## usage: ./run test [--only WHERE] [--match REGEX] [SUITE...]
##
## Runs the given suites, or all but ports, and ends with 'N passed, N failed'. Steps run side by
## side. For everyday work: ./run test --only plain unit vulkan
##
##   lint     formatters and static checks
##   unit     the libraries by themselves; also under the sanitizers
##   vulkan   the public API, embedded and in the guest; also under the sanitizers
##   kernel   KUnit and the selftests, in the guest
##   system   ./run itself, the demo and the installed product
##   ports    the newest Linux, Debian 13 and arm64; slow, and run only when it is named
##
##   --only WHERE    run unit and vulkan in just one of plain, asan, tsan and guest
##   --match REGEX   run just the programs whose names match
##
## The output of every program is kept under build/test-logs/.
source "$(dirname "$0")/../lib/common.sh"
use driver results kernel qemu
help_if_asked "$@"

LOGS=$ROOT/build/test-logs
MAX_STEPS_AT_ONCE=4
GUEST_STEPS='vulkan/guest|kernel/|system/guest|ports/'
only='' match='' suites=() labels=() commands=()
while (($#)); do
   case $1 in
   --only | --match)
      (($# > 1)) || usage_error "test: $1 needs a value"
      printf -v "${1#--}" %s "$2"
      shift
      ;;
   lint | unit | vulkan | kernel | system | ports) suites+=("$1") ;;
   *) usage_error "test: unknown suite '$1'; see ./run test --help" ;;
   esac
   shift
done
groups=(exec test)
if ((${#suites[@]} == 0)); then
   suites=(lint unit vulkan system kernel)
   # All at once: a package that came later could bring new system headers, and a rebuild.
   groups+=(lint bench package)
   ! can_run_guest || groups+=(vm debug selftests)
fi
[[ $only =~ ^(plain|asan|tsan|guest|)$ ]] || usage_error "test: --only takes plain, asan, tsan or guest"

# meson_tests BUILD-DIR SUITE WHERE: one JSON object a line. Beside unit or vulkan, a test can be
# in the suites tsan (to run under it too), no-asan and no-guest.
meson_tests() {
   jq -c --arg suite "$2" --arg where "$3" --arg match "$match" '
      def has_suite($name): .suite | index("rtaccel:" + $name);
      .[] | select(has_suite($suite) and (.name | test($match)))
          | select(if $where == "tsan" then has_suite("tsan") else has_suite("no-" + $where) | not end)
   ' "$1/meson-info/intro-tests.json"
}

# write_jobs BUILD-DIR JOB-DIR SLOWDOWN: a script for each test on standard input.
write_jobs() {
   local test name
   while read -r test; do
      name=$(jq -r '.name | gsub("[^A-Za-z0-9_.-]"; "_")' <<<"$test")
      jq -r --arg build "$1" --argjson slowdown "$3" '
         @sh "cd \(.workdir // $build) || exit",
         (.env | del(.RTACCEL_DEVICE) | to_entries[] | "export \(.key)=\(.value | @sh)"),
         @sh "exec timeout --kill-after 5 \(.timeout * $slowdown) \(.cmd)"
      ' <<<"$test" >"$2/$name.job"
   done
}

# Builds the driver, and the programs of the tests on standard input.
build_tests() {
   local programs
   mapfile -t programs < <(jq -r '.cmd[], (.depends[] | sub("^[0-9a-f]*@@"; "") | sub("@...$"; ""))')
   need_driver "$1" "${programs[@]}"
}

run_meson_suite() {
   local suite=$1 where=$2 variant=${2/guest/plain} jobs=$LOGS/$1-$2 dir tests job status seconds
   local runner=(exec --no-build) slowdown=4 runner_status=0
   case $where in
   asan | tsan) runner+=("--$where") slowdown=12 ;;
   guest) runner=(vm --no-build --timeout 1800 --log "$jobs/kernel") slowdown=20 ;;
   esac

   need_build plain build.ninja
   [[ -n $(meson_tests "$ROOT/build" "$suite" "$where") ]] || return 0
   dir=$(build_dir "$variant")
   need_build "$variant" build.ninja
   tests=$(meson_tests "$dir" "$suite" "$where")
   build_tests "$variant" <<<"$tests"
   rm -rf "$jobs"
   mkdir -p "$jobs"
   write_jobs "$dir" "$jobs" "$slowdown" <<<"$tests"

   "$ROOT/run" "${runner[@]}" "$ROOT/scripts/run-jobs.sh" "$jobs" || runner_status=$?
   for job in "$jobs"/*.job; do
      job=${job%.job} status=1 seconds='?'
      touch "$job.log"
      [[ ! -s $job.status ]] || read -r status seconds <"$job.status"
      tally_tap "$suite/$where/${job##*/} ${seconds}s" "$job.log" "$status"
   done
   return "$runner_status"
}

# run_script SUITE SCRIPT: a host-side script that prints TAP.
run_script() {
   local name status=0 start=$SECONDS
   name=$1/$(basename "$2" .sh)
   mkdir -p "$LOGS/$1"
   bash "$2" >"$LOGS/$name.log" 2>&1 </dev/null || status=$?
   tally_tap "$name $((SECONDS - start))s" "$LOGS/$name.log" "$status"
}

# add_step LABEL COMMAND...
add_step() {
   if [[ $1 =~ $GUEST_STEPS ]] && ! can_run_guest; then
      tally "$1: $NO_GUEST" 0 0 1
      return
   fi
   labels+=("$1")
   shift
   commands+=("${*@Q}")
}

# add_scripts SUITE SCRIPT...
add_scripts() {
   local suite=$1 script name
   shift
   for script; do
      name=$(basename "$script" .sh)
      [[ ! $name =~ $match ]] || add_step "$suite/$name" run_script "$suite" "$script"
   done
}

add_suite() {
   local where
   case $1 in
   lint) add_scripts lint "$ROOT/scripts/verbs/lint.sh" ;;
   kernel) add_scripts kernel "$ROOT"/tests/selftests/suite-*.sh ;;
   system | ports) add_scripts "$1" "$ROOT/tests/$1"/*.sh ;;
   *)
      for where in ${only:-plain asan tsan guest}; do
         [[ $1/$where == unit/guest ]] || add_step "$1/$where" run_meson_suite "$1" "$where"
      done
      ;;
   esac
}

# run_step INDEX: a step that cannot run is a failed case. Its results are printed in one piece.
run_step() {
   local output
   output=$(mktemp)
   say "step $(($1 + 1)) of ${#labels[@]}, $((${#labels[@]} - $1 - 1)) left, at $((SECONDS / 60)) min: ${labels[$1]}"
   # In the background, since a condition would turn errexit off inside it.
   eval "${commands[$1]}" >"$output" &
   wait $! || tally "${labels[$1]}" 0 1 0 >>"$output"
   cat "$output"
   rm "$output"
}

# Few steps keep two cores busy by themselves: a guest, a test program or Meson's set-up takes one.
run_steps() {
   local index most=$((JOBS < MAX_STEPS_AT_ONCE ? JOBS : MAX_STEPS_AT_ONCE))
   for index in "${!labels[@]}"; do
      while (($(jobs -rp | wc -l) >= most)); do
         wait -n || true
      done
      run_step "$index" &
   done
   wait
}

# Runs beside the earlier steps, which fill the gaps when it can use only one core. The step that
# needs a part reports its failure.
build_guest_parts() {
   need_qemu
   need_kernel stock
   [[ ${suites[*]} != *kernel* ]] || need_kernel debug
}

cd "$ROOT"
need_test_packages "${groups[@]}"
TALLY=$(mktemp)
trap 'rm -f "$TALLY"' EXIT
export UBSAN_OPTIONS=print_stacktrace=1 TSAN_OPTIONS=halt_on_error=1:second_deadlock_stack=1
# ASan guesses the size of a loaded library's thread-local storage, and a wrong guess crashes the
# leak checker, which can do without it.
export ASAN_OPTIONS=intercept_tls_get_addr=0
for suite in "${suites[@]}"; do
   add_suite "$suite"
done
if [[ ${labels[*]} =~ vulkan/guest|kernel/ ]]; then
   need_packages vm
   build_guest_parts >/dev/null 2>&1 &
fi
(run_steps)
wait
print_totals
