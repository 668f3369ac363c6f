# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# The README's commands, the packages and DKMS, from a clone in a fresh Debian 13.
source "$(dirname "$0")/fresh-system.bash"

# The cloud kernel has no DRM, so DKMS must pass it over.
dkms_builds() {
   local install=(in_system apt-get install --yes --no-install-recommends) release
   "${install[@]}" tiny-initramfs linux-headers-{,cloud-}amd64
   "${install[@]}" "linux-headers-amd64/$ROOT_SUITE-backports"
   "${install[@]}" "/rtaccel/build/packages/$(basename "$system"/rtaccel/build/packages/*-dkms_*)"
   for release in "$system"/usr/lib/modules/*; do
      expect_status 0 in_system dkms status -k "${release##*/}"
      if [[ $release == *-cloud-* ]]; then
         expect_no_line installed
      else
         expect_line '^rtaccel/.*: installed'
      fi
   done
}

check "a fresh system is made" make_system
for verb in demo test package; do
   check_verb "$verb"
done
check "DKMS builds for the oldest and the newest kernel, beside one without DRM" dkms_builds
finish
