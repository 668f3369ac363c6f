# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# Counts test cases. Each step adds a 'passed failed skipped' line to the file $TALLY.

# tally LABEL PASSED FAILED SKIPPED
tally() {
   local verdict=ok skipped=
   (($3 == 0)) || verdict=FAIL
   (($4 == 0)) || skipped=", $4 skipped"
   printf '%-4s %s (%d of %d%s)\n' "$verdict" "$1" "$2" $(($2 + $3)) "$skipped"
   echo "$2 $3 $4" >>"$TALLY"
}

# tally_tap LABEL LOG EXIT-STATUS
#
# A program that fails, falls short of its plan or reports nothing counts as one failed case,
# unless it has named a failed case itself.
tally_tap() {
   local passed failed skipped
   read -r passed failed skipped < <(awk -v status="$3" '
      /^1\.\.[0-9]+/ { planned += substr($1, 4) }
      /^(not )?ok( |$)/ {
         if (toupper($0) ~ /# *SKIP/) skipped++
         else if ($1 == "ok") passed++
         else failed++
      }
      END {
         if (!failed && (status != 0 || passed + skipped == 0 || passed + skipped < planned))
            failed = 1
         print passed + 0, failed + 0, skipped + 0
      }' "$2")
   tally "$1" "$passed" "$failed" "$skipped"
   if ((failed)); then
      grep -av '^ok ' "$2" | tail -n 40 | sed 's/^/     | /' || true
      echo "     exit status $3; the whole output is in $2"
   fi
}

# Prints the last line of a run, and fails if a case did or if none ran.
print_totals() {
   awk '{ passed += $1; failed += $2; skipped += $3 }
      END {
         if (skipped) print skipped " skipped"
         print passed + 0 " passed, " failed + 0 " failed"
         exit failed || !passed
      }' "$TALLY"
}
