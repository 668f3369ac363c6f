#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
#
# usage: cts-shards.sh DEQP-VK TIMEOUT COMPUTE-ONLY LIST.txt...
#
# Runs each list of cases in a deqp-vk of its own, starting it again after a crash or a hang.
# Writes 'case, result, detail' to LIST.tsv and all that deqp-vk printed to LIST.log.
# COMPUTE-ONLY is enable or disable.
set -euo pipefail

deqp=$1 timeout=$2 compute_only=$3
shift 3

# results ENDING: turns deqp-vk's output into lines. A case that has no result gets ENDING.
results() {
   awk -v ending="$1" -v OFS='\t' '
      /^Test case .*\.\.$/ { current = substr($0, 12, length($0) - 14); last = ""; next }
      current != "" && /^  [A-Z][A-Za-z]+ \(/ {
         detail = substr($0, length($1) + 5)
         sub(/\)$/, "", detail)
         print current, $1, detail
         current = ""
      }
      NF { last = $0 }
      END { if (current != "") print current, ending, last }'
}

# run_once SHARD ATTEMPT: runs SHARD.left until deqp-vk ends or a case takes too long. The output
# goes to a file, since reading a pipe in the shell would cost as much as the cases do.
run_once() {
   local shard=$1 started=0 now pid ending=Crash

   : >"$shard.out"
   stdbuf -oL "$deqp" --deqp-caselist-file="$shard.left" \
      --deqp-compute-only="$compute_only" --deqp-log-filename="$shard-$2.qpa" \
      --deqp-log-images=disable --deqp-log-shader-sources=disable \
      --deqp-shadercache-truncate=disable \
      --deqp-shadercache-filename="${shard%/*}/shaders-${shard##*-}.bin" >>"$shard.out" 2>&1 &
   pid=$!
   SECONDS=0
   while sleep 0.5 && kill -0 "$pid" 2>/dev/null; do
      now=$(grep -c '^Test case ' "$shard.out") || true
      if ((now > started)); then
         started=$now SECONDS=0
      elif ((SECONDS >= timeout)); then
         ending=Timeout
         kill -KILL "$pid" || true
         break
      fi
   done 2>/dev/null
   wait "$pid" 2>/dev/null || true
   results "$ending" <"$shard.out" >>"$shard.tsv"
   cat "$shard.out" >>"$shard.log"
}

run_shard() {
   local shard=$1 attempt=0 before=-1
   : >"$shard.tsv"
   # An attempt that settles no case would be followed by one just like it.
   while (($(wc -l <"$shard.tsv") > before)); do
      before=$(wc -l <"$shard.tsv")
      grep -vxFf <(cut -f1 "$shard.tsv") "$shard.txt" >"$shard.left" || return 0
      run_once "$shard" $((attempt++))
   done
   tail -n 5 "$shard.log" >&2
}

cd "${deqp%/*}"
ulimit -c 0
for list; do
   run_shard "${list%.txt}" &
done
wait
