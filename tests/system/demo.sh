# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# The demo and vulkaninfo, on both ways to the card.
source "$(dirname "$0")/common.bash"

vm=(./run vm --log "$SCRATCH/kernel.log")
validated=(env VK_INSTANCE_LAYERS=VK_LAYER_KHRONOS_validation)
complaints='VUID|validation (error|warning|performance)|^(error|warning)'

demo() {
   expect_status 0 "${validated[@]}" ./run demo
   expect_line '^device: rtaccel \(embedded\)$'
   expect_no_line "$complaints"
}

demo_in_guest() {
   cp -r build/demo/cache "$SCRATCH/from-host"
   # shellcheck disable=SC2016 # The guest's shell expands these.
   expect_status 0 "${validated[@]}" "${vm[@]}" sh -ec '
      vkcube-rt --cache "$0/from-guest" --output "$0/built.png"
      vkcube-rt --cache "$0/from-host" --output "$0/restored.png"' "$SCRATCH"
   expect_line '^device: rtaccel \(PCIe\)$'
   expect_line '^built'
   expect_line '^restored'
   expect_no_line "$complaints"
   cmp build/vkcube-rt.png "$SCRATCH/built.png"
   cmp build/vkcube-rt.png "$SCRATCH/restored.png"
}

guest_cache_on_host() {
   expect_status 0 ./run exec vkcube-rt --cache "$SCRATCH/from-guest" --output "$SCRATCH/back.png"
   expect_line '^restored'
   cmp build/vkcube-rt.png "$SCRATCH/back.png"
}

# vulkaninfo_is_clean DEVICE RUNNER...
vulkaninfo_is_clean() {
   expect_status 0 "${@:2}" vulkaninfo
   expect_line "deviceName += rtaccel \($1\)"
   expect_no_line "$complaints"
}

check "./run demo restores its picture, and the validation layer is silent" demo
check_with_guest "the PCIe card gives that picture, built or from the embedded card's cache" \
   demo_in_guest
check_with_guest "the PCIe card's cache restores on the embedded card" guest_cache_on_host
check "vulkaninfo runs clean, embedded" vulkaninfo_is_clean embedded ./run exec
check "the embedded card starts in 8 GB of address space" vulkaninfo_is_clean embedded \
   ./run exec prlimit --as=8000000000
check_with_guest "vulkaninfo runs clean in the guest" vulkaninfo_is_clean PCIe "${vm[@]}"
finish
