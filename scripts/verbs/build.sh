# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
## usage: ./run build [--asan|--tsan] [TARGET...]
##        ./run build --module [stock|debug|newest]
##
## Builds everything, or the given targets. A target is a path under the build directory, such
## as userspace/demos/vkcube-rt.
##
##   --asan     in build-asan/, with AddressSanitizer and UndefinedBehaviorSanitizer
##   --tsan     in build-tsan/, with ThreadSanitizer
##   --module   the kernel module instead, for one of the guest's kernels, in build/module-*/
source "$(dirname "$0")/../lib/common.sh"
use build module
help_if_asked "$@"

variant=plain
case ${1:-} in
--asan | --tsan)
   variant=${1#--}
   shift
   ;;
--module)
   [[ ${2:-stock} =~ ^(stock|debug|newest)$ ]] ||
      usage_error "build: the kernels are stock, debug and newest"
   need_module "${2:-stock}"
   exit
   ;;
-*) usage_error "build: unknown option '$1'" ;;
esac
need_build "$variant" "$@"
