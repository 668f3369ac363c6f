/* SPDX-License-Identifier: MIT */

/*
 * Ray queries and ray pipelines.
 *
 * TRACE and CALL run the shaders that they name as nested waves, one for the lanes of each shader.
 * A lane keeps its position, so a payload is simply a window on the caller's private memory.
 */

#ifndef RTA_RAY_H
#define RTA_RAY_H

#include "rtaccel/ray_packets.h"

#include "wave.h"

#define RTA_RAY_SOURCES      12
#define RTA_RAY_FLAGS_SOURCE 2
#define RTA_KEY_CACHE_SIZE   64

struct rta_trace;

/* A record of a shader binding table for each lane. */
struct rta_records {
   struct rta_lanes index;
   const struct rta_record_table *table;
};

/* What a shader knows of its caller. */
struct rta_call {
   enum rta_stage stage;
   const struct rta_records *records;
   struct rta_private payload;
   struct rta_private attributes;

   /* For the stages that have a ray. */
   struct rta_trace *trace;
   const uint32_t *reported_t; /* by the intersection shader that calls an any-hit shader */
   const uint32_t *reported_kind;
   uint64_t ignored;
};

struct rta_pipeline_state {
   struct rta_lanes launch_id[3];
   const struct rta_packet_trace_rays *packet;
   const struct rta_ray_launch *launch;
   struct rta_program **programs; /* in the order of the packet's table, loaded on first use */
   struct {
      uint64_t key;
      struct rta_program *program;
   } recent[RTA_KEY_CACHE_SIZE];

   uint32_t depth;
   bool transient; /* the running shader's memory, and so its callees', is freed when it ends */
   struct rta_trace *traces[RTA_ISA_MAX_CALL_DEPTH + 1]; /* for each depth, on first use */
};

struct rta_query *rta_query_create(struct rta_machine *machine);
void rta_query_start(struct rta_wave *wave, struct rta_query *query, uint64_t lanes,
                     const struct rta_operand *ray, uint32_t more_flags);

/* As the ray unit's functions, but they raise the fault. */
bool rta_query_advance(struct rta_machine *machine, struct rta_query *query, uint64_t lanes,
                       uint64_t *candidates);
bool rta_query_read(struct rta_machine *machine, const struct rta_query *query, uint64_t lanes,
                    uint32_t value, bool committed, uint32_t *out);

void rta_launch_execute(struct rta_core *core, const struct rta_packet_trace_rays *packet,
                        uint64_t address);

/* Runs for each lane the shader of call->stage that its record names, if it names one. */
bool rta_call_shaders(struct rta_machine *machine, struct rta_call *call, uint64_t lanes);

bool rta_pipeline_system_value(struct rta_wave *wave, enum rta_system_value value, uint32_t *out);

#endif
