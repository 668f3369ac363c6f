# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# The Debian packages. An emulated CPU takes too long over dpkg and the compiler, so the module is
# built on the host here; manual/dkms.sh does it all in the guest.
source "$(dirname "$0")/common.bash"
use kernel

tree=$SCRATCH/tree

make_packages() {
   local deb version
   ./run package --quick
   version=$(sed -n "s/^  version : '\(.*\)',$/\1/p" meson.build)
   for deb in rtaccel-{vulkan-driver,tools}_"$version"_"$(dpkg --print-architecture)"; do
      dpkg-deb --extract "build/packages-quick/$deb.deb" "$tree"
   done
   expect_installed_files "$tree/usr" "lib/$(gcc -print-multiarch)"
   dpkg-deb --extract "build/packages-quick/rtaccel-dkms_${version}_all.deb" "$SCRATCH/dkms"
}

build_packaged_module() {
   local source=("$SCRATCH"/dkms/usr/src/rtaccel-*)
   need_kernel stock
   # shellcheck source=/dev/null
   source "${source[0]}/dkms.conf"
   [[ $KERNEL_RELEASE =~ $BUILD_EXCLUSIVE_KERNEL ]]
   make -s -j "$JOBS" -C "$KERNEL_BUILD" "M=${source[0]}"
   strip --strip-debug -o "$SCRATCH/rtaccel.ko" \
      "${source[0]}/${BUILT_MODULE_LOCATION[0]}/${BUILT_MODULE_NAME[0]}.ko"
}

run_in_guest() {
   # shellcheck disable=SC2016 # The guest's shell expands these.
   expect_status 0 ./run vm --no-load --log "$SCRATCH/kernel.log" sh -ec '
      cp -r "$0/tree/usr" /
      cp "$0/rtaccel.ko" "$RTACCEL_MODULE"
      depmod
      bash tests/system/render-user.bash "$0/packaged.png"' "$SCRATCH"
   expect_line '^device: rtaccel \(PCIe\)$'
   ./run exec vkcube-rt --size 200x150 --output "$SCRATCH/checkout.png"
   cmp "$SCRATCH/packaged.png" "$SCRATCH/checkout.png"
}

check "./run package makes the three packages" make_packages
check_with_guest "the module builds from the DKMS package's source" build_packaged_module
check_with_guest "it loads by its alias, and a user in the render group runs the packaged demo" \
   run_in_guest
finish
