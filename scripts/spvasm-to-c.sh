#!/bin/sh
# SPDX-License-Identifier: MIT
#
# usage: spvasm-to-c.sh SPIRV-AS INPUT OUTPUT
#
# Assembles SPIR-V to a C header, for what GLSL cannot say. a.spvasm gives the array a_spvasm.
set -eu

assembler=$1 input=$2 output=$3
"$assembler" --target-env vulkan1.2 -o "$output.spv" "$input"
{
   echo "#include <stdint.h>"
   echo "static const uint32_t $(printf %s "${input##*/}" | tr -c 'A-Za-z0-9' _)[] = {"
   od -An -v -tu4 "$output.spv" | sed -E 's/[0-9]+/&U,/g'
   echo "};"
} >"$output"
