/* SPDX-License-Identifier: MIT */

/* The inside of a ray query. */

#ifndef RTA_QUERY_H
#define RTA_QUERY_H

#include "paths.h"
#include "structure.h"
#include "trace.h"

#define RTA_LANE(lane) (UINT64_C(1) << (lane))

#define rta_foreach_bit(bit, mask)                                                                 \
   for (uint64_t bit, bit##_left = (mask); bit##_left && (bit = __builtin_ctzll(bit##_left), 1);   \
        bit##_left &= bit##_left - 1)

/*
 * A stack is filled freely up to the first size. Past it, a node takes two entries however many of
 * its children were hit, so the two levels' depth bounds the rest.
 */
#define RTA_STACK_ROOMY 96
#define RTA_STACK_SIZE  (RTA_STACK_ROOMY + 4 * RTA_BVH_MAX_DEPTH + 3 * RTA_BVH_WIDTH + 8)

/* Stack entries that are no links: no node may have a child at offset 0. */
enum rta_marker {
   RTA_MARK_DONE,
   RTA_MARK_LEAVE,  /* the instance */
   RTA_MARK_RESUME, /* the node in the entry below, at the child with this entry's key */
   RTA_MARK_START,
   RTA_MARK_COUNT,
};

/*
 * Distances are compared as the bits of their floats. A child's key is where the ray enters it,
 * less a margin for rounding, with its slot in the low bits. No key is below 1.
 */
#define RTA_KEY_MARGIN 32
#define RTA_KEY_FLOOR  (RTA_KEY_MARGIN + RTA_BVH_WIDTH)

/* The ray's flags as they apply inside the current instance have this one more. */
#define RTA_RULE_FLIP_FACING (1U << 31)

/* A ray in the space of the structure that it is in. */
struct rta_lane {
   rta_f4 origin;
   rta_f4 inverse; /* of the direction */
   int32_t near_key;
   int32_t far_key;
   uint32_t depth;       /* of the stack */
   uint8_t near_side[3]; /* for each axis, the offset in a node's planes of those that it enters */
   uint8_t axis;         /* the one that it is nearest to */

   /* Good only during a call: the structure, and the offsets at which any item lies in reach. */
   const uint8_t *base;
   uint64_t reach;

   rta_f4 direction;
   float shear[2]; /* along the two axes after axis */
   uint32_t rules;
   uint32_t link;     /* what it visits next */
   uint32_t pending;  /* the leaf's primitives that are yet to be judged */
   uint32_t instance; /* a link */
   uint32_t custom_index;
   uint32_t sbt_offset;
   uint64_t address; /* of the structure */
   uint64_t top;

   int32_t keys[RTA_STACK_SIZE];
   uint32_t links[RTA_STACK_SIZE];
} __attribute__((aligned(RTA_QUERY_ALIGNMENT)));

/* What a query keeps of a hit: the values from RTA_QUERY_TYPE on, then where to find the others. */
enum rta_hit_field {
   RTA_HIT_INSTANCE = RTA_QUERY_OBJECT_ORIGIN, /* a link */
   RTA_HIT_LEAF,                               /* a link */
   RTA_HIT_CORNERS,
   RTA_HIT_FIELD_END,
};

#define RTA_HIT_FIELDS (RTA_HIT_FIELD_END - RTA_QUERY_TYPE)

typedef uint32_t rta_wave_value[RTA_TRACE_LANES];

struct rta_query {
   /* Masks of lanes. Whatever they do not vouch for is stale. */
   uint64_t initialized;
   uint64_t running;
   uint64_t started;
   uint64_t inside;     /* an instance */
   uint64_t has_hit[2]; /* a candidate; a committed hit */

   _Alignas(RTA_QUERY_ALIGNMENT) rta_wave_value structure[2];
   rta_wave_value ray[RTA_QUERY_TYPE];
   rta_wave_value hits[2][RTA_HIT_FIELDS]; /* the committed t starts as t_max */
   struct rta_lane lanes[RTA_TRACE_LANES];
};

#define RTA_HIT(query, committed, field) ((query)->hits[committed][(field)-RTA_QUERY_TYPE])

RTA_INLINE float
rta_t_min(const struct rta_query *query, size_t lane)
{
   return rta_load_f32(&query->ray[RTA_QUERY_T_MIN][lane]);
}

RTA_INLINE float
rta_t_max(const struct rta_query *query, size_t lane)
{
   return rta_load_f32(&RTA_HIT(query, true, RTA_QUERY_T)[lane]);
}

RTA_INLINE rta_f4
rta_world_vector(const struct rta_query *query, enum rta_query_value value, size_t lane)
{
   return (rta_f4){rta_load_f32(&query->ray[value][lane]),
                   rta_load_f32(&query->ray[value + 1][lane]),
                   rta_load_f32(&query->ray[value + 2][lane])};
}

RTA_INLINE uint64_t
rta_top_address(const struct rta_query *query, size_t lane)
{
   return (uint64_t)query->structure[1][lane] << 32 | query->structure[0][lane];
}

RTA_INLINE int32_t
rta_distance_key(float t)
{
   const int32_t bits = (int32_t)rta_float_bits(t);

   return RTA_MAX(bits, RTA_KEY_FLOOR);
}

RTA_INLINE void
rta_world_to_object(const uint8_t *instance, rta_f4 columns[4])
{
   for (size_t i = 0; i < 4; i++)
      columns[i] = rta_load_f4(instance + offsetof(struct rta_bvh_instance, world_to_object[i]));
}

/* Drops the entries that lie beyond the far key. Markers that must stay have key 0. */
RTA_INLINE void
rta_cull_stack(struct rta_lane *lane)
{
   uint32_t kept = 1;

   for (uint32_t i = 1; i < lane->depth; i++) {
      const int32_t key = lane->keys[i];

      lane->keys[kept] = key;
      lane->links[kept] = lane->links[i];
      kept += key <= lane->far_key;
   }
   lane->depth = kept;
}

/* What follows the commit of a hit, but for culling the stack. */
RTA_INLINE void
rta_note_commit(struct rta_query *query, size_t index)
{
   struct rta_lane *lane = &query->lanes[index];

   query->has_hit[true] |= RTA_LANE(index);
   lane->far_key = rta_distance_key(rta_t_max(query, index));
   if (lane->rules & RTA_RAY_FIRST_HIT) {
      lane->depth = 1;
      lane->pending = 0;
   }
}

/*
 * Copies up to size bytes, and gives zeros for the rest from where the mapping ends. False, with
 * the fault's address set, if that is before the first unit ends.
 */
bool rta_tracer_read(struct rta_tracer *tracer, uint64_t address, void *dst, size_t size);

struct rta_trace_cost {
   uint32_t nodes;
   uint32_t leaves;
};

/* rta_query_proceed(), which also adds to each lane's cost, unless that is NULL. */
typedef enum rta_trace_status rta_walk_func(struct rta_query *query, struct rta_tracer *tracer,
                                            uint64_t lanes, struct rta_trace_cost *costs);
RTA_DECLARE_PATHS(rta_walk_func, rta_walk);

/* Writes the given lanes of dst: from src where they are also in valid, and 0 elsewhere. */
typedef void rta_copy_lanes_func(void *dst, const void *src, uint64_t lanes, uint64_t valid);
RTA_DECLARE_PATHS(rta_copy_lanes_func, rta_copy_lanes);

#endif
