# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# lavapipe, the peer in the benchmark. It is unpacked into the cache and not installed, so that it
# never shows up among the machine's own drivers.
use packages

unpack_lavapipe() {
   local dir=$1 package=mesa-vulkan-drivers archive library
   [[ ! -f $dir/icd.json ]] || return 0
   [[ $(debian_release) != bookworm ]] || package+=/bookworm-backports
   archive=$(download 'mesa-vulkan-drivers_*.deb' download "$package")
   mkdir -p "$dir"
   dpkg-deb --fsys-tarfile "$archive" | tar -x -C "$dir" --wildcards '*/libvulkan_lvp.so'
   library=$(find "$dir" -name libvulkan_lvp.so)
   printf '{"file_format_version": "1.0.0", "ICD": {"library_path": "%s", "api_version": "1.3.0"}}\n' \
      "./${library#"$dir"/}" >"$dir/icd.json"
}

# need_lavapipe: prints the path of its ICD manifest.
need_lavapipe() {
   local dir=$CACHE/lavapipe
   need_packages bench
   locked "$dir.lock" unpack_lavapipe "$dir"
   echo "$dir/icd.json"
}
