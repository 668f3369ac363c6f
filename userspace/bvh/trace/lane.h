/* SPDX-License-Identifier: MIT */

/* Putting a ray into a lane, in the form that the tests of nodes and leaves want. Only for walk.c.
 */

#ifndef RTA_LANE_H
#define RTA_LANE_H

#include "simd/gather.h"
#include "walk.h"

/* Of the major axis against another. */
#define MAX_STEEPNESS 0x1p127f

/* Fewer lanes than this are faster to set one by one than as vectors. */
#define FEW_LANES 8

/* In a lane's rules, beside the ray's flags. */
#define RULE_FLIP_FACING (1U << 31)

/* Initializers: by the signs of a direction, and by its major axis. */
#define ENTRY(signs, axis) ((2 * (axis) + ((signs) >> (axis)) % 2) * RTA_BVH_WIDTH)
#define ENTRIES(signs)     ENTRY(signs, 0), ENTRY(signs, 1), ENTRY(signs, 2), 0
#define SIDES(signs)       .entry = {ENTRIES(signs)}, .exit = {ENTRIES(7 - (signs))}
#define TURN(axis)         .axes = {((axis) + 1) % 3, ((axis) + 2) % 3, axis}

/* From three rows with an element for each lane. */
RTA_INLINE rta_f4
vector_of(const vfloat *rows, size_t index)
{
   return (rta_f4){rta_element(rows, index), rta_element(rows + PARTS, index),
                   rta_element(rows + 2 * PARTS, index)};
}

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
   const rta_f4 inverse = rta_min(speed / size, rta_splat(MAX_STEEPNESS)) * RTA_KEY_UNIT;

   lane->ray.origin = origin;
   lane->ray.inverse = (rta_f4)((rta_i4)inverse | sign);
   lane->ray.sides = sides[rta_signs(sign)];
   lane->direction = direction;
   lane->slope = direction / speed;
   lane->speed = speed[0];
   lane->turn = find_turn(size);
}

/* An infinite t at a speed of zero is no distance. */
RTA_INLINE float
distance_at(float speed, float t)
{
   return rta_max((rta_f4){t * speed}, rta_splat(0))[0];
}

RTA_INLINE void
set_lane_far(struct rta_lane *lane, float t_max)
{
   lane->far = distance_at(lane->speed, t_max);
   lane->ray.far_key = rta_distance_key(lane->far);
}

RTA_INLINE void
set_lane_interval(const struct rta_query *query, struct rta_lane *lane, size_t index)
{
   lane->near = distance_at(lane->speed, rta_t_min(query, index));
   lane->ray.near_key = rta_distance_key(lane->near);
   set_lane_far(lane, rta_t_max(query, index));
}

/* The six rows of four words that begin at these fields make up a lane's ray. */
static const uint8_t ray_quads[] = {
   offsetof(struct rta_lane, ray.origin),   offsetof(struct rta_lane, ray.inverse),
   offsetof(struct rta_lane, ray.near_key), offsetof(struct rta_lane, direction),
   offsetof(struct rta_lane, slope),        offsetof(struct rta_lane, speed),
};

RTA_INLINE vuint
distance_keys(vfloat distances)
{
   return max_uint((vuint)(distances * RTA_KEY_UNIT), splat(RTA_KEY_FLOOR));
}

/* As set_lane_ray() and set_lane_interval(), to the bit, for a host vector of rays. */
RTA_INLINE void
find_ray_words(const vfloat origin[3], const vfloat direction[3], vfloat t_min, vfloat t_max,
               vuint words[sizeof(ray_quads)][4])
{
   const vfloat x = abs_float(direction[0]), y = abs_float(direction[1]);
   const vfloat z = abs_float(direction[2]);
   const vfloat speed = max_float(max_float(x, y), z);
   const vfloat near = max_float(t_min * speed, (vfloat){0});
   const vfloat far = max_float(t_max * speed, (vfloat){0});
   vuint entries = splat(rta_load_u32((uint8_t[]){ENTRIES(0)}));

   UNROLLED
   for (unsigned axis = 0; axis < 3; axis++) {
      const vuint sign = (vuint)direction[axis] & 1U << 31;
      const vfloat steepness = speed / abs_float(direction[axis]);

      words[0][axis] = (vuint)origin[axis];
      words[1][axis] =
         (vuint)(min_float(steepness, splat_float(MAX_STEEPNESS)) * RTA_KEY_UNIT) | sign;
      words[3][axis] = (vuint)direction[axis];
      words[4][axis] = (vuint)(direction[axis] / speed);
      entries += (sign >> 31) * (RTA_BVH_WIDTH << 8 * axis);
   }
   words[0][3] = words[1][3] = words[3][3] = words[4][3] = (vuint){0};
   words[2][0] = distance_keys(near);
   words[2][1] = distance_keys(far);
   words[2][2] = entries;
   words[2][3] = entries ^ RTA_BVH_WIDTH * 0x010101;
   words[5][0] = (vuint)speed;
   words[5][1] = (vuint)near;
   words[5][2] = (vuint)far;
   words[5][3] = choose((y < z) & ~(z < x), splat(rta_load_u32(&(struct rta_turn){TURN(2)})),
                        choose((x < y) & ~(y < z), splat(rta_load_u32(&(struct rta_turn){TURN(1)})),
                               splat(rta_load_u32(&(struct rta_turn){TURN(0)}))));
}

/* Gives lanes their rays and intervals, from three rows of origins and three of directions. */
static RTA_NOINLINE void
set_lane_rays(struct rta_query *query, uint64_t lanes, const vfloat *origins,
              const vfloat *directions)
{
   if (__builtin_popcountll(lanes) < FEW_LANES) {
      rta_foreach_bit(index, lanes) {
         struct rta_lane *lane = rta_lane(query, index);

         set_lane_ray(lane, vector_of(origins, index), vector_of(directions, index));
         set_lane_interval(query, lane, index);
      }
      return;
   }

   /* After the transposition, row r has the quads of lanes r, r + 4 and so on. */
   vuint words[PARTS][sizeof(ray_quads)][4];
   for (size_t i = 0; i < PARTS; i++) {
      if (!(lanes >> i * LANES & ((1U << LANES) - 1)))
         continue;
      find_ray_words((vfloat[]){origins[i], origins[PARTS + i], origins[2 * PARTS + i]},
                     (vfloat[]){directions[i], directions[PARTS + i], directions[2 * PARTS + i]},
                     rta_as_floats(query->ray[RTA_QUERY_T_MIN])[i],
                     rta_as_floats(query->hits[true][RTA_HIT_T])[i], words[i]);
      UNROLLED
      for (size_t quad = 0; quad < sizeof(ray_quads); quad++)
         transpose_quads(words[i][quad]);
   }
   rta_foreach_bit(index, lanes) {
      const uint8_t *from =
         (const uint8_t *)&words[index / LANES][0][index % 4] + index % LANES / 4 * sizeof(rta_f4);
      uint8_t *lane = (uint8_t *)rta_lane(query, index);

      UNROLLED
      for (size_t quad = 0; quad < sizeof(ray_quads); quad++)
         memcpy(lane + ray_quads[quad], from + quad * sizeof(**words), sizeof(rta_f4));
   }
}

static RTA_NOINLINE void
set_world_rays(struct rta_query *query, uint64_t lanes)
{
   set_lane_rays(query, lanes, rta_as_floats(query->ray[RTA_QUERY_WORLD_ORIGIN]),
                 rta_as_floats(query->ray[RTA_QUERY_WORLD_DIRECTION]));
   rta_foreach_bit(index, lanes) {
      const struct rta_lane *lane = rta_lane(query, index);

      query->world_rays[index].ray = lane->ray;
      query->world_rays[index].speed = lane->speed;
   }
   query->has_world |= lanes;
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

/* The same for many lanes, which mostly have the same flags. */
RTA_INLINE void
set_lane_places(struct rta_query *query, uint64_t lanes, struct rta_place place)
{
   uint32_t flags = 0;
   uint32_t rules = find_rules(flags, &place);

   rta_foreach_bit(index, lanes) {
      if (RTA_UNLIKELY(query->ray[RTA_QUERY_FLAGS][index] != flags)) {
         flags = query->ray[RTA_QUERY_FLAGS][index];
         rules = find_rules(flags, &place);
      }
      query->places[index] = place;
      rta_lane(query, index)->rules = rules;
   }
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
      const vfloat t_max = rta_as_floats(query->hits[true][RTA_HIT_T])[i];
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
