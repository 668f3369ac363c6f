# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
## usage: ./run demo
##
## On the embedded card, builds a scene's acceleration structures and caches them; then restores
## them in a second process, traces build/vkcube-rt.png, and checks that it is the same picture.
source "$(dirname "$0")/../lib/common.sh"
use driver
help_if_asked "$@"
(($# == 0)) || usage_error "demo: takes no arguments; try ./run exec vkcube-rt --help"

need_driver plain
cd "$ROOT"
rm -rf build/demo build/vkcube-rt.png
mkdir build/demo
demo=(./run exec --no-build vkcube-rt --cache build/demo/cache --output)

say "building the scene, and caching it in build/demo/cache"
"${demo[@]}" build/demo/built.png | tee build/demo/built.txt
say "restoring it in a second process"
"${demo[@]}" build/vkcube-rt.png | tee build/demo/restored.txt
grep -qi '^restored' build/demo/restored.txt || die "the second process did not restore the scene"
cmp build/demo/built.png build/vkcube-rt.png || die "the restored scene gives another picture"
say "build/vkcube-rt.png, from the restored structures, equals the picture from the built ones"
say "$(awk '/^built/ { built = $(NF - 1) } /^restored/ { restored = $(NF - 1) } END {
   printf "restoring took %s ms from the file to the fence, and building %s ms", restored, built
   if (restored > 0) printf ": %.1f times as long", built / restored
}' build/demo/built.txt build/demo/restored.txt)"
