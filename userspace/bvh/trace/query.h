/* SPDX-License-Identifier: MIT */

/* The inside of a ray query. */

#ifndef RTA_QUERY_H
#define RTA_QUERY_H

#include "simd/paths.h"
#include "bvh/structure.h"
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
   RTA_MARK_COUNT = RTA_LINK_TYPE_MASK + 1,
};

/*
 * Distances are compared as the bits of their floats. A child's key is where the ray enters it,
 * less a margin for rounding, with its slot in the low bits. No key is below 1.
 */
#define RTA_KEY_MARGIN 32
#define RTA_KEY_FLOOR  (RTA_KEY_MARGIN + RTA_BVH_WIDTH)

/* For each axis, the offsets in a node's planes of those that a ray enters and leaves by. */
struct rta_sides {
   uint8_t entry[4];
   uint8_t exit[4];
};

/* The axes in turn, ending with the one that a ray is nearest to. */
struct rta_turn {
   uint8_t axes[4];
};

/* A ray in the space of the structure that it is in. A step at a node needs one cache line of it.
 */
struct rta_lane {
   rta_f4 origin;
   rta_f4 inverse; /* of the direction */
   int32_t near_key;
   int32_t far_key;
   struct rta_sides sides;
   uint32_t depth; /* of the stack */
   uint32_t link;  /* what it visits next */

   /* Good only during a call: the offsets at which any item lies in reach, and from where. */
   uint64_t reach;
   const uint8_t *base;

   uint64_t address; /* of the structure */
   rta_f4 direction;
   float shear[2]; /* along the first two axes of the turn */
   struct rta_turn turn;
   uint32_t pending;  /* the leaf's primitives that are yet to be judged */
   uint32_t instance; /* a link */
   uint32_t custom_index_and_mask;
   uint32_t sbt_offset_and_flags;

   /* The size makes a lane an odd number of cache lines, so that lanes fall in different sets. */
   _Alignas(RTA_QUERY_ALIGNMENT) int32_t keys[RTA_STACK_SIZE];
   uint32_t links[RTA_STACK_SIZE];
};
static_assert(sizeof(struct rta_lane) / RTA_QUERY_ALIGNMENT % 2, "RTA_STACK_SIZE");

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

/* Keeps the compiler from working the address out again for each field. */
RTA_INLINE struct rta_lane *
rta_lane(struct rta_query *query, size_t index)
{
   struct rta_lane *lane = &query->lanes[index];

   RTA_NO_RELOAD(lane);
   return lane;
}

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

RTA_INLINE float
rta_ray_float(const struct rta_query *query, enum rta_query_value value, size_t lane)
{
   return rta_load_f32(&query->ray[value][lane]);
}

RTA_INLINE rta_f4
rta_world_vector(const struct rta_query *query, enum rta_query_value value, size_t lane)
{
   return (rta_f4){rta_ray_float(query, value, lane), rta_ray_float(query, value + 1, lane),
                   rta_ray_float(query, value + 2, lane)};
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

/* The ray's origin or direction in the space of an instance. */
RTA_INLINE rta_f4
rta_object_vector(const struct rta_query *query, enum rta_query_value value, size_t lane,
                  const uint8_t *instance)
{
   const uint8_t *columns = instance + offsetof(struct rta_bvh_instance, world_to_object);
   const size_t column = 3 * sizeof(float);
   const rta_f4 turned = rta_load_f4(columns) * rta_ray_float(query, value, lane) +
                         rta_load_f4(columns + column) * rta_ray_float(query, value + 1, lane) +
                         rta_load_f4(columns + 2 * column) * rta_ray_float(query, value + 2, lane);

   return rta_xyz(value == RTA_QUERY_WORLD_ORIGIN ? turned + rta_load_f4(columns + 3 * column)
                                                  : turned);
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
rta_note_commit(struct rta_query *query, struct rta_lane *lane, size_t index)
{
   query->has_hit[true] |= RTA_LANE(index);
   lane->far_key = rta_distance_key(rta_t_max(query, index));
   if (query->ray[RTA_QUERY_FLAGS][index] & RTA_RAY_FIRST_HIT) {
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
