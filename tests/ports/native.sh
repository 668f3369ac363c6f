# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# ./run in a fresh Debian 13 for arm64. Every program there runs under qemu-user, the compiler too.
#
# The kernel has to hand arm64 programs to the emulator. So that the machine's own table of binary
# formats stays as it is, the script starts itself again in a user namespace, which has its own.
source "$(dirname "$0")/fresh-system.bash"

FORMATS=/proc/sys/fs/binfmt_misc

# in_user_namespace COMMAND...: every user keeps its number there, as dpkg needs more than root.
in_user_namespace() {
   local turn=$SCRATCH/turn map
   mkfifo "$turn"
   # shellcheck disable=SC2016 # The inner shell expands these.
   unshare --user --mount sh -c 'echo >"$0" && read -r _ <"$0" && exec "$@"' "$turn" "$@" &
   read -r _ <"$turn"
   for map in uid_map gid_map; do
      echo '0 0 65536' >"/proc/$!/$map"
   done
   echo >"$turn"
   wait $!
}

# An ELF file names its machine at offset 18. With flag F, the emulator need not be in the chroot.
register_emulator() {
   mount -t binfmt_misc none "$FORMATS"
   printf '%s\n' ":arm64:M:18:\\xb7\\x00::$1:F" >"$FORMATS/register"
}

same_picture() {
   [[ $(in_system uname -m) == aarch64 ]]
   ./run exec vkcube-rt --output "$SCRATCH/x86.png"
   cmp "$SCRATCH/x86.png" "$system/rtaccel/build/vkcube-rt.png"
}

if (($# == 0)); then
   if ! unshare --map-root-user --mount mount -t binfmt_misc none "$FORMATS"; then
      skip "a native build" "binary formats in a user namespace take Linux 6.7"
      finish
   fi
   root=$(need_root emulator amd64 qemu-user)
   in_user_namespace bash "$0" "$root/usr/bin/qemu-aarch64"
   exit
fi

register_emulator "$1"
export QEMU_CPU=cortex-a53
quick=/rtaccel/tests/ports/quick-mesa
system_environment=("QEMU_CPU=$QEMU_CPU" "CC=$quick gcc" "CXX=$quick g++")

check "a fresh system is made" make_system --architectures=arm64 --skip=check/qemu
check_verb demo
check "the demo's picture is that of x86-64" same_picture
# The kernel suite has no guest there, and must be counted as skipped.
check_verb test --only plain unit kernel
finish
