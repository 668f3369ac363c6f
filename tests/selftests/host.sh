# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# What the suite-*.sh scripts share. './run test kernel' runs each of those.
source "$(dirname "${BASH_SOURCE[0]}")/../../scripts/lib/common.sh"
use build

# in_guest VM-OPTION... -- STEP...: runs steps of guest.sh. Small heaps are quick to fill.
in_guest() {
   local name options=() build=(make -s -C "$ROOT/tests/selftests" "-j$JOBS")
   while [[ $1 != -- ]]; do
      options+=("$1")
      shift
   done
   shift

   need_packages build vm selftests
   "${build[@]}" "OUTPUT=$ROOT/build/selftests-32" "CC=gcc -m32" LDFLAGS=-static >&2
   need_build plain userspace/model/librtaccel-model.so tests/selftests/rta-{selftest,stress}
   name=$(basename "$0" .sh)
   mkdir -p "$ROOT/build/test-logs/kernel"
   "$ROOT/run" vm --no-build --timeout 1500 --vram 64M \
      --append "rtaccel.system_heap_mib=128 kmemleak=on" \
      --log "$ROOT/build/test-logs/kernel/$name.dmesg" "${options[@]}" \
      bash "$ROOT/tests/selftests/guest.sh" "$@"
}
