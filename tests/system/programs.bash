# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# For the tests of the programs: they run in the scratch directory, on the embedded card.
source "$(dirname "${BASH_SOURCE[0]}")/common.bash"
use driver

need_driver plain
export_driver plain
export RTACCEL_DEVICE=embedded XDG_RUNTIME_DIR=$SCRATCH
unset DISPLAY WAYLAND_DISPLAY
cd "$SCRATCH" || exit

# An OBJ file with a quad in it.
pyramid() {
   printf 'v %s\n' '-1 0 -1' '1 0 -1' '1 0 1' '-1 0 1' '0 1.5 0'
   printf 'f %s\n' '1 2 3 4' '1 5 2' '2 5 3' '3 5 4' '4 5 1'
}

# flip_bit FILE OFFSET: prints the file with the lowest bit of one byte changed.
flip_bit() {
   head -c "$2" "$1"
   printf '%b' "$(printf '\\x%02x' $(($(od -An -tu1 -j "$2" -N1 "$1") ^ 1)))"
   tail -c +$(($2 + 2)) "$1"
}

# expect_refusal FILE CAUSE COMMAND...: status 1, one line with both in it, and no new file.
expect_refusal() {
   local before status=0
   before=$(ls -A)
   output=$("${@:3}" 2>&1 >/dev/null) || status=$?
   echo "$output"
   ((status == 1)) || die "exit status $status from: ${*:3}"
   [[ $output == *": $1: "* && $output != *$'\n'* ]] || die "not one line that names $1"
   expect_line "$2"
   [[ $(ls -A) == "$before" ]] || die "a file was left behind"
}
