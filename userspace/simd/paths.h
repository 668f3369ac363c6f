/* SPDX-License-Identifier: MIT */

/* The functions that are compiled once for each SIMD level, with RTA_PATH set to its name. */

#ifndef RTA_SIMD_PATHS_H
#define RTA_SIMD_PATHS_H

#include "level.h"

#define RTA_PASTE(name, path)  name##_##path
#define RTA_SUFFIX(name, path) RTA_PASTE(name, path)

/* For the definition. */
#define RTA_THIS_PATH(name) RTA_SUFFIX(name, RTA_PATH)

#define RTA_DECLARE_PATHS(type, name) type name##_portable, name##_avx2, name##_avx512, name##_neon

/* For the call. */
#if defined(__x86_64__)
#define RTA_PATH_FOR(level, name)                                                                  \
   ((level) == RTA_SIMD_AVX512 ? name##_avx512                                                     \
    : (level) == RTA_SIMD_AVX2 ? name##_avx2                                                       \
                               : name##_portable)
#elif defined(__aarch64__)
#define RTA_PATH_FOR(level, name) ((level) == RTA_SIMD_NEON ? name##_neon : name##_portable)
#else
#define RTA_PATH_FOR(level, name) name##_portable
#endif

#define RTA_BEST_PATH(name) RTA_PATH_FOR(rta_simd_level(), name)

#endif
