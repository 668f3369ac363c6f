# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# Under KASAN, lockdep, DMA API debugging and kmemleak.
source "$(dirname "$0")/host.sh"

# Filling an address space would take a minute here, and a second card slows each load cycle.
# This kernel leaves the ports' services, AER among them, to the firmware.
APPEND=kmemleak=on in_guest --debug -- kunit \
   "selftests $NOT_BOUNCE !*_numa_* !reset/*_error* !args/mappings_are_limited !share/two_cards_*" \
   'stress 10' no_leaks
