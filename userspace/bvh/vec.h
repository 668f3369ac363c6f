/* SPDX-License-Identifier: MIT */

/* Points and boxes as vectors of four, which give the same bits on every CPU. */

#ifndef RTA_VEC_H
#define RTA_VEC_H

#include <assert.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the card is little-endian");

#define RTA_INLINE      static inline __attribute__((always_inline))
#define RTA_NOINLINE    __attribute__((noinline))
#define RTA_UNLIKELY(x) __builtin_expect(!!(x), 0)
#define RTA_MIN(a, b)   ((a) < (b) ? (a) : (b))
#define RTA_MAX(a, b)   ((a) > (b) ? (a) : (b))

#define RTA_CACHE_LINE 64

/* Boxes are cut off here, and so is 1 / direction, so that their product is finite. */
#define RTA_FAR 0x1p60f

typedef float rta_f4 __attribute__((vector_size(16)));
typedef uint64_t rta_l2 __attribute__((vector_size(16)));
typedef int32_t rta_i4 __attribute__((vector_size(16)));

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
RTA_DEFINE_ACCESS(f4, rta_f4)

/*
 * Makes the compiler forget where a value came from. Otherwise it may load it again after a check,
 * from memory that a client has changed since.
 */
#define RTA_SETTLE(value)       __asm__("" : "+r"(value))
#define RTA_SETTLE_COPY(object) __asm__("" : "+m"(object))

RTA_INLINE uint32_t
rta_read_u32(const void *from)
{
   uint32_t value = rta_load_u32(from);

   RTA_SETTLE(value);
   return value;
}

RTA_INLINE uint32_t
rta_float_bits(float value)
{
   return rta_load_u32(&value);
}

RTA_INLINE rta_f4
rta_splat(float value)
{
   return (rta_f4){value, value, value, value};
}

RTA_INLINE rta_f4
rta_load_f3(const void *from)
{
   const uint8_t *bytes = from;

   return (rta_f4)(rta_l2){rta_load_u64(bytes), rta_load_u32(bytes + 8)};
}

RTA_INLINE rta_f4
rta_xyz(rta_f4 v)
{
   return (rta_f4)((rta_i4)v & (rta_i4){-1, -1, -1, 0});
}

RTA_INLINE rta_f4
rta_abs(rta_f4 v)
{
   return (rta_f4)((rta_i4)v & INT32_MAX);
}

RTA_INLINE rta_f4
rta_select(rta_i4 condition, rta_f4 yes, rta_f4 no)
{
   return (rta_f4)((condition & (rta_i4)yes) | (~condition & (rta_i4)no));
}

/* Both give b where either is NaN. */
RTA_INLINE rta_f4
rta_min(rta_f4 a, rta_f4 b)
{
#ifdef __SSE2__
   return _mm_min_ps(a, b);
#else
   return rta_select(a < b, a, b);
#endif
}

RTA_INLINE rta_f4
rta_max(rta_f4 a, rta_f4 b)
{
#ifdef __SSE2__
   return _mm_max_ps(a, b);
#else
   return rta_select(a > b, a, b);
#endif
}

RTA_INLINE float
rta_max3(rta_f4 v)
{
   const float xy = RTA_MAX(v[0], v[1]);

   return RTA_MAX(xy, v[2]);
}

/* Bit i is the sign of element i. */
RTA_INLINE uint32_t
rta_signs(rta_i4 v)
{
#ifdef __SSE2__
   return _mm_movemask_ps((rta_f4)v);
#else
   return (v[0] < 0) | (v[1] < 0) << 1 | (v[2] < 0) << 2 | (v[3] < 0) << 3;
#endif
}

RTA_INLINE rta_f4
rta_transform_point(const rta_f4 columns[4], rta_f4 p)
{
   return rta_xyz(columns[0] * p[0] + columns[1] * p[1] + columns[2] * p[2] + columns[3]);
}

struct rta_box {
   rta_f4 lower;
   rta_f4 upper;
};

RTA_INLINE struct rta_box
rta_box_empty(void)
{
   return (struct rta_box){rta_splat(INFINITY), rta_splat(-INFINITY)};
}

RTA_INLINE bool
rta_box_is_empty(struct rta_box box)
{
   return (rta_signs(box.lower <= box.upper) & 7) != 7;
}

/* A NaN in what is added leaves the box as it was. */
RTA_INLINE struct rta_box
rta_box_add(struct rta_box box, struct rta_box added)
{
   return (struct rta_box){rta_min(added.lower, box.lower), rta_max(added.upper, box.upper)};
}

RTA_INLINE struct rta_box
rta_box_add_point(struct rta_box box, rta_f4 point)
{
   return rta_box_add(box, (struct rta_box){point, point});
}

/* Makes any box finite and not empty. */
RTA_INLINE struct rta_box
rta_box_tame(struct rta_box box)
{
   const rta_f4 lower = rta_min(rta_max(box.lower, rta_splat(-RTA_FAR)), rta_splat(RTA_FAR));

   return (struct rta_box){lower, rta_min(rta_max(box.upper, lower), rta_splat(RTA_FAR))};
}

RTA_INLINE float
rta_box_half_area(struct rta_box box)
{
   const rta_f4 size = box.upper - box.lower;

   return size[0] * (size[1] + size[2]) + size[1] * size[2];
}

#endif
