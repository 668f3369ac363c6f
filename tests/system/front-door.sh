# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# ./run's own logic: arguments, package installation and the counting of results.
source "$(dirname "$0")/common.bash"
use packages results

bad_arguments() {
   expect_status 2 ./run
   expect_status 2 ./run frobnicate
   expect_line "unknown verb 'frobnicate'"
   expect_status 2 ./run test nonsense
   expect_status 2 ./run exec
   expect_status 2 ./run vm --cards 9 true
   expect_status 2 ./run vm --timeout
   expect_status 2 ./run vm --vram lots true
   expect_status 2 ./run cts /no/such/deqp-vk '*'
}

every_verb_has_help() {
   local verb
   for verb in scripts/verbs/*.sh; do
      verb=$(basename "$verb" .sh)
      expect_status 0 ./run "$verb" --help
      expect_line "^usage: ./run $verb"
      expect_status 0 ./run --help
      expect_line "^  $verb "
   done
}

# A list with one package that every machine has, and one that none has.
fake_package_list() {
   ROOT=$SCRATCH/root
   mkdir -p "$ROOT/scripts"
   printf '%s\n' 'have bash cmd:bash' 'lack libabsent-dev pc:absent' >"$ROOT/scripts/packages.txt"
}

other_distribution() {
   fake_package_list
   # shellcheck disable=SC2317 # need_packages calls it.
   debian_release() { false; }
   expect_status 0 need_packages have
   expect_status 1 need_packages have lack
   expect_line '^  absent \(Debian: libabsent-dev\)$'
   expect_no_line bash
}

probes_match_packages() {
   local groups=(build exec test testlibs)
   need_packages "${groups[@]}"
   report_missing "${groups[@]}"
}

# as_user SCRIPT: runs it unprivileged in a copy of the scripts, where sudo only says what it would do.
as_user() {
   local home drop=() status=0
   home=$(mktemp -d)
   cp -r "$ROOT/scripts" "$home"
   printf '%s\n' 'have bash cmd:bash' 'lack libabsent-dev pc:absent' >"$home/scripts/packages.txt"
   if ((EUID == 0)); then
      chown -R nobody "$home"
      drop=(setpriv --reuid nobody --regid nogroup --clear-groups)
   fi
   (cd "$home" && "${drop[@]}" env -u XDG_CACHE_HOME HOME="$home" bash -c "
      source scripts/lib/common.sh
      use packages
      exec 3>&1
      sudo() { echo \"sudo \$*\" >&3; }
      apt_refresh() { :; }
      $1") || status=$?
   rm -rf "$home"
   return "$status"
}

privileges_only_to_install() {
   expect_status 0 as_user 'need_packages have'
   expect_no_line sudo
   expect_status 0 as_user 'need_packages have lack'
   expect_line '^sudo .*apt-get .* install .* libabsent-dev$'
   [[ $(grep -c '^sudo' <<<"$output") == 1 ]]
}

# Of three suites, apt has fetched one of Debian's and one of another vendor's.
unfetched_suites() {
   local main='file:/mirror/ bookworm' vendor='file:/vendor/ bookworm'
   local security='file:/security/ bookworm-security'
   # shellcheck disable=SC2317 # apt_suites calls it.
   apt-get() {
      case ${*: -1} in
      Origin*) echo "$main" ;;
      --no-release-info) printf '%s\n' "$main" "$vendor" "$security" ;;
      *) printf '%s\n' "$main" "$vendor" ;;
      esac
   }
   [[ $(apt_suites bookworm) == "$main"$'\n'"$security" ]]
}

# expect_counts 'PASSED FAILED SKIPPED' EXIT-STATUS TAP
expect_counts() {
   TALLY=$SCRATCH/tally
   : >"$TALLY"
   printf %b "$3" >"$SCRATCH/tap"
   tally_tap program "$SCRATCH/tap" "$2"
   [[ $(<"$TALLY") == "$1" ]] || die "counted $(<"$TALLY"), not $1"
}

counting() {
   expect_counts '2 0 0' 0 '1..2\nok 1\nok 2 - b\n# ok - group\n'
   expect_status 0 print_totals
   expect_line '^2 passed, 0 failed$'
   expect_counts '1 1 1' 1 '1..3\nok 1\nnot ok 2\nok 3 # SKIP why\n'
   expect_status 1 print_totals
   expect_counts '1 1 0' 0 '1..2\nok 1\n'
   expect_counts '1 1 0' 139 '1..1\nok 1\n'
   expect_counts '0 1 0' 0 ''
}

# Speaks deqp-vk's language. What a case does is in its name.
write_fake_deqp() {
   cat >"$SCRATCH/deqp-vk" <<'EOF'
#!/bin/bash
for argument; do
   case $argument in
   --deqp-runmode=*) printf 'TEST: dEQP-VK.%s\n' a.x.{Pass,crash,NotSupported} a.y.{hang,Fail,Pass} && exit ;;
   --deqp-caselist-file=*) list=${argument#*=} ;;
   --deqp-compute-only=enable) forced=NotSupported ;;
   esac
done
while read -r name; do
   echo "Test case '$name'.."
   case $name in
   *crash) kill -SEGV $$ ;;
   *hang) exec sleep 100 ;;
   *) echo "  ${forced:-${name##*.}} (detail)" ;;
   esac
done <"$list"
EOF
   chmod +x "$SCRATCH/deqp-vk"
}

cts_runner() {
   local cts=(./run cts --no-build --out "$SCRATCH/cts" --timeout 3)
   write_fake_deqp
   expect_status 1 "${cts[@]}" "$SCRATCH/deqp-vk" '*'
   expect_line '^a.x +3 +1 +1 +0 +1 +0$'
   expect_line '^a.y +3 +1 +0 +1 +0 +1$'
   expect_status 0 "${cts[@]}" --jobs 2 --stride 5 "$SCRATCH/deqp-vk" '*'
   expect_line '^total +2 +2 +0 +0 +0 +0$'
}

cts_selection() {
   local cts=(./run cts --no-build --out "$SCRATCH/cts")
   write_fake_deqp
   expect_status 1 "${cts[@]}" --stride 2 --offset 2 "$SCRATCH/deqp-vk" '*'
   expect_line '^total +2 +0 +1 +1 +0 +0$'
   expect_status 1 "${cts[@]}" --list "$SCRATCH/cts/failed.tsv" "$SCRATCH/deqp-vk" '*'
   expect_line '^total +1 +0 +0 +1 +0 +0$'
   expect_status 0 "${cts[@]}" --compute-only --stride 5 "$SCRATCH/deqp-vk" '*'
   expect_line '^total +2 +0 +2 +0 +0 +0$'
   expect_status 0 "${cts[@]}" --list "$SCRATCH/cts/cases.txt" "$SCRATCH/deqp-vk" 'dEQP-VK.a.y.*'
   expect_line '^total +1 +1 +0 +0 +0 +0$'
   expect_status 1 "${cts[@]}" --offset 6 "$SCRATCH/deqp-vk" '*'
   expect_line 'no case is selected'
   expect_status 2 "${cts[@]}" --offset -1 "$SCRATCH/deqp-vk" '*'
}

check "bad arguments are refused" bad_arguments
check "every verb has help" every_verb_has_help
check "another distribution is told what is missing" other_distribution
check "the probes find what the packages install" probes_match_packages
if debian_release >/dev/null; then
   check "a user is asked for privileges only to install packages" privileges_only_to_install
else
   skip "a user is asked for privileges only to install packages" "not Debian"
fi
check "a Debian suite is used even if apt has never fetched it" unfetched_suites
check "a crash, a short plan and silence all count as failures" counting
check "the CTS runner survives a crash and a hang" cts_runner
check "the CTS runner selects cases by stride, offset and list" cts_selection
finish
