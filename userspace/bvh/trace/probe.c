/* SPDX-License-Identifier: MIT */

/* Counting the steps of traversal. */

#include <stdlib.h>

#include "bvh/inspect.h"
#include "query.h"

/* A wave that is polled this often has spent seconds, and is taken to be going round in circles. */
#define MAX_POLLS 16384

struct prober {
   const struct rta_bvh_mapping *mappings;
   size_t mapping_count;
   uint32_t polls;
};

static const void *
translate(void *opaque, uint64_t address, uint64_t *size)
{
   const struct prober *prober = opaque;
   const struct rta_bvh_mapping *first = prober->mappings;

   for (size_t count = prober->mapping_count; count > 1; count -= count / 2) {
      if (first[count / 2].address <= address)
         first += count / 2;
   }
   if (!prober->mapping_count || address - first->address >= first->size)
      return NULL;

   *size = first->size - (address - first->address);
   return (const uint8_t *)first->data + (address - first->address);
}

static bool
be_patient(void *opaque)
{
   return ++((struct prober *)opaque)->polls < MAX_POLLS;
}

static void
initialize(struct rta_query *query, uint64_t lanes, uint64_t top, const struct rta_bvh_probe *rays)
{
   struct {
      rta_wave_value top[2], flags, cull_mask;
      float origin[3][RTA_TRACE_LANES], direction[3][RTA_TRACE_LANES];
      float t_min[RTA_TRACE_LANES], t_max[RTA_TRACE_LANES];
   } wave = {0};

   rta_foreach_bit(lane, lanes) {
      wave.top[0][lane] = top;
      wave.top[1][lane] = top >> 32;
      wave.flags[lane] = RTA_RAY_OPAQUE;
      wave.cull_mask[lane] = UINT8_MAX;
      wave.t_min[lane] = rays[lane].t_min;
      wave.t_max[lane] = rays[lane].t_max;
      for (int axis = 0; axis < 3; axis++) {
         wave.origin[axis][lane] = rays[lane].origin[axis];
         wave.direction[axis][lane] = rays[lane].direction[axis];
      }
   }

   rta_query_reset(query);
   rta_query_initialize(query, lanes,
                        &(struct rta_rays){
                           .structure = {wave.top[0], wave.top[1]},
                           .flags = wave.flags,
                           .cull_mask = wave.cull_mask,
                           .origin = {wave.origin[0], wave.origin[1], wave.origin[2]},
                           .direction = {wave.direction[0], wave.direction[1], wave.direction[2]},
                           .t_min = wave.t_min,
                           .t_max = wave.t_max,
                        });
}

static bool
probe_wave(struct rta_query *query, struct prober *prober, uint64_t top, struct rta_bvh_probe *rays,
           size_t count)
{
   const uint64_t lanes = UINT64_MAX >> (RTA_TRACE_LANES - count);
   struct rta_tracer tracer = {prober, translate, be_patient};
   struct rta_trace_cost costs[RTA_TRACE_LANES] = {0};

   prober->polls = 0;
   initialize(query, lanes, top, rays);
   for (uint64_t stops = 1; query->running; stops++) {
      float entries[RTA_TRACE_LANES] = {0};

      if (RTA_BEST_PATH(rta_walk)(query, &tracer, lanes, costs) != RTA_TRACE_OK ||
          (stops % RTA_TRACE_LANES == 0 && !be_patient(prober)))
         return false;
      rta_query_get(query, &tracer, lanes, RTA_QUERY_T, false, entries);
      rta_query_generate(query, lanes, entries);
   }

   rta_foreach_bit(lane, lanes) {
      rays[lane].nodes = costs[lane].nodes;
      rays[lane].leaves = costs[lane].leaves;
      rays[lane].hit = query->has_hit[true] & RTA_LANE(lane);
      rays[lane].t = rta_t_max(query, lane);
   }
   return true;
}

bool
rta_bvh_probe_rays(const struct rta_bvh_mapping *mappings, size_t mapping_count, uint64_t top,
                   struct rta_bvh_probe *rays, size_t ray_count)
{
   struct rta_query *query = aligned_alloc(RTA_QUERY_ALIGNMENT, sizeof(*query));
   struct prober prober = {mappings, mapping_count};
   bool traced = query;

   for (size_t done = 0; traced && done < ray_count; done += RTA_TRACE_LANES)
      traced =
         probe_wave(query, &prober, top, rays + done, RTA_MIN(ray_count - done, RTA_TRACE_LANES));
   free(query);
   return traced;
}
