/* SPDX-License-Identifier: MIT */

/*
 * Making leaves. Each is finished while its input is in the cache, long before its offset is known.
 * Until then it is parked over its own primitives, in both of the builder's arrays.
 */

#include "builder.h"
#include "encode.h"

#define HASH_BITS   13
#define MAX_CORNERS (3 * RTA_LEAF_TRIANGLES)

static_assert(2 * sizeof(struct rta_prim) == RTA_BVH_UNIT, "a parked leaf has a unit a primitive");

struct corners {
   const struct rta_source *sources[MAX_CORNERS];
   uint32_t indices[MAX_CORNERS];
   rta_i4 keys[MAX_CORNERS]; /* equal for those that may be one vertex */
   uint8_t slots[MAX_CORNERS];
};

/* Equal positions are shared, unless an update could part them. It cannot change the indices. */
static bool
read_corners(const struct rta_builder *builder, const struct rta_prim *prims, uint32_t count,
             struct corners *corners)
{
   const bool updatable = builder->input.build.flags & RTA_BUILD_ALLOW_UPDATE;

   for (uint32_t i = 0; i < count; i++) {
      const struct rta_source *source = &builder->input.sources[prims[i].geometry];
      const bool by_index = updatable || (builder->quick && source->id_size);
      uint32_t indices[3];

      if (!rta_source_indices(source, prims[i].primitive, indices))
         return false;

#pragma GCC unroll 3
      for (uint32_t corner = 0; corner < 3; corner++) {
         const uint32_t index = indices[corner];

         if (by_index)
            rta_prefetch_vertex(source, index);
         corners->sources[3 * i + corner] = source;
         corners->indices[3 * i + corner] = index;
         corners->keys[3 * i + corner] = by_index
                                            ? (rta_i4){(int32_t)rta_source_vertex_id(source, index),
                                                       (int32_t)prims[i].geometry, 0, 1}
                                            : (rta_i4)rta_source_vertex(source, index);
      }
   }
   return true;
}

/*
 * Gives each corner a slot, and moves each slot's source and index to that place in the arrays.
 * Returns how many slots there are. There is no branch to mispredict: a collision in the table
 * merely stores a vertex more than once.
 */
static uint32_t
share_corners(struct corners *corners, uint32_t corner_count)
{
   uint8_t first_with_hash[1 << HASH_BITS];
   uint16_t hashes[MAX_CORNERS];
   uint32_t count = 0;

   for (uint32_t i = corner_count; i-- > 0;) {
      const uint64_t mixed = rta_load_u64(&corners->keys[i]) * 0x9e3779b97f4a7c15 +
                             (uint32_t)corners->keys[i][2] * 0xc2b2ae3d27d4eb4f;

      hashes[i] = mixed >> (64 - HASH_BITS);
      first_with_hash[hashes[i]] = i;
   }

   for (uint32_t i = 0; i < corner_count; i++) {
      const uint32_t other = first_with_hash[hashes[i]];
      const uint32_t differs = rta_signs(corners->keys[other] == corners->keys[i]) != 15;
      const uint32_t first = other + (-differs & (i - other));

      corners->sources[count] = corners->sources[i];
      corners->indices[count] = corners->indices[i];
      corners->slots[i] = count;
      corners->slots[i] = corners->slots[first];
      count += first == i;
   }
   return count;
}

/* Returns the leaf's size, or 0 if the triangles have too many vertices. */
static uint32_t
make_triangles(struct rta_builder *builder, const struct rta_prim *prims, uint32_t count,
               uint8_t *leaf, uint32_t *shared)
{
   uint32_t geometry = prims[0].geometry;
   struct corners corners;

   /* They were in reach when they were gathered, so the client is changing them. */
   if (!read_corners(builder, prims, count, &corners)) {
      rta_job_fail(&builder->input.job, RTA_AS_BAD_INPUT);
      memset(leaf, 0, RTA_BVH_UNIT);
      return RTA_BVH_UNIT;
   }

   const uint32_t vertex_count = share_corners(&corners, 3 * count);
   *shared = 3 * count - vertex_count;
   if (vertex_count > RTA_LEAF_VERTICES)
      return 0;

   for (uint32_t i = 1; i < count; i++)
      geometry = prims[i].geometry == geometry ? geometry : RTA_LEAF_MIXED;

   const struct rta_leaf_shape shape = rta_leaf_shape(vertex_count, count, geometry);
   const struct rta_bvh_triangles header = {vertex_count - 1, count - 1, .geometry = geometry};

   /* The two places where there can be padding. */
   memset(leaf + shape.size - RTA_BVH_UNIT, 0, RTA_BVH_UNIT);
   rta_store_u16(leaf + shape.primitives - sizeof(uint16_t), 0);

   memcpy(leaf, &header, sizeof(header));
   rta_encode_vertices(leaf, &shape, corners.sources, corners.indices);

   for (size_t i = 0; i < count; i++) {
      const uint8_t *slots = &corners.slots[3 * i];
      const bool opaque = builder->input.sources[prims[i].geometry].opaque;

      rta_store_u16(leaf + shape.corners + i * sizeof(uint16_t),
                    slots[0] | slots[1] << RTA_CORNER_BITS | slots[2] << 2 * RTA_CORNER_BITS |
                       (opaque ? RTA_CORNERS_OPAQUE : 0));
      rta_store_u32(leaf + shape.primitives + i * sizeof(uint32_t), prims[i].primitive);
      if (geometry == RTA_LEAF_MIXED)
         rta_store_u32(leaf + shape.geometries + i * sizeof(uint32_t), prims[i].geometry);
   }
   return shape.size;
}

static uint32_t
make_boxes(const struct rta_builder *builder, const struct rta_prim *prims, uint32_t count,
           uint8_t *leaf)
{
   struct rta_box bounds;

   memset(leaf, 0, RTA_LEAF_BOXES * sizeof(struct rta_bvh_box));
   for (size_t i = 0; i < count; i++) {
      const bool opaque = builder->input.sources[prims[i].geometry].opaque;
      const struct rta_bvh_box box = {
         .primitive = prims[i].primitive,
         .geometry = prims[i].geometry | RTA_BOX_PRESENT | (opaque ? RTA_BOX_OPAQUE : 0),
      };

      memcpy(leaf + i * sizeof(box), &box, sizeof(box));
   }
   rta_encode_boxes(&builder->input, leaf, &bounds);
   return RTA_LEAF_BOXES * sizeof(struct rta_bvh_box);
}

/* Returns the size, or 0 if the primitives do not fit after all. */
static uint32_t
park_leaf(struct rta_builder *builder, const struct rta_prim_range *range, uint32_t *shared)
{
   const struct rta_prim *prims = builder->prims[range->side] + range->begin;
   const uint32_t count = range->count;
   uint8_t leaf[RTA_LEAF_MAX_SIZE];
   const uint32_t size = builder->input.build.kind == RTA_AS_TRIANGLES
                            ? make_triangles(builder, prims, count, leaf, shared)
                            : make_boxes(builder, prims, count, leaf);

   for (uint32_t i = 0; i < size / sizeof(*prims); i++) {
      const uint32_t side = i >= count;

      memcpy(&builder->prims[side][range->begin + i - side * count], leaf + i * sizeof(*prims),
             sizeof(*prims));
   }
   return size;
}

bool
rta_make_leaf(struct rta_builder *builder, const struct rta_prim_range *range,
              struct rta_branch *branch, uint32_t *shared)
{
   const struct rta_prim *prims = builder->prims[range->side] + range->begin;

   branch->node_count = 0;
   branch->leaf.count = range->count;
   if (builder->input.build.kind == RTA_AS_INSTANCES) {
      branch->leaf.begin = builder->input.sources[prims->geometry].first + prims->primitive;
      branch->leaf_units = sizeof(struct rta_bvh_instance) / RTA_BVH_UNIT;
   } else {
      branch->leaf.begin = range->begin;
      branch->leaf_units = park_leaf(builder, range, shared) / RTA_BVH_UNIT;
   }
   return branch->leaf_units;
}

void
rta_unpark_leaf(const struct rta_builder *builder, const struct rta_branch *branch, uint8_t *dst)
{
   const size_t size = (size_t)branch->leaf_units * RTA_BVH_UNIT;
   const size_t first = RTA_MIN(size, branch->leaf.count * sizeof(struct rta_prim));

   memcpy(dst, builder->prims[0] + branch->leaf.begin, first);
   if (first < size)
      memcpy(dst + first, builder->prims[1] + branch->leaf.begin, size - first);
}
