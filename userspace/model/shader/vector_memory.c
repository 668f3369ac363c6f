/* SPDX-License-Identifier: MIT */

/*
 * The fast ways to move a wave's data between registers and memory; compiled once for each width of
 * host vector. They take an access only if all of it is in bounds, and leave any other to the plain
 * handlers of memory.c and private.c. A load may change the inactive lanes of its destinations.
 */

#include "simd/compare.h"
#include "simd/gather.h"

#include "registers.h"
#include "transfer.h"

#define WORD 4U

/* A wave that moves words in order is probably followed by those that move the next ones. */
#define READ_AHEAD (8 * RTA_VECTOR_SIZE)

#define PART_LANES(index) (((1ULL << LANES) - 1) << (index) * LANES)

/* The offsets from `first` to `last`, each with the bytes of one lane, are at host + offset. */
struct window {
   uintptr_t host;
   uint32_t first, last;
};

RTA_INLINE vuint *
parts_of(struct rta_wave *wave, struct rta_operand operand)
{
   return (vuint *)rta_register(wave, operand);
}

/* Finds the window that an offset from a base lies in. False if there is none. */
RTA_INLINE bool
find_window(struct rta_wave *wave, struct rta_transfer transfer, uint64_t base, uint32_t offset,
            struct window *window)
{
   struct rta_extent extent;

   if (transfer.space < RTA_SPACE_GLOBAL) {
      extent = rta_card_memory(wave, transfer.space);
      *window = (struct window){(uintptr_t)extent.host, 0, (uint32_t)extent.size - transfer.size};
      return (uint64_t)offset + transfer.size <= extent.size;
   }

   if (!rta_core_translate(wave->machine->core, base + offset, &extent) ||
       (transfer.store && !extent.writable))
      return false;

   const uint64_t before = base + offset - extent.address, after = extent.size - before;
   window->host = (uintptr_t)extent.host + before - offset;
   window->first = offset - RTA_MIN(before, offset);
   window->last = RTA_MIN(offset + after - transfer.size, UINT32_MAX);
   return transfer.size <= after;
}

/* A load into scalars, whose one lane is the first that is active. */
RTA_INLINE bool
load_scalars(struct rta_wave *wave, const struct rta_op *op, enum rta_space space)
{
   const struct rta_transfer transfer = rta_transfer_of(op, space, false, op->destinations, WORD);
   const struct rta_operand *sources = transfer.sources;
   const unsigned lane = rta_first_lane(wave->active);
   const uint32_t offset = rta_lane(wave, sources[RTA_SOURCE_OFFSET], lane) + op->immediate;
   const uint64_t base =
      space < RTA_SPACE_GLOBAL ? 0 : rta_lane_value(wave, &sources[RTA_SOURCE_ADDRESS], true, lane);
   struct window window;

   if (space == RTA_SPACE_BUFFER &&
       (uint64_t)offset + transfer.size > rta_lane(wave, sources[RTA_SOURCE_BUFFER_SIZE], lane))
      return false;
   if (!find_window(wave, transfer, base, offset, &window))
      return false;

   for (unsigned word = 0; word < transfer.count; word++) {
      const vuint value = splat(rta_load_u32((const void *)(window.host + offset + word * WORD)));
      vuint *to = parts_of(wave, transfer.registers[word]);

      UNROLLED
      for (unsigned i = 0; i < RTA_SCALAR_SIZE / WIDTH; i++)
         to[i] = value;
   }
   return true;
}

/* Loads up to four words of one part, from `word` on. */
RTA_INLINE void
gather_part(struct rta_wave *wave, const struct rta_operand *to, struct places places,
            unsigned index, unsigned word, unsigned size)
{
   vuint words[4];

   places.base += word * WORD;
   gather_words(places, size, words);
   UNROLLED
   for (unsigned i = 0; i < rta_div_up(size, WORD); i++)
      parts_of(wave, to[word + i])[index] = words[i];
}

/* Every lane must have a place that can be read, active or not. */
RTA_INLINE void
gather(struct rta_wave *wave, struct rta_transfer transfer, struct places all)
{
   const struct rta_operand *to = transfer.registers;
   const unsigned count = transfer.count;
   const uint64_t active = wave->active;

   for (unsigned i = 0; i < PARTS; i++) {
      const struct places places = places_from(all, i * LANES);

      if (!(active & PART_LANES(i)))
         continue;

      if (count >= 4) {
         /* The last four words may overlap those before them. */
         for (unsigned word = 0; word < count; word += 4)
            gather_part(wave, to, places, i, RTA_MIN(word, count - 4), 4 * WORD);
      } else if (count >= 2) {
         gather_part(wave, to, places, i, 0, 2 * WORD);
         if (count == 3)
            gather_part(wave, to, places, i, 2, WORD);
      } else if (transfer.size == WORD && !places.wide) {
         parts_of(wave, to[0])[i] = gather_word_runs(places);
      } else if (transfer.size == WORD) {
         gather_part(wave, to, places, i, 0, WORD);
      } else if (transfer.size == 2) {
         gather_part(wave, to, places, i, 0, 2);
      } else {
         gather_part(wave, to, places, i, 0, 1);
      }
   }
}

RTA_INLINE void
scatter_four_words(struct rta_wave *wave, const struct rta_operand *from, struct places places)
{
   const uint64_t active = wave->active;
   vuint rows[4][PARTS];

   for (unsigned i = 0; i < PARTS; i++) {
      vuint words[4];

      UNROLLED
      for (unsigned word = 0; word < 4; word++)
         words[word] = part(stream(wave, from[word]), i);
      transpose_quads(words);
      UNROLLED
      for (unsigned row = 0; row < 4; row++)
         rows[row][i] = words[row];
   }

   rta_foreach_bit(lane, active)
      rta_store_quad(place(places, lane), ((const vquad *)rows[lane % 4])[lane / 4]);
}

RTA_INLINE void
scatter_element(struct rta_wave *wave, struct rta_operand from, struct places places, unsigned size)
{
   const uint32_t *values = rta_register(wave, from);
   const uint64_t varying = from.step ? UINT64_MAX : 0;

   rta_foreach_bit(lane, wave->active)
      memcpy(place(places, lane), &values[lane & varying], size);
}

RTA_INLINE void
scatter(struct rta_wave *wave, struct rta_transfer transfer, struct places places)
{
   unsigned word = 0;

   for (; word + 4 <= transfer.count; word += 4, places.base += 4 * WORD)
      scatter_four_words(wave, &transfer.registers[word], places);

   for (; word < transfer.count; word++, places.base += WORD) {
      if (transfer.size >= WORD)
         scatter_element(wave, transfer.registers[word], places, WORD);
      else if (transfer.size == 2)
         scatter_element(wave, transfer.registers[word], places, 2);
      else
         scatter_element(wave, transfer.registers[word], places, 1);
   }
}

/* For lanes that point into different extents. The offsets include the immediate. */
static RTA_NOINLINE bool
move_apart(struct rta_wave *wave, const struct rta_transfer *transfer,
           const struct rta_lanes *offsets)
{
   static const uint32_t nothing[RTA_ISA_MAX_ACCESS_WORDS];
   const struct rta_operand *address = &transfer->sources[RTA_SOURCE_ADDRESS];
   struct rta_lanes spare[2];
   const uint32_t *low = rta_expand(wave, address[0], &spare[0]);
   const uint32_t *high = rta_expand(wave, address[1], &spare[1]);
   uint64_t addresses[RTA_WAVE_LANES];
   uintptr_t hosts[RTA_WAVE_LANES];

   for (unsigned lane = 0; lane < RTA_WAVE_LANES; lane++) {
      addresses[lane] = ((uint64_t)high[lane] << 32 | low[lane]) + offsets->lane[lane];
      hosts[lane] = (uintptr_t)nothing;
   }
   if (!rta_core_translate_many(wave->machine->core, wave->active, addresses, transfer->size,
                                transfer->store, hosts))
      return false;

   const struct places places = {.wide_offsets = hosts, .wide = true};
   if (transfer->store)
      scatter(wave, *transfer, places);
   else
      gather(wave, *transfer, places);
   return true;
}

/* For lanes in one window. The offsets of the inactive ones must be in it too. */
static RTA_NOINLINE void
move_together(struct rta_wave *wave, const struct rta_transfer *transfer, uintptr_t host,
              const struct rta_lanes *offsets)
{
   const struct places places = {.base = host, .offsets = offsets->lane};

   if (transfer->store)
      scatter(wave, *transfer, places);
   else
      gather(wave, *transfer, places);
}

/* For a word in each lane, where lane n is at host + 4 * n. Only active lanes touch memory. */
RTA_INLINE void
move_in_order(struct rta_wave *wave, struct rta_transfer transfer, uintptr_t host)
{
   const struct stream values = stream(wave, transfer.first_register);
   const uint64_t active = wave->active;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++) {
      void *memory = (void *)(host + i * WIDTH);

      if (!(active & PART_LANES(i)))
         continue;
      if (transfer.space >= RTA_SPACE_GLOBAL && i * WIDTH % RTA_CACHE_LINE == 0)
         __builtin_prefetch((const void *)(host + i * WIDTH + READ_AHEAD));
      if (transfer.store)
         store_lanes(memory, active, i, part(values, i));
      else
         ((vuint *)values.data)[i] = load_lanes(memory, active, i);
   }
}

RTA_INLINE bool
fits_buffers(struct rta_wave *wave, struct rta_transfer transfer, const vuint offsets[PARTS])
{
   const struct stream sizes = stream(wave, transfer.sources[RTA_SOURCE_BUFFER_SIZE]);
   uint64_t outside = 0;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++) {
      const vuint room = part(sizes, i) - min_uint(offsets[i], part(sizes, i));

      outside |= bits_less_uint(room, splat(transfer.size)) << i * LANES;
   }
   return !(outside & wave->active);
}

/* Adds the low half of each lane's address to its offset. False unless the upper halves agree. */
RTA_INLINE bool
add_addresses(struct rta_wave *wave, const struct rta_operand *address, uint32_t upper,
              vuint offsets[PARTS])
{
   const struct stream low = stream(wave, address[0]), high = stream(wave, address[1]);
   uint64_t others = 0;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++) {
      offsets[i] += part(low, i);

      /* A true comparison is -1. */
      others |= bits_unequal(part(high, i) - (vuint)(offsets[i] < part(low, i)), splat(upper))
                << i * LANES;
   }
   return !(others & wave->active);
}

RTA_INLINE void
read_offsets(struct rta_wave *wave, const struct rta_op *op, struct rta_transfer transfer,
             vuint offsets[PARTS])
{
   const struct stream given = stream(wave, transfer.offset);
   const uint32_t immediate = op->immediate;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++)
      offsets[i] = part(given, i) + immediate;
}

/* The leader is the offset of the first active lane, and lies in the window. */
RTA_INLINE bool
move_if_in_order(struct rta_wave *wave, struct rta_transfer transfer, struct window window,
                 uint32_t leader, const vuint offsets[PARTS])
{
   const uint64_t active = wave->active;
   const uint32_t skipped = __builtin_ctzll(active) * WORD;
   const uint32_t span = (63 - __builtin_clzll(active)) * WORD - skipped;
   uint64_t others = 0;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++)
      others |= bits_unequal(offsets[i] - (leader - skipped), (lane_numbers() + i * LANES) * WORD)
                << i * LANES;
   if (others & active || span > window.last - leader)
      return false;

   move_in_order(wave, transfer, window.host + leader - skipped);
   return true;
}

/* False if the lanes are not in the leader's window. */
RTA_INLINE bool
move_in_window(struct rta_wave *wave, struct rta_transfer transfer, uint64_t base, uint32_t leader,
               const vuint offsets[PARTS])
{
   const uint64_t active = wave->active;
   struct window window;
   struct rta_lanes safe;
   uint64_t others = 0;

   if (!find_window(wave, transfer, base, leader, &window))
      return false;
   if (transfer.size == WORD && move_if_in_order(wave, transfer, window, leader, offsets))
      return true;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++) {
      others |= bits_less_uint(splat(window.last - window.first), offsets[i] - window.first)
                << i * LANES;
      ((vuint *)safe.lane)[i] = blend(active, i, offsets[i], splat(leader));
   }
   if (others & active)
      return false;

   const struct rta_transfer copy = transfer;
   move_together(wave, &copy, window.host, &safe);
   return true;
}

/* False if it has done nothing. */
RTA_INLINE bool
move_wave(struct rta_wave *wave, const struct rta_op *op, struct rta_transfer transfer)
{
   const struct rta_operand *address = &transfer.sources[RTA_SOURCE_ADDRESS];
   const unsigned first = rta_first_lane(wave->active);
   const uint32_t offset = rta_lane(wave, transfer.offset, first) + op->immediate;
   vuint offsets[PARTS];

   if (!wave->active)
      return true;

   read_offsets(wave, op, transfer, offsets);
   if (transfer.space < RTA_SPACE_GLOBAL)
      return move_in_window(wave, transfer, 0, offset, offsets);
   if (transfer.space == RTA_SPACE_BUFFER && !fits_buffers(wave, transfer, offsets))
      return false;

   const uint64_t base = rta_lane_value(wave, address, true, first), sum = base + offset;
   const bool shared_base = !address[0].step && !address[1].step;
   if ((shared_base || add_addresses(wave, address, sum >> 32, offsets)) &&
       move_in_window(wave, transfer, shared_base ? base : sum >> 32 << 32,
                      shared_base ? offset : (uint32_t)sum, offsets))
      return true;

   const struct rta_transfer copy = transfer;
   struct rta_lanes given;

   read_offsets(wave, op, transfer, (vuint *)given.lane);
   return move_apart(wave, &copy, &given);
}

RTA_INLINE const struct rta_op *
finish(struct rta_wave *wave, const struct rta_op *op, bool done)
{
   return done ? op + 1 : rta_memory_handlers[op->opcode](wave, op);
}

#define DEFINE_HANDLER(name, done)                                                                 \
   static RTA_NOINLINE const struct rta_op *name(struct rta_wave *wave, const struct rta_op *op)   \
   {                                                                                               \
      return finish(wave, op, done);                                                               \
   }

/* The commonest access, of one word, gets a handler in which the count is a constant. */
#define DEFINE_MOVES(verb, name, space, store)                                                     \
   DEFINE_HANDLER(verb##_##name, move_wave(wave, op, rta_transfer(op, space, store)))              \
   DEFINE_HANDLER(verb##_##name##_word,                                                            \
                  move_wave(wave, op, rta_transfer_of(op, space, store, 1, WORD)))

#define DEFINE_LOADS(name, space)                                                                  \
   DEFINE_MOVES(load, name, space, false)                                                          \
   DEFINE_HANDLER(load_##name##_scalars, load_scalars(wave, op, space))

DEFINE_LOADS(global, RTA_SPACE_GLOBAL)
DEFINE_LOADS(buffer, RTA_SPACE_BUFFER)
DEFINE_LOADS(shared, RTA_SPACE_SHARED)
DEFINE_LOADS(data, RTA_SPACE_DATA)
DEFINE_LOADS(argument, RTA_SPACE_ARGUMENT)
DEFINE_MOVES(store, global, RTA_SPACE_GLOBAL, true)
DEFINE_MOVES(store, buffer, RTA_SPACE_BUFFER, true)
DEFINE_MOVES(store, shared, RTA_SPACE_SHARED, true)

/*
 * Most words of shared memory are moved by a run of lanes from the first, in order. That takes
 * neither a search for the leader nor a stack frame.
 */
RTA_INLINE const struct rta_op *
move_shared_run(struct rta_wave *wave, const struct rta_op *op, bool store)
{
   const struct rta_transfer transfer = rta_transfer_of(op, RTA_SPACE_SHARED, store, 1, WORD);
   const vuint *offsets = parts_of(wave, transfer.offset);
   const uint32_t leader = offsets[0][0];
   const uint64_t start = leader + op->immediate, active = wave->active;
   vuint others = {0};

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++)
      others |= (offsets[i] - (lane_numbers() + i * LANES) * WORD) ^ leader;
   if (bits_unequal(others, splat(0)) ||
       start + (64 - __builtin_clzll(active | 1)) * WORD > wave->machine->shared_size)
      return (store ? store_shared_word : load_shared_word)(wave, op);

   move_in_order(wave, transfer, (uintptr_t)wave->machine->shared + start);
   return op + 1;
}

static const struct rta_op *
load_shared_run(struct rta_wave *wave, const struct rta_op *op)
{
   return move_shared_run(wave, op, false);
}

static const struct rta_op *
store_shared_run(struct rta_wave *wave, const struct rta_op *op)
{
   return move_shared_run(wave, op, true);
}

/* The window that a private address is in, if `count` words from it on are. */
RTA_INLINE const struct rta_private *
find_private(const struct rta_wave *wave, uint32_t address, unsigned count)
{
   const uint32_t window = address / RTA_WINDOW_SIZE, row = address % RTA_WINDOW_SIZE / WORD;

   if (window >= RTA_WINDOW_COUNT || row + count > wave->windows[window].size / WORD)
      return NULL;
   return &wave->windows[window];
}

/* For an array that each lane indexes by itself. */
static const struct rta_op *
move_private_words(struct rta_wave *wave, const struct rta_op *op)
{
   const unsigned count = op->destinations ? op->destinations : op->sources - 1;
   const struct rta_operand given = op->operands[op->destinations];
   const uint32_t leader = rta_lane(wave, given, rta_first_lane(wave->active)) + op->immediate;
   const struct rta_private *window = find_private(wave, leader, count);
   struct rta_lanes offsets;
   uint64_t outside = 0;

   if (!window)
      return rta_private_handlers[op->opcode](wave, op);

   for (unsigned i = 0; i < PARTS; i++) {
      const vuint address = part(stream(wave, given), i) + op->immediate;
      const vuint row = (address - leader / RTA_WINDOW_SIZE * RTA_WINDOW_SIZE) / WORD;

      outside |= to_bits(row > window->size / WORD - count) << i * LANES;
      ((vuint *)offsets.lane)[i] =
         blend(wave->active, i, row, splat(0)) * (uint32_t)RTA_VECTOR_SIZE +
         (lane_numbers() + i * LANES) * WORD;
   }
   if (outside & wave->active)
      return rta_private_handlers[op->opcode](wave, op);

   for (unsigned word = 0; word < count; word++) {
      const struct rta_transfer transfer = {
         .store = !op->destinations,
         .registers = &op->operands[op->destinations ? word : 1 + word],
         .count = 1,
         .size = WORD,
      };

      move_together(wave, &transfer, (uintptr_t)&window->rows[word], &offsets);
   }
   return op + 1;
}

#define LOADS(opcode, name)                                                                        \
   [RTA_ISA_##opcode] = {load_##name, load_##name##_word, load_##name##_scalars},                  \
   [RTA_ISA_##opcode##8] = {load_##name, load_##name},                                             \
   [RTA_ISA_##opcode##16] = {load_##name, load_##name}

#define STORES(opcode, name)                                                                       \
   [RTA_ISA_##opcode] = {store_##name, store_##name##_word},                                       \
   [RTA_ISA_##opcode##8] = {store_##name, store_##name},                                           \
   [RTA_ISA_##opcode##16] = {store_##name, store_##name}

static const struct {
   rta_handler any, single, scalars;
} handlers[RTA_ISA_OPCODE_COUNT] = {
   LOADS(LOAD_GLOBAL, global),   LOADS(LOAD_BUFFER, buffer),     LOADS(LOAD_SHARED, shared),
   LOADS(LOAD_DATA, data),       LOADS(LOAD_ARGUMENT, argument), STORES(STORE_GLOBAL, global),
   STORES(STORE_BUFFER, buffer), STORES(STORE_SHARED, shared),
};

static rta_handler
choose_handler(const struct rta_op *op)
{
   if (op->opcode == RTA_ISA_LOAD_PRIVATE || op->opcode == RTA_ISA_STORE_PRIVATE)
      return op->operands[op->destinations].step ? move_private_words : NULL;
   if (!handlers[op->opcode].any)
      return NULL;
   if (op->destinations && !op->operands[0].step)
      return handlers[op->opcode].scalars;

   /* The signature of a store of words has a letter for each source but the repeats, and a plus. */
   const bool single = op->destinations
                          ? op->destinations == 1
                          : op->sources + 1U == strlen(rta_isa_info(op->opcode)->sources);
   if (single && op->opcode == RTA_ISA_LOAD_SHARED && op->operands[1].step)
      return load_shared_run;
   if (single && op->opcode == RTA_ISA_STORE_SHARED && op->operands[0].step)
      return store_shared_run;
   return single ? handlers[op->opcode].single : handlers[op->opcode].any;
}

static void
bind(struct rta_op *op)
{
   const rta_handler fast = choose_handler(op);

   if (fast)
      op->run = fast;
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

static void
fill(struct rta_wave *wave, struct rta_operand to, uint32_t value)
{
   for (unsigned i = 0; i < (to.step ? PARTS : RTA_SCALAR_SIZE / WIDTH); i++)
      parts_of(wave, to)[i] = splat(value);
}

static uint64_t
equal(const uint32_t *values, uint32_t value)
{
   uint64_t lanes = 0;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++)
      lanes |= bits_equal(((const vuint *)values)[i], splat(value)) << i * LANES;
   return lanes;
}

const struct rta_vector_memory RTA_THIS_PATH(rta_vector_memory) = {bind, copy, fill, equal};
