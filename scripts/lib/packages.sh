# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# Installs the groups of scripts/packages.txt on Debian, and lists what is missing elsewhere.
use apt

# listed_packages GROUP...: prints 'package probe [least version]' lines.
listed_packages() {
   uncommented "$ROOT/scripts/packages.txt" |
      awk -v groups=" $* " -v here="^($(debian_release || echo trixie)|$(uname -m))$" '
         { parts = split($1, group, "@") }
         index(groups, " " group[1] " ") && (parts == 1 || group[2] ~ here) { print $2, $3, $4 }'
}

# probe KIND:NAME [LEAST-VERSION]: looks for what a package provides, without asking dpkg.
probe() {
   local name=${1#*:} PATH=$TOOL_PATH
   case $1 in
   cmd:*) command -v "$name" ;;
   pc:*) pkg-config --atleast-version="${2:-0}" "$name" ;;
   py:*) python3 -c "import $name" ;;
   file:*) compgen -G "$name" ;;
   *) return 1 ;;
   esac >/dev/null 2>&1
}

# missing_on_debian GROUP...: prints 'package [least version]' lines.
missing_on_debian() {
   local -A installed
   local status package version least
   while read -r status package version; do
      [[ $status != installed ]] || installed[$package]=$version
   done < <(dpkg-query --show --showformat '${db:Status-Status} ${Package} ${Version}\n')

   while read -r package _ least; do
      version=${installed[$package]:-}
      if [[ -z $version ]] || { [[ -n $least ]] && dpkg --compare-versions "$version" lt "$least"; }; then
         echo "$package $least"
      fi
   done < <(listed_packages "$@")
}

# apt_install APT-GET-ARGUMENT...: the only step that takes privileges.
apt_install() {
   local command=(env DEBIAN_FRONTEND=noninteractive apt-get "${APT_OPTIONS[@]}" install --yes
      --no-install-recommends --no-remove "$@")
   ((EUID == 0)) || command=(sudo "${command[@]}")
   logged "$APT_STATE/log" "${command[@]}"
}

install_missing() {
   local package least plain=() recent=() release
   release=$(debian_release)
   while read -r package least; do
      if [[ -n $least && $release == bookworm ]]; then
         recent+=("$package")
      else
         plain+=("$package")
      fi
   done < <(missing_on_debian "$@")
   ((${#plain[@]} + ${#recent[@]})) || return 0

   if ((EUID != 0)) && ! command -v sudo >/dev/null; then
      say "there is no sudo here; as root, run:"
      ((${#plain[@]} == 0)) || echo "  apt-get install ${plain[*]}" >&2
      ((${#recent[@]} == 0)) || echo "  apt-get install -t $release-backports ${recent[*]}" >&2
      exit 1
   fi
   apt_refresh
   say "installing ${plain[*]} ${recent[*]}"
   ((${#plain[@]} == 0)) || apt_install "${plain[@]}"
   ((${#recent[@]} == 0)) || apt_install -t "$release-backports" "${recent[@]}"
}

report_missing() {
   local package what least missing=()
   while read -r package what least; do
      probe "$what" "$least" || missing+=("${what#*:}${least:+ $least or later} (Debian: $package)")
   done < <(listed_packages "$@")
   ((${#missing[@]})) || return 0

   say "packages are installed for you only on Debian 12 and 13; please install:"
   printf '  %s\n' "${missing[@]}" >&2
   exit 1
}

# need_packages GROUP...
need_packages() {
   if ! debian_release >/dev/null; then
      report_missing "$@"
   elif [[ -n $(missing_on_debian "$@") ]]; then
      locked "$APT_STATE/lock" install_missing "$@"
   fi
}
