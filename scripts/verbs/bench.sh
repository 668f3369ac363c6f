# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
## usage: ./run bench [--vm] [OPTION...]
##
## Measures the driver beside Embree, lavapipe and memcpy, and prints Markdown tables. With no
## options it runs every row, and on a processor with AVX-512 then repeats some with AVX2.
##
##   --vm           measure the card in the guest, through the kernel module, beside the embedded one
##   --scene LIST   of bunny, million, ten-million, thin, instances
##   --rows LIST    of primary, random, pipeline, lavapipe, build, fast-build, update, deferred,
##                  copy, small, compute, latency, file
##   --frame LIST   renderers, of path-query, path-pipeline, path-objects, path-roulette, path-bare,
##                  primary, ao, shadow, foliage, spheres; or all
##   --draw LIST    drawing rows, of blit, overlay, tone-map, mesh, cubes, shadows, growth; or all
##
## './run exec rta-bench --help' lists the other options.
source "$(dirname "$0")/../lib/common.sh"
use driver lavapipe
help_if_asked "$@"

cd "$ROOT"
need_test_packages
need_driver plain rta-bench

if [[ ${1:-} == --vm ]]; then
   shift
   say "measuring the embedded card"
   ./run exec --no-build rta-bench --save-card-time build/card-time "$@"
   say "measuring the PCIe card"
   exec ./run vm --no-build --timeout 1800 rta-bench --compare-card-time build/card-time "$@"
fi

lavapipe=$(need_lavapipe)
export_driver plain
export VK_DRIVER_FILES=$VK_DRIVER_FILES:$lavapipe RTACCEL_DEVICE=embedded
export VK_ICD_FILENAMES=$VK_DRIVER_FILES

rta-bench "$@"
if (($# == 0)) && [[ -z ${RTACCEL_SIMD:-} ]] && grep -qw avx512vl /proc/cpuinfo; then
   RTACCEL_SIMD=avx2 rta-bench --frame all --scene million \
      --rows primary,random,pipeline,build,fast-build,update,copy,compute
fi
