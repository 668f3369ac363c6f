/* SPDX-License-Identifier: MIT */

/* Everything about a ray query but the traversal itself, which is in walk.c. */

#include "query.h"

size_t
rta_query_size(void)
{
   return sizeof(struct rta_query);
}

void
rta_query_reset(struct rta_query *query)
{
   memset(query, 0, offsetof(struct rta_query, structure));
}

void
rta_query_initialize(struct rta_query *query, uint64_t lanes, const struct rta_rays *rays)
{
   rta_copy_lanes_func *copy = RTA_BEST_PATH(rta_copy_lanes);

   copy(query->structure[0], rays->structure[0], lanes, lanes);
   copy(query->structure[1], rays->structure[1], lanes, lanes);
   copy(query->ray[RTA_QUERY_FLAGS], rays->flags, lanes, lanes);
   copy(query->ray[RTA_QUERY_CULL_MASK], rays->cull_mask, lanes, lanes);
   copy(query->ray[RTA_QUERY_T_MIN], rays->t_min, lanes, lanes);
   copy(query->hits[true][RTA_HIT_T], rays->t_max, lanes, lanes);
   for (int axis = 0; axis < 3; axis++) {
      copy(query->ray[RTA_QUERY_WORLD_ORIGIN + axis], rays->origin[axis], lanes, lanes);
      copy(query->ray[RTA_QUERY_WORLD_DIRECTION + axis], rays->direction[axis], lanes, lanes);
   }

   query->initialized |= lanes;
   query->running |= lanes;
   query->started &= ~lanes;
   query->has_hit[false] &= ~lanes;
   query->has_hit[true] &= ~lanes;
}

enum rta_trace_status
rta_query_proceed(struct rta_query *query, struct rta_tracer *tracer, uint64_t lanes,
                  uint64_t *candidates)
{
   const enum rta_trace_status status = RTA_BEST_PATH(rta_walk)(query, tracer, lanes, NULL);

   *candidates = query->has_hit[false] & lanes;
   return status;
}

void
rta_query_confirm(struct rta_query *query, uint64_t lanes)
{
   lanes &= query->has_hit[false] & ~query->at_box;
   if (lanes)
      RTA_BEST_PATH(rta_commit)(query, lanes);
}

uint64_t
rta_query_in_range(const struct rta_query *query, uint64_t lanes, const float *t)
{
   uint64_t inside = 0;

   rta_foreach_bit(lane, lanes & query->initialized) {
      const float distance = rta_load_f32(&t[lane]);

      inside |= (uint64_t)(distance >= rta_t_min(query, lane) && distance <= rta_t_max(query, lane))
                << lane;
   }
   return inside;
}

uint64_t
rta_query_generate(struct rta_query *query, uint64_t lanes, const float *t)
{
   lanes = rta_query_in_range(query, lanes & query->has_hit[false] & query->at_box, t);
   if (lanes) {
      RTA_BEST_PATH(rta_commit)(query, lanes);
      RTA_BEST_PATH(rta_copy_lanes)(query->hits[true][RTA_HIT_T], t, lanes, lanes);
   }
   return lanes;
}

void
rta_query_terminate(struct rta_query *query, uint64_t lanes)
{
   query->running &= ~lanes;
}

bool
rta_tracer_read(struct rta_tracer *tracer, uint64_t address, void *dst, size_t size)
{
   uint8_t *bytes = dst;
   size_t done = 0;

   while (done < size) {
      uint64_t length = 0;
      const void *piece = tracer->translate(tracer->opaque, address + done, &length);

      if (!piece || !length)
         break;
      length = RTA_MIN(length, size - done);
      memcpy(bytes + done, piece, length);
      done += length;
   }
   memset(bytes + done, 0, size - done);

   if (done >= RTA_MIN(size, RTA_BVH_UNIT))
      return true;
   tracer->fault_address = address + done;
   return false;
}

/* The values that are too many to keep, and so are read from the structures again. */
struct lookup {
   const struct rta_query *query;
   struct rta_tracer *tracer;
   uint32_t value;
   bool committed;
   uint64_t instance_address; /* of the copy below, which neighbouring lanes often share */
   struct rta_bvh_instance instance;
};

static bool
look_up_vertex(struct lookup *lookup, size_t lane, float *result)
{
   const struct rta_query *query = lookup->query;
   const uint32_t link = query->hits[lookup->committed][RTA_HIT_LEAF][lane];
   const uint32_t corners = query->hits[lookup->committed][RTA_HIT_BITS][lane];
   const uint64_t leaf = lookup->instance.address + rta_link_offset(link);
   const uint32_t component = lookup->value - RTA_QUERY_VERTICES;
   uint8_t header[sizeof(struct rta_bvh_triangles)];

   *result = 0;
   if ((link & RTA_LINK_TYPE_MASK) != RTA_LINK_TRIANGLES)
      return true;
   if (!rta_tracer_read(lookup->tracer, leaf, header, sizeof(header)))
      return false;

   const struct rta_leaf_shape shape = rta_read_leaf_shape(header);
   const size_t offset =
      rta_leaf_coordinate(&shape, component % 3, rta_corner(corners, component / 3));
   return rta_tracer_read(lookup->tracer, leaf + offset, result, sizeof(*result));
}

static bool
look_up(struct lookup *lookup, size_t lane, float *result)
{
   const struct rta_query *query = lookup->query;
   const struct rta_bvh_instance *instance = &lookup->instance;
   const uint32_t value = lookup->value;
   const uint64_t address = rta_top_address(query, lane) +
                            rta_link_offset(query->hits[lookup->committed][RTA_HIT_INSTANCE][lane]);

   if (!address || address != lookup->instance_address) {
      if (!rta_tracer_read(lookup->tracer, address, &lookup->instance, sizeof(*instance)))
         return false;
      lookup->instance_address = address;
   }

   if (value >= RTA_QUERY_VERTICES)
      return look_up_vertex(lookup, lane, result);

   if (value >= RTA_QUERY_WORLD_TO_OBJECT) {
      const uint32_t element = value - RTA_QUERY_WORLD_TO_OBJECT;

      *result = instance->world_to_object[element / 3][element % 3];
   } else if (value >= RTA_QUERY_OBJECT_TO_WORLD) {
      const uint32_t element = value - RTA_QUERY_OBJECT_TO_WORLD;

      *result = instance->object_to_world[element / 3][element % 3];
   } else {
      const enum rta_query_value world =
         value < RTA_QUERY_OBJECT_DIRECTION ? RTA_QUERY_WORLD_ORIGIN : RTA_QUERY_WORLD_DIRECTION;
      const rta_f4 vector = rta_object_vector(query, world, lane, (const uint8_t *)instance);

      *result = vector[(value - RTA_QUERY_OBJECT_ORIGIN) % 3];
   }
   return true;
}

static enum rta_trace_status
get_indirect(const struct rta_query *query, struct rta_tracer *tracer, uint64_t lanes,
             uint32_t value, bool committed, rta_wave_value results)
{
   struct lookup lookup = {query, tracer, value, committed};

   /* A lane with a candidate is still inside that instance. */
   if (!committed && value < RTA_QUERY_OBJECT_TO_WORLD) {
      const uint32_t axis = (value - RTA_QUERY_OBJECT_ORIGIN) % 3;

      rta_foreach_bit(index, lanes) {
         const struct rta_lane *lane = &query->lanes[index];

         results[index] = rta_float_bits(
            value < RTA_QUERY_OBJECT_DIRECTION ? lane->ray.origin[axis] : lane->direction[axis]);
      }
      return RTA_TRACE_OK;
   }

   rta_foreach_bit(lane, lanes) {
      float result;

      if (!look_up(&lookup, lane, &result))
         return RTA_TRACE_UNMAPPED;
      results[lane] = rta_float_bits(result);
   }
   return RTA_TRACE_OK;
}

/* Instance i is 1 + 2i units from the header, and its link has two more bits beneath. */
#define INSTANCE_LINK_SHIFT 3

static const struct rta_hit_value hit_values[RTA_QUERY_OBJECT_ORIGIN] = {
   [RTA_QUERY_TYPE] = {RTA_HIT_BITS, RTA_HIT_TYPE_SHIFT, UINT32_MAX},
   [RTA_QUERY_T] = {RTA_HIT_T, 0, UINT32_MAX},
   [RTA_QUERY_BARYCENTRICS] = {RTA_HIT_U, 0, UINT32_MAX},
   [RTA_QUERY_BARYCENTRICS + 1] = {RTA_HIT_V, 0, UINT32_MAX},
   [RTA_QUERY_FRONT_FACE] = {RTA_HIT_BITS, RTA_HIT_FRONT_SHIFT, 1},
   [RTA_QUERY_OPAQUE] = {RTA_HIT_BITS, RTA_HIT_OPAQUE_SHIFT, 1},
   [RTA_QUERY_PRIMITIVE_INDEX] = {RTA_HIT_PRIMITIVE, 0, UINT32_MAX},
   [RTA_QUERY_GEOMETRY_INDEX] = {RTA_HIT_GEOMETRY, 0, UINT32_MAX},
   [RTA_QUERY_INSTANCE_ID] = {RTA_HIT_INSTANCE, INSTANCE_LINK_SHIFT, UINT32_MAX},
   [RTA_QUERY_CUSTOM_INDEX] = {RTA_HIT_CUSTOM_INDEX, 0, RTA_INSTANCE_LOW_MASK},
   [RTA_QUERY_SBT_OFFSET] = {RTA_HIT_SBT_OFFSET, 0, RTA_INSTANCE_LOW_MASK},
};

enum rta_trace_status
rta_query_get(const struct rta_query *query, struct rta_tracer *tracer, uint64_t lanes,
              uint32_t value, bool committed, void *out)
{
   rta_copy_lanes_func *copy = RTA_BEST_PATH(rta_copy_lanes);
   const uint64_t hits = query->has_hit[committed];

   if (value < RTA_QUERY_TYPE) {
      copy(out, query->ray[value], lanes, query->initialized);
   } else if (value == RTA_QUERY_T && committed) {
      copy(out, query->hits[true][RTA_HIT_T], lanes, query->initialized);
   } else if (value < RTA_QUERY_OBJECT_ORIGIN) {
      RTA_BEST_PATH(rta_read_hits)(query, committed, hit_values[value], lanes, out);
   } else {
      const uint64_t found = value < RTA_QUERY_VALUE_COUNT ? lanes & hits : 0;
      rta_wave_value results = {0};
      const enum rta_trace_status status =
         get_indirect(query, tracer, found, value, committed, results);

      copy(out, results, lanes, found);
      return status;
   }
   return RTA_TRACE_OK;
}
