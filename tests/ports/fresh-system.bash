# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# A minimal Debian 13 with a clone of the project, in which ./run has to install all that it needs.
source "$(dirname "${BASH_SOURCE[0]}")/../system/common.bash"
use root

system=$SCRATCH/system
# More variables for the programs there, as NAME=VALUE.
system_environment=()

in_system() {
   env --ignore-environment HOME=/root PATH=/usr/bin:/usr/sbin DEBIAN_FRONTEND=noninteractive \
      "${system_environment[@]}" bwrap --bind "$system" / --proc /proc --dev /dev \
      --ro-bind /sys /sys --cap-add ALL --unshare-pid --die-with-parent --chdir /rtaccel "$@"
}

# make_system [MMDEBSTRAP-OPTION...]
make_system() {
   bootstrap "$system" --mode=root --variant=minbase "$@"
   git clone --quiet "file://$ROOT" "$system/rtaccel"
   in_system apt-get update
}

# check_verb VERB [ARGUMENT...]: also reports its time and its last line, and keeps its output.
check_verb() {
   local log start=$SECONDS
   log=$ROOT/build/test-logs/ports/$(basename "$0" .sh)-$1.out
   check "./run $*" logged "$log" in_system ./run "$@"
   echo "# $((SECONDS - start)) s: $(tail -n 1 "$log")"
}

if ((EUID != 0)); then
   skip "a fresh system" "installing packages in a chroot takes root"
   finish
fi
need_packages roots test
