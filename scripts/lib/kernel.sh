# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# The guest's three kernels. None is installed on the host.
#
# need_kernel sets KERNEL_IMAGE, KERNEL_BUILD (the directory for make -C), KERNEL_RELEASE and
# KERNEL_MODULES (its /lib/modules directory). KERNEL_MAKE is the command that builds a module.
use packages root

LINUX_SERIES=6.12

# package_dependency DEB PATTERN: the name of the package's dependency that matches.
package_dependency() {
   dpkg-deb --field "$1" Depends | grep -oE "$2[^ ,]*" | head -n 1
}

unpack_stock_kernel() {
   local dir=$1 meta headers release deb package
   [[ ! -f $dir/release ]] || return 0
   meta=linux-headers-$LINUX_SERIES-amd64
   [[ $(debian_release) == bookworm ]] || meta=linux-headers-amd64
   # A point release leaves the archive when the next one comes.
   rm -f "$DOWNLOADS/${meta}_"*.deb
   deb=$(download_package "$meta") ||
      die "Linux $LINUX_SERIES comes from Debian's security suite; is that among apt's sources?"
   headers=$(package_dependency "$deb" linux-headers-)
   release=${headers#linux-headers-}
   deb=$(download_package "$headers")

   say "unpacking Debian's kernel $release"
   rm -rf "$dir"
   for package in "$headers" "linux-image-$release" "$(package_dependency "$deb" linux-kbuild-)" \
      "$(package_dependency "$deb" 'linux-headers-[^ ,]*-common')"; do
      deb=$(download_package "$package")
      mkdir -p "$dir"
      dpkg-deb --fsys-tarfile "$deb" | tar -x --keep-directory-symlink -C "$dir"
   done
   if [[ -d $dir/lib ]]; then
      cp -al "$dir/lib" "$dir/usr"
      rm -r "${dir:?}/lib"
   fi
   ln -s usr/lib "$dir/lib"
   sed -i "s|/usr/src/|$dir/usr/src/|g" "$dir/usr/src/$headers/Makefile"
   PATH=$TOOL_PATH depmod --basedir "$dir" "$release"
   echo "$release" >"$dir/release"
}

need_stock_kernel() {
   local dir=$CACHE/linux-$LINUX_SERIES-stock
   locked "$dir.lock" unpack_stock_kernel "$dir"
   KERNEL_RELEASE=$(<"$dir/release")
   KERNEL_IMAGE=$dir/boot/vmlinuz-$KERNEL_RELEASE
   KERNEL_BUILD=$dir/usr/src/linux-headers-$KERNEL_RELEASE
   KERNEL_MODULES=$dir/usr/lib/modules/$KERNEL_RELEASE
}

# It was built on Debian 13, whose compiler and C library its modules need.
need_newest_kernel() {
   local root
   root=$(need_root linux-newest amd64 linux-{image,headers}-amd64/"$ROOT_SUITE"-backports \
      tiny-initramfs binutils make)
   KERNEL_RELEASE=$(ls "$root/usr/lib/modules")
   KERNEL_MODULES=$root/usr/lib/modules/$KERNEL_RELEASE
   KERNEL_IMAGE=$(find "$root/boot" "$KERNEL_MODULES" -maxdepth 1 -type f -name 'vmlinuz*' -print -quit)
   KERNEL_BUILD=$root/usr/src/linux-headers-$KERNEL_RELEASE
   KERNEL_MAKE=(in_root "$root" make -C "${KERNEL_BUILD#"$root"}")
   [[ -f $KERNEL_MODULES/modules.dep ]] ||
      PATH=$TOOL_PATH locked "$root.lock" depmod --basedir "$root" "$KERNEL_RELEASE"
}

unpack_kernel_source() {
   local deb=$1 source=$2
   [[ ! -d $source ]] || return 0
   say "unpacking the kernel's source"
   rm -rf "$source.partial"
   mkdir -p "$source.partial"
   dpkg-deb --fsys-tarfile "$deb" | tar -xO "./usr/src/linux-source-$LINUX_SERIES.tar.xz" |
      tar -xJ -C "$source.partial" --strip-components=1 \
         --exclude='drivers/gpu/drm/amd/include' --exclude='arch/*/boot/dts'
   echo 'source "Kconfig.rtaccel"' >>"$source.partial/Kconfig"
   mv "$source.partial" "$source"
}

# Sets KERNEL_SOURCE.
need_kernel_source() {
   local deb dir
   deb=$(download_package "linux-source-$LINUX_SERIES")
   dir=$CACHE/linux-$(cut -d_ -f2 <<<"${deb##*/}" | cut -d- -f1)-debug
   KERNEL_SOURCE=$dir/source
   [[ -d $KERNEL_SOURCE ]] || locked "$dir.lock" unpack_kernel_source "$deb" "$KERNEL_SOURCE"
}

# Kconfig drops an option whose dependencies are unmet, and a checker that is off finds nothing.
check_kernel_config() {
   local lost
   lost=$(grep '^CONFIG_' "$1" | grep -vxFf "$2") || return 0
   die "the debug kernel's configuration lost: ${lost//$'\n'/ }"
}

# leave_out_of_kasan SOURCE: the setting holds for one directory, and not for those below it.
leave_out_of_kasan() {
   local line='KASAN_SANITIZE := n # rtaccel' directories
   mapfile -t directories < <(uncommented "$ROOT/scripts/config/debug-kernel.no-kasan")
   cd "$1" || exit
   grep -rlZxF --include Makefile "$line" . | xargs -0r sed -i "/^$line$/d" || true
   find "${directories[@]}" -name Makefile -exec sed -i "\$a $line" {} +
}

build_debug_kernel() {
   local dir=$1 key=$2 wanted=$ROOT/scripts/config/debug-kernel
   # These flags only make warnings less exact, and save a tenth of the compiler's time.
   local make=(make -C "$dir/source" "O=$dir/build" "-j$JOBS" KBUILD_BUILD_USER=rtaccel
      KBUILD_BUILD_HOST=rtaccel 'KCFLAGS=-pipe -Wno-misleading-indentation -ftrack-macro-expansion=0')
   [[ ! -f $dir/built-$key ]] || return 0

   say "building the debug kernel, once; that takes about 15 minutes of CPU time"
   rm -f "$dir"/built-*
   cp "$wanted.Kconfig" "$dir/source/Kconfig.rtaccel"
   (leave_out_of_kasan "$dir/source")
   # Only TCP uses this file, and in some 6.12 releases it does not link without.
   sed -i 's/ request_sock\.o / /' "$dir/source/net/core/Makefile"
   logged "$dir/log" "${make[@]}" tinyconfig
   cat "$wanted.config" >>"$dir/build/.config"
   logged "$dir/log" "${make[@]}" olddefconfig
   check_kernel_config "$wanted.config" "$dir/build/.config"
   logged "$dir/log" "${make[@]}" bzImage modules
   logged "$dir/log" "${make[@]}" "INSTALL_MOD_PATH=$dir" modules_install
   touch "$dir/built-$key"
}

need_debug_kernel() {
   local dir key
   need_packages debug
   need_kernel_source
   dir=${KERNEL_SOURCE%/*}
   key=$(cat "$ROOT"/scripts/config/debug-kernel.* | digest)
   [[ -f $dir/built-$key ]] || locked "$dir.lock" build_debug_kernel "$dir" "$key"
   KERNEL_RELEASE=$(<"$dir/build/include/config/kernel.release")
   KERNEL_IMAGE=$dir/build/arch/x86/boot/bzImage
   KERNEL_BUILD=$dir/build
   KERNEL_MODULES=$dir/lib/modules/$KERNEL_RELEASE
}

# need_kernel stock|debug|newest
need_kernel() {
   need_packages vm
   "need_$1_kernel"
   [[ $1 == newest ]] || KERNEL_MAKE=(make -C "$KERNEL_BUILD")
}
