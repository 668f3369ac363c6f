/* SPDX-License-Identifier: MIT */

#include "level.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#if defined(__x86_64__)
static const char *const names[RTA_SIMD_LEVEL_COUNT] = {"portable", "avx2", "avx512"};
#define CHOICES "portable, avx2 or avx512"
#elif defined(__aarch64__)
static const char *const names[RTA_SIMD_LEVEL_COUNT] = {"portable", "neon"};
#define CHOICES "portable or neon"
#else
static const char *const names[RTA_SIMD_LEVEL_COUNT] = {"portable"};
#define CHOICES "portable"
#endif

/* RTA_SIMD_LEVEL_COUNT until the first use. */
static _Atomic enum rta_simd_level current = RTA_SIMD_LEVEL_COUNT;

static enum rta_simd_level
cpu_level(void)
{
#ifdef __x86_64__
   __builtin_cpu_init();
   /* Every CPU with these has the rest of x86-64-v3, which not every compiler can ask about. */
   if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") ||
       !__builtin_cpu_supports("bmi") || !__builtin_cpu_supports("bmi2"))
      return RTA_SIMD_PORTABLE;
   if (!__builtin_cpu_supports("avx512f") || !__builtin_cpu_supports("avx512bw") ||
       !__builtin_cpu_supports("avx512cd") || !__builtin_cpu_supports("avx512dq") ||
       !__builtin_cpu_supports("avx512vl"))
      return RTA_SIMD_AVX2;
   return RTA_SIMD_AVX512;
#else
   /* Linux on arm64 requires NEON. */
   return RTA_SIMD_WIDEST;
#endif
}

static enum rta_simd_level
environment_limit(void)
{
   const char *name = getenv("RTACCEL_SIMD");
   if (!name || !*name)
      return RTA_SIMD_WIDEST;

   for (enum rta_simd_level level = 0; level < RTA_SIMD_LEVEL_COUNT; level++) {
      if (!strcmp(name, rta_simd_name(level)))
         return level;
   }
   fprintf(stderr, "rtaccel: ignoring RTACCEL_SIMD=%s: it must be " CHOICES "\n", name);
   return RTA_SIMD_WIDEST;
}

enum rta_simd_level
rta_simd_limit(enum rta_simd_level limit)
{
   const enum rta_simd_level cpu = cpu_level();
   const enum rta_simd_level level = limit < cpu ? limit : cpu;

   atomic_store_explicit(&current, level, memory_order_relaxed);
   return level;
}

enum rta_simd_level
rta_simd_level(void)
{
   const enum rta_simd_level level = atomic_load_explicit(&current, memory_order_relaxed);

   return level < RTA_SIMD_LEVEL_COUNT ? level : rta_simd_limit(environment_limit());
}

const char *
rta_simd_name(enum rta_simd_level level)
{
   return names[level];
}
