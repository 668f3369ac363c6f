# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# For the scripts here: TAP, a scratch directory that a guest can write to, and assertions.
source "$(dirname "${BASH_SOURCE[0]}")/../../scripts/lib/common.sh"
use tap

cd "$ROOT" || exit
mkdir -p build
SCRATCH=$(mktemp -d "$ROOT/build/scratch.XXXXXX")
trap 'rm -rf "$SCRATCH"' EXIT

# expect_status STATUS COMMAND...: leaves all that the command printed in $output.
expect_status() {
   local status=0
   output=$("${@:2}" 2>&1) || status=$?
   echo "$output"
   [[ $status == "$1" ]] || die "exit status $status, not $1, from: ${*:2}"
}

# expect_line REGEX: some line of $output matches.
expect_line() {
   grep -qE -- "$1" <<<"$output" || die "no line matches: $1"
}

expect_no_line() {
   ! grep -qiE -- "$1" <<<"$output" || die "a line matches: $1"
}

# expect_installed_files PREFIX LIBDIR: PREFIX holds the product, and nothing else.
expect_installed_files() {
   diff <(cd "$1" && find . ! -type d | grep -v '^./share/doc/' | sed 's/\.gz$//' | sort) <(sort <<EOF
./bin/rta-as
./bin/vkcube-rt
./include/drm/rtaccel_drm.h
./$2/libvulkan_rtaccel.so
./share/man/man1/rta-as.1
./share/man/man1/vkcube-rt.1
./share/vulkan/icd.d/rtaccel_icd.$(uname -m).json
EOF
   )
}
