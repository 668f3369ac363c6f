# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# TAP output for scripts.

tap_count=0
tap_failed=0

# check NAME COMMAND...: one case. It runs with errexit, and its output is shown if it fails.
check() {
   local name=$1 output
   shift
   output=$(mktemp)
   tap_count=$((tap_count + 1))
   # In the background, since a condition would turn errexit off inside it.
   "$@" >"$output" 2>&1 &
   if wait $!; then
      echo "ok $tap_count - $name"
   else
      echo "not ok $tap_count - $name"
      sed 's/^/# /' "$output"
      tap_failed=1
   fi
   rm "$output"
}

# skip NAME REASON
skip() {
   tap_count=$((tap_count + 1))
   echo "ok $tap_count - $1 # SKIP $2"
}

# check_with_guest NAME COMMAND...: a case that needs the guest or its kernel.
check_with_guest() {
   if can_run_guest; then
      check "$@"
   else
      skip "$1" "$NO_GUEST"
   fi
}

finish() {
   echo "1..$tap_count"
   exit "$tap_failed"
}
