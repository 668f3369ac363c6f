/* SPDX-License-Identifier: MIT */

/*
 * An acceleration structure in memory: a header, then the leaves, then the nodes. Each is a whole
 * number of 64-byte units, and every byte that no field names is zero. See docs/format.md.
 */

#ifndef RTACCEL_BVH_H
#define RTACCEL_BVH_H

#include "types.h"

#define RTA_BVH_MAGIC     0x31485642U /* "BVH1" */
#define RTA_BVH_UNIT      64
#define RTA_BVH_WIDTH     16
#define RTA_BVH_MAX_DEPTH 48 /* nodes on the way from the root to a leaf */
#define RTA_BVH_MAX_SIZE  (1ULL << 36)

/* A link is (offset from the header / RTA_BVH_UNIT) << 2 | type. Offset 0 links to nothing. */
enum rta_link_type {
   RTA_LINK_NODE = 0,
   RTA_LINK_TRIANGLES = 1,
   RTA_LINK_BOXES = 2,
   RTA_LINK_INSTANCE = 3,
};

#define RTA_LINK_TYPE_MASK 3U

static inline uint32_t
rta_link(uint64_t offset, enum rta_link_type type)
{
   return (uint32_t)(offset / RTA_BVH_UNIT) << 2 | type;
}

static inline uint64_t
rta_link_offset(uint32_t link)
{
   return (uint64_t)(link & ~RTA_LINK_TYPE_MASK) * (RTA_BVH_UNIT / 4);
}

#define RTA_BVH_UPDATABLE (1U << 0)

/* Traversal reads the root link alone, so zeroed memory traces as an empty structure. */
struct rta_bvh_header {
   uint32_t root; /* a link */
   uint32_t magic;
   uint64_t size;
   uint32_t kind;  /* enum rta_as_kind */
   uint32_t flags; /* RTA_BVH_* */
   uint32_t geometry_count;
   uint32_t primitive_count; /* given to the build, inactive ones included */
   uint32_t active_count;
   uint32_t node_count;
   float lower[3]; /* zero when empty */
   float upper[3];
};
RTA_ASSERT_SIZE(struct rta_bvh_header, 64);

/*
 * On each axis, child i spans origin + scale * planes[axis][0][i] to the same of
 * planes[axis][1][i]. Nodes are stored depth first, so a child comes after its parent.
 */
struct rta_bvh_node {
   float origin[4]; /* the last is 0, here and in scale */
   float scale[4];
   uint8_t planes[3][2][RTA_BVH_WIDTH];
   uint32_t children[RTA_BVH_WIDTH]; /* links */
};
RTA_ASSERT_SIZE(struct rta_bvh_node, 192);

#define RTA_LEAF_TRIANGLES 16
#define RTA_LEAF_VERTICES  16
#define RTA_LEAF_MAX_SIZE  384
#define RTA_LEAF_MIXED     0xffffffffU

/* A triangle's corners: bits 4i to 4i + 3 are the leaf's vertex for corner i. */
#define RTA_CORNER_BITS    4
#define RTA_CORNER_MASK    15U
#define RTA_CORNERS_OPAQUE (1U << 12)

/*
 * Triangles that share vertices. With V vertices and T triangles, these arrays follow:
 *
 *    float    coordinates[3][V];
 *    uint16_t corners[T], rounded up to an even count;
 *    uint32_t primitives[T];
 *    uint32_t geometries[T], if geometry is RTA_LEAF_MIXED.
 */
struct rta_bvh_triangles {
   uint8_t last_vertex;   /* V - 1 */
   uint8_t last_triangle; /* T - 1 */
   uint16_t pad;
   uint32_t geometry;
};
RTA_ASSERT_SIZE(struct rta_bvh_triangles, 8);

#define RTA_LEAF_BOXES 2

#define RTA_BOX_GEOMETRY_MASK 0xffffffU
#define RTA_BOX_PRESENT       (1U << 24)
#define RTA_BOX_OPAQUE        (1U << 25)

/* A leaf of boxes is RTA_LEAF_BOXES of these. */
struct rta_bvh_box {
   float lower[3];
   float upper[3];
   uint32_t primitive;
   uint32_t geometry; /* and RTA_BOX_* */
};
RTA_ASSERT_SIZE(struct rta_bvh_box, 32);

/* As VkGeometryInstanceFlagBitsKHR. */
#define RTA_INSTANCE_NO_FACE_CULLING (1U << 0)
#define RTA_INSTANCE_FLIP_FACING     (1U << 1)
#define RTA_INSTANCE_OPAQUE          (1U << 2)
#define RTA_INSTANCE_NO_OPAQUE       (1U << 3)

#define RTA_INSTANCE_LOW_BITS 24
#define RTA_INSTANCE_LOW_MASK ((1U << RTA_INSTANCE_LOW_BITS) - 1)

/* A top level's leaves are its instances, in the order given. An inactive one is all zero. */
struct rta_bvh_instance {
   float world_to_object[4][3]; /* by columns */
   uint64_t address;            /* of the bottom level */
   uint32_t custom_index_and_mask;
   uint32_t sbt_offset_and_flags;
   float object_to_world[4][3];
   uint32_t active; /* 0 or 1 */
   uint32_t pad[3];
};
RTA_ASSERT_SIZE(struct rta_bvh_instance, 128);

#endif
