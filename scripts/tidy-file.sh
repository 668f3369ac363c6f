#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
#
# usage: tidy-file.sh SOURCE OBJECT
#
# Runs clang-tidy on one file of build/, unless it has passed before with the same checks, flags
# and contents. OBJECT must be up to date, so that Ninja knows the file's headers.
source "$(dirname "$0")/lib/common.sh"

cd "$ROOT/build"
entry=$(jq --arg object "$2" 'map(select(.output == $object))' compile_commands.json)
key=$(
   clang-tidy --version
   clang-tidy --dump-config "../$1" --
   jq -r '.[].command' <<<"${entry//"$ROOT"/}"
   ninja -t deps "$2" | sed -n 's/^    //p' | grep -vE '^/|subprojects/' | xargs cat
)
passed=$CACHE/tidy/$(digest <<<"$key")
[[ ! -e $passed ]] || exit 0

database=$(mktemp -d)
trap 'rm -r "$database"' EXIT
echo "$entry" >"$database/compile_commands.json"
if ! clang-tidy --quiet -p "$database" "$ROOT/$1" >"$database/output" 2>&1; then
   grep -vE '^[0-9]+ warnings? .*generated' "$database/output"
   exit 1
fi
mkdir -p "${passed%/*}"
touch "$passed"
