/* SPDX-License-Identifier: MIT */

/* Finding one's way around a structure that may be malformed, or changing. */

#ifndef RTA_STRUCTURE_H
#define RTA_STRUCTURE_H

#include "rtaccel/bvh.h"

#include "bvh.h"
#include "box.h"

struct rta_bvh_header rta_empty_header(void);

/* Whether the numbers agree with each other and the structure fits in this many bytes. */
bool rta_header_is_sound(const struct rta_bvh_header *header, uint64_t room);

/* Takes a copy of the header. False unless it is sound. */
bool rta_read_header(struct rta_span structure, struct rta_bvh_header *header);

void rta_header_set_bounds(struct rta_bvh_header *header, struct rta_box bounds);

/* The most nodes that a build of this many primitives can make. */
uint64_t rta_max_nodes(enum rta_as_kind kind, uint64_t primitives);

RTA_INLINE uint64_t
rta_header_handles(const struct rta_bvh_header *header)
{
   return header->kind == RTA_AS_INSTANCES ? header->primitive_count : 0;
}

/* Where the leaves end and the nodes start. */
RTA_INLINE uint64_t
rta_header_nodes(const struct rta_bvh_header *header)
{
   return header->size - (uint64_t)header->node_count * sizeof(struct rta_bvh_node);
}

RTA_INLINE enum rta_link_type
rta_leaf_type(enum rta_as_kind kind)
{
   return (enum rta_link_type)(RTA_LINK_TRIANGLES + kind);
}

RTA_INLINE uint64_t
rta_instance_offset(uint64_t index)
{
   return sizeof(struct rta_bvh_header) + index * sizeof(struct rta_bvh_instance);
}

RTA_INLINE uint64_t
rta_instance_index(uint64_t offset)
{
   return (offset - sizeof(struct rta_bvh_header)) / sizeof(struct rta_bvh_instance);
}

/* A leaf of triangles: its counts, and the offsets of its arrays. */
struct rta_leaf_shape {
   uint32_t vertex_count;
   uint32_t triangle_count;
   uint32_t geometry;
   uint32_t corners;
   uint32_t primitives;
   uint32_t geometries;
   uint32_t size; /* at most RTA_LEAF_MAX_SIZE */
};

RTA_INLINE struct rta_leaf_shape
rta_leaf_shape(uint32_t vertex_count, uint32_t triangle_count, uint32_t geometry)
{
   struct rta_leaf_shape shape = {vertex_count, triangle_count, geometry};
   const uint32_t ids = triangle_count * sizeof(uint32_t);

   shape.corners = sizeof(struct rta_bvh_triangles) + 3 * sizeof(float) * vertex_count;
   shape.primitives = shape.corners + ((triangle_count + 1) & ~1U) * sizeof(uint16_t);
   shape.geometries = shape.primitives + ids;
   shape.size = rta_align(shape.geometries + (geometry == RTA_LEAF_MIXED ? ids : 0), RTA_BVH_UNIT);
   return shape;
}

RTA_INLINE struct rta_leaf_shape
rta_read_leaf_shape(const uint8_t *leaf)
{
   uint32_t last_vertex = leaf[offsetof(struct rta_bvh_triangles, last_vertex)];
   uint32_t last_triangle = leaf[offsetof(struct rta_bvh_triangles, last_triangle)];

   RTA_NO_RELOAD(last_vertex);
   RTA_NO_RELOAD(last_triangle);
   return rta_leaf_shape(last_vertex % RTA_LEAF_VERTICES + 1,
                         last_triangle % RTA_LEAF_TRIANGLES + 1,
                         rta_read_u32(leaf + offsetof(struct rta_bvh_triangles, geometry)));
}

/* The offset of one coordinate of one vertex. */
RTA_INLINE size_t
rta_leaf_coordinate(const struct rta_leaf_shape *shape, size_t axis, size_t vertex)
{
   return sizeof(struct rta_bvh_triangles) + (axis * shape->vertex_count + vertex) * sizeof(float);
}

RTA_INLINE uint32_t
rta_leaf_corners(const uint8_t *leaf, const struct rta_leaf_shape *shape, size_t triangle)
{
   return rta_load_u16(leaf + shape->corners + triangle * sizeof(uint16_t));
}

RTA_INLINE uint32_t
rta_corner(uint32_t corners, uint32_t corner)
{
   return (corners >> (corner * RTA_CORNER_BITS)) & RTA_CORNER_MASK;
}

RTA_INLINE uint32_t
rta_leaf_primitive(const uint8_t *leaf, const struct rta_leaf_shape *shape, size_t triangle)
{
   return rta_read_u32(leaf + shape->primitives + triangle * sizeof(uint32_t));
}

RTA_INLINE uint32_t
rta_leaf_geometry(const uint8_t *leaf, const struct rta_leaf_shape *shape, size_t triangle)
{
   if (shape->geometry != RTA_LEAF_MIXED)
      return shape->geometry;
   return rta_read_u32(leaf + shape->geometries + triangle * sizeof(uint32_t));
}

#endif
