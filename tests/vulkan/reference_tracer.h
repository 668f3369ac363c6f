/* SPDX-License-Identifier: MIT */

/*
 * What a top level should hold, and a brute-force tracer in double precision to hold it to.
 *
 * A check allows no wrong ray. A reported hit must lie on its primitive, and no primitive that the
 * ray passes clearly through may be nearer; only a ray within rounding of an edge may go either
 * way.
 */

#ifndef RTA_TESTS_REFERENCE_TRACER_H
#define RTA_TESTS_REFERENCE_TRACER_H

#include "harness.h"

struct rta_reference;

/* How hits on some primitives are to be reported. */
struct rta_reference_place {
   const VkTransformMatrixKHR *transform; /* NULL for none */
   uint32_t instance, custom_index, geometry;
   bool transparent; /* the geometry lacks the opaque flag */
};

struct rta_reference *rta_reference_create(struct rta_gpu *gpu);

/* The mesh is copied. A triangle with a NaN is left out. */
void rta_reference_add_mesh(struct rta_reference *world, const struct rta_mesh *mesh,
                            struct rta_reference_place place);

/* All boxes of a world come from one array, in which these start at the custom index. */
void rta_reference_add_boxes(struct rta_reference *world, const struct rta_mapped_buffer *all_boxes,
                             uint32_t count, struct rta_reference_place place);

/* Aims rays at a mesh that must not be there. */
void rta_reference_add_ghost(struct rta_reference *world, const struct rta_mesh *mesh);

void rta_reference_check(struct rta_reference *world, const struct rta_accel *top);

/* Shorthands for one bottom level with one geometry, and for a structure that every ray misses. */
void rta_expect_mesh(struct rta_gpu *gpu, const struct rta_accel *bottom,
                     const struct rta_mesh *mesh);
void rta_expect_empty(struct rta_gpu *gpu, const struct rta_accel *accel);

struct rta_accel *rta_mesh_accel(struct rta_gpu *gpu, enum rta_side side,
                                 VkBuildAccelerationStructureFlagsKHR flags,
                                 const struct rta_mesh *mesh);

void rta_assert_blobs_equal(struct rta_vk_blob a, struct rta_vk_blob b);

/*
 * For updating or compacting a copy. Validation layer 1.3.239 forgets how a structure was built
 * once it is copied, and wrongly objects to both, so this device is without the layer.
 */
static inline struct rta_gpu *
rta_open_for_reusing_copies(void)
{
   return rta_test_open_unvalidated((struct rta_gpu_options){0});
}

#endif
