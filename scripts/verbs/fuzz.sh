# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
## usage: ./run fuzz TARGET [SECONDS [LIBFUZZER-OPTION...]]
##
## Builds tests/fuzz/TARGET.c with clang, libFuzzer, ASan and UBSan, and runs it, by default for
## ten minutes. The corpus is kept in build-fuzz/corpus/, and an input that fails is written to
## build-fuzz/. To run one again: build-fuzz/tests/fuzz/fuzz-TARGET FILE
source "$(dirname "$0")/../lib/common.sh"
use build
help_if_asked "$@"

target=${1:-} seconds=${2:-600}
[[ -f $ROOT/tests/fuzz/$target.c ]] || usage_error "fuzz: there is no tests/fuzz/$target.c"
[[ $seconds =~ ^[1-9][0-9]*$ ]] || usage_error "fuzz: '$seconds' is not a number of seconds"

need_test_packages fuzz
need_build fuzz "tests/fuzz/fuzz-$target"

dir=$(build_dir fuzz)
mkdir -p "$dir/corpus/$target"
exec "$dir/tests/fuzz/fuzz-$target" -max_total_time="$seconds" -max_len=16384 -len_control=0 \
   -timeout=60 -rss_limit_mb=4096 -print_final_stats=1 -artifact_prefix="$dir/$target-" "${@:3}" \
   "$dir/corpus/$target"
