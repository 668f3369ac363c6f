/* SPDX-License-Identifier: MIT */

/* Compiler hints, unaligned accesses, and the bits of floating-point numbers. */

#ifndef RTA_SIMD_SCALAR_H
#define RTA_SIMD_SCALAR_H

#include <assert.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the card is little-endian");

/* A sanitizer adds its checks to every inlined copy, which takes the compiler minutes a file. */
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define RTA_INLINE static inline
#else
#define RTA_INLINE static inline __attribute__((always_inline))
#endif

#define RTA_NOINLINE    __attribute__((noinline))
#define RTA_UNLIKELY(x) __builtin_expect(!!(x), 0)
#define RTA_MIN(a, b)   ((a) < (b) ? (a) : (b))
#define RTA_MAX(a, b)   ((a) > (b) ? (a) : (b))

#define RTA_CACHE_LINE 64

/* Goes through the numbers of the bits that are set, lowest first. */
#define rta_foreach_bit(bit, mask)                                                                 \
   for (uint64_t bit, bit##_left = (mask); bit##_left && (bit = __builtin_ctzll(bit##_left), 1);   \
        bit##_left &= bit##_left - 1)

RTA_INLINE uint64_t
rta_div_up(uint64_t value, uint64_t divisor)
{
   return (value + divisor - 1) / divisor;
}

RTA_INLINE uint64_t
rta_align(uint64_t value, uint64_t alignment)
{
   return rta_div_up(value, alignment) * alignment;
}

#define RTA_DEFINE_ACCESS(name, type)                                                              \
   RTA_INLINE type rta_load_##name(const void *from)                                               \
   {                                                                                               \
      type value;                                                                                  \
      memcpy(&value, from, sizeof(value));                                                         \
      return value;                                                                                \
   }                                                                                               \
   RTA_INLINE void rta_store_##name(void *to, type value)                                          \
   {                                                                                               \
      memcpy(to, &value, sizeof(value));                                                           \
   }

/* At any alignment. */
RTA_DEFINE_ACCESS(u16, uint16_t)
RTA_DEFINE_ACCESS(u32, uint32_t)
RTA_DEFINE_ACCESS(u64, uint64_t)
RTA_DEFINE_ACCESS(f32, float)

/*
 * Makes the compiler forget where a value came from. Otherwise it may load it again after a check,
 * from memory that a client has changed since.
 */
#define RTA_NO_RELOAD(value)         __asm__("" : "+r"(value))
#define RTA_NO_RELOAD_OBJECT(object) __asm__("" : "+m"(object))

RTA_INLINE uint32_t
rta_read_u32(const void *from)
{
   uint32_t value = rta_load_u32(from);

   RTA_NO_RELOAD(value);
   return value;
}

RTA_INLINE uint32_t
rta_float_bits(float value)
{
   return rta_load_u32(&value);
}

RTA_INLINE float
rta_as_float(uint64_t bits)
{
   const uint32_t low = (uint32_t)bits;
   float value;

   memcpy(&value, &low, sizeof(value));
   return value;
}

RTA_INLINE double
rta_as_double(uint64_t bits)
{
   double value;

   memcpy(&value, &bits, sizeof(value));
   return value;
}

RTA_INLINE uint64_t
rta_double_bits(double value)
{
   uint64_t bits;

   memcpy(&bits, &value, sizeof(bits));
   return bits;
}

#endif
