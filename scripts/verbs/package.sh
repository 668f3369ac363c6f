# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
## usage: ./run package [--quick]
##
## Makes the Debian packages rtaccel-vulkan-driver, rtaccel-tools and rtaccel-dkms in
## build/packages/. They are release builds, with Debian's compiler flags and no assertions.
##
##   --quick   only to test the packaging: use the flags of build/, whose objects ccache has, and
##             write to build/packages-quick/
source "$(dirname "$0")/../lib/common.sh"
use build
help_if_asked "$@"
[[ $* =~ ^(--quick|)$ ]] || usage_error "package: takes no argument but --quick"
debian_release >/dev/null || die "package: this needs Debian 12 or 13; elsewhere, use meson install"

PACKAGES=$ROOT/build/packages${1:+-quick}
PROFILES=${1:+pkg.rtaccel.quick}
SOURCES=(Kbuild LICENSES debian include kernel meson.build meson.options scripts/glsl-to-c.sh
   subprojects/mesa.wrap subprojects/packagefiles uapi userspace)

# Builds in a copy that is then deleted, so nothing in a package can lean on the checkout. The
# packages are stripped, so it spares the compiler the debug information.
make_packages() {
   local work=$ROOT/build/packaging key tarball
   local source=$work/rtaccel
   key=$(find "${SOURCES[@]}" -type f -print0 | sort -z | xargs -0 sha256sum | digest)
   [[ ! -f $PACKAGES/.built-$key ]] || return 0

   tarball=$(download_source mesa "$MESA_VERSION")
   say "building the packages; the first time, that takes a few minutes"
   rm -rf "$work" "$PACKAGES"
   mkdir -p "$source/subprojects/packagecache" "$PACKAGES"
   cp -a --parents "${SOURCES[@]}" "$source"
   ln -s "$tarball" "$source/subprojects/packagecache/mesa-$MESA_VERSION.tar.xz"
   (cd "$source" && logged "$ROOT/build/packaging.log" build_tool \
      env CC="ccache cc" CXX="ccache c++" CCACHE_DIR="$(ccache --get-config cache_dir)" \
      DEB_CFLAGS_STRIP=-g DEB_CXXFLAGS_STRIP=-g DEB_BUILD_PROFILES="$PROFILES" \
      DEB_BUILD_OPTIONS="noautodbgsym ${DEB_BUILD_OPTIONS:-}" dpkg-buildpackage --build=binary --no-sign)
   mv "$work"/*.deb "$PACKAGES"
   rm -rf "$work"
   touch "$PACKAGES/.built-$key"
}

cd "$ROOT"
need_packages build package
locked "$ROOT/build/packaging.lock" make_packages
ls "$PACKAGES"/*.deb
