# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
## usage: ./run exec [--asan|--tsan] [--no-build] CMD...
##
## Runs a program on the embedded card, with vkcube-rt and rta-as on PATH.
##
##   --asan, --tsan   use the driver and the programs of that sanitizer build
##   --no-build       use the build as it is
source "$(dirname "$0")/../lib/common.sh"
use driver
help_if_asked "$@"

variant=plain
build=true
while [[ ${1:-} == -* ]]; do
   case $1 in
   --asan | --tsan) variant=${1#--} ;;
   --no-build) build=false ;;
   --) shift && break ;;
   *) usage_error "exec: unknown option '$1'" ;;
   esac
   shift
done
(($#)) || usage_error "exec: which program? See ./run exec --help"

if $build; then
   need_packages build exec
   need_driver "$variant" "$@"
fi
export_driver "$variant"
export RTACCEL_DEVICE=embedded
# Without it, libwayland complains in every program that merely looks for a display.
export XDG_RUNTIME_DIR=${XDG_RUNTIME_DIR:-$ROOT/build}
exec "$@"
