# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# Debian's kernel, which has no sw_sync and no fault injection; also from a 32-bit program.
source "$(dirname "$0")/host.sh"

build_32_bit_selftests
in_guest --cards 2 --numa -- "selftests $NOT_ON_DEBIAN_KERNELS" \
   'selftests_32 abi/* args/* memory/cpu_* share/* structure/* user/* !args/mappings_are_limited'
