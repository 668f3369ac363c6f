# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# Everything, on two cards, under KASAN, lockdep, DMA API debugging and kmemleak.
source "$(dirname "$0")/host.sh"

APPEND=kmemleak=on in_guest --debug --cards 2 -- kunit selftests 'stress 10' 'load_cycles 50' no_leaks
