# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# A small QEMU with the card's PCIe endpoint. need_qemu sets QEMU to the program.
#
# There is one build tree for a version and configuration. A change to the endpoint costs one
# compile and a link there, and the result is kept under the hash of its sources.
use packages

QEMU_SERIES=10.0
QEMU_OPTIONS=(
   --target-list=x86_64-softmmu --without-default-features --without-default-devices
   --with-devices-x86_64=rtaccel --enable-tcg --enable-kvm --enable-virtfs --enable-attr
   --disable-download --disable-install-blobs --disable-debug-info --disable-werror
   --disable-qom-cast-debug --python=python3 --cc=gcc
)
QEMU_DEVICES=$ROOT/scripts/config/qemu-devices.mak
QEMU_PATCH=$ROOT/scripts/config/qemu-dispatch.diff
ENDPOINT_SOURCES=(
   userspace/model/qemu/rtaccel-pci.c userspace/model/card.h include/rtaccel/{regs,types}.h
)

configure_qemu() {
   local tarball=$1 dir=$2
   say "building QEMU, once; that takes about 6 minutes of CPU time"
   rm -rf "$dir"
   mkdir -p "$dir/source" "$dir/build" "$dir/source/hw/rtaccel"
   tar -xf "$tarball" -C "$dir/source" --strip-components=1
   # Later 10.0 releases have dropped the cached pointer that the patch guards.
   if grep -q memory_dispatch "$dir/source/system/physmem.c"; then
      logged "$dir/log" patch --directory "$dir/source" --strip 1 --input "$QEMU_PATCH"
   fi
   cp "$QEMU_DEVICES" "$dir/source/configs/devices/x86_64-softmmu/rtaccel.mak"
   # Debian's tarball has no firmware to unpack.
   sed -i 's/unpack_edk2_blobs = bzip2.found()/unpack_edk2_blobs = false/' "$dir/source/meson.build"
   echo "subdir('rtaccel')" >>"$dir/source/hw/meson.build"
   echo "system_ss.add(files('rtaccel-pci.c'))" >"$dir/source/hw/rtaccel/meson.build"
   touch "$dir/source/hw/rtaccel/rtaccel-pci.c"
   (cd "$dir/build" && logged "$dir/log" ../source/configure "${QEMU_OPTIONS[@]}")
   touch "$dir/configured"
}

build_qemu() {
   local tarball=$1 dir=$2 program=$3 file place
   [[ ! -x $program ]] || return 0
   [[ -f $dir/configured ]] || configure_qemu "$tarball" "$dir"

   say "building QEMU's endpoint for the card"
   for file in "${ENDPOINT_SOURCES[@]}"; do
      # Each lands where its #include line looks, beside the endpoint.
      place=${file#userspace/model/qemu/}
      install -D -m 644 "$ROOT/$file" "$dir/source/hw/rtaccel/${place#*/}"
   done
   logged "$dir/log" ninja -C "$dir/build" -j "$JOBS" qemu-system-x86_64
   # -Werror would hold QEMU's own files to whatever compiler is here.
   ! grep -A 4 'hw/rtaccel/.*warning:' "$dir/log" >&2 || die "the endpoint compiles with warnings"
   install -D "$dir/build/qemu-system-x86_64" "$program.partial"
   mv "$program.partial" "$program"
}

need_qemu() {
   local tarball dir
   need_packages build vm
   tarball=$(download_source qemu "$QEMU_SERIES.*")
   dir=$CACHE/$(basename "$tarball" .orig.tar.xz | tr _ -)
   dir+=-$(cat "$QEMU_DEVICES" "$QEMU_PATCH" - <<<"${QEMU_OPTIONS[*]}" | digest)
   QEMU=$dir/bin/$(cd "$ROOT" && cat "${ENDPOINT_SOURCES[@]}" | digest)/qemu-system-x86_64
   [[ -x $QEMU ]] || locked "$dir.lock" build_qemu "$tarball" "$dir" "$QEMU"
}
