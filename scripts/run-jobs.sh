#!/bin/sh
# SPDX-License-Identifier: MIT
#
# usage: run-jobs.sh DIRECTORY
#
# Runs every NAME.job there, two at a time, and leaves NAME.log and NAME.status beside it.
set -eu

# shellcheck disable=SC2016 # The inner shell expands these.
find "$1" -name '*.job' -print0 | sort -z | xargs -0 -r -n 1 -P 2 sh -c '
   start=$(date +%s)
   sh "$0" >"${0%.job}.log" 2>&1
   echo "$? $(($(date +%s) - start))" >"${0%.job}.status"
   sync "${0%.job}.log" "${0%.job}.status"'
