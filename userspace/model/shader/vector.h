/* SPDX-License-Identifier: MIT */

/* A wave's registers as host vectors. Every function gives the same bits at each width. */

#ifndef RTA_VECTOR_H
#define RTA_VECTOR_H

#include <math.h>

#include "bvh/wide.h"
#include "wave.h"

#if WIDTH == 64
#define PATH(name) name##_avx512
#define ROUND      _mm512_roundscale_ps
#elif WIDTH == 32
#define PATH(name) name##_avx2
#define ROUND      _mm256_round_ps
#else
#define PATH(name) name##_portable
#endif

extern const struct rta_vector_memory PATH(rta_vector_memory);

/* A register, a host vector at a time. */
struct stream {
   uint8_t *data;
   size_t step;
};

static inline struct stream
stream(struct rta_wave *wave, struct rta_operand operand)
{
   return (struct stream){(uint8_t *)wave + operand.offset, operand.step};
}

static inline vuint
part(struct stream from, unsigned index)
{
   return *(const vuint *)(from.data + index * from.step);
}

static inline vfloat
multiply_add(vfloat a, vfloat b, vfloat c)
{
   EITHER(vfloat, INTRINSIC(fmadd_ps)(a, b, c), fmaf(a[i], b[i], c[i]));
}

static inline vfloat
square_root(vfloat a)
{
   EITHER(vfloat, INTRINSIC(sqrt_ps)(a), sqrtf(a[i]));
}

static inline vfloat
round_down(vfloat a)
{
   EITHER(vfloat, ROUND(a, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC), floorf(a[i]));
}

static inline vfloat
round_up(vfloat a)
{
   EITHER(vfloat, ROUND(a, _MM_FROUND_TO_POS_INF | _MM_FROUND_NO_EXC), ceilf(a[i]));
}

static inline vfloat
round_inward(vfloat a)
{
   EITHER(vfloat, ROUND(a, _MM_FROUND_TO_ZERO | _MM_FROUND_NO_EXC), truncf(a[i]));
}

static inline vfloat
round_even(vfloat a)
{
   EITHER(vfloat, ROUND(a, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC), rintf(a[i]));
}

#endif
