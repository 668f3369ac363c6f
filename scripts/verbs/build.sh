# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
## usage: ./run build [--asan|--tsan] [TARGET...]
##
## Builds everything, or the given targets. A target is a path under the build directory, such
## as userspace/demos/vkcube-rt.
##
##   --asan   in build-asan/, with AddressSanitizer and UndefinedBehaviorSanitizer
##   --tsan   in build-tsan/, with ThreadSanitizer
source "$(dirname "$0")/../lib/common.sh"
use build
help_if_asked "$@"

variant=plain
case ${1:-} in
--asan | --tsan)
   variant=${1#--}
   shift
   ;;
-*) usage_error "build: unknown option '$1'" ;;
esac
need_build "$variant" "$@"
