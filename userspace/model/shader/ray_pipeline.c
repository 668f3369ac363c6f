/* SPDX-License-Identifier: MIT */

/* The instructions of ray pipelines: Vulkan's rules for what runs when, on top of a ray query. */

#include "simd/scalar.h"
#include "ray.h"

#define ATTRIBUTE_ROWS (RTA_ISA_ATTRIBUTE_SIZE / sizeof(uint32_t))

/* Vulkan's numbers, and the bits of OpTraceRayKHR's operands that count. */
#define HIT_KIND_BACK_FACE 0xff
#define RECORD_BITS        0xf
#define MISS_BITS          0xffff

enum trace_source {
   TRACE_PAYLOAD,
   TRACE_RAY,
   TRACE_FLAGS = TRACE_RAY + RTA_RAY_FLAGS_SOURCE,
   TRACE_RECORD_OFFSET = TRACE_RAY + RTA_RAY_SOURCES,
   TRACE_RECORD_STRIDE,
   TRACE_MISS_INDEX,
};

struct hit {
   struct rta_lanes attributes[ATTRIBUTE_ROWS];
};

/* One TRACE instruction in progress. */
struct rta_trace {
   struct hit candidate;
   struct hit committed;
   struct rta_lanes committed_kind; /* of a box */
   struct rta_records records;
   struct rta_query *query;
   struct rta_wave *wave;
   const struct rta_operand *sources;
   struct rta_private payload;
   uint64_t ended;
};

static struct rta_private
payload_window(struct rta_wave *wave, struct rta_operand operand)
{
   const uint32_t address = rta_lane(wave, operand, 0);
   const uint32_t window = address / RTA_WINDOW_SIZE;
   const uint32_t row = address % RTA_WINDOW_SIZE / sizeof(uint32_t);
   const uint32_t offset = row * sizeof(uint32_t);

   if (window >= RTA_WINDOW_COUNT || offset >= wave->windows[window].size)
      return (struct rta_private){0};
   return (struct rta_private){wave->windows[window].rows + row,
                               wave->windows[window].size - offset};
}

static struct rta_call
prepare_call(struct rta_trace *trace, enum rta_stage stage, struct hit *hit)
{
   return (struct rta_call){
      .stage = stage,
      .records = &trace->records,
      .payload = trace->payload,
      .attributes = {hit->attributes, RTA_ISA_ATTRIBUTE_SIZE},
      .trace = trace,
   };
}

static bool
read_value(struct rta_trace *trace, uint64_t lanes, uint32_t value, bool committed, uint32_t *out)
{
   return rta_query_read(trace->wave->machine, trace->query, lanes, value, committed, out);
}

/* The lanes in which a value of the ray is what is asked; none if the machine stops. */
static uint64_t
lanes_with(struct rta_trace *trace, uint64_t lanes, uint32_t value, bool committed, uint32_t wanted)
{
   struct rta_lanes values = {0};

   if (!lanes || !read_value(trace, lanes, value, committed, values.lane))
      return 0;
   return lanes & rta_lanes_equal(trace->wave->machine, values.lane, wanted);
}

static uint64_t
lanes_flagged(struct rta_trace *trace, uint64_t lanes, uint32_t flag)
{
   const struct rta_operand flags = trace->sources[TRACE_FLAGS];
   uint64_t flagged = 0;

   if (!flags.step)
      return rta_lane(trace->wave, flags, 0) & flag ? lanes : 0;

   rta_foreach_bit(lane, lanes)
      flagged |= (uint64_t)((rta_lane(trace->wave, flags, lane) & flag) != 0) << lane;
   return flagged;
}

/* Finds the records of hits, and makes the barycentrics of triangles their attributes. */
static bool
prepare_hits(struct rta_trace *trace, uint64_t lanes, uint64_t triangles, bool committed)
{
   struct rta_lanes *attributes = (committed ? &trace->committed : &trace->candidate)->attributes;
   struct rta_wave *wave = trace->wave;
   struct rta_lanes geometry = {0};
   uint32_t *index = trace->records.index.lane;

   if (!read_value(trace, lanes, RTA_QUERY_SBT_OFFSET, committed, index) ||
       !read_value(trace, lanes, RTA_QUERY_GEOMETRY_INDEX, committed, geometry.lane) ||
       !read_value(trace, triangles, RTA_QUERY_BARYCENTRICS, committed, attributes[0].lane) ||
       !read_value(trace, triangles, RTA_QUERY_BARYCENTRICS + 1, committed, attributes[1].lane))
      return false;

   /* Nearly every shader gives the offset and the stride as constants. */
   const struct rta_operand offset = trace->sources[TRACE_RECORD_OFFSET];
   const struct rta_operand stride = trace->sources[TRACE_RECORD_STRIDE];
   const uint32_t first_offset = rta_lane(wave, offset, 0) & RECORD_BITS;
   const uint32_t first_stride = rta_lane(wave, stride, 0) & RECORD_BITS;

   if (offset.step || stride.step) {
      rta_foreach_bit(lane, lanes) {
         index[lane] += geometry.lane[lane] * (rta_lane(wave, stride, lane) & RECORD_BITS) +
                        (rta_lane(wave, offset, lane) & RECORD_BITS);
      }
   } else if (first_offset || first_stride) {
      for (unsigned lane = 0; lane < RTA_WAVE_LANES; lane++)
         trace->records.index.lane[lane] += geometry.lane[lane] * first_stride + first_offset;
   }

   trace->records.table = &wave->machine->pipeline->launch->hit;
   return true;
}

static bool
run_candidate_shaders(struct rta_trace *trace, uint64_t lanes)
{
   struct rta_machine *machine = trace->wave->machine;
   const uint64_t triangles = lanes_with(trace, lanes, RTA_QUERY_TYPE, false, RTA_HIT_TRIANGLE);
   struct rta_call any_hit = prepare_call(trace, RTA_STAGE_ANY_HIT, &trace->candidate);
   struct rta_call intersection = prepare_call(trace, RTA_STAGE_INTERSECTION, &trace->candidate);

   if (!prepare_hits(trace, lanes, triangles, false) ||
       !rta_call_shaders(machine, &any_hit, triangles) ||
       !rta_call_shaders(machine, &intersection, lanes & ~triangles))
      return false;

   rta_query_confirm(trace->query, triangles & ~any_hit.ignored);
   rta_query_terminate(trace->query, trace->ended);
   return true;
}

static bool
shade_hits(struct rta_trace *trace, uint64_t lanes)
{
   lanes &= ~lanes_flagged(trace, lanes, RTA_RAY_SKIP_CLOSEST_HIT);
   if (!lanes)
      return true;

   const uint64_t triangles = lanes_with(trace, lanes, RTA_QUERY_TYPE, true, RTA_HIT_TRIANGLE);
   struct rta_call call = prepare_call(trace, RTA_STAGE_CLOSEST_HIT, &trace->committed);

   return prepare_hits(trace, lanes, triangles, true) &&
          rta_call_shaders(trace->wave->machine, &call, lanes);
}

static bool
shade_misses(struct rta_trace *trace, uint64_t lanes)
{
   struct rta_machine *machine = trace->wave->machine;
   struct rta_call call = prepare_call(trace, RTA_STAGE_MISS, &trace->committed);
   struct rta_lanes *index = &trace->records.index;

   if (!lanes)
      return true;

   rta_copy_operand(trace->wave, index->lane, trace->sources[TRACE_MISS_INDEX], RTA_ALL_LANES);
   for (unsigned lane = 0; lane < RTA_WAVE_LANES; lane++)
      index->lane[lane] &= MISS_BITS;

   trace->records.table = &machine->pipeline->launch->miss;
   return rta_call_shaders(machine, &call, lanes);
}

static struct rta_trace *
get_trace(struct rta_machine *machine)
{
   struct rta_trace **trace = &machine->pipeline->traces[machine->pipeline->depth];

   if (!*trace) {
      *trace = rta_machine_zalloc(machine, sizeof(**trace));
      if (*trace)
         (*trace)->query = rta_query_create(machine);
   }
   return machine->stopped ? NULL : *trace;
}

static const struct rta_op *
run_trace(struct rta_wave *wave, const struct rta_op *op)
{
   struct rta_trace *trace = get_trace(wave->machine);
   if (!trace)
      return NULL;

   trace->wave = wave;
   trace->sources = op->operands;
   trace->payload = payload_window(wave, op->operands[TRACE_PAYLOAD]);
   trace->ended = 0;
   rta_query_start(wave, trace->query, wave->active, &op->operands[TRACE_RAY],
                   wave->machine->pipeline->packet->ray_flags);

   for (uint64_t lanes = wave->active; lanes;) {
      if (!rta_query_advance(wave->machine, trace->query, lanes, &lanes) ||
          (lanes && !run_candidate_shaders(trace, lanes)))
         return NULL;
   }

   const uint64_t misses = lanes_with(trace, wave->active, RTA_QUERY_TYPE, true, RTA_HIT_NONE);
   if (wave->machine->stopped || !shade_hits(trace, wave->active & ~misses) ||
       !shade_misses(trace, misses))
      return NULL;
   return op + 1;
}

static const struct rta_op *
run_call(struct rta_wave *wave, const struct rta_op *op)
{
   struct rta_machine *machine = wave->machine;
   struct rta_records records = {.table = &machine->pipeline->launch->callable};
   struct rta_call call = {
      .stage = RTA_STAGE_CALLABLE,
      .records = &records,
      .payload = payload_window(wave, op->operands[0]),
   };

   rta_copy_operand(wave, records.index.lane, op->operands[1], RTA_ALL_LANES);
   return rta_call_shaders(machine, &call, wave->active) ? op + 1 : NULL;
}

static const struct rta_op *
run_report(struct rta_wave *wave, const struct rta_op *op)
{
   struct rta_trace *trace = wave->call->trace;
   struct rta_call any_hit = prepare_call(trace, RTA_STAGE_ANY_HIT, &trace->candidate);
   struct rta_lanes spare[2];

   any_hit.reported_t = rta_expand(wave, op->operands[1], &spare[0]);
   any_hit.reported_kind = rta_expand(wave, op->operands[2], &spare[1]);

   uint64_t lanes =
      rta_query_in_range(trace->query, wave->active, (const float *)any_hit.reported_t);
   const uint64_t doubtful = lanes_with(trace, lanes, RTA_QUERY_OPAQUE, false, 0);
   if (wave->machine->stopped || !rta_call_shaders(wave->machine, &any_hit, doubtful))
      return NULL;

   lanes =
      rta_query_generate(trace->query, lanes & ~any_hit.ignored, (const float *)any_hit.reported_t);
   rta_copy_lanes(wave, trace->committed_kind.lane, any_hit.reported_kind, lanes);
   for (unsigned i = 0; i < ATTRIBUTE_ROWS; i++) {
      rta_copy_lanes(wave, trace->committed.attributes[i].lane, trace->candidate.attributes[i].lane,
                     lanes);
   }

   *rta_predicate(wave, op->operands[0]) = lanes;
   trace->ended |= lanes_flagged(trace, lanes, RTA_RAY_FIRST_HIT);
   wave->active &= ~trace->ended;
   return wave->active ? op + 1 : op + op->immediate;
}

static const struct rta_op *
run_ignore_hit(struct rta_wave *wave, const struct rta_op *op)
{
   wave->call->ignored |= wave->active;
   return op + 1;
}

static const struct rta_op *
run_end_ray(struct rta_wave *wave, const struct rta_op *op)
{
   wave->call->trace->ended |= wave->active;
   return op + 1;
}

static bool
is_committed(const struct rta_call *call)
{
   return call->stage == RTA_STAGE_CLOSEST_HIT || call->stage == RTA_STAGE_MISS;
}

static const struct rta_op *
run_ray_read(struct rta_wave *wave, const struct rta_op *op)
{
   struct rta_trace *trace = wave->call->trace;
   uint32_t *out = rta_register(wave, op->operands[0]);

   if (op->immediate == RTA_RAY_VALUE_FLAGS)
      rta_copy_operand(trace->wave, out, trace->sources[TRACE_FLAGS], RTA_ALL_LANES);
   else if (!read_value(trace, wave->active, op->immediate, is_committed(wave->call), out))
      return NULL;
   return op + 1;
}

static bool
read_hit_kind(struct rta_wave *wave, uint32_t *out)
{
   const struct rta_call *call = wave->call;
   const bool committed = is_committed(call);
   const uint64_t triangles =
      lanes_with(call->trace, wave->active, RTA_QUERY_TYPE, committed, RTA_HIT_TRIANGLE);

   rta_copy_lanes(wave, out,
                  call->reported_kind ? call->reported_kind : call->trace->committed_kind.lane,
                  RTA_ALL_LANES);
   if (!read_value(call->trace, triangles, RTA_QUERY_FRONT_FACE, committed, out))
      return false;

   rta_foreach_bit(lane, triangles)
      out[lane] = HIT_KIND_BACK_FACE - out[lane];
   return true;
}

bool
rta_pipeline_system_value(struct rta_wave *wave, enum rta_system_value value, uint32_t *out)
{
   const struct rta_call *call = wave->call;

   if (value == RTA_SYSTEM_HIT_KIND)
      return read_hit_kind(wave, out);
   if (value == RTA_SYSTEM_HIT_T && !call->reported_t)
      return read_value(call->trace, wave->active, RTA_QUERY_T, call->stage != RTA_STAGE_ANY_HIT,
                        out);

   if (value == RTA_SYSTEM_HIT_T) {
      rta_copy_lanes(wave, out, call->reported_t, RTA_ALL_LANES);
   } else if (value < RTA_SYSTEM_RECORD) {
      rta_copy_lanes(wave, out,
                     wave->machine->pipeline->launch_id[value - RTA_SYSTEM_LAUNCH_ID].lane,
                     RTA_ALL_LANES);
   } else {
      const struct rta_record_table *table = call->records->table;
      const uint64_t first = table->address + sizeof(struct rta_group_handle);
      const unsigned shift = value == RTA_SYSTEM_RECORD ? 0 : 32;

      for (unsigned lane = 0; lane < RTA_WAVE_LANES; lane++)
         out[lane] = (first + call->records->index.lane[lane] * table->stride) >> shift;
   }
   return true;
}

const rta_handler rta_pipeline_handlers[RTA_ISA_OPCODE_COUNT] = {
   [RTA_ISA_TRACE] = run_trace,     [RTA_ISA_CALL] = run_call,
   [RTA_ISA_REPORT] = run_report,   [RTA_ISA_IGNORE_HIT] = run_ignore_hit,
   [RTA_ISA_END_RAY] = run_end_ray, [RTA_ISA_RAY_READ] = run_ray_read,
};
