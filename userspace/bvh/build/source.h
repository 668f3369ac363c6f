/* SPDX-License-Identifier: MIT */

/* Reading a build's geometry, in every format and within what is mapped. */

#ifndef RTA_SOURCE_H
#define RTA_SOURCE_H

#include "bvh/job.h"

/*
 * A geometry flag that no packet may have. The data holds the vertex of each corner in turn, and
 * the indices only tell which corners are the same vertex. The structure comes out the same.
 */
#define RTA_BVH_GEOMETRY_GATHERED (1U << 15)

/* One geometry, mapped. Its count of indices, boxes or instances is known to be there. */
struct rta_source {
   const uint8_t *data;
   const uint8_t *indices;
   uint64_t vertex_count;
   uint32_t stride;
   uint32_t first; /* how many primitives the geometries before it have */
   uint32_t count;
   uint8_t vertex_format;
   uint8_t index_size;
   uint8_t id_size; /* of the indices, also where they only tell vertices apart */
   bool opaque;
   bool pointers;
   bool transformed;
   bool plain; /* three floats a vertex, and no transform */
   rta_f4 transform[4];
};

/* What a build and an update have in common. */
struct rta_input_job {
   struct rta_bvh_job job;
   struct rta_as_build build;
   const struct rta_as_geometry *geometries;
   struct rta_bvh_memory memory;
   struct rta_span src;
   struct rta_span dst;
   struct rta_span workspace;
   uint64_t primitive_count;

   struct rta_source *sources; /* one for each geometry, in the workspace */
   uint32_t mapped;
   rta_plan_func *after_mapping;
};

/* A plan's way to fill in the sources, after which the job goes on with another. */
void rta_map_sources(struct rta_input_job *input, rta_plan_func *then);

/* The geometry that holds the primitive with this number in the whole build. */
uint32_t rta_find_source(const struct rta_input_job *input, uint32_t primitive);

rta_f4 rta_convert_vertex(const struct rta_source *source, const uint8_t *vertex);

/* False if one of them is out of reach. */
RTA_INLINE bool
rta_source_indices(const struct rta_source *source, uint32_t primitive, uint32_t indices[3])
{
   const size_t first = (size_t)primitive * 3;
   const size_t size = source->index_size;

#pragma GCC unroll 3
   for (size_t i = 0; i < 3; i++) {
      uint32_t index = first + i;

      if (size == sizeof(uint32_t))
         index = rta_load_u32(source->indices + (first + i) * sizeof(uint32_t));
      else if (size == sizeof(uint16_t))
         index = rta_load_u16(source->indices + (first + i) * sizeof(uint16_t));
      RTA_NO_RELOAD(index);
      indices[i] = index;
   }
   return RTA_MAX(RTA_MAX(indices[0], indices[1]), indices[2]) < source->vertex_count;
}

/* What tells a corner's vertex from the others, given the index that rta_source_indices() found. */
RTA_INLINE uint32_t
rta_source_vertex_id(const struct rta_source *source, uint32_t index)
{
   if (source->id_size == source->index_size)
      return index;

   const uint8_t *id = source->indices + (size_t)index * source->id_size;
   return source->id_size == sizeof(uint32_t) ? rta_load_u32(id) : rta_load_u16(id);
}

/* Prefetches what is read first of a triangle. */
RTA_INLINE void
rta_prefetch_triangle(const struct rta_source *source, uint32_t primitive)
{
   const uintptr_t start = (uintptr_t)(source->index_size ? source->indices : source->data);
   const uintptr_t step = source->index_size ? source->index_size : source->stride;

   __builtin_prefetch((const void *)(start + 3 * step * primitive));
}

RTA_INLINE void
rta_prefetch_vertex(const struct rta_source *source, uint32_t index)
{
   __builtin_prefetch(source->data + (uint64_t)index * source->stride);
}

RTA_INLINE rta_f4
rta_source_vertex(const struct rta_source *source, uint32_t index)
{
   const uint8_t *vertex = source->data + (uint64_t)index * source->stride;

   return source->plain ? rta_load_f3(vertex) : rta_convert_vertex(source, vertex);
}

RTA_INLINE struct rta_box
rta_source_box(const struct rta_source *source, uint32_t primitive)
{
   const uint8_t *box = source->data + (uint64_t)primitive * source->stride;

   return (struct rta_box){rta_load_f3(box), rta_load_f3(box + 3 * sizeof(float))};
}

/* As VkAccelerationStructureInstanceKHR. */
struct rta_source_instance {
   float transform[3][4];
   uint32_t custom_index_and_mask;
   uint32_t sbt_offset_and_flags;
   uint64_t reference;
};
RTA_ASSERT_SIZE(struct rta_source_instance, 64);

/* False if it is out of reach. */
bool rta_source_instance(const struct rta_input_job *input, const struct rta_source *source,
                         uint32_t primitive, struct rta_source_instance *instance);

/* Turns a VkTransformMatrixKHR into columns. */
void rta_load_transform(const void *rows, rta_f4 columns[4]);

#endif
