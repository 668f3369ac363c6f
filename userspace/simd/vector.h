/* SPDX-License-Identifier: MIT */

/*
 * The widest host vector that the compiler's flags allow, and what the vector extensions of C
 * cannot say about it. Every function gives the same bits at each width.
 */

#ifndef RTA_SIMD_VECTOR_H
#define RTA_SIMD_VECTOR_H

#include "vec4.h"

#if defined(__AVX512F__)
#include <immintrin.h>
#define WIDTH           64
#define INTRINSIC(name) _mm512_##name
#define ROUND           _mm512_roundscale_ps
typedef __m512i native;
#elif defined(__AVX2__)
#include <immintrin.h>
#define WIDTH           32
#define INTRINSIC(name) _mm256_##name
#define ROUND           _mm256_round_ps
typedef __m256i native;
#else
#define WIDTH 16
#endif

/* The elements of a host vector, and the vectors that hold the 64 lanes of a wave. */
#define LANES (WIDTH / 4)
#define PARTS (64 / LANES)

#define UNROLLED _Pragma("GCC unroll 8")

typedef uint32_t vuint __attribute__((vector_size(WIDTH), may_alias));
typedef int32_t vint __attribute__((vector_size(WIDTH), may_alias));
typedef float vfloat __attribute__((vector_size(WIDTH), may_alias));

static inline vuint
splat(uint32_t value)
{
   return (vuint){0} + value;
}

static inline vfloat
splat_float(float value)
{
   return value - (vfloat){0};
}

static inline vuint
lane_numbers(void)
{
   vuint numbers = {0};

   UNROLLED
   for (unsigned i = 0; i < LANES; i++)
      numbers[i] = i;
   return numbers;
}

/* Takes a where the result of a comparison is true. */
static inline vuint
choose(vint condition, vuint a, vuint b)
{
   return (a & (vuint)condition) | (b & ~(vuint)condition);
}

static inline vfloat
choose_float(vint condition, vfloat a, vfloat b)
{
   return (vfloat)choose(condition, (vuint)a, (vuint)b);
}

/* Takes a in those lanes of part `index` that are set in a wave's mask. */
static inline vuint
blend(uint64_t lanes, unsigned index, vuint a, vuint b)
{
   const uint32_t bits = (uint32_t)(lanes >> index * LANES);

#if WIDTH == 64
   return (vuint)_mm512_mask_blend_epi32((__mmask16)bits, (native)b, (native)a);
#else
   const vuint bit = splat(1) << lane_numbers();
   return choose((bits & bit) == bit, a, b);
#endif
}

/* The result of a comparison as a bit for each lane. */
static inline uint64_t
to_bits(vint condition)
{
#if WIDTH == 64
   return _mm512_movepi32_mask((native)condition);
#elif WIDTH == 32
   return (uint32_t)_mm256_movemask_ps((__m256)condition);
#else
   return rta_signs(condition);
#endif
}

#define EACH_LANE(type, expression)                                                                \
   type result = {0};                                                                              \
   for (unsigned i = 0; i < LANES; i++)                                                            \
      result[i] = (expression);                                                                    \
   return result

/* The body of a function that has an AVX intrinsic, and otherwise goes lane by lane. */
#ifdef INTRINSIC
#define EITHER(type, intrinsic, expression) return (type)(intrinsic)
#else
#define EITHER(type, intrinsic, expression) EACH_LANE(type, expression)
#endif

/* The same for one that has a NEON intrinsic too. */
#ifdef RTA_NEON
#define ANY(type, avx, neon, expression) return (type)(neon)
#else
#define ANY(type, avx, neon, expression) EITHER(type, avx, expression)
#endif

static inline vuint
min_uint(vuint a, vuint b)
{
   ANY(vuint, INTRINSIC(min_epu32)((native)a, (native)b), vminq_u32(a, b),
       a[i] < b[i] ? a[i] : b[i]);
}

static inline vuint
max_uint(vuint a, vuint b)
{
   ANY(vuint, INTRINSIC(max_epu32)((native)a, (native)b), vmaxq_u32(a, b),
       a[i] > b[i] ? a[i] : b[i]);
}

static inline vuint
multiply_high(vuint a, vuint b)
{
#ifdef INTRINSIC
   typedef uint64_t vwide __attribute__((vector_size(WIDTH)));
   const vwide even = (vwide)INTRINSIC(mul_epu32)((native)a, (native)b);
   const vwide odd =
      (vwide)INTRINSIC(mul_epu32)((native)((vwide)a >> 32), (native)((vwide)b >> 32));
   return (vuint)(even >> 32 | odd >> 32 << 32);
#elif defined(RTA_NEON)
   return vuzp2q_u32((vuint)vmull_u32(vget_low_u32(a), vget_low_u32(b)),
                     (vuint)vmull_high_u32(a, b));
#else
   EACH_LANE(vuint, (uint64_t)a[i] * b[i] >> 32);
#endif
}

/* No divisor may be zero. */
static inline vuint
divide_uint(vuint a, vuint b)
{
#if WIDTH == 64
   /* A double's quotient of two 32-bit numbers never rounds up to the next integer. */
   typedef double vdouble __attribute__((vector_size(2 * WIDTH)));
   return __builtin_convertvector(
      __builtin_convertvector(a, vdouble) / __builtin_convertvector(b, vdouble), vuint);
#else
   EACH_LANE(vuint, a[i] / b[i]);
#endif
}

/* These two give b if either is a NaN. */
static inline vfloat
min_float(vfloat a, vfloat b)
{
#ifdef INTRINSIC
   return INTRINSIC(min_ps)(a, b);
#else
   return rta_min(a, b);
#endif
}

static inline vfloat
max_float(vfloat a, vfloat b)
{
#ifdef INTRINSIC
   return INTRINSIC(max_ps)(a, b);
#else
   return rta_max(a, b);
#endif
}

static inline vfloat
abs_float(vfloat a)
{
   return (vfloat)((vuint)a & INT32_MAX);
}

static inline vfloat
multiply_add(vfloat a, vfloat b, vfloat c)
{
   ANY(vfloat, INTRINSIC(fmadd_ps)(a, b, c), vfmaq_f32(c, a, b), fmaf(a[i], b[i], c[i]));
}

static inline vfloat
square_root(vfloat a)
{
   ANY(vfloat, INTRINSIC(sqrt_ps)(a), vsqrtq_f32(a), sqrtf(a[i]));
}

static inline vfloat
round_down(vfloat a)
{
   ANY(vfloat, ROUND(a, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC), vrndmq_f32(a), floorf(a[i]));
}

static inline vfloat
round_up(vfloat a)
{
   ANY(vfloat, ROUND(a, _MM_FROUND_TO_POS_INF | _MM_FROUND_NO_EXC), vrndpq_f32(a), ceilf(a[i]));
}

static inline vfloat
round_inward(vfloat a)
{
   ANY(vfloat, ROUND(a, _MM_FROUND_TO_ZERO | _MM_FROUND_NO_EXC), vrndq_f32(a), truncf(a[i]));
}

static inline vfloat
round_even(vfloat a)
{
   ANY(vfloat, ROUND(a, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC), vrndnq_f32(a), rintf(a[i]));
}

/* The least element. None may be a NaN, and the sign of a zero is not defined. */
static inline float
reduce_min_float(vfloat a)
{
#if WIDTH == 64
   return _mm512_reduce_min_ps(a);
#elif defined(RTA_NEON)
   return vminvq_f32(a);
#else
#if WIDTH == 32
   rta_f4 four = rta_min(_mm256_castps256_ps128(a), _mm256_extractf128_ps(a, 1));
#else
   rta_f4 four = a;
#endif
   four = rta_min(four, __builtin_shufflevector(four, four, 2, 3, 0, 1));
   return RTA_MIN(four[0], four[1]);
#endif
}

static inline vfloat
floats_from_bytes(const uint8_t bytes[LANES])
{
#if WIDTH == 64
   return _mm512_cvtepi32_ps(_mm512_cvtepu8_epi32(_mm_loadu_si128((const __m128i *)bytes)));
#elif defined(RTA_NEON)
   return vcvtq_f32_u32(vmovl_u16(vget_low_u16(vmovl_u8(vcreate_u8(rta_load_u32(bytes))))));
#else
   EITHER(vfloat, _mm256_cvtepi32_ps(_mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)bytes))),
          bytes[i]);
#endif
}

/*
 * For a function that takes vectors and returns to code that may use SSE. The compiler leaves the
 * registers' upper halves in use there, which slows that code down.
 */
RTA_INLINE void
leave_vector_code(void)
{
#ifdef INTRINSIC
   _mm256_zeroupper();
#endif
}

/* Copies one vector to an aligned place, past the caches where the CPU can. */
static inline void
stream_vector(void *dst, const void *src)
{
#if WIDTH == 64
   _mm512_stream_si512(dst, _mm512_loadu_si512(src));
#elif WIDTH == 32
   _mm256_stream_si256(dst, _mm256_loadu_si256(src));
#elif defined(__SSE2__)
   _mm_stream_si128(dst, _mm_loadu_si128(src));
#else
   memmove(dst, src, WIDTH);
#endif
}

#endif
