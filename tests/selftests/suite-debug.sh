# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# Everything, on two cards, under KASAN, lockdep, DMA API debugging and kmemleak.
source "$(dirname "$0")/host.sh"

# Filling an address space to its limit would take minutes here, and is left to the stock kernel.
APPEND=kmemleak=on in_guest --debug --cards 2 -- kunit 'selftests !args/mappings_are_limited' \
   'stress 10' no_leaks
