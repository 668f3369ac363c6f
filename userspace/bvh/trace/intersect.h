/* SPDX-License-Identifier: MIT */

/*
 * Rays against primitives. A triangle is tested twice. An estimate in floats takes one ray and a
 * whole leaf, and passes every triangle that may be hit. The test that decides takes a vector of
 * rays with a triangle each, in double precision, and gives the same bits on every SIMD path.
 *
 * Both follow Woop, Benthin and Wald, "Watertight Ray/Triangle Intersection": the axes are turned
 * so that the ray's major axis is z, and the vertices are sheared so that the ray runs along it.
 * Only for walk.c.
 */

#ifndef RTA_INTERSECT_H
#define RTA_INTERSECT_H

#include <float.h>

#include "simd/double.h"
#include "walk.h"

/* Eight times the rounding error of a sheared coordinate, as a share of the vertex's distance. */
#define SHEAR_ERROR 0x1p-19f

/* Between these distances the estimate's products neither underflow nor overflow. */
#define ESTIMATE_LEAST 0x1p-30f
#define ESTIMATE_MOST  0x1p40f

/* Stands for an area that is zero but has a sign. Any true area is far larger. */
#define VANISHING_AREA 0x1p-900

RTA_INLINE vfloat
load_coordinates(const uint8_t *leaf, const struct rta_leaf_shape *shape, size_t axis, size_t part)
{
   return rta_load_floats(leaf + rta_leaf_coordinate(shape, axis, part * LANES));
}

/* The areas between the ray and each edge of a sheared triangle. */
RTA_INLINE void
estimate_areas(const vfloat x[3], const vfloat y[3], vfloat areas[3])
{
   UNROLLED
   for (int i = 0; i < 3; i++)
      areas[i] = quick_fma(x[(i + 1) % 3], y[(i + 2) % 3], -(y[(i + 1) % 3] * x[(i + 2) % 3]));
}

/* The most by which those can be wrong, given bounds on the sheared x and y, and on all three. */
RTA_INLINE vfloat
area_error(vfloat across, vfloat distance)
{
   const vfloat shift = distance * SHEAR_ERROR;

   return shift * (across + shift);
}

/* Gives a set sign bit where the areas are sure to differ in sign. */
RTA_INLINE vint
is_outside(const vfloat areas[3], vfloat error)
{
   return (vint)(min_float(min_float(areas[0], areas[1]), areas[2]) + error) &
          (vint)(error - max_float(max_float(areas[0], areas[1]), areas[2]));
}

/* A ray with its axes turned. Slopes and distances are measured against its speed on z. */
struct turned_ray {
   float origin[3];
   float slope[3];
   float near;
   float far;
};

/*
 * Gives a set sign bit to the triangles that the ray is sure to miss within its interval. The ray
 * runs towards negative z.
 */
RTA_INLINE vint
estimate_misses(const struct turned_ray *ray, const vfloat x[3], const vfloat y[3],
                const vfloat z[3])
{
   vfloat areas[3];

   estimate_areas(x, y, areas);

   const vfloat across =
      max_float(max_float(larger_magnitude(x[0], y[0]), larger_magnitude(x[1], y[1])),
                larger_magnitude(x[2], y[2]));
   const vfloat along =
      max_float(larger_magnitude(z[0], z[1]), larger_magnitude(z[2], splat_float(ESTIMATE_LEAST)));
   const vfloat distance = across + along;
   const vfloat error = area_error(across, distance);

   /* The hit is at -depth / area. The slack also covers a wrong sign of an area near zero. */
   const vfloat area = areas[0] + areas[1] + areas[2];
   const vfloat sum = quick_fma(areas[0], z[0], quick_fma(areas[1], z[1], areas[2] * z[2]));
   const vfloat depth = (vfloat)((vint)sum ^ ((vint)area & INT32_MIN));
   const vfloat slack = 4 * error;
   const vfloat early =
      quick_fma(slack - abs_float(area), splat_float(ray->near), quick_fma(slack, along, -depth));
   const vfloat late =
      quick_fma(slack + abs_float(area), splat_float(ray->far), quick_fma(slack, along, depth));

   const vuint in_range = (vuint)distance - rta_float_bits(ESTIMATE_MOST);
   return (is_outside(areas, error) | (vint)early | (vint)late) & (vint)in_range;
}

/* The triangles of a leaf that a ray may hit. */
RTA_INLINE uint32_t
filter_triangles(const struct turned_ray *ray, const uint8_t axes[3], const uint8_t *leaf,
                 const struct rta_leaf_shape *shape)
{
   vfloat sheared[3][ITEM_PARTS];
   uint32_t misses = 0;

   UNROLLED
   for (size_t part = 0; part < ITEM_PARTS; part++) {
      sheared[2][part] =
         (ray->origin[2] - load_coordinates(leaf, shape, axes[2], part)) * ray->slope[2];
      UNROLLED
      for (size_t i = 0; i < 2; i++) {
         sheared[i][part] =
            quick_fma(sheared[2][part], splat_float(ray->slope[i]),
                      load_coordinates(leaf, shape, axes[i], part) - ray->origin[i]);
      }
   }

   UNROLLED
   for (size_t first = 0; first < RTA_LEAF_TRIANGLES; first += LANES) {
      const vuint corners = load_corners(leaf + shape->corners + first * sizeof(uint16_t));
      vfloat picked[3][3];

      if (first && first >= shape->triangle_count)
         break;
      UNROLLED
      for (size_t corner = 0; corner < 3; corner++) {
         UNROLLED
         for (size_t i = 0; i < 3; i++)
            picked[i][corner] = pick(sheared[i], corners >> (corner * RTA_CORNER_BITS));
      }
      misses |= sign_bits(estimate_misses(ray, picked[0], picked[1], picked[2])) << first;
   }
   return ~misses & ((1U << shape->triangle_count) - 1);
}

RTA_INLINE uint32_t
filter_for_lane(const struct rta_lane *lane, const uint8_t *leaf)
{
   const struct rta_leaf_shape shape = rta_read_leaf_shape(leaf);
   const uint8_t *axes = lane->turn.axes;
   const struct turned_ray ray = {
      {lane->ray.origin[axes[0]], lane->ray.origin[axes[1]], lane->ray.origin[axes[2]]},
      {lane->slope[axes[0]], lane->slope[axes[1]], lane->slope[axes[2]]},
      lane->near,
      lane->far,
   };

   return filter_triangles(&ray, axes, leaf, &shape);
}

/* Rays as rows of floats, with their axes turned. */
struct ray_rows {
   const void *origin[3];
   const void *direction[3];
   const void *t_min;
   const void *t_max;
};

/* An element for each ray. The floats are set where it has a hit. */
struct triangle_hits {
   _Alignas(WIDTH) float t[RTA_TRACE_LANES];
   float u[RTA_TRACE_LANES];
   float v[RTA_TRACE_LANES];
   uint64_t nearer; /* than t_max */
   uint64_t tied;   /* at t_max */
   uint64_t front;
};

RTA_INLINE vdouble
load_doubles(const void *row, size_t first)
{
   return widen_floats(*(const vnarrow *)((const float *)row + first));
}

/* The sheared vertices, and the area between the ray and the edge opposite each. */
struct shadow {
   vdouble x[3];
   vdouble y[3];
   vdouble areas[3];
};

/*
 * Rounding never gives an area the wrong sign, but may give it none. The products' own rounding
 * errors then decide. If the ray is exactly on the edge, it is moved by (e, e * e) for a very small
 * e, so that it hits exactly one of the triangles around an edge or a vertex.
 */
static RTA_NOINLINE void
settle_edges(struct shadow *shadow, const vdouble *major, uint32_t rays)
{
   rta_foreach_bit(ray, rays) {
      for (int edge = 0; edge < 3; edge++) {
         const double px = shadow->x[(edge + 1) % 3][ray], py = shadow->y[(edge + 1) % 3][ray];
         const double qx = shadow->x[(edge + 2) % 3][ray], qy = shadow->y[(edge + 2) % 3][ray];

         if (shadow->areas[edge][ray] != 0)
            continue;

         const double rest = fma(px, qy, -(px * qy)) - fma(py, qx, -(py * qx));
         const double side = (py != qy ? py - qy : qx - px) * (*major)[ray];
         if (rest != 0 || side != 0)
            shadow->areas[edge][ray] = rest != 0 ? rest : copysign(VANISHING_AREA, side);
      }
   }
}

/* Returns the rays whose line passes through their triangle. */
RTA_INLINE uint32_t
find_areas(const vdouble offsets[3][3], const vdouble direction[3], uint32_t rays, vdouble areas[3])
{
   const vdouble zero = {0};
   vdouble x[3];
   vdouble y[3];

   /* A vertex goes to the same place for every triangle that has it, so no gap opens. */
   UNROLLED
   for (int i = 0; i < 3; i++) {
      x[i] = offsets[i][0] * direction[2] - direction[0] * offsets[i][2];
      y[i] = offsets[i][1] * direction[2] - direction[1] * offsets[i][2];
   }
   UNROLLED
   for (int i = 0; i < 3; i++)
      areas[i] = x[(i + 1) % 3] * y[(i + 2) % 3] - y[(i + 1) % 3] * x[(i + 2) % 3];

   vdouble least = min_double(min_double(areas[0], areas[1]), areas[2]);
   vdouble most = max_double(max_double(areas[0], areas[1]), areas[2]);
   const uint32_t on_edge = rays & (doubles_equal(least, zero) | doubles_equal(most, zero));
   if (RTA_UNLIKELY(on_edge)) {
      struct shadow shadow = {
         {x[0], x[1], x[2]}, {y[0], y[1], y[2]}, {areas[0], areas[1], areas[2]}};
      const vdouble major = direction[2];

      settle_edges(&shadow, &major, on_edge);
      UNROLLED
      for (int i = 0; i < 3; i++)
         areas[i] = shadow.areas[i];
      least = min_double(min_double(areas[0], areas[1]), areas[2]);
      most = max_double(max_double(areas[0], areas[1]), areas[2]);
   }
   return rays & (doubles_less(zero, least) | doubles_less(most, zero));
}

/*
 * Tests the given rays among the DOUBLE_LANES from the first on, and adds to the hits.
 *
 * t comes from the triangle's plane, which is exact for a level floor however large. It is kept
 * within the triangle's own depths, so that a ray in that plane loses no hit.
 */
RTA_INLINE void
intersect_triangles(const vdouble corners[3][3], const struct ray_rows *rows, size_t first,
                    uint32_t rays, struct triangle_hits *hits)
{
   const vdouble zero = {0};
   vdouble direction[3];
   vdouble offsets[3][3];
   vdouble areas[3];

   UNROLLED
   for (int axis = 0; axis < 3; axis++) {
      const vdouble origin = load_doubles(rows->origin[axis], first);

      direction[axis] = load_doubles(rows->direction[axis], first);
      UNROLLED
      for (int i = 0; i < 3; i++)
         offsets[i][axis] = corners[i][axis] - origin;
   }
   rays = find_areas(offsets, direction, rays, areas);
   if (!rays)
      return;

   vdouble normal[3];
   UNROLLED
   for (int axis = 0; axis < 3; axis++) {
      const int p = (axis + 1) % 3, q = (axis + 2) % 3;

      normal[axis] = (corners[1][p] - corners[0][p]) * (corners[2][q] - corners[0][q]) -
                     (corners[1][q] - corners[0][q]) * (corners[2][p] - corners[0][p]);
   }

   const vdouble height =
      normal[0] * offsets[0][0] + normal[1] * offsets[0][1] + normal[2] * offsets[0][2];
   const vdouble descent =
      normal[0] * direction[0] + normal[1] * direction[1] + normal[2] * direction[2];
   const vdouble pace = 1 / direction[2];
   const vdouble depths[3] = {offsets[0][2] * pace, offsets[1][2] * pace, offsets[2][2] * pace};
   const vdouble soonest = min_double(min_double(depths[0], depths[1]), depths[2]);
   const vdouble latest = max_double(max_double(depths[0], depths[1]), depths[2]);
   const vdouble exact = min_double(max_double(height / descent, soonest), latest);
   const vnarrow t = narrow_doubles(exact + 0);
   const vdouble area = areas[0] + areas[1] + areas[2];
   const vdouble share = 1 / area;

   *(vnarrow *)&hits->t[first] = t;
   *(vnarrow *)&hits->u[first] = narrow_doubles(areas[1] * share);
   *(vnarrow *)&hits->v[first] = narrow_doubles(areas[2] * share);

   /* A triangle that is a line has no normal, and one with a vertex that is not finite a NaN. */
   const vdouble size = abs_double(normal[0]) + abs_double(normal[1]) + abs_double(normal[2]);
   const vdouble t_max = load_doubles(rows->t_max, first);
   rays &= doubles_less(size * 0, size) & ~doubles_less(exact, zero) &
           doubles_less(load_doubles(rows->t_min, first), widen_floats(t));
   hits->nearer |= (uint64_t)(rays & doubles_less(widen_floats(t), t_max)) << first;
   hits->tied |= (uint64_t)(rays & doubles_equal(widen_floats(t), t_max)) << first;
   hits->front |= (uint64_t)doubles_less(share * pace, zero) << first;
}

/*
 * Whether the lane's ray meets a box, and in *entry where. Vulkan allows a hit on a box that is a
 * little larger. A ray that runs within a face gives a NaN on that axis, which sets no limit.
 */
RTA_INLINE bool
intersect_box(const struct rta_lane *lane, const uint8_t *box, float t_min, float t_max,
              float *entry)
{
   const float tolerance = 0x1p-19f;
   const rta_f4 lower = rta_xyz(rta_load_f4(box + offsetof(struct rta_bvh_box, lower)));
   const rta_f4 upper = rta_xyz(rta_load_f4(box + offsetof(struct rta_bvh_box, upper)));
   const rta_i4 backward = (rta_i4)lane->direction < 0;
   const rta_f4 entries = (rta_select(backward, upper, lower) - lane->ray.origin) / lane->direction;
   const rta_f4 exits = (rta_select(backward, lower, upper) - lane->ray.origin) / lane->direction;
   const rta_f4 far = rta_min(exits, rta_min(rta_splat(t_max), rta_splat(FLT_MAX)));
   rta_f4 near = rta_max(entries, rta_max(rta_splat(t_min), rta_splat(0)));

   near = rta_max(near, __builtin_shufflevector(near, near, 2, 3, 0, 1));
   near = rta_max(near, __builtin_shufflevector(near, near, 1, 0, 3, 2));
   *entry = near[0];
   return rta_signs((near * (1 - tolerance) <= far) & (lower <= upper)) == 15;
}

#endif
