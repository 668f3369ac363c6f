# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# Installs the packages with dpkg in the guest, where DKMS then compiles the module. On an
# emulated CPU that takes longer than all of ./run test, so it is run by hand, before a release.
source "$(dirname "$0")/../common.bash"
use apt

install_in_guest() {
   local debs
   ./run package
   debs=("$(download_package lsb-release)" "$(download_package dkms)")
   # shellcheck disable=SC2016 # The guest's shell expands these.
   expect_status 0 ./run vm --no-load --memory 4G --timeout 7200 --log "$SCRATCH/kernel.log" sh -ec '
      rm "$RTACCEL_MODULE"
      depmod
      for deb; do dpkg --install "$deb"; done
      dpkg --install build/packages/*.deb || { tail /var/lib/dkms/rtaccel/*/build/make.log; exit 1; }
      dkms status
      bash tests/system/render-user.bash "$0/packaged.png"' "$SCRATCH" "${debs[@]}"
   expect_line '^rtaccel/.*: installed'
   expect_line '^loaded .*/updates/dkms/rtaccel.ko'
   expect_line '^device: rtaccel \(PCIe\)$'
}

check "dpkg and DKMS install the driver in the guest, and a user runs the demo" install_in_guest
finish
