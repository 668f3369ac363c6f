# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# usage: arm64.sh [GLOB...]
#
# Cross-builds everything for arm64 in build-arm64/, and runs it under qemu-user. A GLOB picks
# Vulkan tests.
source "$(dirname "$0")/../system/common.bash"
use build module

BUILD=$ROOT/build-arm64

# Libraries are arm64's, and tools are this machine's.
cross_packages() {
   printf '%s\n' {gcc,g++}-aarch64-linux-gnu qemu-user make {pkgconf,vulkan-validationlayers}:arm64 \
      "linux-headers-arm64:arm64/$ROOT_SUITE-backports"
   listed_packages build testlibs | sed -E 's/ .*//; /^(ccache|g\+\+)$/d; s/.*-dev$/&:arm64/'
}

cross_build() {
   local quick=$ROOT/tests/ports/quick-mesa
   need_mesa_source
   mkdir -p "$BUILD"
   printf "[binaries]\nc = ['%s', '%s']\ncpp = ['%s', '%s']\n" "$quick" aarch64-linux-gnu-gcc \
      "$quick" aarch64-linux-gnu-g++ >"$BUILD/quick.ini"
   printf '#!/bin/sh\nexec qemu-aarch64 %s "$@"\n' "'$BUILD/tests/vulkan/vulkan-tests'" \
      >"$BUILD/launcher"
   chmod +x "$BUILD/launcher"
   [[ -f $BUILD/build.ninja ]] ||
      in_root "$root" meson setup --werror -Ddebug=false -Dtests=true "$BUILD" \
         --cross-file scripts/config/arm64-cross.ini --cross-file "$BUILD/quick.ini"
   in_root "$root" ninja -C "$BUILD" -k 0 -j "$JOBS"
}

cross_build_module() {
   local headers=("$root"/usr/src/linux-headers-*-arm64)
   MODULE_DIR=$BUILD/module
   KERNEL_MAKE=(in_root "$root" make -C "${headers[0]#"$root"}" CROSS_COMPILE=aarch64-linux-gnu-)
   build_module
}

# A small core is the quickest to emulate, and has nothing beyond what every arm64 CPU has.
emulated() {
   in_root "$root" env CMOCKA_MESSAGE_OUTPUT=TAP RTACCEL_DEVICE=embedded XDG_RUNTIME_DIR=/tmp \
      "VK_DRIVER_FILES=$BUILD/userspace/vulkan/rtaccel_devenv_icd.json" \
      "RTA_TEST_LAUNCHER=$BUILD/launcher" QEMU_CPU=cortex-a53 timeout 7200 qemu-aarch64 "$@"
}

native() {
   ./run exec "$@"
}

# make_samples native|emulated OUTPUT-DIRECTORY
make_samples() {
   local userspace=$ROOT/build/userspace
   [[ $1 == native ]] || userspace=$BUILD/userspace
   mkdir "$2"
   "$1" "$userspace/demos/vkcube-rt" --size 320x240 --output "$2/demo.png"
   "$1" "$userspace/tools/rta-as" bake "$SCRATCH/bunny.obj" -o "$2/bunny.rtas"
   "$1" "$userspace/tools/rta-as" render "$2/bunny.rtas" --size 320x240 -o "$2/bunny.png"
}

same_bytes() {
   [[ -d $SCRATCH/x86 ]] || make_samples native "$SCRATCH/x86"
   RTACCEL_SIMD=$1 make_samples emulated "$SCRATCH/$1"
   diff -r "$SCRATCH/x86" "$SCRATCH/$1"
}

# Their cases count as this script's.
run_test_program() {
   echo "# $*"
   emulated "$@" || check "${1##*/} ends with status 0" false
}

need_packages build test
mapfile -t packages < <(cross_packages)
root=$(need_root cross-arm64 amd64,arm64 "${packages[@]}")
cp /usr/share/glmark2/models/bunny.obj "$SCRATCH"

check "the driver, the model, the tools and the tests build" cross_build
check "the module compiles" cross_build_module
for path in neon portable; do
   check "on the $path path, blobs and pictures are those of x86-64" same_bytes "$path"
done
while read -ra command; do
   run_test_program "${command[@]}" </dev/null
done < <(jq -r '.[] | select(.suite | index("rtaccel:unit")) | .cmd | join(" ")' \
   "$BUILD/meson-info/intro-tests.json")
run_test_program "$BUILD/tests/vulkan/vulkan-tests" "$@"
finish
