# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# Debian's archive through a private apt state. It adds backports and sources to the mirror that
# the machine already uses, needs no privileges, and leaves the machine's own lists alone.

APT_STATE=$CACHE/apt
DOWNLOADS=$CACHE/downloads
APT_OPTIONS=(
   -o "Dir::Etc::SourceList=$APT_STATE/sources.list"
   -o "Dir::Etc::SourceParts=$APT_STATE/none"
   -o "Dir::State::Lists=$APT_STATE/lists"
   -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache=
   -o Acquire::Languages=none -o Acquire::Retries=3 -o DPkg::Lock::Timeout=600
)

# Prints the release's code name on Debian 12 and 13, and fails anywhere else.
debian_release() {
   [[ -r /etc/os-release ]] && grep -qx 'ID=debian' /etc/os-release &&
      sed -n 's/^VERSION_CODENAME=//p' /etc/os-release | grep -xE 'bookworm|trixie'
}

# Prints 'address suite' for each of the machine's Debian suites. apt knows a suite's origin only
# once it has fetched its lists, so one that it has not fetched goes by its name alone.
apt_suites() {
   # shellcheck disable=SC2016 # apt expands these.
   local query=(apt-get indextargets --format '$(REPO_URI) $(RELEASE)' 'Component: main')
   {
      "${query[@]}" 'Origin: Debian'
      "${query[@]}" --no-release-info | grep -vxFf <("${query[@]}") || true
   } | grep -E " ($1|(old)*stable)(-updates|-security)?$" | sort -u
}

# Prints 'address suite' for the machine's main Debian suite.
apt_main_suite() {
   local release suites mirror
   release=$(debian_release)
   suites=$(apt_suites "$release") || die "apt's configuration names no mirror of Debian $release"
   # Another vendor may use the release's name too, but only Debian's mirror has its updates.
   mirror=$(awk '$2 ~ /-updates$/ { print $1; exit }' <<<"$suites")
   grep -vE -- '-(updates|security)$' <<<"$suites" | grep -m1 -F "$mirror"
}

apt_write_sources() {
   local release suites main mirror suite
   release=$(debian_release)
   main=$(apt_main_suite)
   read -r mirror suite <<<"$main"
   suites=$(apt_suites "$release")
   {
      awk '{ print "deb", $1, $2, "main" }' <<<"$suites"
      if [[ $release == bookworm ]]; then
         suite=bookworm-backports
         echo "deb $mirror $suite main"
      fi
      echo "deb-src $mirror $suite main"
   } >"$APT_STATE/sources.list"
}

# Fetches the lists, unless that was done within the hour. The caller holds the apt lock.
apt_refresh() {
   [[ -z $(find "$APT_STATE/fetched" -mmin -60 2>/dev/null) ]] || return 0
   mkdir -p "$APT_STATE"/{lists/partial,none,cache}
   apt_write_sources
   say "reading Debian's package lists"
   logged "$APT_STATE/log" apt-get "${APT_OPTIONS[@]}" -o "Dir::Cache=$APT_STATE/cache" update
   touch "$APT_STATE/fetched"
}

# apt_download APT-GET-ARGUMENT...: only whole files ever appear in $DOWNLOADS.
apt_download() {
   local partial=$DOWNLOADS/partial
   apt_refresh
   rm -rf "$partial"
   mkdir -p "$partial"
   (cd "$partial" && logged "$APT_STATE/log" apt-get "${APT_OPTIONS[@]}" "$@")
   mv "$partial"/* "$DOWNLOADS"
}

# newest_download GLOB: prints the matching file with the highest version, if there is one.
newest_download() {
   find "$DOWNLOADS" -maxdepth 1 -name "$1" 2>/dev/null | sort -V | tail -n 1 | grep .
}

# download GLOB APT-GET-ARGUMENT...: prints the file's path, after fetching it if need be.
download() {
   local glob=$1
   shift
   if ! newest_download "$glob"; then
      debian_release >/dev/null ||
         die "missing: $glob from Debian's archive; put it in $DOWNLOADS"
      say "downloading ${*: -1}"
      locked "$APT_STATE/lock" apt_download "$@"
      newest_download "$glob" || die "Debian's ${*: -1} did not bring $glob"
   fi
}

# download_source NAME VERSION-GLOB: the upstream tarball of a source package.
download_source() {
   download "$1_$2.orig.tar.xz" source --tar-only --download-only "$1"
}

# download_package NAME: a binary package, which is not installed.
download_package() {
   download "$1_*.deb" download "$1"
}
