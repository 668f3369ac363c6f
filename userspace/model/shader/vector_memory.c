/* SPDX-License-Identifier: MIT */

/* Moves a wave's data between registers and memory; compiled once for each width of host vector. */

#include "registers.h"

#define WORD sizeof(uint32_t)
#define QUAD 4

typedef uint32_t quad __attribute__((vector_size(QUAD * WORD), may_alias));

static inline uint32_t
least(vuint values)
{
#if WIDTH == 64
   return _mm512_reduce_min_epu32((native)values);
#else
   uint32_t result = values[0];

   for (unsigned i = 1; i < LANES; i++)
      result = values[i] < result ? values[i] : result;
   return result;
#endif
}

/* Adds each lane's address to its offset. False unless the upper halves agree. */
static bool
add_addresses(struct rta_wave *wave, const struct rta_operand *address, struct rta_access *access)
{
   const unsigned first = rta_first_lane(wave->active);
   const uint32_t upper =
      (rta_lane_value(wave, address, true, first) + access->offsets.lane[first]) >> 32;
   const struct stream low = stream(wave, address[0]);
   const struct stream high = stream(wave, address[1]);
   vuint *offsets = (vuint *)access->offsets.lane;
   uint64_t others = 0;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++) {
      offsets[i] += part(low, i);
      const vuint carried = part(high, i) - (vuint)(offsets[i] < part(low, i));
      others |= to_bits(carried != upper) << i * LANES;
   }
   access->base = (uint64_t)upper << 32;
   return !(others & wave->active);
}

static bool
locate(struct rta_wave *wave, const struct rta_op *op, bool global, struct rta_access *access)
{
   const struct rta_operand *sources = op->operands + op->destinations;
   const struct stream offset = stream(wave, sources[0]);
   const uint64_t active = wave->active;
   const uint32_t immediate = op->immediate;
   vuint *offsets = (vuint *)access->offsets.lane;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++)
      offsets[i] = part(offset, i) + immediate;

   access->base = 0;
   if (global && !sources[1].step && !sources[2].step)
      access->base = rta_lane_value(wave, &sources[1], true, 0);
   else if (global && !add_addresses(wave, &sources[1], access))
      return false;

   const uint32_t first = access->offsets.lane[rta_first_lane(active)];
   vuint low = splat(first);
   vuint high = low;
   vuint strays = {0};

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++) {
      offsets[i] = blend(active, i, offsets[i], splat(first));
      low = min_uint(low, offsets[i]);
      high = max_uint(high, offsets[i]);
   }

   const uint32_t start = least(low);
   UNROLLED
   for (unsigned i = 0; i < PARTS; i++) {
      offsets[i] -= start;
      strays |= offsets[i] ^ (lane_numbers() + i * LANES) * (uint32_t)WORD;
   }

   access->base += start;
   access->span = ~least(~high) - start;
   access->sequential = !to_bits(strays != 0);
   return true;
}

static inline void
transpose(quad rows[QUAD])
{
   const quad a = __builtin_shufflevector(rows[0], rows[1], 0, 4, 1, 5);
   const quad b = __builtin_shufflevector(rows[0], rows[1], 2, 6, 3, 7);
   const quad c = __builtin_shufflevector(rows[2], rows[3], 0, 4, 1, 5);
   const quad d = __builtin_shufflevector(rows[2], rows[3], 2, 6, 3, 7);

   rows[0] = __builtin_shufflevector(a, c, 0, 1, 4, 5);
   rows[1] = __builtin_shufflevector(a, c, 2, 3, 6, 7);
   rows[2] = __builtin_shufflevector(b, d, 0, 1, 4, 5);
   rows[3] = __builtin_shufflevector(b, d, 2, 3, 6, 7);
}

/* Four words of four lanes at a time. */
static inline void
gather_quads(struct rta_wave *wave, const struct rta_operand *to, const uint8_t *base,
             const uint32_t *offsets)
{
   quad *registers[QUAD];

   UNROLLED
   for (unsigned i = 0; i < QUAD; i++)
      registers[i] = (quad *)rta_register(wave, to[i]);

   for (unsigned lane = 0; lane < RTA_WAVE_LANES; lane += QUAD) {
      quad rows[QUAD];

      UNROLLED
      for (unsigned i = 0; i < QUAD; i++)
         memcpy(&rows[i], base + offsets[lane + i], sizeof(quad));
      transpose(rows);
      UNROLLED
      for (unsigned i = 0; i < QUAD; i++)
         registers[i][lane / QUAD] = rows[i];
   }
}

static void
gather(struct rta_wave *wave, const struct rta_operand *to, unsigned words, const uint8_t *base,
       const struct rta_access *access)
{
   const uint32_t *offsets = access->offsets.lane;
   unsigned word = 0;

   for (; word + QUAD <= words; word += QUAD)
      gather_quads(wave, &to[word], base + word * WORD, offsets);

   for (; word < words; word++) {
      const uint8_t *from = base + word * WORD;
      uint32_t *values = rta_register(wave, to[word]);

      if (access->sequential) {
         UNROLLED
         for (size_t i = 0; i < PARTS; i++)
            memcpy(values + i * LANES, from + i * WIDTH, WIDTH);
         continue;
      }

      UNROLLED
      for (unsigned lane = 0; lane < RTA_WAVE_LANES; lane++)
         memcpy(&values[lane], from + offsets[lane], WORD);
   }
}

static inline void
scatter_quads(struct rta_wave *wave, const struct rta_operand *from, uint8_t *base,
              const uint32_t *offsets)
{
   const uint64_t active = wave->active;
   struct stream registers[QUAD];

   UNROLLED
   for (unsigned i = 0; i < QUAD; i++) {
      registers[i] = stream(wave, from[i]);
      registers[i].step = from[i].step ? WORD : 0;
   }

   for (unsigned lane = 0; lane < RTA_WAVE_LANES; lane += QUAD) {
      quad rows[QUAD];

      UNROLLED
      for (unsigned i = 0; i < QUAD; i++)
         rows[i] = *(const quad *)(registers[i].data + lane * registers[i].step);
      transpose(rows);
      UNROLLED
      for (unsigned i = 0; i < QUAD; i++) {
         if (active >> (lane + i) & 1)
            memcpy(base + offsets[lane + i], &rows[i], sizeof(quad));
      }
   }
}

static void
scatter(struct rta_wave *wave, const struct rta_operand *from, unsigned words, uint8_t *base,
        const struct rta_access *access)
{
   const uint32_t *offsets = access->offsets.lane;
   unsigned word = 0;

   for (; word + QUAD <= words; word += QUAD)
      scatter_quads(wave, &from[word], base + word * WORD, offsets);

   for (; word < words; word++) {
      const struct stream values = stream(wave, from[word]);
      uint8_t *to = base + word * WORD;

      if (access->sequential && wave->active == RTA_ALL_LANES) {
         UNROLLED
         for (size_t i = 0; i < PARTS; i++)
            memcpy(to + i * WIDTH, values.data + i * values.step, WIDTH);
         continue;
      }

      const size_t step = values.step ? WORD : 0;
      RTA_FOREACH_LANE(lane, wave->active)
      memcpy(to + offsets[lane], values.data + lane * step, WORD);
   }
}

static void
copy(uint32_t *to, const uint32_t *from, uint32_t step, uint64_t lanes)
{
   const struct stream source = {(uint8_t *)from, step};
   vuint *parts = (vuint *)to;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++)
      parts[i] =
         lanes == RTA_ALL_LANES ? part(source, i) : blend(lanes, i, part(source, i), parts[i]);
}

static uint64_t
equal(const uint32_t *values, uint32_t value)
{
   uint64_t lanes = 0;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++)
      lanes |= to_bits(((const vuint *)values)[i] == value) << i * LANES;
   return lanes;
}

const struct rta_vector_memory RTA_THIS_PATH(rta_vector_memory) = {locate, gather, scatter, copy,
                                                                   equal};
