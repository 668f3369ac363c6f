/* SPDX-License-Identifier: MIT */

/*
 * A leaf of opaque triangles against many rays of a bundle, a triangle at a time. This gives the
 * hits that the rays would get one by one, and is faster where triangles are larger than the gaps
 * between rays. Only for walk.c.
 */

#ifndef RTA_BUNDLE_LEAVES_H
#define RTA_BUNDLE_LEAVES_H

#include "frustum.h"
#include "walk_leaves.h"

/* What a ray on its own costs at a leaf, in tests of a triangle against a vector of rays. */
#define LANE_LEAF_COST 1

/* Rays that have the same flags and the same major axis, so that all treat a triangle alike. */
struct beam {
   struct rta_turn turn;
   uint32_t rules;
   float origins[3][2]; /* the least and the greatest, on each axis of the turn */
   float slopes[2][2];  /* of the first two axes against the major one */
};

/* False if the lanes are no beam. */
static RTA_NOINLINE bool
find_beam(const struct rta_query *query, const struct frustum *frustum, uint64_t lanes,
          const struct rta_place *place, struct beam *beam)
{
   const size_t leader = __builtin_ctzll(lanes);
   const uint32_t flags = query->ray[RTA_QUERY_FLAGS][leader];
   const uint8_t *axes = beam->turn.axes;
   vfloat slopes[2][PARTS];
   uint64_t alike = 0;

   beam->turn = find_turn(rta_abs(vector_of(frustum->direction, leader)));
   beam->rules = find_rules(flags, place);
   UNROLLED
   for (unsigned i = 0; i < PARTS; i++) {
      const vfloat x = frustum->direction[axes[0]][i];
      const vfloat y = frustum->direction[axes[1]][i];

      slopes[0][i] = x * frustum->inverse[axes[2]][i];
      slopes[1][i] = y * frustum->inverse[axes[2]][i];
      alike |= (to_bits(larger_magnitude(x, y) < frustum->speed[i]) &
                to_bits(((const vuint *)query->ray[RTA_QUERY_FLAGS])[i] == flags))
               << i * LANES;
   }
   if (lanes & ~alike)
      return false;

   for (size_t i = 0; i < 3; i++) {
      const bool negative = frustum->signs >> axes[i] & 1;

      beam->origins[i][0] = frustum->extreme_origin[axes[i]][!negative];
      beam->origins[i][1] = frustum->extreme_origin[axes[i]][negative];
   }
   for (size_t i = 0; i < 2; i++)
      find_range(slopes[i], lanes, &beam->slopes[i][0], &beam->slopes[i][1]);
   return true;
}

/* For each vertex, a bit for each side of the beam that it is sure to lie beyond. */
RTA_INLINE vuint
find_outcodes(const struct beam *beam, const uint8_t *leaf, const struct rta_leaf_shape *shape,
              size_t part)
{
   const vfloat z = load_coordinates(leaf, shape, beam->turn.axes[2], part);
   const vfloat depths[2] = {z - beam->origins[2][1], z - beam->origins[2][0]};
   vuint outcodes = {0};

   UNROLLED
   for (size_t i = 0; i < 2; i++) {
      const vfloat x = load_coordinates(leaf, shape, beam->turn.axes[i], part);
      const vfloat low = x - beam->origins[i][1];
      const vfloat high = x - beam->origins[i][0];
      const vfloat a = depths[0] * beam->slopes[i][0], b = depths[0] * beam->slopes[i][1];
      const vfloat c = depths[1] * beam->slopes[i][0], d = depths[1] * beam->slopes[i][1];
      const vfloat error =
         (larger_magnitude(low, high) + larger_magnitude(depths[0], depths[1])) * SHEAR_ERROR +
         FLT_MIN;

      outcodes |= (vuint)(low - error > max_float(max_float(a, b), max_float(c, d))) & 1U << 2 * i;
      outcodes |= (vuint)(high + error < min_float(min_float(a, b), min_float(c, d))) & 2U << 2 * i;
   }
   return outcodes;
}

/* The triangles that the beam may touch. Those of them that are opaque are also in *opaque. */
RTA_INLINE uint32_t
triangles_in_beam(const struct beam *beam, const uint8_t *leaf, const struct rta_leaf_shape *shape,
                  uint32_t *opaque)
{
   vfloat outcodes[ITEM_PARTS];
   uint32_t touched = 0;
   uint32_t marked = 0;

   UNROLLED
   for (size_t part = 0; part < ITEM_PARTS; part++)
      outcodes[part] = (vfloat)find_outcodes(beam, leaf, shape, part);

   UNROLLED
   for (size_t first = 0; first < RTA_LEAF_TRIANGLES; first += LANES) {
      const vuint corners = load_corners(leaf + shape->corners + first * sizeof(uint16_t));
      const vuint shared = (vuint)pick(outcodes, corners) &
                           (vuint)pick(outcodes, corners >> RTA_CORNER_BITS) &
                           (vuint)pick(outcodes, corners >> 2 * RTA_CORNER_BITS);

      touched |= to_bits(shared == 0) << first;
      marked |= to_bits((corners & RTA_CORNERS_OPAQUE) != 0) << first;
   }
   *opaque =
      (is_opaque(beam->rules, true) ? marked : 0) | (is_opaque(beam->rules, false) ? ~0U : 0);
   return touched & ((1U << shape->triangle_count) - 1);
}

/* The first lane of each vector of doubles that has any of the lanes. */
RTA_INLINE uint64_t
find_groups(uint64_t lanes)
{
   for (unsigned shift = 1; shift < DOUBLE_LANES; shift *= 2)
      lanes |= lanes >> shift;
   return lanes & UINT64_MAX / ((1U << DOUBLE_LANES) - 1);
}

/* Commits hits on one triangle. The hit has what is common to all lanes. */
RTA_INLINE void
record_lanes(struct rta_query *query, uint64_t lanes, const struct rta_place *place,
             const struct hit *hit, const struct triangle_hits *hits)
{
   uint32_t fields[RTA_HIT_FIELD_END];

   list_fields(place, hit, fields);
   for (size_t first = 0; first < RTA_TRACE_LANES; first += LANES) {
      if (!(lanes >> first & ((1U << LANES) - 1)))
         continue;
#pragma GCC unroll 16
      for (int field = RTA_QUERY_TYPE; field < RTA_HIT_FIELD_END; field++) {
         vuint values = splat(fields[field]);

         if (field == RTA_QUERY_T)
            values = *(const vuint *)&hits->t[first];
         else if (field == RTA_QUERY_BARYCENTRICS)
            values = *(const vuint *)&hits->u[first];
         else if (field == RTA_QUERY_BARYCENTRICS + 1)
            values = *(const vuint *)&hits->v[first];
         else if (field == RTA_QUERY_FRONT_FACE)
            values = blend(hits->front >> first, 0, splat(1), splat(0));
         store_lanes(&RTA_HIT(query, true, field)[first], lanes >> first, values);
      }
   }
   rta_note_commits(query, lanes);
}

/* The lanes whose hits on an opaque triangle count. */
RTA_INLINE uint64_t
apply_rules(const struct rta_query *query, uint32_t rules, const struct rta_place *place,
            const struct hit *hit, struct triangle_hits *hits)
{
   uint64_t lanes = hits->nearer;

   rta_foreach_bit(index, hits->tied) {
      if (wins_tie(query, index, place->instance, hit->geometry, hit->primitive))
         lanes |= RTA_LANE(index);
   }
   hits->front ^= rules & RULE_FLIP_FACING ? UINT64_MAX : 0;
   lanes &= triangle_is_culled(rules, true, true) ? ~hits->front : UINT64_MAX;
   return lanes & (triangle_is_culled(rules, true, false) ? hits->front : UINT64_MAX);
}

/* False, and nothing done, if the lanes had better take the leaf one by one. */
static RTA_NOINLINE bool
beam_triangles(struct rta_query *query, const struct frustum *frustum, const struct beam *beam,
               const struct rta_place *place, uint32_t link, const uint8_t *leaf, uint64_t lanes)
{
   const struct rta_leaf_shape shape = rta_read_leaf_shape(leaf);
   const uint8_t *axes = beam->turn.axes;
   uint32_t opaque;
   const uint32_t touched = triangles_in_beam(beam, leaf, &shape, &opaque);

   if ((touched & ~opaque) ||
       __builtin_popcount(touched) * __builtin_popcountll(find_groups(lanes)) >
          __builtin_popcountll(lanes) * LANE_LEAF_COST)
      return false;

   const struct ray_rows rows = {
      {frustum->origin[axes[0]], frustum->origin[axes[1]], frustum->origin[axes[2]]},
      {frustum->direction[axes[0]], frustum->direction[axes[1]], frustum->direction[axes[2]]},
      query->ray[RTA_QUERY_T_MIN],
      RTA_HIT(query, true, RTA_QUERY_T),
   };
   rta_foreach_bit(triangle, touched) {
      struct hit hit = {RTA_HIT_TRIANGLE, .opaque = true, .leaf = link};
      struct triangle_hits hits;
      vdouble corners[3][3];

      hit.corners = rta_leaf_corners(leaf, &shape, triangle);
      UNROLLED
      for (uint32_t corner = 0; corner < 3; corner++) {
         UNROLLED
         for (size_t i = 0; i < 3; i++) {
            corners[corner][i] = splat_double(rta_load_f32(
               leaf + rta_leaf_coordinate(&shape, axes[i], rta_corner(hit.corners, corner))));
         }
      }

      hits.nearer = hits.tied = hits.front = 0;
      rta_foreach_bit(first, find_groups(lanes))
         intersect_triangles(corners, &rows, first, lanes >> first & ((1U << DOUBLE_LANES) - 1),
                             &hits);
      if (!(hits.nearer | hits.tied))
         continue;

      hit.primitive = rta_leaf_primitive(leaf, &shape, triangle);
      hit.geometry = rta_leaf_geometry(leaf, &shape, triangle);
      record_lanes(query, apply_rules(query, beam->rules, place, &hit, &hits), place, &hit, &hits);
      lanes &= query->running;
   }
   return true;
}

#endif
