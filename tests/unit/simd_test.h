/* SPDX-License-Identifier: MIT */

/* Choosing a SIMD path in a test. A path that the CPU lacks is reported as a skipped case. */

#ifndef SIMD_TEST_H
#define SIMD_TEST_H

#include <stdbool.h>
#include <stdio.h>

#include "simd/level.h"

static bool missed_paths[RTA_SIMD_LEVEL_COUNT];

/* False if the CPU lacks the path. Its best one is then in use. */
static inline bool
use_path(enum rta_simd_level level)
{
   missed_paths[level] = rta_simd_limit(level) != level;
   return !missed_paths[level];
}

/* Runs the statement that follows on each path that this CPU has. */
#define for_each_path(level)                                                                       \
   for (enum rta_simd_level level = 0; level < RTA_SIMD_LEVEL_COUNT; level++)                      \
      for (bool once_ = use_path(level); once_; once_ = false)

static void __attribute__((destructor))
report_missed_paths(void)
{
   for (enum rta_simd_level level = 0; level < RTA_SIMD_LEVEL_COUNT; level++) {
      if (missed_paths[level])
         printf("1..1\nok 1 - the %s path # SKIP this CPU lacks it\n", rta_simd_name(level));
   }
}

#endif
