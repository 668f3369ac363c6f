# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# Debian 13 systems in the cache, for tools that cannot be installed beside the machine's own. Their
# packages are only unpacked, so neither making nor using one takes privileges.
use packages

ROOT_SUITE=trixie

# bootstrap DIRECTORY MMDEBSTRAP-OPTION...: from the machine's mirror, reached as its own apt does.
bootstrap() {
   local dir=$1 mirror settings
   debian_release >/dev/null || die "making a Debian system needs Debian 12 or 13"
   mirror=$(apt_main_suite)
   mirror=${mirror% *}
   mapfile -t settings < <(apt-config dump | sed -n 's/^Acquire::.*\(Proxy\|Check-\).*/--aptopt=&/p')
   logged "$dir.log" mmdebstrap "${settings[@]}" "${@:2}" "$ROOT_SUITE" "$dir" \
      "deb $mirror $ROOT_SUITE"{,-updates,-backports}" main"
}

unpack_root() {
   local dir=$1 architectures=$2
   shift 2
   [[ ! -d $dir ]] || return 0
   say "unpacking a Debian 13 system in $dir, once"
   rm -rf "$dir.partial"
   bootstrap "$dir.partial" --mode=chrootless --variant=extract "--architectures=$architectures" \
      "${@/#/--include=}" \
      --include=base-files,bash,dash,coreutils,diffutils,findutils,grep,gzip,mawk,sed,tar
   # The package's own script would have made this link.
   ln -s mawk "$dir.partial/usr/bin/awk"
   rm -rf "$dir.partial/var/cache/apt" "$dir.partial/var/lib/apt"
   mv "$dir.partial" "$dir"
}

# need_root NAME ARCHITECTURES PACKAGE...: prints its directory.
need_root() {
   local dir
   dir=$CACHE/$1-$(digest <<<"$*")
   need_packages roots
   [[ -d $dir ]] || locked "$dir.lock" unpack_root "$dir" "${@:2}"
   echo "$dir"
}

# in_root DIRECTORY COMMAND...: the checkout and the cache keep their paths there.
in_root() {
   local dir=$1
   shift
   bwrap --ro-bind "$dir/usr" /usr --ro-bind "$dir/etc" /etc --proc /proc --dev /dev --tmpfs /tmp \
      --symlink usr/bin /bin --symlink usr/sbin /sbin --symlink usr/lib /lib \
      --symlink usr/lib64 /lib64 --ro-bind /sys /sys --bind "$ROOT" "$ROOT" --bind "$CACHE" "$CACHE" \
      --unshare-net --die-with-parent --setenv PATH /usr/bin:/usr/sbin --setenv LC_ALL C.UTF-8 "$@"
}
