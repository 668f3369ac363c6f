# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# The kernel module. need_module builds it in MODULE_DIR for the kernel that need_kernel chose.
use kernel

# Linux 6.12 builds a module only beside its sources, so each kernel gets a tree of links.
link_module_sources() {
   mkdir -p "$1"
   find "$1" -xtype l -delete
   cp -rsn "$ROOT"/{Kbuild,kernel,include,uapi} "$1"
}

# make_module VARIABLE=VALUE...: type information would need the kernel's unstripped image.
make_module() {
   PATH=$TOOL_PATH "${KERNEL_MAKE[@]}" -s "M=$MODULE_DIR" "-j$JOBS" W=1 KCFLAGS=-Werror \
      CONFIG_DEBUG_INFO_BTF_MODULES= "$@" modules
}

build_module() {
   link_module_sources "$MODULE_DIR"
   make_module C=0 >&2 || die "the module's build failed"
}

# need_module stock|debug|newest
need_module() {
   need_kernel "$1"
   MODULE_DIR=$ROOT/build/module-$1
   [[ -d $MODULE_DIR ]] || say "building the module for the $1 kernel"
   locked "$MODULE_DIR.lock" build_module
}
