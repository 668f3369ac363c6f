/* SPDX-License-Identifier: MIT */

/*
 * A leaf of opaque triangles against many rays of a bundle, with the rays side by side in host
 * vectors. This gives the hits that the rays would get one by one, in the same order, so each SIMD
 * path may choose for itself when to use it. Only for walk.c.
 */

#ifndef RTA_BUNDLE_LEAVES_H
#define RTA_BUNDLE_LEAVES_H

#include "frustum.h"
#include "walk_leaves.h"

#define PART_MASK ((1U << LANES) - 1)

/* Rays that have the same flags and the same major axis, so that all treat a triangle alike. */
struct beam {
   vfloat slopes[2][PARTS]; /* of the turn's first two axes against the major one */
   struct ray_rows rows;
   struct rta_turn turn;
   float heading; /* 1 or -1, as the rays go along the major axis */
   uint32_t rules;
   bool shows_front; /* of an opaque triangle */
   bool shows_back;

   /* The least and the greatest, on each axis of the turn. */
   float origin_range[3][2];
   float slope_range[2][2];
};

/* False if the lanes are no beam. */
static RTA_NOINLINE bool
find_beam(const struct rta_query *query, const struct frustum *frustum, uint64_t lanes,
          const struct rta_place *place, struct beam *beam)
{
   const size_t leader = __builtin_ctzll(lanes);
   const uint32_t flags = query->ray[RTA_QUERY_FLAGS][leader];
   const uint8_t *axes = beam->turn.axes;
   uint64_t alike = 0;

   beam->turn = find_turn(rta_abs(vector_of(*frustum->direction, leader)));
   beam->rules = find_rules(flags, place);
   beam->shows_front = !triangle_is_culled(beam->rules, true, true);
   beam->shows_back = !triangle_is_culled(beam->rules, true, false);
   UNROLLED
   for (unsigned i = 0; i < PARTS; i++) {
      const vfloat x = frustum->direction[axes[0]][i];
      const vfloat y = frustum->direction[axes[1]][i];

      beam->slopes[0][i] = x * frustum->inverse[axes[2]][i];
      beam->slopes[1][i] = y * frustum->inverse[axes[2]][i];
      alike |= (to_bits(larger_magnitude(x, y) < frustum->speed[i]) &
                to_bits(((const vuint *)query->ray[RTA_QUERY_FLAGS])[i] == flags))
               << i * LANES;
   }
   if (lanes & ~alike)
      return false;

   for (size_t i = 0; i < 3; i++) {
      const bool negative = frustum->signs >> axes[i] & 1;

      beam->rows.origin[i] = frustum->origin[axes[i]];
      beam->rows.direction[i] = frustum->direction[axes[i]];
      beam->origin_range[i][0] = frustum->extreme_origin[axes[i]][!negative];
      beam->origin_range[i][1] = frustum->extreme_origin[axes[i]][negative];
   }
   beam->heading = frustum->signs >> axes[2] & 1 ? -1 : 1;
   beam->rows.t_min = query->ray[RTA_QUERY_T_MIN];
   beam->rows.t_max = query->hits[true][RTA_HIT_T];
   for (size_t i = 0; i < 2; i++)
      find_range(beam->slopes[i], lanes, &beam->slope_range[i][0], &beam->slope_range[i][1]);
   return true;
}

/* For each vertex, a bit for each side of the beam that it is sure to lie beyond. */
RTA_INLINE vuint
find_outcodes(const struct beam *beam, const uint8_t *leaf, const struct rta_leaf_shape *shape,
              size_t part)
{
   const vfloat z = load_coordinates(leaf, shape, beam->turn.axes[2], part);
   const vfloat depths[2] = {z - beam->origin_range[2][1], z - beam->origin_range[2][0]};
   vuint outcodes = {0};

   UNROLLED
   for (size_t i = 0; i < 2; i++) {
      const vfloat x = load_coordinates(leaf, shape, beam->turn.axes[i], part);
      const vfloat low = x - beam->origin_range[i][1];
      const vfloat high = x - beam->origin_range[i][0];
      const vfloat a = depths[0] * beam->slope_range[i][0], b = depths[0] * beam->slope_range[i][1];
      const vfloat c = depths[1] * beam->slope_range[i][0], d = depths[1] * beam->slope_range[i][1];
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

/* The bits that any element has. */
RTA_INLINE uint32_t
combine_bits(vuint words)
{
   rta_i4 four = {0};

   UNROLLED
   for (size_t i = 0; i < WIDTH; i += sizeof(four))
      four |= (rta_i4)rta_load_f4((const uint8_t *)&words + i);
   four |= __builtin_shufflevector(four, four, 2, 3, 0, 1);
   return four[0] | four[1];
}

/* A leaf as the beam sees it. The tables hold bits, and are floats only for pick(). */
struct beam_leaf {
   vfloat coordinates[3][ITEM_PARTS];
   vfloat corners[ITEM_PARTS];
   vfloat primitives[ITEM_PARTS];
   vfloat geometries[ITEM_PARTS];
   uint32_t link;
   uint32_t triangles; /* a bit for each that the beam may touch */
};

RTA_INLINE void
read_beam_leaf(const struct beam *beam, const uint8_t *item, const struct rta_leaf_shape *shape,
               struct beam_leaf *leaf)
{
   UNROLLED
   for (size_t part = 0; part < ITEM_PARTS; part++) {
      UNROLLED
      for (size_t i = 0; i < 3; i++)
         leaf->coordinates[i][part] = load_coordinates(item, shape, beam->turn.axes[i], part);
      leaf->corners[part] = (vfloat)load_corners(item + shape->corners + part * WIDTH / 2);
   }
}

/* These are at the leaf's end, which is seldom in the cache, and only a hit needs them. */
RTA_INLINE void
read_beam_indices(const uint8_t *item, const struct rta_leaf_shape *shape, struct beam_leaf *leaf)
{
   UNROLLED
   for (size_t part = 0; part < ITEM_PARTS; part++) {
      leaf->primitives[part] = rta_load_floats(item + shape->primitives + part * WIDTH);
      leaf->geometries[part] = shape->geometry == RTA_LEAF_MIXED
                                  ? rta_load_floats(item + shape->geometries + part * WIDTH)
                                  : (vfloat)splat(shape->geometry);
   }
}

/* A bit for each vertex of the triangles that the beam may touch. */
RTA_INLINE uint32_t
vertices_in_beam(const struct beam_leaf *leaf)
{
   vuint used = {0};

   UNROLLED
   for (size_t part = 0; part < ITEM_PARTS; part++) {
      const vuint corners = (vuint)leaf->corners[part];
      const vuint bits = 1 << (corners & RTA_CORNER_MASK) |
                         1 << (corners >> RTA_CORNER_BITS & RTA_CORNER_MASK) |
                         1 << (corners >> 2 * RTA_CORNER_BITS & RTA_CORNER_MASK);

      used |= blend(leaf->triangles, part, bits, (vuint){0});
   }
   return combine_bits(used);
}

/* For each of a vector of rays, a bit for each triangle that its line may pass through. */
RTA_INLINE vuint
filter_beam(const struct beam *beam, const struct beam_leaf *leaf, uint32_t vertices, size_t part)
{
   const vfloat origin[3] = {((const vfloat *)beam->rows.origin[0])[part],
                             ((const vfloat *)beam->rows.origin[1])[part],
                             ((const vfloat *)beam->rows.origin[2])[part]};
   vfloat x[RTA_LEAF_VERTICES];
   vfloat y[RTA_LEAF_VERTICES];
   vfloat across = {0};
   vfloat along = splat_float(ESTIMATE_LEAST);

   rta_foreach_bit(i, vertices) {
      const vfloat z = origin[2] - rta_element(leaf->coordinates[2], i);

      x[i] = quick_fma(z, beam->slopes[0][part], rta_element(leaf->coordinates[0], i) - origin[0]);
      y[i] = quick_fma(z, beam->slopes[1][part], rta_element(leaf->coordinates[1], i) - origin[1]);
      across = max_float(larger_magnitude(x[i], y[i]), across);
      along = larger_magnitude(z, along);
   }

   const vfloat distance = across + along;
   const vfloat error = area_error(across, distance);
   vuint misses = {0};

   rta_foreach_bit(triangle, leaf->triangles) {
      const uint32_t corners = rta_word(leaf->corners, triangle);
      const size_t a = rta_corner(corners, 0), b = rta_corner(corners, 1),
                   c = rta_corner(corners, 2);
      vfloat areas[3];

      estimate_areas((vfloat[]){x[a], x[b], x[c]}, (vfloat[]){y[a], y[b], y[c]}, areas);
      misses |= (vuint)(is_outside(areas, error) >> 31) & 1U << triangle;
   }
   return ~(misses & (vuint)(distance < ESTIMATE_MOST)) & leaf->triangles;
}

/* The same for one ray, with the triangles side by side. */
RTA_INLINE uint32_t
filter_one_of_beam(const struct beam *beam, const uint8_t *item, const struct rta_leaf_shape *shape,
                   size_t index)
{
   const struct ray_rows *rows = &beam->rows;
   const float speed = rta_element(rows->direction[2], index) * beam->heading;
   const struct turned_ray ray = {
      {rta_element(rows->origin[0], index), rta_element(rows->origin[1], index),
       rta_element(rows->origin[2], index)},
      {rta_element(beam->slopes[0], index) * beam->heading,
       rta_element(beam->slopes[1], index) * beam->heading, beam->heading},
      distance_at(speed, rta_element(rows->t_min, index)),
      distance_at(speed, rta_element(rows->t_max, index)),
   };

   return filter_triangles(&ray, beam->turn.axes, item, shape);
}

/* The number of the lowest bit that is set, in the low four bits. */
RTA_INLINE vuint
lowest_bits(vuint masks)
{
   const vfloat power = __builtin_convertvector((vint)(masks & -masks), vfloat);

   return ((vuint)power >> (FLT_MANT_DIG - 1)) - (FLT_MAX_EXP - 1);
}

/* Tests each of some rays in a vector against a triangle of its own, and commits the hits. */
RTA_INLINE void
judge_beam(struct rta_query *query, const struct beam *beam, const struct rta_place *place,
           const struct beam_leaf *leaf, size_t first, uint32_t rays, vuint triangles)
{
   const vuint corners = (vuint)pick(leaf->corners, triangles);
   struct triangle_hits hits;
   vfloat vertices[3][3];

   UNROLLED
   for (size_t corner = 0; corner < 3; corner++) {
      UNROLLED
      for (size_t i = 0; i < 3; i++)
         vertices[corner][i] = pick(leaf->coordinates[i], corners >> corner * RTA_CORNER_BITS);
   }

   hits.nearer = hits.tied = hits.front = 0;
   for (size_t half = 0; half < LANES; half += DOUBLE_LANES) {
      const uint32_t some = rays >> half & ((1U << DOUBLE_LANES) - 1);
      vdouble wide[3][3];

      if (!some)
         continue;
      UNROLLED
      for (size_t corner = 0; corner < 3; corner++) {
         UNROLLED
         for (size_t i = 0; i < 3; i++)
            wide[corner][i] = load_doubles(&vertices[corner][i], half);
      }
      intersect_triangles(wide, &beam->rows, first + half, some, &hits);
   }

   const vfloat primitives = pick(leaf->primitives, triangles);
   const vfloat geometries = pick(leaf->geometries, triangles);
   const uint64_t front = beam->rules & RULE_FLIP_FACING ? ~hits.front : hits.front;
   uint64_t lanes = hits.nearer;

   rta_foreach_bit(index, hits.tied) {
      if (wins_tie(query, index, place->instance, ((vuint)geometries)[index - first],
                   ((vuint)primitives)[index - first]))
         lanes |= RTA_LANE(index);
   }
   lanes &= beam->shows_front ? UINT64_MAX : ~front;
   lanes &= beam->shows_back ? UINT64_MAX : front;

   const vuint bits = corners % RTA_CORNERS_OPAQUE | hit_bits(RTA_HIT_TRIANGLE, 0, true, false);
   const vuint fields[RTA_HIT_FIELDS] = {
      [RTA_HIT_T] = *(const vuint *)&hits.t[first],
      [RTA_HIT_U] = *(const vuint *)&hits.u[first],
      [RTA_HIT_V] = *(const vuint *)&hits.v[first],
      [RTA_HIT_BITS] = blend(front >> first, 0, bits | 1U << RTA_HIT_FRONT_SHIFT, bits),
      [RTA_HIT_PRIMITIVE] = (vuint)primitives,
      [RTA_HIT_GEOMETRY] = (vuint)geometries,
      [RTA_HIT_LEAF] = splat(leaf->link),
      [RTA_HIT_INSTANCE] = splat(place->instance),
      [RTA_HIT_CUSTOM_INDEX] = splat(place->custom_index_and_mask),
      [RTA_HIT_SBT_OFFSET] = splat(place->sbt_offset_and_flags),
   };
#pragma GCC unroll 16
   for (int field = 0; field < RTA_HIT_FIELDS; field++)
      rta_merge_lanes(&query->hits[true][field][first], lanes >> first, 0, fields[field]);
   rta_note_commits(query, lanes);
}

/* The first lane of each host vector that has any of the lanes. */
RTA_INLINE uint64_t
find_parts(uint64_t lanes)
{
   UNROLLED
   for (unsigned shift = 1; shift < LANES; shift *= 2)
      lanes |= lanes >> shift;
   return lanes & UINT64_MAX / PART_MASK;
}

/*
 * Gives each lane a bit for every triangle that it may hit, and returns the lanes that have any. A
 * vector of rays pays for each triangle, and a single ray for each vector of triangles.
 */
RTA_INLINE uint64_t
find_pending(const struct beam *beam, const uint8_t *item, const struct rta_leaf_shape *shape,
             const struct beam_leaf *leaf, uint64_t lanes, vuint pending[PARTS])
{
   const uint64_t parts = find_parts(lanes);
   uint64_t found = 0;

   if (__builtin_popcountll(lanes) * ITEM_PARTS >
       __builtin_popcountll(parts) * __builtin_popcount(leaf->triangles)) {
      const uint32_t vertices = vertices_in_beam(leaf);

      rta_foreach_bit(first, parts) {
         pending[first / LANES] = filter_beam(beam, leaf, vertices, first / LANES);
         found |= to_bits(pending[first / LANES] != 0) << first;
      }
      return found;
   }

   memset(pending, 0, PARTS * sizeof(*pending));
   rta_foreach_bit(index, lanes) {
      const uint32_t triangles = filter_one_of_beam(beam, item, shape, index) & leaf->triangles;

      rta_store_u32((uint8_t *)pending + index * sizeof(triangles), triangles);
      found |= (uint64_t)(triangles != 0) << index;
   }
   return found;
}

/* False, and nothing done, if the lanes may meet a triangle that is not opaque. */
static RTA_NOINLINE bool
beam_triangles(struct rta_query *query, const struct beam *beam, const struct rta_place *place,
               uint32_t link, const uint8_t *item, uint64_t lanes)
{
   const struct rta_leaf_shape shape = rta_read_leaf_shape(item);
   struct beam_leaf leaf;
   vuint pending[PARTS];
   uint32_t opaque;

   leaf.link = link;
   leaf.triangles = triangles_in_beam(beam, item, &shape, &opaque);
   if (!leaf.triangles || (leaf.triangles & ~opaque))
      return !leaf.triangles;

   read_beam_leaf(beam, item, &shape, &leaf);
   uint64_t found = find_pending(beam, item, &shape, &leaf, lanes, pending);
   if (!(lanes & found))
      return true;

   read_beam_indices(item, &shape, &leaf);
   while ((lanes &= found & query->running)) {
      found = 0;
      rta_foreach_bit(first, find_parts(lanes)) {
         vuint *masks = &pending[first / LANES];

         judge_beam(query, beam, place, &leaf, first, lanes >> first & PART_MASK,
                    lowest_bits(*masks));
         *masks &= *masks - 1;
         found |= to_bits(*masks != 0) << first;
      }
   }
   return true;
}

#endif
