# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# What every script needs: places, messages and locks.
set -euo pipefail
shopt -s inherit_errexit nullglob

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd -P)
CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/rtaccel
JOBS=$(nproc)
# The builds want the distribution's Python and its modules, not those of a version manager.
TOOL_PATH=/usr/bin:/bin:/usr/sbin:/sbin:$PATH

say() {
   echo "run: $*" >&2
}

die() {
   say "$*"
   exit 1
}

usage_error() {
   say "$*"
   exit 2
}

# use LIBRARY...: sources files of this directory.
use() {
   local library
   for library; do
      # shellcheck source=/dev/null
      source "$ROOT/scripts/lib/$library.sh"
   done
}

# help_if_asked ARGUMENT...: prints the calling script's '##' lines for a leading --help.
help_if_asked() {
   if [[ ${1:-} == --help || ${1:-} == -h ]]; then
      sed -n 's/^## \?//p' "$0"
      exit
   fi
}

# The guest is a PC, and runs this machine's own programs.
NO_GUEST="the guest needs an x86-64 machine"
can_run_guest() {
   [[ $(uname -m) == x86_64 ]]
}

# locked FILE COMMAND...: runs COMMAND in a subshell, while no other process holds FILE.
locked() (
   mkdir -p "$(dirname "$1")"
   exec {lock}>>"$1"
   if ! flock --nonblock "$lock"; then
      say "waiting for another run that holds $1"
      flock "$lock"
   fi
   "${@:2}"
)

# logged FILE PROGRAM...: keeps a long program's output in FILE, and shows its end on failure.
logged() {
   local log=$1
   shift
   mkdir -p "$(dirname "$log")"
   if ! PATH=$TOOL_PATH "$@" >"$log" 2>&1 </dev/null; then
      tail -n 40 "$log" >&2
      die "that step failed; all of its output is in $log"
   fi
}

# digest: a short hash of standard input, for cache keys.
digest() {
   sha256sum | cut -c1-16
}

# uncommented FILE...: the lines that are neither empty nor comments.
uncommented() {
   sed -E '/^[[:space:]]*(#|$)/d' "$@"
}
