# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# The Vulkan tests that the vulkan suite's guest skips, as it has only one card.
source "$(dirname "$0")/host.sh"

run_vm --cards 2 "$ROOT/build/tests/vulkan/vulkan-tests" 'two_cards/*'
