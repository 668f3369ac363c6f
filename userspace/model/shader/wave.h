/* SPDX-License-Identifier: MIT */

/*
 * The shader cores: an interpreter for waves of 64 lanes.
 *
 * Each core copies a binary out of client memory, checks it, and decodes it into a program: an
 * array of handlers whose operands are offsets into a wave. From then on no operand needs a check.
 * What a shader computes, such as an address or an index, is checked where it is used.
 */

#ifndef RTA_WAVE_H
#define RTA_WAVE_H

#include <stdalign.h>
#include <string.h>

#include "bvh/trace/trace.h"
#include "model/core.h"
#include "rtaccel/isa.h"
#include "simd/paths.h"
#include "simd/scalar.h"

#define RTA_ALL_LANES   UINT64_MAX
#define RTA_VECTOR_SIZE (RTA_WAVE_LANES * sizeof(uint32_t))

/* A scalar fills the widest host vector, so that one handler takes either kind of operand. */
#define RTA_SCALAR_SIZE 64

struct rta_lanes {
   alignas(RTA_SCALAR_SIZE) uint32_t lane[RTA_WAVE_LANES];
};

struct rta_operand {
   uint32_t offset; /* from the start of the wave */
   uint32_t step;   /* from one host vector to the next: 0 but for a vector register */
};

#define RTA_NEAR_OPERANDS 4

struct rta_wave;
struct rta_op;

/* Returns what to run next, or NULL if the wave has ended, is waiting, or has been stopped. */
typedef const struct rta_op *(*rta_handler)(struct rta_wave *wave, const struct rta_op *op);

struct rta_op {
   rta_handler run;
   const struct rta_operand *operands; /* the destinations, then the sources */
   uint32_t immediate;                 /* in a branch, the distance in instructions */
   uint16_t opcode;
   uint8_t destinations;
   uint8_t sources;

   /* Those of the first operands again, which spares the shortest instructions a load. */
   uint32_t offsets[RTA_NEAR_OPERANDS];

   /* For vector arithmetic, which runs in chains (vector_alu.c). */
   void (*link)(void);
   bool continues; /* with the next instruction's link */
   bool splits;    /* its result is the condition of a SPLIT that comes next */
   bool writes;
   uint8_t carried; /* an operand that the link takes from the one before, or 0 */
};

struct rta_program {
   struct rta_shader_header header;
   struct rta_shader_interface interface; /* zero but in a stage of the raster unit */
   const struct rta_op *ops;
   const uint32_t *constants;
   uint8_t *data;
   uint32_t file_offset[RTA_FILE_COUNT];
   uint32_t wave_size;
   bool has_barrier;
   struct rta_wave *idle; /* a list of waves to use again */
};

/* Private memory is laid out like registers: each word is a row with a place for every lane. */
struct rta_private {
   struct rta_lanes *rows;
   uint32_t size; /* bytes for each lane, a multiple of 4 */
};

/* The registers follow it in memory. */
struct rta_wave {
   uint64_t active;
   struct rta_machine *machine;
   struct rta_program *program;
   const struct rta_op *resume; /* after a barrier */
   uint32_t index;              /* in the workgroup */
   struct rta_private windows[RTA_WINDOW_COUNT];
   struct rta_query **queries; /* each is allocated on first use */
   struct rta_call *call;      /* what started a ray pipeline's shader */
   struct rta_wave *next_idle;

   /* From the raster unit (graphics.h). */
   const struct rta_primitive *const *quads; /* of a fragment shader: one for each quad */
   struct rta_vertex_sink *sink;             /* of a geometry shader */
};

struct rta_vector_memory {
   /* Gives a load or a store a faster handler, if it has one. */
   void (*bind)(struct rta_op *op);

   void (*copy)(uint32_t *to, const uint32_t *from, uint32_t step, uint64_t lanes);

   /* Stores whole host vectors, since a load cannot be forwarded from several narrower stores. */
   void (*fill)(struct rta_wave *wave, struct rta_operand to, uint32_t value);

   uint64_t (*equal)(const uint32_t *values, uint32_t value);
};

/* What is compiled once for each width of host vector. */
struct rta_vector_path {
   uint32_t width; /* bytes */

   /* Gives arithmetic its handler, and may chain it to op[-1]. Leaves other instructions alone. */
   void (*bind)(struct rta_op *op, uint32_t index);

   const struct rta_vector_memory *memory;
};

RTA_DECLARE_PATHS(extern const struct rta_vector_path, rta_path);

extern const rta_handler rta_control_handlers[RTA_ISA_OPCODE_COUNT];
extern const rta_handler rta_subgroup_handlers[RTA_ISA_OPCODE_COUNT];
extern const rta_handler rta_memory_handlers[RTA_ISA_OPCODE_COUNT];
extern const rta_handler rta_private_handlers[RTA_ISA_OPCODE_COUNT];
extern const rta_handler rta_atomic_handlers[RTA_ISA_OPCODE_COUNT];
extern const rta_handler rta_query_handlers[RTA_ISA_OPCODE_COUNT];
extern const rta_handler rta_pipeline_handlers[RTA_ISA_OPCODE_COUNT];
extern const rta_handler rta_serial_handlers[RTA_ISA_OPCODE_COUNT];
extern const rta_handler rta_texture_handlers[RTA_ISA_OPCODE_COUNT];
extern const rta_handler rta_graphics_handlers[RTA_ISA_OPCODE_COUNT];

bool rta_texture_is_valid(const struct rta_op *op);

/* One core's state while it works on one packet. */
struct rta_machine {
   struct rta_core *core;
   const struct rta_vector_path *path;
   struct rta_tracer tracer;
   bool stopped;
   int32_t budget; /* instructions until the next poll */

   const uint8_t *arguments;
   uint32_t argument_size;
   uint32_t system[RTA_SYSTEM_LANE];
   uint8_t *shared;
   uint32_t shared_size;
   struct rta_pipeline_state *pipeline;

   /* Memory that lasts until rta_machine_finish(). */
   uint8_t *free;
   size_t free_size;
   size_t overflow_size;
   struct rta_overflow *overflow;
};

/* Here and below, false or NULL means that the machine has stopped. */
bool rta_machine_init(struct rta_machine *machine, struct rta_core *core, const uint8_t *arguments,
                      uint32_t argument_size);
void rta_machine_finish(struct rta_machine *machine);

/* Aligned like a register. Only the second is safe to let a shader read before it writes. */
void *rta_machine_alloc(struct rta_machine *machine, size_t size);
void *rta_machine_zalloc(struct rta_machine *machine, size_t size);

bool rta_machine_poll(struct rta_machine *machine);
bool rta_machine_read(struct rta_machine *machine, uint64_t address, void *to, uint64_t size);

/* Returns NULL, for a handler to pass on. */
const struct rta_op *rta_machine_fault(struct rta_machine *machine, enum rta_fault fault,
                                       uint64_t address);

/* Counts work in instructions, and polls once it adds up to a few microseconds of arithmetic. */
static inline bool
rta_machine_spend(struct rta_machine *machine, uint32_t instructions)
{
   machine->budget -= (int32_t)instructions;
   return machine->budget > 0 || rta_machine_poll(machine);
}

/* Hands out the items of a packet to the cores, in runs. */
struct rta_grid {
   _Atomic uint64_t next;
   uint64_t count;
   uint64_t run;
};

/* Calls work() on as many cores as the product of size can keep busy, or faults if it is absurd. */
void rta_grid_share(struct rta_core *core, struct rta_grid *items, const uint32_t size[3],
                    uint64_t packet_address, void (*work)(struct rta_core *core, void *data),
                    void *data);
bool rta_grid_take(struct rta_grid *items, uint64_t *first, uint64_t *end);

bool rta_shader_header_load(struct rta_core *core, uint64_t address,
                            struct rta_shader_header *header);
struct rta_program *rta_program_load(struct rta_machine *machine, uint64_t address,
                                     const struct rta_shader_header *header);

/* The same two for a stage of the raster unit. */
bool rta_shader_interface_load(struct rta_core *core, uint64_t address, enum rta_stage stage,
                               struct rta_shader_interface *interface);
struct rta_program *rta_raster_program_load(struct rta_machine *machine, uint64_t address,
                                            const struct rta_shader_header *header,
                                            const struct rta_shader_interface *interface);

struct rta_wave *rta_wave_create(struct rta_machine *machine, struct rta_program *program);

/* Gives a wave the machine's arguments again, after they have changed. */
void rta_wave_set_arguments(struct rta_wave *wave);

/* Runs until the wave ends, or waits at a barrier, which sets wave->resume. */
bool rta_wave_run(struct rta_wave *wave, const struct rta_op *op);

/* Of 32-bit values, only the low half of the result counts. */
uint64_t rta_combine(enum rta_atomic operation, bool wide, uint64_t a, uint64_t b);

/* The same as op->operands[index], and quicker for a small constant index. */
static inline struct rta_operand
rta_operand(const struct rta_op *op, unsigned index)
{
   return (struct rta_operand){
      index < RTA_NEAR_OPERANDS ? op->offsets[index] : op->operands[index].offset,
      op->operands[index].step,
   };
}

static inline uint32_t *
rta_register(struct rta_wave *wave, struct rta_operand operand)
{
   return (uint32_t *)((uint8_t *)wave + operand.offset);
}

static inline uint64_t *
rta_predicate(struct rta_wave *wave, struct rta_operand operand)
{
   return (uint64_t *)((uint8_t *)wave + operand.offset);
}

static inline uint32_t
rta_lane(struct rta_wave *wave, struct rta_operand operand, uint64_t lane)
{
   return rta_register(wave, operand)[operand.step ? lane : 0];
}

/* Of two operands, or of one that has no upper half. */
static inline uint64_t
rta_lane_value(struct rta_wave *wave, const struct rta_operand *operands, bool wide, uint64_t lane)
{
   const uint64_t high = wide ? rta_lane(wave, operands[1], lane) : 0;

   return high << 32 | rta_lane(wave, operands[0], lane);
}

static inline void
rta_set_scalar(struct rta_wave *wave, struct rta_operand operand, uint32_t value)
{
   uint32_t *to = rta_register(wave, operand);

   for (unsigned i = 0; i < RTA_SCALAR_SIZE / sizeof(uint32_t); i++)
      to[i] = value;
}

static inline void
rta_set_lane(struct rta_wave *wave, struct rta_operand operand, uint64_t lane, uint32_t value)
{
   if (operand.step)
      rta_register(wave, operand)[lane] = value;
   else
      rta_set_scalar(wave, operand, value);
}

static inline void
rta_set_lane_value(struct rta_wave *wave, const struct rta_operand *operands, bool wide,
                   uint64_t lane, uint64_t value)
{
   rta_set_lane(wave, operands[0], lane, (uint32_t)value);
   if (wide)
      rta_set_lane(wave, operands[1], lane, value >> 32);
}

/* The row of a private address, or NULL if that is outside its window. */
static inline struct rta_lanes *
rta_private_row(struct rta_wave *wave, uint32_t address)
{
   const uint32_t window = address / RTA_WINDOW_SIZE;
   const uint32_t offset = address % RTA_WINDOW_SIZE;

   if (window >= RTA_WINDOW_COUNT || offset >= wave->windows[window].size)
      return NULL;
   return &wave->windows[window].rows[offset / sizeof(uint32_t)];
}

/* Any lane, if a malformed shader has left none. */
static inline unsigned
rta_first_lane(uint64_t lanes)
{
   return __builtin_ctzll(lanes | 1ULL << (RTA_WAVE_LANES - 1));
}

/* The lanes for which a destination has to be computed. */
static inline uint64_t
rta_lanes_for(const struct rta_wave *wave, struct rta_operand destination)
{
   return destination.step ? wave->active : 1ULL << rta_first_lane(wave->active);
}

static inline void
rta_copy_lanes(struct rta_wave *wave, uint32_t *to, const uint32_t *from, uint64_t lanes)
{
   const struct rta_vector_path *path = wave->machine->path;

   path->memory->copy(to, from, path->width, lanes);
}

static inline void
rta_copy_operand(struct rta_wave *wave, uint32_t *to, struct rta_operand from, uint64_t lanes)
{
   wave->machine->path->memory->copy(to, rta_register(wave, from), from.step, lanes);
}

/* An operand as an array of lanes: its register, or the spare one filled with a scalar. */
static inline const uint32_t *
rta_expand(struct rta_wave *wave, struct rta_operand operand, struct rta_lanes *spare)
{
   if (operand.step)
      return rta_register(wave, operand);

   rta_copy_operand(wave, spare->lane, operand, RTA_ALL_LANES);
   return spare->lane;
}

static inline uint64_t
rta_lanes_equal(const struct rta_machine *machine, const uint32_t *values, uint32_t value)
{
   return machine->path->memory->equal(values, value);
}

#endif
