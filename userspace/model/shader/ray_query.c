/* SPDX-License-Identifier: MIT */

/* The instructions that drive the ray unit. */

#include "ray.h"

/* How many instructions a call of the unit counts for, towards the next poll. */
#define TRAVERSAL_COST 512

#define SAME_VALUE(name)                                                                           \
   static_assert((int)RTA_RAY_VALUE_##name == (int)RTA_QUERY_##name, "the ray unit's numbering")

SAME_VALUE(FLAGS);
SAME_VALUE(CULL_MASK);
SAME_VALUE(T_MIN);
SAME_VALUE(WORLD_ORIGIN);
SAME_VALUE(WORLD_DIRECTION);
SAME_VALUE(TYPE);
SAME_VALUE(T);
SAME_VALUE(BARYCENTRICS);
SAME_VALUE(FRONT_FACE);
SAME_VALUE(OPAQUE);
SAME_VALUE(PRIMITIVE_INDEX);
SAME_VALUE(GEOMETRY_INDEX);
SAME_VALUE(INSTANCE_ID);
SAME_VALUE(CUSTOM_INDEX);
SAME_VALUE(OBJECT_ORIGIN);
SAME_VALUE(OBJECT_DIRECTION);
SAME_VALUE(OBJECT_TO_WORLD);
SAME_VALUE(WORLD_TO_OBJECT);
SAME_VALUE(VERTICES);
static_assert(RTA_TRACE_LANES == RTA_WAVE_LANES, "the ray unit takes a wave");
static_assert(RTA_QUERY_ALIGNMENT <= RTA_SCALAR_SIZE, "what rta_machine_alloc() gives");

struct rta_query *
rta_query_create(struct rta_machine *machine)
{
   struct rta_query *query = rta_machine_alloc(machine, rta_query_size());

   if (query)
      rta_query_reset(query);
   return query;
}

void
rta_query_start(struct rta_wave *wave, struct rta_query *query, uint64_t lanes,
                const struct rta_operand *ray, uint32_t more_flags)
{
   struct rta_lanes spare[RTA_RAY_SOURCES];
   const void *in[RTA_RAY_SOURCES];

   for (unsigned i = 0; i < RTA_RAY_SOURCES; i++)
      in[i] = rta_expand(wave, ray[i], &spare[i]);

   if (more_flags) {
      const uint32_t *given = in[RTA_RAY_FLAGS_SOURCE];

      for (unsigned lane = 0; lane < RTA_WAVE_LANES; lane++)
         spare[RTA_RAY_FLAGS_SOURCE].lane[lane] = given[lane] | more_flags;
      in[RTA_RAY_FLAGS_SOURCE] = spare[RTA_RAY_FLAGS_SOURCE].lane;
   }

   const struct rta_rays rays = {
      .structure = {in[0], in[1]},
      .flags = in[RTA_RAY_FLAGS_SOURCE],
      .cull_mask = in[3],
      .origin = {in[4], in[5], in[6]},
      .t_min = in[7],
      .direction = {in[8], in[9], in[10]},
      .t_max = in[11],
   };
   rta_query_initialize(query, lanes, &rays);
}

static bool
check(struct rta_machine *machine, enum rta_trace_status status)
{
   if (status == RTA_TRACE_UNMAPPED || status == RTA_TRACE_MALFORMED) {
      rta_machine_fault(machine,
                        status == RTA_TRACE_UNMAPPED ? RTA_FAULT_READ : RTA_FAULT_STRUCTURE,
                        machine->tracer.fault_address);
   }
   return !machine->stopped;
}

bool
rta_query_advance(struct rta_machine *machine, struct rta_query *query, uint64_t lanes,
                  uint64_t *candidates)
{
   return check(machine, rta_query_proceed(query, &machine->tracer, lanes, candidates)) &&
          rta_machine_spend(machine, TRAVERSAL_COST);
}

bool
rta_query_read(struct rta_machine *machine, const struct rta_query *query, uint64_t lanes,
               uint32_t value, bool committed, uint32_t *out)
{
   return check(machine, rta_query_get(query, &machine->tracer, lanes, value, committed, out));
}

static bool
run_on_query(struct rta_wave *wave, const struct rta_op *op, struct rta_query *query,
             uint64_t lanes, uint64_t *candidates)
{
   struct rta_lanes spare;

   switch (op->opcode) {
   case RTA_ISA_QUERY_START:
      rta_query_start(wave, query, lanes, &op->operands[1], 0);
      return true;
   case RTA_ISA_QUERY_PROCEED:
      return rta_query_advance(wave->machine, query, lanes, candidates);
   case RTA_ISA_QUERY_CONFIRM:
      rta_query_confirm(query, lanes);
      return true;
   case RTA_ISA_QUERY_GENERATE:
      rta_query_generate(query, lanes, (const float *)rta_expand(wave, op->operands[1], &spare));
      return true;
   case RTA_ISA_QUERY_TERMINATE:
      rta_query_terminate(query, lanes);
      return true;
   default:
      return rta_query_read(wave->machine, query, lanes, op->immediate & ~RTA_RAY_VALUE_COMMITTED,
                            op->immediate & RTA_RAY_VALUE_COMMITTED,
                            rta_register(wave, op->operands[0]));
   }
}

/* Lanes may name different elements of an array of queries. One past its end does nothing. */
static const struct rta_op *
run_query(struct rta_wave *wave, const struct rta_op *op)
{
   const struct rta_operand which = op->operands[op->destinations];
   uint64_t all_candidates = 0;

   for (uint64_t rest = wave->active, lanes; rest; rest &= ~lanes) {
      const uint32_t index = rta_lane(wave, which, rta_first_lane(rest));
      uint64_t candidates = 0;

      lanes = rest;
      if (which.step)
         lanes &= rta_lanes_equal(wave->machine, rta_register(wave, which), index);
      if (index >= wave->program->header.queries)
         continue;

      if (!wave->queries[index])
         wave->queries[index] = rta_query_create(wave->machine);
      if (!wave->queries[index] ||
          !run_on_query(wave, op, wave->queries[index], lanes, &candidates))
         return NULL;
      all_candidates |= candidates;
   }

   if (op->opcode == RTA_ISA_QUERY_PROCEED)
      *rta_predicate(wave, op->operands[0]) = all_candidates;
   return op + 1;
}

const rta_handler rta_query_handlers[RTA_ISA_OPCODE_COUNT] = {
   [RTA_ISA_QUERY_START] = run_query,     [RTA_ISA_QUERY_PROCEED] = run_query,
   [RTA_ISA_QUERY_CONFIRM] = run_query,   [RTA_ISA_QUERY_GENERATE] = run_query,
   [RTA_ISA_QUERY_TERMINATE] = run_query, [RTA_ISA_QUERY_READ] = run_query,
};
