# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
## usage: ./run lint [--fix] [--quick] [FILE|DIRECTORY...]
##
## Lints the given files, or the whole tree: SPDX lines, clang-format, shellcheck, checkpatch,
## sparse with W=1, and clang-tidy. Prints TAP.
##
##   --fix     let clang-format rewrite the files first
##   --quick   leave out sparse and clang-tidy, which compile
source "$(dirname "$0")/../lib/common.sh"
use build module tap
help_if_asked "$@"

# Releases lay some code out differently. Debian 12 and 13 both have this one.
CLANG_FORMAT=clang-format-19

fix=false quick=false paths=()
for argument; do
   case $argument in
   --fix) fix=true ;;
   --quick) quick=true ;;
   *)
      [[ -e $argument ]] || usage_error "lint: there is no '$argument'"
      paths+=("$(realpath --no-symlinks --relative-to "$ROOT" "$argument")")
      ;;
   esac
done
cd "$ROOT"
PATH=$TOOL_PATH

list_files() {
   find "${paths[@]:-.}" \( -name .git -o -path './build*' -o -path './subprojects/mesa-*' \
      -o -name packagecache -o -name LICENSES \) -prune -o -type f -print | sed 's|^\./||' | sort
}

# check_files NAME REGEX COMMAND...: one case, with the matching files as further arguments.
check_files() {
   local files
   mapfile -t files < <(grep -E "$2" <<<"$all_files")
   ((${#files[@]} == 0)) || check "$1" "${@:3}" "${files[@]}"
}

spdx_lines() {
   local file licence status=0
   for file; do
      case $file in
      *.md | *.json | .gitignore | debian/* | tests/*data/*) continue ;;
      kernel/* | Kbuild) licence='GPL-2.0-only OR MIT' ;;
      *) licence=MIT ;;
      esac
      if grep -Iq . "$file" && ! head -n 4 "$file" | grep -q "SPDX-License-Identifier: .*$licence"; then
         echo "$file: no SPDX line with $licence"
         status=1
      fi
   done
   return "$status"
}

# The libraries set variables for one another, which shellcheck can follow only when it sees all.
shell_scripts() {
   shellcheck --exclude SC2034,SC2153 --format gcc "$@"
}

checkpatch() {
   need_kernel_source
   perl "$KERNEL_SOURCE/scripts/checkpatch.pl" --no-tree --strict --terse --show-types --file "$@"
}

sparse_module() {
   local output
   need_module stock
   output=$(locked "$MODULE_DIR.lock" make_module C=2 2>&1) || true
   # Only what it says of our files: the kernel's headers are ahead of Debian's sparse.
   ! grep -E "^($MODULE_DIR/.*(warning|error):|make.*\*\*\*)" <<<"$output"
}

# Ninja knows a file's headers once its object is up to date.
tidy() {
   local objects
   need_build plain build.ninja
   mapfile -t objects < <(scripts/tidy.py --objects build "$@")
   ((${#objects[@]})) || return 0
   need_build plain "${objects[@]}"
   scripts/tidy.py --cache "$CACHE/tidy" --jobs "$JOBS" build "$@"
}

need_test_packages lint
all_files=$(list_files)
! $fix || { grep -E '\.([ch]|cpp)$' <<<"$all_files" || true; } | xargs -r "$CLANG_FORMAT" -i

check_files "SPDX lines" . spdx_lines
check_files clang-format '\.([ch]|cpp)$' "$CLANG_FORMAT" --dry-run --Werror
check_files shellcheck '\.(ba)?sh$|^run$|^\.ci/run$|^scripts/guest/' shell_scripts
check_files "checkpatch --strict" '^(kernel|uapi|tests/selftests)/.*\.[ch]$' checkpatch
if ! $quick; then
   ! grep -q '^kernel/.*\.[ch]$' <<<"$all_files" || check_with_guest "sparse and W=1" sparse_module
   check_files clang-tidy '^(userspace|tests|docs)/.*\.c$' tidy
fi
finish
