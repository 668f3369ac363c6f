# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# Scene files and caches: damage, files that change or move, interruptions, and stored files.
source "$(dirname "$0")/programs.bash"

# Made by the release that wrote version 1, and version-2 beside it by the next. They must never be
# made again.
STORED=$ROOT/tests/system/data/version-1

cc -Wall -Werror -D_GNU_SOURCE -shared -fPIC "$ROOT/tests/system/interpose.c" -o interpose.so
interposed=(env "LD_PRELOAD=$PWD/interpose.so")
small=(vkcube-rt --size 16x12 --samples 1)
cached=("${small[@]}" --model model/pyramid.obj --cache cache -o out.png)

# fresh_cache: of a model whose files are old enough for their times to be trusted.
fresh_cache() {
   rm -rf model cache
   mkdir model
   cp "$STORED"/pyramid.{obj,mtl} model
   sleep 0.1
   expect_status 0 "${cached[@]}"
   expect_line '^saved'
   cp out.png expected.png
}

# expect_restored COMMAND...
expect_restored() {
   expect_status 0 "$@"
   expect_line '^restored'
   expect_no_line 'built|rebuilding|warning'
   cmp expected.png out.png
}

# field FILE OFFSET: the 64-bit number there.
field() {
   echo $(($(od -An -tu8 -j "$2" -N8 "$1")))
}

# stored_files DIRECTORY
stored_files() {
   fresh_cache
   cp "$1/scene.rtas" cache
   expect_restored "${cached[@]}"
   (($(field cache/scene.rtas 8) == 2))
   expect_restored "${cached[@]}"

   cp "$1/scene.rtas" cache
   sed -i 's/0 0 1/0 1 0/' model/pyramid.mtl
   expect_status 0 "${cached[@]}"
   expect_line 'the model has changed'

   rta-as verify "$1/baked.rtas"
   rta-as bake "$STORED/pyramid.obj" -o baked.rtas
   "${small[@]}" --model baked.rtas -o expected.png
   expect_restored "${small[@]}" --model "$1/baked.rtas" -o out.png
}

# Every field of the header, and a stride that visits each table, blob, handle and gap.
damage_anywhere() {
   local file offset size
   for file in baked.rtas "$STORED/baked.rtas"; do
      size=$(stat -c %s "$file")
      for offset in $(seq 8 8 127) $(seq 128 23 $((size - 1))) $((size - 1)) \
         $(($(rta-as info --json "$file" | jq '.structures[1].offset') + 56)); do
         flip_bit "$file" "$offset" >flipped.rtas
         expect_refusal flipped.rtas 'damaged|unknown version|truncated' \
            "${small[@]}" --model flipped.rtas -o none.png
      done
   done
}

# Each blob is sound by itself, so the driver cannot tell.
blob_of_another_scene() {
   local start
   sed 's/1\.5/1.7/; /^mtllib/d' "$STORED/pyramid.obj" >taller.obj
   rta-as bake taller.obj -o taller.rtas
   start=$(rta-as info --json baked.rtas | jq '.structures[0].offset')
   { head -c "$start" baked.rtas && tail -c +$((start + 1)) taller.rtas; } >mixed.rtas
   expect_refusal mixed.rtas 'a structure is damaged' "${small[@]}" --model mixed.rtas -o none.png
}

changes_while_it_is_read() {
   local point change
   # The page with the handles is a private copy, so the file has to be longer than that.
   fresh_cache
   seq 500 | awk '{ print "v", $1 / 500, 2, $1 % 7 / 7 } $1 > 2 { print "f -3 -2 -1" }' >>model/pyramid.obj
   "${cached[@]}"
   cp out.png expected.png
   cp cache/scene.rtas long.rtas
   for point in AT_MMAP AT_SUBMIT; do
      for change in 'truncate -s 0' 'truncate -s 12000' 'cp taller.rtas'; do
         expect_status 0 "${interposed[@]}" "$point=$change cache/scene.rtas" "${cached[@]}"
         expect_line '^rebuilding'
         cmp expected.png out.png

         cp long.rtas changing.rtas
         expect_refusal changing.rtas 'empty|truncated|changed while' "${interposed[@]}" \
            "$point=$change changing.rtas" rta-as render changing.rtas --size 8x8 -o none.png
      done

      # A file that takes the name leaves the mapped one alone.
      cp taller.rtas other.rtas
      expect_restored "${interposed[@]}" "$point=mv other.rtas cache/scene.rtas" "${cached[@]}"
      cp long.rtas cache/scene.rtas
   done
}

refused_imports() {
   fresh_cache
   expect_restored "${interposed[@]}" REFUSE_IMPORTS=1 "${cached[@]}"
   "${interposed[@]}" REFUSE_IMPORTS=1 rta-as bake "$STORED/pyramid.obj" -o copied.rtas
   cmp baked.rtas copied.rtas
}

# expect_opens COUNT: how often a restore opens the model's materials.
expect_opens() {
   expect_restored "${interposed[@]}" LOG_OPENS=1 "${cached[@]}"
   (($(grep -c '^opening .*pyramid.mtl' <<<"$output" || true) == $1)) || die "not $1 opens of the materials"
}

metadata_first() {
   fresh_cache
   expect_opens 0
   touch model/pyramid.mtl
   sleep 0.1
   expect_opens 1
   expect_opens 0

   # The same size, inode and time of modification.
   cp -p model/pyramid.mtl times
   printf 'newmtl paint\nKd 1 0 0\n' >model/pyramid.mtl
   touch -r times model/pyramid.mtl
   expect_status 0 "${cached[@]}"
   expect_line 'the model has changed'

   rm model/pyramid.mtl
   expect_status 0 "${cached[@]}"
   expect_line 'the model has changed'
   cp "$STORED/pyramid.mtl" model
   expect_status 0 "${cached[@]}"
   expect_line 'the model has changed'
}

moved_together() {
   fresh_cache
   mkdir elsewhere
   cp -r model cache elsewhere
   sed -i 's/0 0 1/0 1 0/' model/pyramid.mtl
   expect_restored "${small[@]}" --model "$PWD/elsewhere/model/pyramid.obj" --cache elsewhere/cache -o out.png
   expect_restored env -C elsewhere/model "${small[@]}" --model pyramid.obj --cache ../cache -o "$PWD/out.png"

   cp model/pyramid.mtl elsewhere/model
   expect_status 0 env -C elsewhere "${cached[@]}"
   expect_line 'the model has changed'
}

unwritable_cache() {
   fresh_cache
   rm -r cache out.png
   expect_status 0 "${cached[@]}" --cache model/pyramid.obj/x
   expect_line '^vkcube-rt: warning: model/pyramid.obj/x/scene.rtas: .*Not a directory'
   cmp expected.png out.png

   expect_status 0 prlimit --fsize=2000 "${cached[@]}"
   expect_line 'warning: .*File too large'
   [[ -z $(ls -A cache) ]]
}

interruptions() {
   fresh_cache
   rm cache/scene.rtas
   # shellcheck disable=SC2016 # The interposed shell expands it.
   expect_status 137 "${interposed[@]}" 'AT_FSYNC=kill -KILL $PPID' "${cached[@]}"
   [[ ! -e cache/scene.rtas ]]

   # On a file system without O_TMPFILE, that has left a file. The young one may be in use.
   touch cache/{.rtaccel-aaaaaa,.rtaccel-notes}
   find cache -type f -exec touch -d yesterday {} +
   touch cache/.rtaccel-bbbbbb
   "${cached[@]}"
   [[ $(LC_ALL=C ls -A cache) == $'.rtaccel-bbbbbb\n.rtaccel-notes\nscene.rtas' ]]
   touch -d yesterday cache/.rtaccel-bbbbbb
   expect_restored "${cached[@]}"
   [[ ! -e cache/.rtaccel-bbbbbb ]]
}

check "a cache and a baked file of version 1 open whole" stored_files "$STORED"
check "so do those of version 2" stored_files "$STORED/../version-2"
check "a restore finds and names damage anywhere in a file" damage_anywhere
check "a sound blob from another scene is damage too" blob_of_another_scene
check "a file that changes while it is read gives a message or a rebuild" changes_while_it_is_read
check "a mapping that cannot be imported is copied" refused_imports
check "a model's files are read only when their metadata has changed" metadata_first
check "a model and its cache still match after moving together" moved_together
check "a cache that cannot be written is a warning" unwritable_cache
check "an interrupted run leaves nothing behind for ever" interruptions
finish
