/* SPDX-License-Identifier: MIT */

/*
 * The geometry of a wave's rays taken together: a frustum around them that is tested against a
 * whole node, and the rays themselves against one box, a host vector at a time. No FMA is used, so
 * the results are the same at every width. Only for walk.c.
 */

#ifndef RTA_FRUSTUM_H
#define RTA_FRUSTUM_H

#include "walk.h"

/* Covers the rounding of a distance, as RTA_KEY_MARGIN does. */
#define NEARER (1 - 0x1p-18f)

/*
 * A frustum measures by t, so it takes only rays whose speed is within this factor of 1. Then the
 * largest inverse is as good as infinite, and no t that matters underflows.
 */
#define FRUSTUM_MAX_SPEED   0x1p30f
#define FRUSTUM_MAX_INVERSE 0x1p126f

/* Of 10 degrees. Rays that spread wider, as towards a near area light, are faster one by one. */
#define NARROW_COSINE 0.985f

/* The rays in the space of one structure. Their directions have the same signs. */
struct frustum {
   vfloat origin[3][PARTS];
   vfloat direction[3][PARTS];
   vfloat inverse[3][PARTS];
   vfloat speed[PARTS];
   uint32_t signs;

   /* The frustum: no ray enters a slab sooner than [0] does, or leaves it later than [1]. */
   float extreme_origin[3][2];
   float extreme_inverse[3][2];
   float t_max;
};

/* The children of a node, with the planes that the rays enter by first. */
struct decoded_node {
   vfloat planes[3][2][ITEM_PARTS];
   vuint links[ITEM_PARTS];
   uint32_t order[RTA_BVH_WIDTH]; /* the slots of those that it touches, nearest first */
};

/* The least and the greatest value among some lanes. */
RTA_INLINE void
find_range(const vfloat values[PARTS], uint64_t lanes, float *least, float *greatest)
{
   const vfloat first = splat_float(rta_element(values, __builtin_ctzll(lanes)));
   vfloat low = first;
   vfloat high = first;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++) {
      const vfloat some =
         lanes == UINT64_MAX ? values[i] : (vfloat)blend(lanes, i, (vuint)values[i], (vuint)first);

      low = min_float(some, low);
      high = max_float(some, high);
   }
   *least = reduce_min_float(low);
   *greatest = -reduce_min_float(-high);
}

/* False unless the lanes agree on each axis. */
RTA_INLINE bool
find_signs(const vfloat *direction, uint64_t lanes, uint32_t *signs)
{
   *signs = 0;
   for (unsigned axis = 0; axis < 3; axis++) {
      uint64_t negative = 0;

      UNROLLED
      for (unsigned i = 0; i < PARTS; i++)
         negative |= to_bits((vint)direction[axis * PARTS + i] < 0) << i * LANES;
      negative &= lanes;
      if (negative && negative != lanes)
         return false;
      *signs |= (negative != 0) << axis;
   }
   return true;
}

/* Whether every lane's direction is close to the first lane's. */
RTA_INLINE bool
is_narrow(const vfloat *direction, uint64_t lanes)
{
   const size_t leader = __builtin_ctzll(lanes);
   const float x = rta_element(direction, leader), y = rta_element(direction + PARTS, leader);
   const float z = rta_element(direction + 2 * PARTS, leader);
   const float least = (x * x + y * y + z * z) * NARROW_COSINE * NARROW_COSINE;
   uint64_t close = 0;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++) {
      const vfloat a = direction[i], b = direction[PARTS + i], c = direction[2 * PARTS + i];
      const vfloat product = a * x + b * y + c * z;

      close |= to_bits(product * product >= (a * a + b * b + c * c) * least) << i * LANES;
   }
   return !(lanes & ~close);
}

/* Completes a frustum from its origins and directions. False if the lanes cannot go together. */
static RTA_NOINLINE bool
complete_frustum(const struct rta_query *query, struct frustum *frustum, uint64_t lanes)
{
   uint64_t fit = 0;
   float unused;

   if (!find_signs(*frustum->direction, lanes, &frustum->signs))
      return false;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++) {
      vfloat speed = {0};
      vfloat sum = {0};

      UNROLLED
      for (unsigned axis = 0; axis < 3; axis++) {
         const vfloat size = abs_float(frustum->direction[axis][i]);
         const float one = frustum->signs >> axis & 1 ? -1 : 1;

         frustum->inverse[axis][i] = one / max_float(splat_float(1 / FRUSTUM_MAX_INVERSE), size);
         speed = max_float(size, speed);
         sum += size + abs_float(frustum->origin[axis][i]) * (FRUSTUM_MAX_SPEED / RTA_FAR);
      }
      frustum->speed[i] = speed;
      fit |= (to_bits(sum < FRUSTUM_MAX_SPEED) & to_bits(speed > 1 / FRUSTUM_MAX_SPEED))
             << i * LANES;
   }
   if (lanes & ~fit)
      return false;

   for (unsigned axis = 0; axis < 3; axis++) {
      const bool negative = frustum->signs >> axis & 1;
      float *origin = frustum->extreme_origin[axis];
      float *inverse = frustum->extreme_inverse[axis];

      find_range(frustum->origin[axis], lanes, &origin[!negative], &origin[negative]);
      find_range(frustum->inverse[axis], lanes, &inverse[negative], &inverse[!negative]);
   }
   find_range(rta_as_floats(query->hits[true][RTA_HIT_T]), lanes, &unused, &frustum->t_max);
   return true;
}

/* The same arithmetic as rta_object_vector(). */
RTA_INLINE void
transform_rays(const struct rta_query *query, const float matrix[4][3], struct frustum *frustum)
{
   const vfloat *origin = rta_as_floats(query->ray[RTA_QUERY_WORLD_ORIGIN]);
   const vfloat *direction = rta_as_floats(query->ray[RTA_QUERY_WORLD_DIRECTION]);

   for (unsigned row = 0; row < 3; row++) {
      UNROLLED
      for (unsigned i = 0; i < PARTS; i++) {
         frustum->origin[row][i] = matrix[0][row] * origin[i] + matrix[1][row] * origin[PARTS + i] +
                                   matrix[2][row] * origin[2 * PARTS + i] + matrix[3][row];
         frustum->direction[row][i] = matrix[0][row] * direction[i] +
                                      matrix[1][row] * direction[PARTS + i] +
                                      matrix[2][row] * direction[2 * PARTS + i];
      }
   }
}

/* Returns how many children the frustum touches. */
RTA_INLINE uint32_t
intersect_frustum_node(const struct frustum *frustum, const uint8_t *item,
                       struct decoded_node *node)
{
   const uint8_t *planes = item + offsetof(struct rta_bvh_node, planes);
   const rta_f4 origin = rta_load_f4(item + offsetof(struct rta_bvh_node, origin));
   const rta_f4 scale = rta_load_f4(item + offsetof(struct rta_bvh_node, scale));

   /* Rounding a plane to a float must not use up its margin. */
   const rta_f4 pad = (rta_abs(origin) + scale * UINT8_MAX) * 0x1p-22f;
   const rta_f4 bases[2] = {origin - pad, origin + pad};
   vuint keys[ITEM_PARTS]; /* where the frustum enters each child */
   uint32_t mask = 0;

   memcpy(node->links, item + offsetof(struct rta_bvh_node, children), sizeof(node->links));
   RTA_NO_RELOAD_OBJECT(node->links);

   UNROLLED
   for (size_t i = 0; i < ITEM_PARTS; i++) {
      vfloat near = {0};
      vfloat far = splat_float(frustum->t_max);

      UNROLLED
      for (size_t axis = 0; axis < 3; axis++) {
         UNROLLED
         for (size_t leaving = 0; leaving < 2; leaving++) {
            const size_t side = leaving ^ (frustum->signs >> axis & 1);
            const uint8_t *row = planes + (2 * axis + side) * RTA_BVH_WIDTH + i * LANES;
            const vfloat plane = floats_from_bytes(row) * scale[axis] + bases[side][axis];
            const vfloat t = (plane - frustum->extreme_origin[axis][leaving]) *
                             frustum->extreme_inverse[axis][leaving];

            node->planes[axis][leaving][i] = plane;
            if (leaving)
               far = min_float(t, far);
            else
               near = max_float(t, near);
         }
      }
      keys[i] = ((vuint)near & -RTA_BVH_WIDTH) | (lane_numbers() + (uint32_t)i * LANES);
      mask |= to_bits((near * NEARER <= far) & (node->links[i] >= RTA_MARK_COUNT)) << i * LANES;
   }

   /* By rank, which takes no branch on the keys. */
   const uint32_t count = __builtin_popcount(mask);
   rta_foreach_bit(slot, mask) {
      const uint32_t key = rta_load_u32((const uint8_t *)keys + slot * sizeof(key));
      uint32_t nearer = 0;

      UNROLLED
      for (size_t i = 0; i < ITEM_PARTS; i++)
         nearer |= to_bits((vint)keys[i] < (int32_t)key) << i * LANES;
      node->order[__builtin_popcount(nearer & mask)] = slot;
   }
   return count;
}

/* Also gives the t at which each ray enters, or a little less. */
RTA_INLINE uint64_t
lanes_in_child(const struct rta_query *query, const struct frustum *frustum,
               const struct decoded_node *node, size_t slot, vfloat entries[PARTS])
{
   const vfloat *t_min = rta_as_floats(query->ray[RTA_QUERY_T_MIN]);
   const vfloat *t_max = rta_as_floats(query->hits[true][RTA_HIT_T]);
   uint64_t lanes = 0;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++) {
      vfloat near = t_min[i];
      vfloat far = t_max[i];

      UNROLLED
      for (unsigned axis = 0; axis < 3; axis++) {
         const vfloat origin = frustum->origin[axis][i];
         const vfloat inverse = frustum->inverse[axis][i];

         near = max_float((rta_element(node->planes[axis][0], slot) - origin) * inverse, near);
         far = min_float((rta_element(node->planes[axis][1], slot) - origin) * inverse, far);
      }
      entries[i] = near * NEARER;
      lanes |= to_bits(entries[i] <= far) << i * LANES;
   }
   return lanes;
}

#endif
