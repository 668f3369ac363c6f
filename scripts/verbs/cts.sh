# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
## usage: ./run cts [OPTION...] DEQP-VK GLOB...
##
## Runs the cases of the Khronos conformance tests that match a glob, such as
## 'dEQP-VK.ray_query.builtin.*', with a deqp-vk that you have built, and prints counts by group.
## A case that crashes or hangs is counted as such, and the run goes on with the next.
##
##   --vm               in the guest, through the kernel module, instead of embedded
##   --compute-only     have deqp-vk use a compute queue, and skip the cases that draw
##   --list FILE        match the globs against the names in the first column of this file, such as
##                      a must-pass list or an earlier failed.tsv, instead of asking deqp-vk
##   --exclude REGEX    leave out the cases that match
##   --stride N         run every Nth case (default 1)
##   --offset N         skip the first N cases (default 0); each offset below the stride gives a
##                      sample that shares no case with the others
##   --timeout SECONDS  for one case (default 60; 600 in the guest)
##   --jobs N           processes at once (default 1)
##   --depth N          components of a case's name that make its group (default 2)
##   --out DIRECTORY    for results.tsv, failed.tsv and the logs (default build/cts); with --vm,
##                      it must be under the working directory
##   --no-build         use the build as it is
##
## The exit status is 1 if a case failed, crashed, timed out or did not run.
source "$(dirname "$0")/../lib/common.sh"
use driver
help_if_asked "$@"

vm=false build=true exclude='^$' stride=1 offset=0 timeout='' jobs=1 depth=2 out=$ROOT/build/cts
list='' compute_only=disable
while [[ ${1:-} == -* ]]; do
   case $1 in
   --vm) vm=true ;;
   --no-build) build=false ;;
   --compute-only) compute_only=enable ;;
   --list | --exclude | --stride | --offset | --timeout | --jobs | --depth | --out)
      (($# > 1)) || usage_error "cts: $1 needs a value"
      printf -v "${1#--}" %s "$2"
      shift
      ;;
   *) usage_error "cts: unknown option '$1'" ;;
   esac
   shift
done
if [[ -z $timeout ]]; then
   timeout=60
   ! $vm || timeout=600
fi
for number in "$stride" "$timeout" "$jobs" "$depth"; do
   [[ $number =~ ^[1-9][0-9]*$ ]] || usage_error "cts: '$number' is not a positive number"
done
[[ $offset =~ ^(0|[1-9][0-9]*)$ ]] || usage_error "cts: the offset '$offset' is not a whole number"
[[ -z $list || -f $list ]] || usage_error "cts: $list is not a file"
(($# > 1)) || usage_error "cts: name deqp-vk and the cases; see ./run cts --help"
[[ -f $1 && -x $1 ]] || usage_error "cts: $1 is not a program"
deqp=$(realpath "$1")
shift
out=$(realpath -m "$out")
! $vm || [[ $out == "$(pwd -P)"/* ]] || usage_error "cts: the guest cannot write to $out"

cases_of_deqp() {
   local IFS=,
   (cd "${deqp%/*}" && "$ROOT/run" exec --no-build "$deqp" --deqp-runmode=stdout-caselist \
      --deqp-compute-only="$compute_only" --deqp-log-filename="$out/list.qpa" --deqp-case="$*") |
      sed -n 's/^TEST: //p'
}

# In deqp-vk's globs, only * is special.
cases_of_list() {
   cut -f1 "$list" | grep -xf <(printf '%s\n' "$@" | sed 's/[].[\\^$]/\\&/g; s/\*/.*/g')
}

list_cases() {
   if [[ -n $list ]]; then cases_of_list "$@"; else cases_of_deqp "$@"; fi | grep -vE "$exclude" |
      awk -v stride="$stride" -v offset="$offset" 'NR > offset && (NR - 1 - offset) % stride == 0'
}

# Gives every listed case a line, those that never ran included.
merge_results() {
   awk -F '\t' -v list="$out/cases.txt" '
      FILENAME != list { result[$1] = $0; next }
      { print ($1 in result) ? result[$1] : $1 "\tNotRun\t" }' "$out"/shard-*.tsv "$out/cases.txt"
}

PASSED='Pass|QualityWarning|CompatibilityWarning|Waiver'

print_counts() {
   awk -F '\t' -v depth="$depth" -v passed="^($PASSED)$" '
      function row(name) {
         printf "%-58s %7d %7d %7d %7d %7d %7d\n", name, n[name, "all"], n[name, "pass"],
            n[name, "NotSupported"], n[name, "fail"], n[name, "Crash"], n[name, "Timeout"]
      }
      {
         parts = split($1, part, ".")
         group = part[2]
         for (i = 3; i <= depth + 1 && i < parts; i++) group = group "." part[i]
         kind = $2
         if (kind ~ passed) kind = "pass"
         else if (kind !~ /^(NotSupported|Crash|Timeout)$/) kind = "fail"
         if (kind != "pass" && kind != "NotSupported" && bad++ < 20) print $2 ": " $1 " " $3
         if (!n[group, "all"]++) groups[++count] = group
         n[group, kind]++; n["total", kind]++; n["total", "all"]++
      }
      END {
         printf "%-58s %7s %7s %7s %7s %7s %7s\n", "group", "cases", "pass", "unsupp.", "fail",
            "crash", "timeout"
         for (i = 1; i <= count; i++) row(groups[i])
         row("total")
         exit bad > 0
      }' "$out/results.tsv"
}

! $build || need_driver plain
mkdir -p "$out"
rm -f "$out"/shard-*
# The list may be the last run's cases.txt, so it is read to its end before that is replaced.
if ! list_cases "$@" >"$out/cases.new" || [[ ! -s $out/cases.new ]]; then
   die "cts: no case is selected by $*"
fi
mv "$out/cases.new" "$out/cases.txt"
awk -v jobs="$jobs" -v out="$out" '{ print > (out "/shard-" (NR - 1) % jobs ".txt") }' "$out/cases.txt"

count=$(wc -l <"$out/cases.txt")
say "running $count cases; each one's result goes to $out/results.tsv"
runner=(exec --no-build)
! $vm || runner=(vm --no-build --memory 4G --timeout $((count * timeout + 600)) --log "$out/kernel.log")
status=0
"$ROOT/run" "${runner[@]}" "$ROOT/scripts/cts-shards.sh" "$deqp" "$timeout" "$compute_only" \
   "$out"/shard-*.txt || status=1
merge_results >"$out/results.tsv"
awk -F '\t' -v fine="^($PASSED|NotSupported)$" '$2 !~ fine' "$out/results.tsv" >"$out/failed.tsv"
print_counts
exit "$status"
