/* SPDX-License-Identifier: MIT */

/*
 * Scenes, jobs and rays for the tests of bvh/, with no card. A device address is a host pointer.
 * Every buffer has exactly the size that was asked for, so that a sanitizer sees any overrun.
 */

#ifndef BVH_RIG_H
#define BVH_RIG_H

#include "rtaccel/bvh.h"

#include "bvh/bvh.h"
#include "bvh/build/source.h"
#include "bvh/trace/trace.h"

#define ARRAY_LENGTH(array) (sizeof(array) / sizeof(*(array)))
#define ADDRESS(pointer)    ((uint64_t)(uintptr_t)(pointer))

void seed_random(uint64_t value);
uint32_t random_below(uint32_t limit);
float random_in(float low, float high);

/* Filled with junk, and freed by release_all(). Only this memory can be traced. */
struct rta_span allocate(uint64_t size);
void *duplicate(const void *data, uint64_t size);
int release_all(void **state);

/* Each runs a job on this many threads and checks how its steps end. */
extern unsigned job_threads;
enum rta_as_status run_job(struct rta_bvh_job *job);
enum rta_as_status try_build(const struct rta_as_build *request,
                             const struct rta_as_geometry *geometries, struct rta_span src,
                             struct rta_span dst);
enum rta_as_status try_deserialize(struct rta_span blob, struct rta_span dst);
enum rta_as_status try_copy(struct rta_span src, struct rta_span dst);
struct rta_bvh_job *new_job(void);

/* These abort on failure, and verify what they made. The spans are cut to the result's size. */
struct rta_span build(enum rta_as_kind kind, uint32_t flags,
                      const struct rta_as_geometry *geometries, uint32_t count);
struct rta_span update(enum rta_as_kind kind, const struct rta_as_geometry *geometries,
                       uint32_t count, struct rta_span src, bool in_place);
struct rta_span clone_structure(struct rta_span structure);
struct rta_span serialize(struct rta_span structure);
struct rta_span deserialize(struct rta_span blob);
uint64_t property(struct rta_span structure, enum rta_as_property which);

/* Gives a blob that was tampered with the right checksums. Its header must be sound. */
void forge_checksums(struct rta_span blob);

/* Three floats a vertex and 32-bit indices, or none. */
struct rta_as_geometry triangles(const float *vertices, uint32_t vertex_count,
                                 const uint32_t *indices, uint32_t count);
struct rta_as_geometry boxes(const float *bounds, uint32_t count);
struct rta_as_geometry instances(const struct rta_source_instance *list, uint32_t count);

/* A closed, bumpy ball of radius about 1 with 4 * rings * rings triangles, facing outwards. */
struct rta_as_geometry ball(uint32_t rings);

/* Unconnected triangles, or boxes, of about this size within [-1, 1]. */
struct rta_as_geometry soup(uint32_t count, float size);
struct rta_as_geometry scattered_boxes(uint32_t count, float size);

struct rta_source_instance place(struct rta_span bottom, float x, float y, float z);
struct rta_span top_of(struct rta_span bottom);

struct ray {
   float origin[3];
   float direction[3];
   float t_min;
   float t_max;
   uint32_t flags;
   uint32_t cull_mask;
};

struct ray ray_along(float x, float y, float z, float dx, float dy, float dz);
struct ray random_ray(float extent);

/* Every value of the query, by enum rta_query_value. */
struct hit {
   union {
      uint32_t u[RTA_QUERY_VALUE_COUNT];
      float f[RTA_QUERY_VALUE_COUNT];
   };
   uint32_t candidates;
};

struct tracing {
   uint64_t page_size; /* 0 makes each allocation one extent */
   bool fleeting;      /* a translation gives a copy, which is wiped when its pointer is void */
   uint32_t max_polls; /* 0 for no limit */
   uint32_t max_candidates;

   /* Whether to commit a candidate, at its own t. NULL commits all. */
   bool (*accept)(const struct hit *candidate, void *data);
   void *data;

   /* If not NULL, each ray has its own top level. */
   const uint64_t *tops;

   uint64_t fault_address; /* a result */
};

enum rta_trace_status trace_with(struct tracing *tracing, uint64_t top, const struct ray *rays,
                                 struct hit *hits, size_t count);
struct hit trace(struct rta_span top, struct ray ray);

#endif
