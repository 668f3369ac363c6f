# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# What ./run vm promises.
# shellcheck disable=SC2016 # The guest's shell expands these.
source "$(dirname "$0")/common.bash"

vm=("$ROOT/run" vm --no-build --log "$SCRATCH/kernel.log")
./run build userspace/model/librtaccel-model.so

passes_things_on() {
   local status=0 directory="$SCRATCH/a dir, with é"
   mkdir "$directory"
   echo host >"$SCRATCH/outside"
   cd "$directory"
   RTACCEL_PROBE="it's" "${vm[@]}" sh -c '
      printf "%s|" "$@" "$RTACCEL_PROBE" "$(cat ../outside)" "$(ls /sys/class/net | grep -vx lo)"
      echo to stderr >/dev/stderr
      seq 100000 >kept
      echo guest >../outside
      exit 42' sh 'two words' '' >"$SCRATCH/stdout" 2>"$SCRATCH/stderr" || status=$?
   cat "$SCRATCH/stdout" "$SCRATCH/stderr"
   [[ $status == 42 && $(<"$SCRATCH/stdout") == "two words||it's|host||" ]]
   grep -qx 'to stderr' "$SCRATCH/stderr"
   seq 100000 | cmp - kept
   [[ $(<"$SCRATCH/outside") == host ]]
}

kernel_warning() {
   expect_status 125 "${vm[@]}" sh -c 'echo "<4>WARNING: a drill" >/dev/kmsg'
   expect_line 'WARNING: a drill'
}

time_limit() {
   expect_status 124 "${vm[@]}" --timeout 3 sleep 1000
}

slots() {
   expect_status 0 "${vm[@]}" --cards 2 --iommu --vram 64M sh -ec '
      count() { echo "$1: $(ls /dev/dri | grep -c render)"; }
      count start
      vm-card unplug 1 && count unplugged
      vm-card plug 1 && count plugged
      cat /sys/class/drm/renderD128/device/iommu_group/type'
   expect_line '^start: 2$'
   expect_line '^unplugged: 1$'
   expect_line '^plugged: 2$'
   expect_line '^DMA'
}

check "arguments, output, status and files pass between host and guest" passes_things_on
check "a kernel warning fails the run" kernel_warning
check "a guest is stopped at its time limit" time_limit
check "cards behind the IOMMU can be pulled out and put in" slots
finish
