/* SPDX-License-Identifier: MIT */

/* Embree, as the reference for hits and the peer for speed: a robust scene of default quality. */

#ifndef RTA_TESTS_EMBREE_H
#define RTA_TESTS_EMBREE_H

#include "rays.h"

struct rta_embree;

/* Copies the mesh. With placements, the scene is that many instances of it. */
struct rta_embree *rta_embree_create(uint32_t threads, const struct rta_mesh *mesh,
                                     const VkTransformMatrixKHR *placements, uint32_t count);
void rta_embree_destroy(struct rta_embree *embree);

/* Builds the scene anew, the instanced mesh only the first time, and returns the seconds taken. */
double rta_embree_build(struct rta_embree *embree);

/* What the last build allocated and kept. */
int64_t rta_embree_bytes(const struct rta_embree *embree);

/* The least that says what a ray hit. */
struct rta_brief_hit {
   float t;
   uint32_t primitive; /* or RTA_MISS */
};

/* With rtcIntersect1(), and with packets of 16 coherent rays; the count is then a multiple of 16.
 */
void rta_embree_trace(const struct rta_embree *embree, const struct rta_test_ray *rays,
                      struct rta_brief_hit *hits, uint32_t count);
void rta_embree_trace_packets(const struct rta_embree *embree, const struct rta_test_ray *rays,
                              struct rta_brief_hit *hits, uint32_t count);

/* Both miss, or the distances are equal but for rounding in a scene of this radius. */
static inline bool
rta_hits_agree(struct rta_brief_hit a, struct rta_brief_hit b, float radius)
{
   if (a.primitive == RTA_MISS || b.primitive == RTA_MISS)
      return a.primitive == b.primitive;
   return fabsf(a.t - b.t) <= 1e-4f * radius;
}

#endif
