# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
## usage: ./run bench [--vm] [ARGUMENT...]
##
## Measures the driver beside Embree, lavapipe and memcpy, and prints medians and ratios. The
## arguments go to rta-bench; './run exec rta-bench --help' lists them.
##
##   --vm   in the guest, through the kernel module
source "$(dirname "$0")/../lib/common.sh"
use driver
help_if_asked "$@"

runner=(exec)
if [[ ${1:-} == --vm ]]; then
   runner=(vm --timeout 3600 --memory 4G --vram 4G)
   shift
fi
need_packages bench
lavapipe=(/usr/share/vulkan/icd.d/lvp_icd*.json)
# shellcheck disable=SC2016 # The inner shell expands these.
exec "$ROOT/run" "${runner[@]}" sh -c 'export VK_DRIVER_FILES="$VK_DRIVER_FILES:$0"
   VK_ICD_FILENAMES=$VK_DRIVER_FILES exec "$@"' "${lavapipe[0]}" rta-bench "$@"
