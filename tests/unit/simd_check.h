/* SPDX-License-Identifier: MIT */

#ifndef SIMD_CHECK_H
#define SIMD_CHECK_H

#include <stdint.h>

#include "simd/paths.h"

#define SIMD_CHECK_LANES 16 /* enough for the widest vector */

/* Returns the name of an operation that differs from plain C on these bits, or NULL. */
typedef const char *simd_check_func(const uint32_t operands[3][SIMD_CHECK_LANES]);
RTA_DECLARE_PATHS(simd_check_func, simd_check);

#endif
