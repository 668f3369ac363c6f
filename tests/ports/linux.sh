# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# The selftests on the newest Linux in Debian. The kernel suite runs them on the oldest.
source "$(dirname "$0")/../selftests/host.sh"

in_guest --kernel newest --cards 2 --numa -- "selftests $NOT_ON_DEBIAN_KERNELS" 'stress 3'
