# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
## usage: ./run test [--only WHERE] [--match REGEX] [SUITE...]
##
## Runs the given suites, or all of them, and ends with 'N passed, N failed'.
##
##   lint     formatters and static checks
##   unit     the libraries by themselves; also under the sanitizers
##   vulkan   the public API, embedded and in the guest; also under the sanitizers
##   kernel   KUnit and the selftests, in the guest
##   system   ./run itself, the demo and the installed product
##
##   --only WHERE    run unit and vulkan in just one of plain, asan, tsan and guest
##   --match REGEX   run just the programs whose names match
##
## The output of every program is kept under build/test-logs/.
source "$(dirname "$0")/../lib/common.sh"
use driver results
help_if_asked "$@"

LOGS=$ROOT/build/test-logs
only='' match='' suites=()
while (($#)); do
   case $1 in
   --only | --match)
      (($# > 1)) || usage_error "test: $1 needs a value"
      printf -v "${1#--}" %s "$2"
      shift
      ;;
   lint | unit | vulkan | kernel | system) suites+=("$1") ;;
   *) usage_error "test: unknown suite '$1'; see ./run test --help" ;;
   esac
   shift
done
groups=(exec test)
if ((${#suites[@]} == 0)); then
   suites=(lint unit vulkan kernel system)
   # All at once: a package that came later could bring new system headers, and a rebuild.
   groups+=(lint vm debug selftests bench package)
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

# step LABEL COMMAND...: a step that cannot run is a failed case, and the others still run.
step() {
   local label=$1
   shift
   # In the background, since a condition would turn errexit off inside it.
   "$@" &
   wait $! || tally "$label" 0 1 0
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

   say "running the $suite tests ($where)"
   "$ROOT/run" "${runner[@]}" "$ROOT/scripts/run-jobs.sh" "$jobs" || runner_status=$?
   for job in "$jobs"/*.job; do
      job=${job%.job} status=1 seconds='?'
      touch "$job.log"
      [[ ! -s $job.status ]] || read -r status seconds <"$job.status"
      tally_tap "$suite/$where/${job##*/} ${seconds}s" "$job.log" "$status"
   done
   return "$runner_status"
}

# run_scripts SUITE SCRIPT...: host-side scripts that print TAP.
run_scripts() {
   local suite=$1 script name status start
   shift
   mkdir -p "$LOGS/$suite"
   for script; do
      name=$(basename "$script" .sh) status=0 start=$SECONDS
      [[ $name =~ $match ]] || continue
      say "running $suite/$name"
      bash "$script" >"$LOGS/$suite/$name.log" 2>&1 </dev/null || status=$?
      tally_tap "$suite/$name $((SECONDS - start))s" "$LOGS/$suite/$name.log" "$status"
   done
}

# The longest runs beside the others, since a guest seldom keeps two cores busy.
run_kernel_suite() {
   local longest=$ROOT/tests/selftests/suite-debug.sh script pid
   run_scripts kernel "$longest" &
   pid=$!
   for script in "$ROOT"/tests/selftests/suite-*.sh; do
      [[ $script == "$longest" ]] || run_scripts kernel "$script"
   done
   wait "$pid"
}

run_suite() {
   local where
   case $1 in
   lint) run_scripts lint "$ROOT/scripts/verbs/lint.sh" ;;
   kernel) run_kernel_suite ;;
   system) run_scripts system "$ROOT"/tests/system/*.sh ;;
   *)
      for where in ${only:-plain asan tsan guest}; do
         [[ $1/$where == unit/guest ]] || step "$1/$where" run_meson_suite "$1" "$where"
      done
      ;;
   esac
}

cd "$ROOT"
need_test_packages "${groups[@]}"
TALLY=$(mktemp)
trap 'rm -f "$TALLY"' EXIT
export UBSAN_OPTIONS=print_stacktrace=1 TSAN_OPTIONS=halt_on_error=1:second_deadlock_stack=1
for suite in "${suites[@]}"; do
   run_suite "$suite"
done
print_totals
