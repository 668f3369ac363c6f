# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# rta-as: what it makes and says, and what it does with bad input.
source "$(dirname "$0")/programs.bash"

BUNNY=/usr/share/glmark2/models/bunny.obj
MODELS=/usr/share/assimp/models
BLOBS=$ROOT/tests/vulkan/data

# expect_json FILTER VALUE COMMAND...
expect_json() {
   local found
   found=$("${@:3}" --json | jq -c "$1")
   [[ $found == "$2" ]] || die "$1 is $found, not $2"
}

command_line() {
   expect_status 0 rta-as --help
   expect_line '^usage: rta-as bake'
   expect_status 0 rta-as --version
   expect_line '^rta-as [0-9]+\.[0-9]+'
   local line
   for line in '' 'boil x' 'info' 'info a b' 'info --heatmap x' 'bake x' 'bake x -o' 'info --what x' \
      'bake x -o y --threads 2' 'bake x -o y --host --threads 0' 'render x -o y --size 10'; do
      # shellcheck disable=SC2086 # The words are to be split.
      expect_status 2 rta-as $line
   done
}

same_bytes_everywhere() {
   rta-as bake "$BUNNY" -o bunny.rtas
   local threads
   for threads in '' --threads=1 --threads=5; do
      rta-as bake "$BUNNY" -o host.rtas --host $threads
      cmp bunny.rtas host.rtas
   done
}

statistics() {
   expect_json '.structures | map([.kind, .primitives])' '[["triangles",69666],["instances",1]]' \
      rta-as info bunny.rtas
   expect_json '.structures[0] | .bytes_per_primitive < 40 and .depth > 2 and .sah_cost > 1' true \
      rta-as info bunny.rtas
   expect_status 0 rta-as info bunny.rtas
   expect_line '^ +bytes a triangle +[0-9]+\.[0-9]$'
   expect_json '.structures[0].handles | map(type)' '["string","null","string","string"]' \
      rta-as info "$BLOBS/top.blob"
}

# One triangle, named by the argument, that two nodes use.
write_gltf() {
   local data
   data=$(printf '\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x80\x3f\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x80\x3f\0\0\0\0' | base64)
   cat <<END
{"asset": {"version": "2.0"}, "scene": 0, "scenes": [{"nodes": [0]}],
 "nodes": [{"mesh": 0, "children": [1], "translation": [10, 0, 0]}, {"mesh": 0, "translation": [0, 5, 0]}],
 "meshes": [{"name": "$1", "primitives": [{"attributes": {"POSITION": 0}}]}],
 "accessors": [{"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3"}],
 "bufferViews": [{"buffer": 0, "byteLength": 36}],
 "buffers": [{"byteLength": 36, "uri": "data:application/octet-stream;base64,$data"}]}
END
}

instancing() {
   write_gltf one >two.gltf
   expect_json '[.bottom_levels, .triangles, .instances]' '[1,1,2]' rta-as bake two.gltf -o two.rtas
   expect_json '.structures[1] | [.handles, (.bounds | flatten | map(round + 0))]' \
      '[[0,0],[10,0,0,11,6,0]]' rta-as info two.rtas
}

names_stay_text() {
   local name='\", \"x\": \\ \n\u001b é'
   write_gltf "$name" >named.gltf
   rta-as bake named.gltf -o named.rtas
   expect_json '.structures[0].name' "\"$name\"" rta-as info named.rtas
   expect_status 0 rta-as info named.rtas
   expect_no_line $'\e'

   { printf 'o caf\xe9\n' && pyramid; } >latin.obj
   rta-as bake latin.obj -o $'\xff.rtas'
   expect_json '[.file, .structures[0].name]' '["�.rtas","caf�"]' rta-as info $'\xff.rtas'
}

models_as_people_save_them() {
   local encoding model
   pyramid >clean.obj
   rta-as bake clean.obj -o clean.rtas
   mkdir variants 'variants/mes modèles'
   pyramid | sed 's/$/\r/' >variants/crlf.obj
   pyramid | head -c -1 >variants/unended.obj
   pyramid >variants/UPPER.OBJ
   pyramid >'variants/mes modèles/pyramide à dégâts.obj'
   pyramid | awk '/^f/ { for (i = 2; i <= NF; i++) $i -= 6 } 1' >variants/negative.obj
   pyramid | sed '/^f 1 2 3 4/d; /^f 1 5 2/i f 1 2 3\nf 1 3 4' >variants/no-quads.obj
   for encoding in UTF-8 UTF-16LE UTF-16BE UTF-32LE; do
      { printf '\xef\xbb\xbf' && pyramid; } | iconv -f UTF-8 -t $encoding >variants/$encoding.obj
   done
   for model in variants/*.* variants/*/*; do
      rta-as bake "$model" -o variant.rtas
      cmp clean.rtas variant.rtas || die "$model gives another scene"
   done
}

bad_models() {
   : >empty.obj
   printf 'v 0 0 0\nv 1 0 0\nl 1 2\n' >lines.obj
   printf 'v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 9\n' >index.obj
   head -c 200 two.gltf >cut.gltf
   head -c 3000 /bin/sh >foreign.bin
   mkdir directory.obj
   expect_refusal missing.obj 'No such file' rta-as bake missing.obj -o out
   expect_refusal empty.obj empty rta-as bake empty.obj -o out
   expect_refusal directory.obj 'Is a directory' rta-as bake directory.obj -o out
   expect_refusal lines.obj 'no triangles' rta-as bake lines.obj -o out
   expect_refusal index.obj 'out of range' rta-as bake index.obj -o out
   expect_refusal cut.gltf 'cannot read the model' rta-as bake cut.gltf -o out
   expect_refusal foreign.bin 'cannot read the model' rta-as bake foreign.bin -o out
   expect_refusal clean.obj 'replace the input' rta-as bake clean.obj -o clean.obj
}

truncated_models() {
   local model cut size
   for model in PLY/cube.ply PLY/cube_binary.ply STL/Spider_ascii.stl STL/Spider_binary.stl \
      OFF/Wuson.off FBX/spider.fbx Collada/duck.dae; do
      cut=cut.${model##*.} size=$(stat -c %s "$MODELS/$model")
      for size in $((size / 2)) $((size * 9 / 10)); do
         head -c "$size" "$MODELS/$model" >"$cut"
         expect_refusal "$cut" 'truncated|cannot read the model' rta-as bake "$cut" -o out
      done
   done
}

bad_files() {
   local command
   head -c 100000 bunny.rtas >cut.rtas
   head -c 20 bunny.rtas >stub.rtas
   head -c 300 "$BLOBS/triangles.blob" >cut.blob
   flip_bit bunny.rtas 2000000 >blob.rtas
   flip_bit bunny.rtas 1000 >tables.rtas
   for command in info verify 'render -o out'; do
      read -ra command <<<"rta-as $command"
      expect_refusal missing 'No such file' "${command[@]}" missing
      expect_refusal empty.obj empty "${command[@]}" empty.obj
      expect_refusal cut.rtas 'truncated \(offset 100000\)' "${command[@]}" cut.rtas
      expect_refusal stub.rtas truncated "${command[@]}" stub.rtas
      expect_refusal cut.blob 'cut short \(offset 300\)' "${command[@]}" cut.blob
      expect_refusal blob.rtas checksum "${command[@]}" blob.rtas
      expect_refusal tables.rtas 'tables are damaged' "${command[@]}" tables.rtas
      expect_refusal two.gltf neither "${command[@]}" two.gltf
   done
}

faults_are_placed() {
   local report size offset
   expect_json '[.ok, .structures]' '[true,2]' rta-as verify bunny.rtas
   report=$(rta-as verify --json blob.rtas) && die "a damaged file passed"
   jq -e '.ok == false and .offset <= 2000000 and .offset > 2000000 - 16384' <<<"$report"

   size=$(stat -c %s two.rtas)
   for ((offset = 0; offset < size; offset += 13)); do
      flip_bit two.rtas "$offset" >flipped.rtas
      expect_status 1 rta-as verify flipped.rtas
   done
}

# join_blobs ALIGNMENT FILE...: end to end, each padded with zeros.
join_blobs() {
   local blob
   for blob in "${@:2}"; do
      dd if="$blob" bs="$1" conv=sync status=none
   done
}

many_blobs() {
   local alignment first second size
   first=$(stat -c %s "$BLOBS/triangles.blob")
   for alignment in 1 16 4096 256; do
      join_blobs $alignment "$BLOBS"/{triangles,boxes,top}.blob >all.blob
      second=$(((first + alignment - 1) / alignment * alignment))
      expect_json '[.ok, .structures]' '[true,3]' rta-as verify all.blob
      expect_json '.structures | [map(.kind), .[1].offset]' \
         "[[\"triangles\",\"boxes\",\"instances\"],$second]" rta-as info all.blob
   done
   expect_status 0 rta-as info all.blob
   expect_line "^serialized structure #1 at offset $second$"

   size=$(stat -c %s all.blob)
   flip_bit all.blob $((second + 200)) >bad.blob
   expect_refusal bad.blob checksum rta-as verify bad.blob
   expect_refusal bad.blob checksum rta-as info bad.blob
   flip_bit all.blob "$second" >bad.blob
   expect_refusal bad.blob 'another driver' rta-as verify bad.blob
   expect_json '.structures | map(.compatible)' '[true,false,true]' rta-as info bad.blob
   head -c $((second + 20)) all.blob >bad.blob
   expect_refusal bad.blob 'too short' rta-as verify bad.blob

   { cat "$BLOBS/triangles.blob" && printf '%016d' 7 && cat "$BLOBS/boxes.blob"; } >bad.blob
   expect_refusal bad.blob "nor zero padding \(offset $first\)" rta-as verify bad.blob
   expect_json '.structures | length' 2 rta-as info bad.blob
   { cat all.blob && echo; } >bad.blob
   expect_refusal bad.blob "nor zero padding \(offset $size\)" rta-as verify bad.blob
}

many_meshes() {
   local i
   {
      pyramid | grep '^v'
      for i in {1..12}; do
         printf 'o part %s\nf 1 2 5\n' "$i"
         ((i != 7)) || pyramid | grep '^f'
      done
   } >parts.obj
   rta-as bake parts.obj -o parts.rtas
   expect_status 0 rta-as info parts.rtas
   expect_line '^ +total +[0-9]+ +18 +[0-9]+ +12$'
   [[ $(grep -A1 ' name$' <<<"$output") == *' 7 '*'"part 7"' ]] || die "the largest is not first"
   (($(grep -c '"part' <<<"$output") == 12))
}

left_out() {
   { pyramid && printf 'l 1 2 3\nv nan 0 0\nf 1 2 6\n'; } >mixed.obj
   expect_status 0 rta-as bake mixed.obj -o mixed.rtas
   expect_line '^rta-as: warning: mixed.obj: left out 2 lines$'
   expect_line '^rta-as: warning: mixed.obj: left out 1 triangle that is not finite$'
   expect_json '.left_out | [.points, .lines, .non_finite_triangles, .animations]' '[0,2,1,0]' \
      rta-as bake mixed.obj -o mixed.rtas
}

out_of_memory() {
   write_gltf huge | sed 's/"bufferView": 0, //; s/"count": 3/"count": 3e9/' >huge.gltf
   expect_refusal huge.gltf 'out of memory' prlimit --as=2000000000 rta-as bake huge.gltf -o out
   cp "$MODELS/invalid/OutOfMemory.off" huge.off
   expect_refusal huge.off 'out of memory' prlimit --as=2000000000 rta-as bake huge.off -o out
}

other_vendors() {
   flip_bit "$BLOBS/top.blob" 0 >vendor.blob
   expect_json '.structures[0] | [.compatible, (.handles | length), .driver_uuid[:8], .depth]' \
      '[false,4,"9c4b6e21",null]' rta-as info vendor.blob
   expect_refusal vendor.blob 'another driver' rta-as verify vendor.blob
}

with_small_file_limit() (
   ulimit -f 1
   "$@"
)

full_disk() {
   echo old >kept
   expect_refusal /dev/full 'No space left' rta-as bake clean.obj -o /dev/full
   expect_refusal /dev/full 'No space left' rta-as render clean.rtas --size 8x8 -o /dev/full
   expect_refusal kept 'File too large' with_small_file_limit rta-as bake clean.obj -o kept
   expect_refusal nowhere/out 'No such file' rta-as bake clean.obj -o nowhere/out
   [[ $(<kept) == old ]]
   expect_status 1 sh -c 'rta-as info clean.rtas >/dev/full'
}

pictures() {
   rta-as render bunny.rtas --size 90x50 -o tool.png
   expect_status 0 vkcube-rt --model bunny.rtas --size 90x50 -o demo.png
   expect_line '^restored 1 bottom level \(69666 triangles\)'
   cmp tool.png demo.png
   expect_json '.mean_cost > 1 and .max_cost > 2 * .mean_cost' true \
      rta-as render bunny.rtas --size 90x50 --heatmap -o heat.png
   expect_json '.max_cost > 1' true \
      rta-as render "$BLOBS/triangles.blob" --size 20x20 --heatmap -o bare.png
   expect_refusal "$BLOBS/top.blob" 'without its bottom levels' rta-as render "$BLOBS/top.blob" -o out
}

progress_bar() {
   expect_status 0 script -qec 'rta-as bake two.gltf -o two.rtas' /dev/null
   expect_line 'building \[.*\] +[0-9]+%'
   expect_status 0 rta-as bake two.gltf -o two.rtas
   expect_no_line 'building \['
}

# The directory also holds textures, notes and files that are broken on purpose. One of those makes
# assimp itself ask for many gigabytes.
test_models() {
   local model baked=0
   while IFS= read -r model; do
      if output=$(rta-as bake "$model" -o model.rtas 2>&1); then
         rta-as verify model.rtas >/dev/null
         baked=$((baked + 1))
      elif [[ $? != 1 || $output != "rta-as: $model: "* || $output == *@($'\n'|crashed)* ]]; then
         die "$model: $output"
      fi
   done < <(find "$MODELS" -type f ! -name 'OutOfMemory*' |
      grep -viE '\.(png|jpe?g|tga|bmp|txt|bin|mtl|glsl|md)$')
   ((baked >= 320)) || die "only $baked models were baked"
}

check "--help and --version work, and a wrong command line is status 2" command_line
check "bake gives the same bytes on the card and on the host with any threads" same_bytes_everywhere
check "info shows counts, sizes, cost and handles" statistics
check "bake keeps instances and nested transforms" instancing
check "names from a file stay text" names_stay_text
check "line ends, marks, case, accents, quads and negative indices change nothing" \
   models_as_people_save_them
check "a bad model gets one line and no output" bad_models
check "a truncated model is not read as a smaller one" truncated_models
check "a bad scene or blob gets one line and no output" bad_files
check "verify notices a flipped bit anywhere, and says where" faults_are_placed
check "verify and info go through every blob of a file, and pass no other bytes" many_blobs
check "info on many meshes is a table, largest first, with totals" many_meshes
check "what is left out of a model is counted, in a warning and in the JSON" left_out
check "running out of memory says so" out_of_memory
check "info shows another vendor's header, and verify refuses it" other_vendors
check "a full disk is an error, and the old file stays" full_disk
check "render draws what vkcube-rt shows, and heatmaps" pictures
check "a progress bar appears only on a terminal" progress_bar
check "assimp's test models bake or are refused, and none crashes" test_models
finish
