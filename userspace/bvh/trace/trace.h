/* SPDX-License-Identifier: MIT */

/*
 * The ray unit: Vulkan's ray query, for a wave of rays at once. A ray pipeline is built on the same
 * calls. Each takes a mask of lanes and leaves the other lanes alone, in the query and in its
 * output. An array argument has a value for every lane, and needs no particular alignment.
 *
 * Rays and structures are untrusted, and any order of calls is safe. The query is trusted. It holds
 * no host pointer between calls, so it outlives a TLB flush and may be moved with memcpy().
 */

#ifndef RTA_TRACE_H
#define RTA_TRACE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define RTA_TRACE_LANES 64

/* As SPIR-V's ray flags. */
#define RTA_RAY_OPAQUE           (1U << 0)
#define RTA_RAY_NO_OPAQUE        (1U << 1)
#define RTA_RAY_FIRST_HIT        (1U << 2)
#define RTA_RAY_SKIP_CLOSEST_HIT (1U << 3) /* only kept for the caller */
#define RTA_RAY_CULL_BACK        (1U << 4)
#define RTA_RAY_CULL_FRONT       (1U << 5)
#define RTA_RAY_CULL_OPAQUE      (1U << 6)
#define RTA_RAY_CULL_NO_OPAQUE   (1U << 7)
#define RTA_RAY_SKIP_TRIANGLES   (1U << 8)
#define RTA_RAY_SKIP_AABBS       (1U << 9)

/* How the unit reaches memory. No pointer is kept past a call of poll(), or past a return. */
struct rta_tracer {
   void *opaque;

   /* The bytes at a device address, and in *size how many are contiguous. NULL if unmapped. */
   const void *(*translate)(void *opaque, uint64_t address, uint64_t *size);

   /* Called about once a millisecond in a long traversal, which false abandons. */
   bool (*poll)(void *opaque);

   uint64_t fault_address; /* set with RTA_TRACE_UNMAPPED and RTA_TRACE_MALFORMED */
};

/* After any but RTA_TRACE_OK, the lanes of that call are terminated. */
enum rta_trace_status {
   RTA_TRACE_OK,
   RTA_TRACE_STOPPED, /* by poll() */
   RTA_TRACE_UNMAPPED,
   RTA_TRACE_MALFORMED,
};

struct rta_rays {
   const uint32_t *structure[2]; /* low and high half of a top level's address; 0 always misses */
   const uint32_t *flags;        /* RTA_RAY_* */
   const uint32_t *cull_mask;    /* the low 8 bits count */
   const float *origin[3];
   const float *direction[3];
   const float *t_min;
   const float *t_max;
};

/* The caller allocates rta_query_size() bytes at this alignment. Most are never touched. */
#define RTA_QUERY_ALIGNMENT 64

struct rta_query;

size_t rta_query_size(void);

/* Makes any memory a query with no rays, from which no earlier content can be read. */
void rta_query_reset(struct rta_query *query);

void rta_query_initialize(struct rta_query *query, uint64_t lanes, const struct rta_rays *rays);

/* Runs each lane until it has a candidate, which sets its bit in *candidates, or is complete. */
enum rta_trace_status rta_query_proceed(struct rta_query *query, struct rta_tracer *tracer,
                                        uint64_t lanes, uint64_t *candidates);

/* Commits a triangle candidate. */
void rta_query_confirm(struct rta_query *query, uint64_t lanes);

/* The lanes where t_min <= t <= the committed t. */
uint64_t rta_query_in_range(const struct rta_query *query, uint64_t lanes, const float *t);

/* Commits a hit on a box candidate where t is in range. Returns those lanes. */
uint64_t rta_query_generate(struct rta_query *query, uint64_t lanes, const float *t);

void rta_query_terminate(struct rta_query *query, uint64_t lanes);

/* As SPIR-V's committed intersection types. A candidate's type there is one less. */
enum rta_hit_type {
   RTA_HIT_NONE = 0,
   RTA_HIT_TRIANGLE = 1,
   RTA_HIT_AABB = 2,
};

/* Each is 32 bits a lane. A vector's components follow its name: RTA_QUERY_WORLD_ORIGIN + 2 is z.
 */
enum rta_query_value {
   /* Of the ray. */
   RTA_QUERY_FLAGS,
   RTA_QUERY_CULL_MASK,
   RTA_QUERY_T_MIN,
   RTA_QUERY_WORLD_ORIGIN,
   RTA_QUERY_WORLD_DIRECTION = RTA_QUERY_WORLD_ORIGIN + 3,

   /* Of the committed hit or the candidate. With none they are 0, but a committed t is t_max. */
   RTA_QUERY_TYPE = RTA_QUERY_WORLD_DIRECTION + 3, /* enum rta_hit_type */
   RTA_QUERY_T,
   RTA_QUERY_BARYCENTRICS,
   RTA_QUERY_FRONT_FACE = RTA_QUERY_BARYCENTRICS + 2, /* 0 or 1 */
   RTA_QUERY_OPAQUE,                                  /* 0 or 1, with every flag applied */
   RTA_QUERY_PRIMITIVE_INDEX,
   RTA_QUERY_GEOMETRY_INDEX,
   RTA_QUERY_INSTANCE_ID,
   RTA_QUERY_CUSTOM_INDEX,
   RTA_QUERY_SBT_OFFSET,
   RTA_QUERY_OBJECT_ORIGIN,
   RTA_QUERY_OBJECT_DIRECTION = RTA_QUERY_OBJECT_ORIGIN + 3,
   RTA_QUERY_OBJECT_TO_WORLD = RTA_QUERY_OBJECT_DIRECTION + 3, /* + 3 * column + row */
   RTA_QUERY_WORLD_TO_OBJECT = RTA_QUERY_OBJECT_TO_WORLD + 12, /* + 3 * column + row */
   RTA_QUERY_VERTICES = RTA_QUERY_WORLD_TO_OBJECT + 12,        /* + 3 * vertex + axis */
   RTA_QUERY_VALUE_COUNT = RTA_QUERY_VERTICES + 9,
};

/* Writes one value of each lane to out. A value that is out of range reads as 0. */
enum rta_trace_status rta_query_get(const struct rta_query *query, struct rta_tracer *tracer,
                                    uint64_t lanes, uint32_t value, bool committed, void *out);

#endif
