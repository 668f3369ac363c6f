# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# What the pictures of rta-as and vkcube-rt show, and the controls of the window.
source "$(dirname "$0")/programs.bash"

validated=(env VK_INSTANCE_LAYERS=VK_LAYER_KHRONOS_validation)

# differing FIRST SECOND: how many pixels in a thousand are more than 3 % apart.
differing() {
   local count
   count=$(compare -metric AE -fuzz 3% "$1" "$2" null: 2>&1) || (($? == 1)) || die "$count"
   echo $((1000 * count / $(identify -format '%[fx:w*h]' "$1")))
}

expect_alike() {
   (($(differing "$1" "$2") <= 2)) || die "$1 and $2 differ in $(differing "$1" "$2") of 1000 pixels"
}

expect_unlike() {
   (($(differing "$1" "$2") > 20)) || die "$1 and $2 are alike"
}

# draw NAME OPTION...: NAME.obj as NAME.png.
draw() {
   rta-as bake "$1.obj" -o "$1.rtas"
   rta-as render "$1.rtas" --size 120x90 --samples 1 -o "$1.png" "${@:2}"
}

# The pyramid with its tip to one side, so that no other view of it is the same.
leaning() {
   pyramid | sed 's/0 1.5 0/0.3 1.5 0.6/'
}

far_from_zero() {
   leaning >near.obj
   leaning | awk '/^v/ { printf "v %.3f %.3f %.3f\n", $2 + 500000.37, $3 + 90, $4 - 5400000; next } 1' >far.obj
   draw near
   draw far
   expect_alike near.png far.png
   [[ $(rta-as info --json far.rtas | jq -c '.origin | map(round)') == '[500000,90,-5400000]' ]]
   draw near --camera 3,2,4:0,1,0
   draw far --camera 500003.37,92,-5399996:500000.37,91,-5400000
   expect_alike near.png far.png
}

up_and_camera() {
   leaning >y.obj
   leaning | awk '/^v/ { print "v", $2, -$4, $3; next } 1' >z.obj
   draw y
   draw z
   expect_unlike y.png z.png
   draw z --up z
   expect_alike y.png z.png
   draw z --up z --camera 120,50
   expect_unlike y.png z.png

   vkcube-rt --model y.obj --size 120x90 -o y.png
   vkcube-rt --model z.obj --size 120x90 --cache cache -o z.png
   expect_unlike y.png z.png
   vkcube-rt --model z.obj --size 120x90 --cache cache --up z -o z.png
   expect_alike y.png z.png

   local option
   for option in --up=w --camera=1 --camera=0,91 --camera=1,2,nan --camera=1,2,3:1,2,3; do
      expect_status 2 rta-as render y.rtas -o wrong.png "$option"
   done
}

# colour_at FILE X Y
colour_at() {
   convert "$1" -format "%[hex:p{$2,$3}]" info:
}

legend() {
   draw y
   rta-as render y.rtas --heatmap --size 200x150 -o heat.png
   [[ $(identify -format %wx%h heat.png) == 200x150 ]]
   [[ $(colour_at heat.png 4 134) == 000008 && $(colour_at heat.png 195 134) == FCFABE ]] ||
      die "the bar does not go from the darkest colour to the brightest"
   [[ $(convert heat.png -crop 12x7+186+141 -format %k info:) == 2 ]] || die "it ends in no number"
}

# expect_hybrid OPTION...
expect_hybrid() {
   vkcube-rt "$@" -o traced.png
   expect_status 0 "${validated[@]}" vkcube-rt "$@" --mode hybrid -o drawn.png
   expect_line '^traced [1-9]'
   expect_no_line 'VUID|validation'
   expect_alike traced.png drawn.png
}

hybrid() {
   expect_hybrid --size 203x151 --samples 2 --cache bunny
   expect_line '^restored'

   # Two bands, a camera within the scene's bounds, and an instance that is mirrored.
   cat >mirrored.gltf <<END
{"asset": {"version": "2.0"}, "nodes": [{"mesh": 0}, {"mesh": 0, "scale": [-1, 0.5, 1]}],
 "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
 "accessors": [{"bufferView": 0, "componentType": 5120, "count": 3, "type": "VEC3"}],
 "bufferViews": [{"buffer": 0, "byteLength": 9}],
 "buffers": [{"uri": "data:,%00%00%00%04%00%02%01%03%00"}]}
END
   expect_hybrid --size 1100x500 --samples 1 --model mirrored.gltf --camera 0.2,0.4,0.5:-1,0.3,0

   draw y
   expect_refusal y.rtas 'no vertices' vkcube-rt --model y.rtas --mode hybrid -o out.png
}

# await CONDITION...: until the screen, as screen.png, meets it.
await() {
   local deadline=$((SECONDS + 120))
   until import -window root screen.png && ("$@") >/dev/null 2>&1; do
      ((SECONDS < deadline)) || die "the window never got to: $*"
      sleep 0.1
   done
}

is_lit() {
   (($(identify -format %k screen.png) > 100))
}

# The window covers the screen. An eye is given so that a file can show what the window should.
drive_window() {
   local options=(--model y.rtas --size 120x90 --samples 1) view
   for view in home=0,0,8 above=0,8,0 near=0,0,4.72392; do
      vkcube-rt "${options[@]}" --camera "${view#*=}:0,0,0" -o "${view%=*}.png"
   done
   timeout 300 vkcube-rt "${options[@]}" --camera 0,0,8:0,0,0 &
   await is_lit
   xdotool mousemove 60 20 key r
   await expect_alike screen.png home.png
   xdotool mousedown 1 mousemove 60 40 mousemove 60 80 mouseup 1
   await expect_alike screen.png above.png
   xdotool key r click --repeat 5 --delay 1 4
   await expect_alike screen.png near.png
   xdotool key q
   wait $!
}

window() {
   local display
   draw y
   exec {display}< <(exec timeout 300 Xvfb -displayfd 1 -nolisten tcp -noreset -screen 0 120x90x24)
   # shellcheck disable=SC2064 # The server's process is this one, not a later one.
   trap "kill $!" EXIT
   read -r -u "$display" DISPLAY
   export DISPLAY=:$DISPLAY
   drive_window
}

check "a model far from zero gives the picture of one near it" far_from_zero
check "--up stands a model upright, and --camera moves around it" up_and_camera
check "a heat map has a legend with its scale" legend
check "--mode hybrid draws the picture that is traced" hybrid
check "in the window, dragging orbits and scrolling zooms" window
finish
