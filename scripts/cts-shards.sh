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

# run_once SHARD ATTEMPT: runs SHARD.left until deqp-vk ends or a case takes too long.
run_once() {
   local shard=$1 line current='' last='' pid output ending=Crash
   local started="^Test case '(.*)'\.\.$" finished='^  ([A-Z][A-Za-z]+) \((.*)'

   exec {output}< <(exec stdbuf -oL "$deqp" --deqp-caselist-file="$shard.left" \
      --deqp-compute-only="$compute_only" --deqp-log-filename="$shard-$2.qpa" \
      --deqp-log-images=disable --deqp-log-shader-sources=disable \
      --deqp-shadercache-truncate=disable \
      --deqp-shadercache-filename="${shard%/*}/shaders-${shard##*-}.bin" 2>&1)
   pid=$!
   SECONDS=0
   while :; do
      IFS= read -r -t "$timeout" -u "$output" line || (($? > 128)) || break
      if ((SECONDS >= timeout)); then
         ending=Timeout
         kill -KILL "$pid" || true
         break
      fi
      echo "$line"
      if [[ $line =~ $started ]]; then
         current=${BASH_REMATCH[1]} last='' SECONDS=0
      elif [[ -n $current && $line =~ $finished ]]; then
         printf '%s\t%s\t%s\n' "$current" "${BASH_REMATCH[1]}" "${BASH_REMATCH[2]%)}" >>"$shard.tsv"
         current='' SECONDS=0
      elif [[ -n $line ]]; then
         last=$line
      fi
   done >>"$shard.log"
   exec {output}<&-
   wait "$pid" 2>/dev/null || true
   [[ -z $current ]] || printf '%s\t%s\t%s\n' "$current" "$ending" "$last" >>"$shard.tsv"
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
