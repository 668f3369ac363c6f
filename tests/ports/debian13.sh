# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# The README's commands, the packages and DKMS, from a clone in a fresh Debian 13.
source "$(dirname "$0")/../system/common.bash"
use root

system=$SCRATCH/system

in_system() {
   bwrap --bind "$system" / --proc /proc --dev /dev --ro-bind /sys /sys --cap-add ALL --unshare-pid \
      --die-with-parent --chdir /rtaccel --clearenv --setenv HOME /root \
      --setenv PATH /usr/bin:/usr/sbin --setenv DEBIAN_FRONTEND noninteractive "$@"
}

make_system() {
   bootstrap "$system" --mode=root --variant=minbase
   git clone --quiet "file://$ROOT" "$system/rtaccel"
   in_system apt-get update
}

# check_verb VERB: also reports its time and its last line, and keeps its output.
check_verb() {
   local log=$ROOT/build/test-logs/ports/debian13-$1.out start=$SECONDS
   check "./run $1" logged "$log" in_system ./run "$1"
   echo "# $((SECONDS - start)) s: $(tail -n 1 "$log")"
}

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

if ((EUID != 0)); then
   skip "Debian 13" "installing packages in a chroot takes root"
   finish
fi
need_packages roots test
check "a fresh system is made" make_system
for verb in demo test package; do
   check_verb "$verb"
done
check "DKMS builds for the oldest and the newest kernel, beside one without DRM" dkms_builds
finish
