/* SPDX-License-Identifier: MIT */

/*
 * Fills host vectors from a place for each lane. These use plain loads and shuffles, because the
 * gather instructions of most CPUs are slower and move only one word of a lane at a time.
 */

#ifndef RTA_SIMD_GATHER_H
#define RTA_SIMD_GATHER_H

#include "vector.h"

/* Four lanes. Shuffles within a quad are the cheap ones at every width. */
typedef uint32_t vquad __attribute__((vector_size(16), may_alias));

#define QUADS (LANES / 4)

RTA_DEFINE_ACCESS(quad, vquad)

/* Where the lanes of one vector point: at base plus an offset, or at base plus a wide offset. */
struct places {
   uintptr_t base;
   const uint32_t *offsets;
   const uintptr_t *wide_offsets;
   bool wide;
};

RTA_INLINE struct places
places_at(const void *base, const uint32_t *offsets)
{
   return (struct places){.base = (uintptr_t)base, .offsets = offsets};
}

/* The places of the lanes from `first` on. */
RTA_INLINE struct places
places_from(struct places places, unsigned first)
{
   if (places.wide)
      places.wide_offsets += first;
   else
      places.offsets += first;
   return places;
}

RTA_INLINE uint8_t *
place(struct places places, unsigned lane)
{
   return (uint8_t *)(places.base +
                      (places.wide ? places.wide_offsets[lane] : places.offsets[lane]));
}

RTA_INLINE vuint
join_quads(const vquad quads[QUADS])
{
#if WIDTH == 64
   native all = _mm512_castsi128_si512((__m128i)quads[0]);

   all = _mm512_inserti32x4(all, (__m128i)quads[1], 1);
   all = _mm512_inserti32x4(all, (__m128i)quads[2], 2);
   return (vuint)_mm512_inserti32x4(all, (__m128i)quads[3], 3);
#elif WIDTH == 32
   return (vuint)_mm256_set_m128i((__m128i)quads[1], (__m128i)quads[0]);
#else
   return quads[0];
#endif
}

/* Makes each quad from lanes i and j of a's quad, then lanes k and l of b's. */
#ifdef INTRINSIC
#define MIX_QUADS(a, b, i, j, k, l)                                                                \
   ((vuint)INTRINSIC(shuffle_ps)((vfloat)(a), (vfloat)(b), _MM_SHUFFLE(l, k, j, i)))
#else
#define MIX_QUADS(a, b, i, j, k, l)                                                                \
   __builtin_shufflevector((vuint)(a), (vuint)(b), i, j, (k) + 4, (l) + 4)
#endif

/* Gives each lane the value of one lane of its quad. */
#define QUAD_LANE(a, i) MIX_QUADS(a, a, i, i, i, i)

/* Transposes the 4 x 4 words that each quad has in four vectors. */
RTA_INLINE void
transpose_quads(vuint rows[4])
{
   const vuint a = MIX_QUADS(rows[0], rows[1], 0, 1, 0, 1);
   const vuint b = MIX_QUADS(rows[0], rows[1], 2, 3, 2, 3);
   const vuint c = MIX_QUADS(rows[2], rows[3], 0, 1, 0, 1);
   const vuint d = MIX_QUADS(rows[2], rows[3], 2, 3, 2, 3);

   rows[0] = MIX_QUADS(a, c, 0, 2, 0, 2);
   rows[1] = MIX_QUADS(a, c, 1, 3, 1, 3);
   rows[2] = MIX_QUADS(b, d, 0, 2, 0, 2);
   rows[3] = MIX_QUADS(b, d, 1, 3, 1, 3);
}

/* The 16 bytes that one lane of each quad points at. */
RTA_INLINE vuint
load_quads(struct places places, unsigned lane)
{
   vquad quads[QUADS];

   UNROLLED
   for (unsigned q = 0; q < QUADS; q++)
      quads[q] = rta_load_quad(place(places, 4 * q + lane));
   return join_quads(quads);
}

/* The 8 bytes that each of two lanes of each quad points at. */
RTA_INLINE vuint
load_pairs(struct places places, unsigned first, unsigned second)
{
   vquad quads[QUADS];

   UNROLLED
   for (unsigned q = 0; q < QUADS; q++)
      quads[q] = (vquad)(rta_l2){rta_load_u64(place(places, 4 * q + first)),
                                 rta_load_u64(place(places, 4 * q + second))};
   return join_quads(quads);
}

RTA_INLINE uint32_t
load_narrow(const uint8_t *from, unsigned size)
{
   return size == 1 ? *from : size == 2 ? rta_load_u16(from) : rta_load_u32(from);
}

/* One, two or four bytes for each lane. */
RTA_INLINE vuint
gather_narrow(struct places places, unsigned size)
{
   vquad quads[QUADS];

   UNROLLED
   for (unsigned q = 0; q < QUADS; q++) {
      quads[q] = (vquad){
         load_narrow(place(places, 4 * q), size), load_narrow(place(places, 4 * q + 1), size),
         load_narrow(place(places, 4 * q + 2), size), load_narrow(place(places, 4 * q + 3), size)};
   }
   return join_quads(quads);
}

/* For each lane, a power of two up to 16 bytes. Word n of every lane goes to words[n]. */
RTA_INLINE void
gather_words(struct places places, unsigned size, vuint words[4])
{
   if (size == 16) {
      UNROLLED
      for (unsigned lane = 0; lane < 4; lane++)
         words[lane] = load_quads(places, lane);
      transpose_quads(words);
   } else if (size == 8) {
      const vuint a = load_pairs(places, 0, 1), b = load_pairs(places, 2, 3);

      words[0] = MIX_QUADS(a, b, 0, 2, 0, 2);
      words[1] = MIX_QUADS(a, b, 1, 3, 1, 3);
   } else {
      words[0] = gather_narrow(places, size);
   }
}

/* Whether each lane has the word after its neighbour's, within runs of 2 or 4 lanes. */
RTA_INLINE bool
in_runs(vuint offsets, unsigned length)
{
   const vuint first =
      length == 4 ? QUAD_LANE(offsets, 0) : MIX_QUADS(offsets, offsets, 0, 0, 2, 2);

   return !to_bits((offsets != first + lane_numbers() % length * 4) | (offsets < first));
}

/*
 * A word for each lane, from offsets that are aligned like a vector. Neighbours in a workgroup or
 * in a quad of fragments often read neighbouring words, and then share a load.
 */
RTA_INLINE vuint
gather_word_runs(struct places places)
{
   const vuint offsets = *(const vuint *)places.offsets;

   /* Loading the offsets is faster than extracting them from the vector. */
   RTA_NO_RELOAD(places.offsets);
   if (in_runs(offsets, 4))
      return load_quads(places, 0);
   if (in_runs(offsets, 2))
      return load_pairs(places, 0, 2);
   return gather_narrow(places, sizeof(uint32_t));
}

/* These two take part `index` of a wave's mask, and touch only the words of its lanes. */
RTA_INLINE vuint
load_lanes(const void *from, uint64_t lanes, unsigned index)
{
#if WIDTH == 64
   return (vuint)_mm512_maskz_loadu_epi32((__mmask16)(lanes >> index * LANES), from);
#elif WIDTH == 32
   return (vuint)_mm256_maskload_epi32(from, (native)blend(lanes, index, ~splat(0), splat(0)));
#else
   EACH_LANE(vuint, lanes >> (index * LANES + i) & 1
                       ? rta_load_u32((const void *)((uintptr_t)from + 4 * i))
                       : 0);
#endif
}

RTA_INLINE void
store_lanes(void *to, uint64_t lanes, unsigned index, vuint values)
{
   const uint32_t all = (1U << LANES) - 1, bits = lanes >> index * LANES & all;

   /* A later load gets a whole store's bytes sooner, and AVX2's masked store is slow on AMD. */
   if (bits == all) {
      memcpy(to, &values, WIDTH);
      return;
   }
#if WIDTH == 64
   _mm512_mask_storeu_epi32(to, (__mmask16)bits, (native)values);
#else
   for (uint32_t rest = bits; rest; rest &= rest - 1)
      rta_store_u32((void *)((uintptr_t)to + 4 * __builtin_ctz(rest)), values[__builtin_ctz(rest)]);
#endif
}

#if WIDTH == 64
/* Looks among the 32 entries from `first` on, or as many as the table has left. */
RTA_INLINE native
look_up_32(const uint32_t *table, unsigned count, unsigned first, vuint index)
{
   if (first >= count)
      return _mm512_setzero_si512();

   const uint32_t present = count - first < 32 ? (1U << (count - first)) - 1 : UINT32_MAX;
   const native low = _mm512_maskz_loadu_epi32((__mmask16)present, table + first);

   if (count - first <= 16)
      return _mm512_permutexvar_epi32((native)index, low);
   return _mm512_permutex2var_epi32(low, (native)index,
                                    _mm512_maskz_loadu_epi32(present >> 16, table + first + 16));
}
#endif

/* table[index], for a table of words whose count is a constant up to 256. */
RTA_INLINE vuint
look_up(const void *table, unsigned count, vuint index)
{
#if WIDTH == 64
   native found[8];

   UNROLLED
   for (unsigned i = 0; i < 8; i++)
      found[i] = look_up_32(table, count, 32 * i, index);

   UNROLLED
   for (unsigned step = 1; 32 * step < count; step *= 2) {
      const __mmask16 upper = _mm512_test_epi32_mask((native)index, (native)splat(32 * step));

      UNROLLED
      for (unsigned i = 0; i < 8; i += 2 * step)
         found[i] = _mm512_mask_blend_epi32(upper, found[i], found[i + step]);
   }
   return (vuint)found[0];
#else
   union {
      vuint vector;
      uint32_t lanes[LANES];
   } offsets = {index * (uint32_t)sizeof(uint32_t)};

   /* Loading the offsets is faster than extracting them. */
   RTA_NO_RELOAD_OBJECT(offsets);
   return gather_narrow(places_at(table, offsets.lanes), sizeof(uint32_t));
#endif
}

#endif
