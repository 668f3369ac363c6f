# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# The guest's initramfs: BusyBox, scripts/guest/init, and a /lib/modules with just what is needed.

BOOT_MODULES=(virtio_pci virtio_console 9pnet_virtio 9p overlay)
# For a test that needs swap.
TEST_MODULES=(zram)

# kernel_module_files NAME...: the files of these modules, and of all that they depend on.
kernel_module_files() {
   local names=$*
   grep -E "/(${names// /|})\.ko[.a-z]*:" <(sed 's/^/\//' "$KERNEL_MODULES/modules.dep") |
      sed 's/^\///' | tr -s ': ' '\n' | sort -u
}

# stage_modules ROOT OUR-MODULE...
stage_modules() {
   local root=$1 target=$1/lib/modules/$KERNEL_RELEASE file name
   local needed=("${BOOT_MODULES[@]}" "${TEST_MODULES[@]}")
   shift
   mkdir -p "$target/updates"
   for file; do
      strip --strip-debug -o "$target/updates/${file##*/}" "$file"
      for name in $(modinfo --field depends "$file" | tr , ' '); do
         needed+=("${name//[-_]/[-_]}")
      done
   done
   # The emulated CPU would take seconds to decompress them.
   for file in $(kernel_module_files "${needed[@]}" || true); do
      mkdir -p "$target/${file%/*}"
      xz --decompress --force --stdout "$KERNEL_MODULES/$file" >"$target/${file%.xz}"
   done
   cp "$KERNEL_MODULES"/modules.{order,builtin,builtin.modinfo} "$target"
   ln -s "$KERNEL_BUILD" "$target/build"
   depmod --basedir "$root" "$KERNEL_RELEASE"
}

# make_initramfs OUTPUT JOB-SCRIPT OUR-MODULE...
make_initramfs() {
   local output=$1 root=$1.root PATH=$TOOL_PATH
   mkdir -p "$root"/{bin,dev,proc,sys}
   cp "$(command -v busybox)" "$root/bin"
   cp "$ROOT/scripts/guest/init" "$root"
   cp "$2" "$root/job"
   pwd -P >"$root/workdir"
   stage_modules "$root" "${@:3}"
   (cd "$root" && find . | cpio --quiet --create --format=newc --owner=0:0) >"$output"
}
