# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# usage: guest.sh STEP...
#
# Runs in the guest, and prints TAP. A step is one of the functions below, with its arguments.
source "$(dirname "$0")/../../scripts/lib/common.sh"
use tap
set -f

selftests() {
   rta-selftest --exclusive "$@"
}

selftests_32() {
   "$ROOT/build/selftests-32/rta-selftest" --exclusive "$@"
}

stress() {
   rta-stress "$@"
}

# Each suite's results are indented, with a plan of their own.
kunit() {
   local suite
   modprobe rtaccel_kunit
   for suite in args pt ring vram; do
      sed -n 's/^    //p' "/sys/kernel/debug/kunit/rtaccel_$suite/results"
   done
   rmmod rtaccel_kunit
}

# The last fence of a process that has gone may take a moment to let go of the module.
unload() {
   for _ in {1..100}; do
      [[ $(</sys/module/rtaccel/refcnt) != 0 ]] || break
      sleep 0.1
   done
   busybox rmmod rtaccel
}

cycle() {
   local count
   for ((count = 0; count < $1; count++)); do
      unload
      busybox insmod "$RTACCEL_MODULE"
      rta-selftest submit/clock_agrees_with_timestamps
   done
}

load_cycles() {
   check "the module loads, runs a job and unloads $1 times" cycle "$1"
   finish
}

# kmemleak reports only what has not changed between two scans, and is five seconds old.
scan_for_leaks() {
   local kmemleak=/sys/kernel/debug/kmemleak
   unload
   echo scan >"$kmemleak"
   sleep 5
   echo scan >"$kmemleak"
   ! grep . "$kmemleak"
}

no_leaks() {
   check "kmemleak finds nothing once the module is gone" scan_for_leaks
   finish
}

translated() {
   check "the card is behind an IOMMU" grep -qx DMA /sys/class/drm/renderD128/device/iommu_group/type
   finish
}

status=0
for step; do
   read -ra words <<<"$step"
   echo "# $step, at $SECONDS s"
   # In the background, since a condition would turn errexit off inside it.
   "${words[@]}" &
   wait $! || status=1
done
((status == 0))
