# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# vkcube-rt's cache, modes and window, and the manual's example.
source "$(dirname "$0")/programs.bash"

cached=(vkcube-rt --size 64x48 --model model.obj --cache deep/cache --output)
validated=(env VK_INSTANCE_LAYERS=VK_LAYER_KHRONOS_validation)

# expect_rebuild REASON: and that the new cache is good.
expect_rebuild() {
   expect_status 0 "${cached[@]}" rebuilt.png
   expect_line "^rebuilding deep/cache/scene.rtas: .*$1"
   expect_line '^built'
   expect_status 0 "${cached[@]}" restored.png
   expect_line '^restored'
   expect_no_line 'built'
   cmp rebuilt.png restored.png
}

damaged_cache() {
   { printf 'mtllib model.mtl\nusemtl paint\n' && pyramid; } >model.obj
   printf 'newmtl paint\nKd 0 0 1\n' >model.mtl
   expect_status 0 "${cached[@]}" first.png
   expect_no_line 'rebuilding'
   cp deep/cache/scene.rtas good.rtas

   flip_bit good.rtas $(($(stat -c %s good.rtas) - 100)) >deep/cache/scene.rtas
   expect_rebuild damaged
   head -c 500 good.rtas >deep/cache/scene.rtas
   expect_rebuild truncated
   : >deep/cache/scene.rtas
   expect_rebuild empty
   cp model.obj deep/cache/scene.rtas
   expect_rebuild 'not a baked scene'
   cmp first.png restored.png
}

stale_cache() {
   sed -i 's/1\.5/2.5/' model.obj
   expect_rebuild 'the model has changed'
   expect_status 1 cmp first.png restored.png
   mv restored.png blue.png
   sed -i 's/0 0 1/0 1 0/' model.mtl
   expect_rebuild 'the model has changed'
   expect_status 1 cmp blue.png restored.png

   pyramid >other.obj
   "${cached[@]}" other.png --model other.obj
   expect_rebuild 'another model'
}

bad_input() {
   head -c 500 good.rtas >cut.rtas
   expect_refusal missing.obj 'No such file' vkcube-rt --model missing.obj --cache new
   expect_refusal cut.rtas truncated vkcube-rt --model cut.rtas
   expect_refusal /dev/full 'No space left' "${cached[@]}" /dev/full
   expect_refusal model.obj 'replace the input' "${cached[@]}" model.obj
   expect_status 2 vkcube-rt --mode raster
}

both_modes() {
   local mode
   for mode in query pipeline; do
      expect_status 0 "${validated[@]}" vkcube-rt --size 203x151 --cache bunny --mode $mode -o $mode.png
      expect_no_line 'VUID|validation'
   done
   cmp query.png pipeline.png
}

window() {
   expect_status 0 timeout 120 xvfb-run --auto-servernum --server-args '-nolisten tcp -screen 0 320x240x24' \
      "${validated[@]}" vkcube-rt --model model.obj --size 120x90 --frames 5
   expect_line '^traced [1-9]'
   expect_no_line 'VUID|validation|^wrote'
   expect_status 0 vkcube-rt --model model.obj --size 120x90
   expect_line '^wrote vkcube-rt.png$'
}

example() {
   cc -Wall -Wextra -Werror "$ROOT/docs/examples/cache.c" -lvulkan -o example
   [[ $("${validated[@]}" ./example scene.bin 2>&1) == 'built and saved' ]]
   [[ $("${validated[@]}" ./example scene.bin 2>&1) == restored ]]
   expect_status 0 rta-as verify scene.bin

   local offset
   for offset in 0 39 47 55 150 $(($(stat -c %s scene.bin) - 1)); do
      flip_bit scene.bin "$offset" >damaged.bin
      [[ $(./example damaged.bin) == 'built and saved' ]] || die "byte $offset goes unnoticed"
   done
}

check "a damaged cache is rebuilt, with the reason" damaged_cache
check "a cache is stale when any file of the model changes" stale_cache
check "bad input gets one line and no output" bad_input
check "ray queries and a ray pipeline give the same picture" both_modes
check "it spins in a window when there is a display, and writes a file otherwise" window
check "the manual's example saves and restores under validation, and survives damage" example
finish
