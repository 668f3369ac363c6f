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
   modprobe rtaccel_kunit
   sed -n 's/^    //p' /sys/kernel/debug/kunit/rtaccel_{args,pt,ring,vram}/results
   busybox rmmod rtaccel_kunit
}

# kmemleak reports only what has not changed between two scans, and is five seconds old.
scan_for_leaks() {
   local kmemleak=/sys/kernel/debug/kmemleak
   busybox rmmod rtaccel
   echo scan >"$kmemleak"
   sleep 5
   echo scan >"$kmemleak"
   ! grep . "$kmemleak"
}

no_leaks() {
   check "kmemleak finds nothing once the module is gone" scan_for_leaks
   finish
}

swap() {
   modprobe zram
   echo 512M >/sys/block/zram0/disksize
   busybox mkswap /dev/zram0 >/dev/null
   busybox swapon /dev/zram0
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
