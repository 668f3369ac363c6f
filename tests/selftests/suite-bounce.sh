# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# A poor machine: all DMA goes through bounce buffers, and memory is short but there is swap.
source "$(dirname "$0")/host.sh"

APPEND=swiotlb=force in_guest --memory 384M -- swap \
   'selftests bounce/* bind/* structure/* memory/cpu_* memory/new_* memory/debugger_* power/swap_*' \
   'selftests share/shared_* share/one_process_*'
