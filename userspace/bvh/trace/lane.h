/* SPDX-License-Identifier: MIT */

/* Putting a ray into a lane, in the form that the tests of nodes and leaves want. Only for walk.c.
 */

#ifndef RTA_LANE_H
#define RTA_LANE_H

#include "walk.h"

/* In a lane's rules, beside the ray's flags. */
#define RULE_FLIP_FACING (1U << 31)

/* Initializers: by the signs of a direction, and by its major axis. */
#define ENTRY(signs, axis) ((2 * (axis) + ((signs) >> (axis)) % 2) * RTA_BVH_WIDTH)
#define ENTRIES(signs)     ENTRY(signs, 0), ENTRY(signs, 1), ENTRY(signs, 2), 0
#define SIDES(signs)       .entry = {ENTRIES(signs)}, .exit = {ENTRIES(7 - (signs))}
#define TURN(axis)         .axes = {((axis) + 1) % 3, ((axis) + 2) % 3, axis}

RTA_INLINE struct rta_turn
find_turn(rta_f4 size)
{
   /* By whether x is less than y, y less than z, and z less than x. */
   static const struct rta_turn turns[] = {
      {TURN(0)}, {TURN(1)}, {TURN(2)}, {TURN(2)}, {TURN(0)}, {TURN(1)}, {TURN(0)}, {TURN(0)},
   };

   return turns[rta_signs(size < __builtin_shufflevector(size, size, 1, 2, 0, 3))];
}

/*
 * The fourth element of each vector must be 0. A direction of zero gets the largest inverse on
 * every axis, and so visits just the nodes around its origin.
 */
RTA_INLINE void
set_lane_ray(struct rta_lane *lane, rta_f4 origin, rta_f4 direction)
{
   static const struct rta_sides sides[] = {
      {SIDES(0)}, {SIDES(1)}, {SIDES(2)}, {SIDES(3)},
      {SIDES(4)}, {SIDES(5)}, {SIDES(6)}, {SIDES(7)},
   };
   const rta_i4 sign = (rta_i4)direction & INT32_MIN;
   const rta_f4 size = rta_abs(direction);
   const rta_f4 speed = rta_max(rta_max(size, __builtin_shufflevector(size, size, 1, 2, 0, 0)),
                                __builtin_shufflevector(size, size, 2, 0, 1, 1));
   const rta_f4 inverse = rta_min(speed / size, rta_splat(0x1p127f)) * RTA_KEY_UNIT;

   lane->origin = origin;
   lane->inverse = (rta_f4)((rta_i4)inverse | sign);
   lane->sides = sides[rta_signs(sign)];
   lane->direction = direction;
   lane->slope = direction / speed;
   lane->speed = speed[0];
   lane->turn = find_turn(size);
}

/* An infinite t at a speed of zero is no distance. */
RTA_INLINE float
distance_at(const struct rta_lane *lane, float t)
{
   return rta_max((rta_f4){t * lane->speed}, rta_splat(0))[0];
}

RTA_INLINE void
set_lane_far(struct rta_lane *lane, float t_max)
{
   lane->far = distance_at(lane, t_max);
   lane->far_key = rta_distance_key(lane->far);
}

RTA_INLINE void
set_lane_interval(const struct rta_query *query, struct rta_lane *lane, size_t index)
{
   lane->near = distance_at(lane, rta_t_min(query, index));
   lane->near_key = rta_distance_key(lane->near);
   set_lane_far(lane, rta_t_max(query, index));
}

RTA_INLINE void
set_lane_world_ray(const struct rta_query *query, struct rta_lane *lane, size_t index)
{
   set_lane_ray(lane, rta_world_vector(query, RTA_QUERY_WORLD_ORIGIN, index),
                rta_world_vector(query, RTA_QUERY_WORLD_DIRECTION, index));
   set_lane_interval(query, lane, index);
}

/* A ray's flags, as an instance changes them. */
RTA_INLINE uint32_t
find_rules(uint32_t ray_flags, const struct rta_place *place)
{
   const uint32_t opacity = RTA_RAY_OPAQUE | RTA_RAY_NO_OPAQUE;
   const uint32_t flags = place->sbt_offset_and_flags >> RTA_INSTANCE_LOW_BITS;
   uint32_t rules = ray_flags & ~RULE_FLIP_FACING;

   rules |= rules & opacity ? 0 : flags / RTA_INSTANCE_OPAQUE & opacity;
   rules &= flags & RTA_INSTANCE_NO_FACE_CULLING ? ~(RTA_RAY_CULL_BACK | RTA_RAY_CULL_FRONT) : ~0U;
   return rules | (flags & RTA_INSTANCE_FLIP_FACING ? RULE_FLIP_FACING : 0);
}

RTA_INLINE void
set_lane_place(struct rta_query *query, struct rta_lane *lane, size_t index,
               const struct rta_place *place)
{
   query->places[index] = *place;
   lane->rules = find_rules(query->ray[RTA_QUERY_FLAGS][index], place);
}

/* The lanes whose ray has a chance of a hit. Any other could take a visit to the whole scene. */
RTA_INLINE uint64_t
lanes_that_can_hit(const struct rta_query *query)
{
   const uint32_t kinds = RTA_RAY_SKIP_TRIANGLES | RTA_RAY_SKIP_AABBS;
   const uint32_t opacities = RTA_RAY_CULL_OPAQUE | RTA_RAY_CULL_NO_OPAQUE;
   uint64_t lanes = 0;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++) {
      const vuint top =
         ((const vuint *)query->structure[0])[i] | ((const vuint *)query->structure[1])[i];
      const vuint flags = ((const vuint *)query->ray[RTA_QUERY_FLAGS])[i];
      const vuint cull_mask = ((const vuint *)query->ray[RTA_QUERY_CULL_MASK])[i];
      const vfloat t_min = max_float((vfloat){0}, rta_as_floats(query->ray[RTA_QUERY_T_MIN])[i]);
      const vfloat t_max = rta_as_floats(RTA_HIT(query, true, RTA_QUERY_T))[i];
      const vuint least = min_uint(min_uint(top, cull_mask & UINT8_MAX),
                                   min_uint(~flags & kinds, ~flags & opacities));

      /* This stays 0 if all are finite, and becomes a NaN otherwise. */
      vfloat poison = t_min * 0;
      UNROLLED
      for (unsigned value = RTA_QUERY_WORLD_ORIGIN; value < RTA_QUERY_TYPE; value++)
         poison += rta_as_floats(query->ray[value])[i] * 0;

      lanes |= (to_bits(least != 0) & to_bits(t_min + poison <= t_max)) << i * LANES;
   }
   return lanes;
}

RTA_INLINE uint64_t
lanes_flagged(const struct rta_query *query, uint32_t flag)
{
   uint64_t lanes = 0;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++)
      lanes |= to_bits((((const vuint *)query->ray[RTA_QUERY_FLAGS])[i] & flag) != 0) << i * LANES;
   return lanes;
}

#endif
