# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# What the suite-*.sh scripts share. './run test kernel' runs each of those.
source "$(dirname "${BASH_SOURCE[0]}")/../../scripts/lib/common.sh"
use build

# Globs that leave out the selftests that only the bounce guest can run, or only the debug kernel.
NOT_BOUNCE='!bounce/* !power/swap_*'
NOT_ON_DEBIAN_KERNELS="$NOT_BOUNCE !nomem/* !*/sw_sync_*"

run_vm() {
   local logs=$ROOT/build/test-logs/kernel
   mkdir -p "$logs"
   "$ROOT/run" vm --timeout 1500 --log "$logs/$(basename "$0" .sh).dmesg" "$@"
}

build_32_bit_selftests() {
   need_test_packages vm selftests
   make -s -C "$ROOT/tests/selftests" "-j$JOBS" "OUTPUT=$ROOT/build/selftests-32" \
      'CC=gcc -m32' 'CFLAGS=-O1 -Wall -Werror' LDFLAGS=-static >&2
}

# in_guest VM-OPTION... -- STEP...: runs steps of guest.sh. Small heaps are quick to fill.
# APPEND adds to the kernel's command line.
in_guest() {
   local options=(--no-build --memory 1G --vram 64M --append "rtaccel.system_heap_mib=128 ${APPEND:-}")
   while [[ $1 != -- ]]; do
      options+=("$1")
      shift
   done
   shift

   need_build plain userspace/model/librtaccel-model.so tests/selftests/rta-{selftest,stress}
   run_vm "${options[@]}" bash "$ROOT/tests/selftests/guest.sh" "$@"
}
