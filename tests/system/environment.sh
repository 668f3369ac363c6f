# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# The driver's environment variables: RTACCEL_DEVICE, RTACCEL_DEVICE_TYPE and RTACCEL_DEBUG.
source "$(dirname "$0")/programs.bash"

pyramid >model.obj
demo=(vkcube-rt --size 16x16 --model model.obj --output picture.png)

forced_pci() {
   if grep -qsx DRIVER=rtaccel /sys/class/drm/renderD*/device/uevent; then
      expect_status 0 env RTACCEL_DEVICE=pci "${demo[@]}"
      expect_line '^device: rtaccel \(PCIe\)$'
   else
      expect_status 1 env RTACCEL_DEVICE=pci vulkaninfo --summary
      expect_line "RTACCEL_DEVICE is pci, but no card"
      expect_no_line 'embedded'
   fi
}

unknown_device() {
   expect_status 1 env RTACCEL_DEVICE=gpu vulkaninfo --summary
   expect_line 'RTACCEL_DEVICE is "gpu"; it must be pci or embedded'
}

device_type() {
   expect_status 0 env RTACCEL_DEVICE=embedded vulkaninfo --summary
   expect_line 'deviceType += PHYSICAL_DEVICE_TYPE_CPU'
   expect_status 0 env RTACCEL_DEVICE=embedded RTACCEL_DEVICE_TYPE=discrete vulkaninfo --summary
   expect_line 'deviceType += PHYSICAL_DEVICE_TYPE_DISCRETE_GPU'
   expect_status 1 env RTACCEL_DEVICE_TYPE=fast vulkaninfo --summary
   expect_line 'RTACCEL_DEVICE_TYPE is "fast"; it must be discrete or unset'
}

debug_help() {
   local option
   expect_status 0 env RTACCEL_DEBUG=help "${demo[@]}"
   for option in nir shaders packets nocache; do
      expect_line "^  $option +[a-z]"
   done
}

# prints_only OPTION REGEX: the option prints such a line, and the others together do not.
prints_only() {
   local others=nir,shaders,packets
   expect_status 0 env RTACCEL_DEBUG="$1" "${demo[@]}" >/dev/null
   expect_line "$2"
   expect_status 0 env RTACCEL_DEBUG="${others/$1/nocache}" "${demo[@]}" >/dev/null
   expect_no_line "$2"
}

check "RTACCEL_DEVICE=pci never falls back to the embedded card" forced_pci
check "an unknown RTACCEL_DEVICE is refused by name" unknown_device
check "RTACCEL_DEVICE_TYPE=discrete makes the embedded card a discrete GPU" device_type
check "RTACCEL_DEBUG=help lists the options" debug_help
check "RTACCEL_DEBUG=nir prints NIR" prints_only nir '^shader: MESA_SHADER_COMPUTE'
check "RTACCEL_DEBUG=shaders disassembles" prints_only shaders '^compute shader: [0-9]+ instructions'
check "RTACCEL_DEBUG=packets decodes a submission" prints_only packets 'AS_BUILD'
finish
