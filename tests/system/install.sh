# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# A fresh clone, built, installed with Meson and then deleted.
source "$(dirname "$0")/common.bash"
use build lavapipe

prefix=$SCRATCH/prefix
icd=$prefix/lib/libvulkan_rtaccel.so
manifest=$prefix/share/vulkan/icd.d/rtaccel_icd.$(uname -m).json

install_from_clone() {
   local clone=$SCRATCH/clone
   git clone --quiet "file://$ROOT" "$clone"
   ROOT=$clone
   need_mesa_source
   # Warnings are errors in build/ too, so ccache has every object.
   logged "$SCRATCH/log" build_tool meson setup --prefix "$prefix" --libdir lib --werror "$clone/build" "$clone"
   logged "$SCRATCH/log" build_tool meson install -C "$clone/build"
   rm -rf "$clone"
   expect_installed_files "$prefix" lib
}

exports() {
   diff <(nm --dynamic --defined-only --format=just-symbols "$icd" | sort) - <<EOF
vk_icdGetInstanceProcAddr
vk_icdGetPhysicalDeviceProcAddr
vk_icdNegotiateLoaderICDInterfaceVersion
EOF
}

installed_demo() {
   cd "$SCRATCH"
   # The loader finds the manifest by itself, as it does under /usr/local.
   expect_status 0 env XDG_DATA_DIRS="$prefix/share" "$prefix/bin/vkcube-rt" --output installed.png
   expect_line '^device: rtaccel'
   "$ROOT/run" exec vkcube-rt --output checkout.png
   cmp installed.png checkout.png
}

beside_mesa() {
   local lavapipe
   lavapipe=$(need_lavapipe)
   export VK_DRIVER_FILES=$lavapipe:$manifest
   expect_status 0 vulkaninfo --summary
   expect_line 'deviceName += llvmpipe'
   expect_line 'deviceName += rtaccel'
   expect_status 0 "$prefix/bin/vkcube-rt" --device rtaccel --output "$SCRATCH/beside.png"
   cmp "$SCRATCH/installed.png" "$SCRATCH/beside.png"
}

header_stands_alone() {
   gcc -fsyntax-only -Wall -Werror -I"$prefix/include" -I/usr/include/libdrm -x c - \
      <<<'#include <drm/rtaccel_drm.h>'
}

need_packages build exec test
check "meson install puts the product in place, and nothing of Mesa's" install_from_clone
check "the ICD exports only the loader's entry points" exports
check "the installed demo runs with the checkout deleted" installed_demo
check "the ICD works beside Mesa's in one process" beside_mesa
check "the installed uapi header compiles by itself" header_stands_alone
finish
