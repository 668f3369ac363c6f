# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# Builds the driver, and points programs at it.
use build

# linked_targets BUILD-DIR: every program and shared library of ours.
linked_targets() {
   build_tool ninja -C "$1" -t targets all |
      sed -nE 's/^((userspace|tests|docs)\/[^:]*): c(pp)?_LINKER$/\1/p'
}

# need_driver plain|asan|tsan [WORD...]: all of userspace/, and any test program that a word names.
need_driver() {
   local variant=$1 words target targets=()
   shift
   words=" ${*##*/} "
   need_build "$variant" build.ninja
   for target in $(linked_targets "$(build_dir "$variant")"); do
      if [[ $target == userspace/* || $words == *" ${target##*/} "* ]]; then
         targets+=("$target")
      fi
   done
   need_build "$variant" "${targets[@]}"
}

# export_driver plain|asan|tsan: hides every other Vulkan driver, and puts our programs on PATH.
export_driver() {
   local dir
   dir=$(build_dir "$1")
   export VK_DRIVER_FILES=$dir/userspace/vulkan/rtaccel_devenv_icd.json
   export VK_ICD_FILENAMES=$VK_DRIVER_FILES
   export PATH=$dir/userspace/demos:$dir/userspace/tools:$dir/tests/selftests:$dir/tests/bench:$PATH
}
