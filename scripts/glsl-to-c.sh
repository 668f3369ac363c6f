#!/bin/sh
# SPDX-License-Identifier: MIT
#
# usage: glsl-to-c.sh GLSLANG INPUT OUTPUT DEPFILE [GLSLANG-ARGUMENT...]
#
# Compiles a shader to a C header. The array is named after the file: a-b.comp gives a_b_comp.
set -eu

glslang=$1 input=$2 output=$3 depfile=$4
shift 4
name=$(printf %s "${input##*/}" | tr -c 'A-Za-z0-9' _)
"$glslang" --quiet --target-env vulkan1.2 --vn "$name" --depfile "$depfile" -o "$output" "$@" "$input"
sed -i 's/^const uint32_t/#include <stdint.h>\nstatic const uint32_t/' "$output"
