/* SPDX-License-Identifier: MIT */

/* The inside of a ray query. */

#ifndef RTA_QUERY_H
#define RTA_QUERY_H

#include "simd/paths.h"
#include "bvh/structure.h"
#include "trace.h"

#define RTA_LANE(lane) (UINT64_C(1) << (lane))

/*
 * A stack starts at the first index, and a bundle adds entries beneath it. It is filled freely up
 * to the second. Past that, a node takes two entries however many of its children were hit, so the
 * two levels' depth bounds the rest.
 */
#define RTA_STACK_START 64
#define RTA_STACK_ROOMY (RTA_STACK_START + 80)
#define RTA_STACK_SLACK (3 * RTA_BVH_WIDTH) /* for a node's children, and a vector past them */
#define RTA_STACK_SIZE  (RTA_STACK_ROOMY + 4 * RTA_BVH_MAX_DEPTH + RTA_STACK_SLACK + 24)

/* Stack entries that are no links: no node may have a child at offset 0. */
enum rta_marker {
   RTA_MARK_DONE,
   RTA_MARK_LEAVE,  /* the instance */
   RTA_MARK_RESUME, /* the node in the entry below, at the child with this entry's key */
   RTA_MARK_COUNT = RTA_LINK_TYPE_MASK + 1,
};

/*
 * Nodes measure a ray not by t, but by how far it has gone along its major axis, times this unit.
 * So the length of the direction does not matter, and the unit leaves room for a slope of 2^127.
 */
#define RTA_KEY_UNIT 0x1p-64f

/*
 * These distances are compared as the bits of their floats. A child's key is where the ray enters
 * it, less a margin for rounding, with its slot in the low bits. No key is below 1.
 */
#define RTA_KEY_MARGIN 32
#define RTA_KEY_FLOOR  (RTA_KEY_MARGIN + RTA_BVH_WIDTH)

/* For each axis, the offsets in a node's planes of those that a ray enters and leaves by. */
struct rta_sides {
   uint8_t entry[4];
   uint8_t exit[4];
};

/* The axes in turn, ending with the major axis: the one along which a ray moves fastest. */
struct rta_turn {
   uint8_t axes[4];
};

/* What the test of a node needs of a ray. */
struct rta_node_ray {
   rta_f4 origin;
   rta_f4 inverse; /* RTA_KEY_UNIT / slope */
   int32_t near_key;
   int32_t far_key;
   struct rta_sides sides;
};

/* A ray in the space of the structure that it is in. */
struct rta_lane {
   /* The first cache line is all that a step at a node needs. */
   struct rta_node_ray ray;
   const uint8_t *base; /* of the structure; good only during a call */
   uint32_t reach;      /* the links below this can be read from base */
   uint32_t depth;      /* the index past the top of the stack */

   rta_f4 direction;
   rta_f4 slope; /* direction / speed */
   float speed;  /* the largest magnitude in the direction */
   float near;   /* t_min * speed */
   float far;    /* t_max * speed */
   struct rta_turn turn;
   uint32_t link;    /* what it visits */
   uint32_t rules;   /* the ray's flags, as the instance changes them */
   uint32_t pending; /* the leaf's primitives that are yet to be judged */
   uint16_t bottom;  /* the index of RTA_MARK_DONE */
   uint16_t floor;   /* the index of the marker under this structure's entries */

   /* The size makes a lane an odd number of cache lines, so that lanes fall in different sets. */
   _Alignas(RTA_QUERY_ALIGNMENT) int32_t keys[RTA_STACK_SIZE];
   uint32_t links[RTA_STACK_SIZE];
};
static_assert(sizeof(struct rta_lane) / RTA_QUERY_ALIGNMENT % 2, "RTA_STACK_SIZE");

/* A ray in the top level, kept while it is in an instance. */
struct rta_world_ray {
   struct rta_node_ray ray;
   float speed;
};

/* The instance that a ray is in. */
struct rta_place {
   uint32_t instance; /* a link */
   uint32_t custom_index_and_mask;
   uint32_t sbt_offset_and_flags;
};

/* What a query keeps of a hit. The other values are read from the structures again. */
enum rta_hit_field {
   RTA_HIT_T,
   RTA_HIT_U,
   RTA_HIT_V,
   RTA_HIT_BITS,
   RTA_HIT_PRIMITIVE,
   RTA_HIT_GEOMETRY,
   RTA_HIT_LEAF,     /* a link */
   RTA_HIT_INSTANCE, /* this and the next two are a struct rta_place */
   RTA_HIT_CUSTOM_INDEX,
   RTA_HIT_SBT_OFFSET,
   RTA_HIT_FIELDS,
};

/* RTA_HIT_BITS starts with a triangle's corners, and has these above them. */
#define RTA_HIT_OPAQUE_SHIFT (3 * RTA_CORNER_BITS)
#define RTA_HIT_FRONT_SHIFT  (RTA_HIT_OPAQUE_SHIFT + 1)
#define RTA_HIT_TYPE_SHIFT   (RTA_HIT_OPAQUE_SHIFT + 2)

typedef uint32_t rta_wave_value[RTA_TRACE_LANES];

struct rta_query {
   /* Masks of lanes. Whatever they do not vouch for is stale. */
   uint64_t initialized;
   uint64_t running;
   uint64_t started;
   uint64_t first_hit;  /* has RTA_RAY_FIRST_HIT */
   uint64_t inside;     /* an instance */
   uint64_t has_world;  /* its element of world_rays is set */
   uint64_t unfinished; /* has primitives pending */
   uint64_t shortened;  /* t_max has changed since the lane last ran */
   uint64_t at_box;     /* its candidate is a box */
   uint64_t has_hit[2]; /* a candidate; a committed hit */

   _Alignas(RTA_QUERY_ALIGNMENT) rta_wave_value structure[2];
   rta_wave_value ray[RTA_QUERY_TYPE];
   rta_wave_value hits[2][RTA_HIT_FIELDS]; /* the committed t starts as t_max */
   uint64_t addresses[RTA_TRACE_LANES];    /* of the structure that each lane is in */
   struct rta_place places[RTA_TRACE_LANES];
   struct rta_world_ray world_rays[RTA_TRACE_LANES];
   struct rta_lane lanes[RTA_TRACE_LANES];
};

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
   return rta_load_f32(&query->hits[true][RTA_HIT_T][lane]);
}

RTA_INLINE float
rta_ray_float(const struct rta_query *query, enum rta_query_value value, size_t lane)
{
   return rta_load_f32(&query->ray[value][lane]);
}

RTA_INLINE uint64_t
rta_top_address(const struct rta_query *query, size_t lane)
{
   return (uint64_t)query->structure[1][lane] << 32 | query->structure[0][lane];
}

/* Takes a distance along the major axis. */
RTA_INLINE int32_t
rta_distance_key(float distance)
{
   const int32_t bits = (int32_t)rta_float_bits(distance * RTA_KEY_UNIT);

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

/* What follows the commit of hits. */
RTA_INLINE void
rta_note_commits(struct rta_query *query, uint64_t lanes)
{
   query->has_hit[true] |= lanes;
   query->running &= ~(lanes & query->first_hit);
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

/* Where a value lies in a hit: (field >> shift) & mask. */
struct rta_hit_value {
   uint16_t field;
   uint16_t shift;
   uint32_t mask;
};

/* Writes the given lanes of out, with 0 for those that have no such hit. */
typedef void rta_read_hits_func(const struct rta_query *query, bool committed,
                                struct rta_hit_value value, uint64_t lanes, void *out);
RTA_DECLARE_PATHS(rta_read_hits_func, rta_read_hits);

/* Makes the candidates of some lanes their committed hits. */
typedef void rta_commit_func(struct rta_query *query, uint64_t lanes);
RTA_DECLARE_PATHS(rta_commit_func, rta_commit);

#endif
