/* SPDX-License-Identifier: MIT */

/* Which vector instructions to use. Every path gives the same results. */

#ifndef RTA_SIMD_LEVEL_H
#define RTA_SIMD_LEVEL_H

/* The paths of this architecture. A CPU that has one has all those before it. */
enum rta_simd_level {
   RTA_SIMD_PORTABLE,
#if defined(__x86_64__)
   RTA_SIMD_AVX2,   /* x86-64-v3: with FMA, F16C, BMI1, BMI2 and LZCNT */
   RTA_SIMD_AVX512, /* x86-64-v4: F, BW, CD, DQ and VL */
#elif defined(__aarch64__)
   RTA_SIMD_NEON,
#endif
   RTA_SIMD_LEVEL_COUNT,
   RTA_SIMD_WIDEST = RTA_SIMD_LEVEL_COUNT - 1,
};

/* The best that the CPU has, or what RTACCEL_SIMD names if that is lower. */
enum rta_simd_level rta_simd_level(void);

/* For comparing the paths: replaces RTACCEL_SIMD's limit, and returns the level now in use. */
enum rta_simd_level rta_simd_limit(enum rta_simd_level limit);

const char *rta_simd_name(enum rta_simd_level level);

#endif
