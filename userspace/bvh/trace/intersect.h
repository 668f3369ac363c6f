/* SPDX-License-Identifier: MIT */

/* The tests that decide a hit, the same code on every SIMD path. */

#ifndef RTA_INTERSECT_H
#define RTA_INTERSECT_H

#include "kernels.h"

struct rta_triangle_hit {
   float t;
   float u;
   float v;
   bool front;
};

#define RTA_TURN(axis) .axes = {((axis) + 1) % 3, ((axis) + 2) % 3, axis}

/* Readies a lane for triangles. */
RTA_INLINE void
rta_shear(struct rta_lane *lane, rta_f4 direction)
{
   /* By whether x is less than y, y less than z, and z less than x. */
   static const struct rta_turn turns[] = {
      {RTA_TURN(0)}, {RTA_TURN(1)}, {RTA_TURN(2)}, {RTA_TURN(2)},
      {RTA_TURN(0)}, {RTA_TURN(1)}, {RTA_TURN(0)}, {RTA_TURN(0)},
   };
   const rta_f4 size = rta_abs(direction);
   const rta_f4 next = {size[1], size[2], size[0], size[3]};
   const struct rta_turn *turn = &turns[rta_signs(size < next)];

   lane->direction = direction;
   lane->turn = *turn;
   lane->shear[0] = lane->direction[turn->axes[0]] / lane->direction[turn->axes[2]];
   lane->shear[1] = lane->direction[turn->axes[1]] / lane->direction[turn->axes[2]];
}

/* The side of edge pq that the ray passes on, if it were moved by (e, e * e) for a very small e. */
RTA_INLINE double
rta_edge_side(double area, const float x[3], const float y[3], int p, int q)
{
   if (area != 0)
      return area;
   return y[p] != y[q] ? (double)y[p] - y[q] : (double)x[q] - x[p];
}

/*
 * After Woop, Benthin and Wald, "Watertight Ray/Triangle Intersection". A vertex is sheared to the
 * same place for every triangle that has it, and products of floats are exact in double, so the
 * signs are exact. A ray through an edge or a vertex hits one of the triangles around it.
 */
RTA_INLINE bool
rta_intersect_triangle(const struct rta_lane *lane, const struct rta_rows *rows, uint32_t corners,
                       struct rta_triangle_hit *hit)
{
   float x[3];
   float y[3];
   float z[3];
   float across[3][2];

#pragma GCC unroll 3
   for (int i = 0; i < 3; i++) {
      const size_t offset = rta_corner(corners, i) * sizeof(float);

      across[i][0] = rta_load_f32(rows->row[0] + offset);
      across[i][1] = rta_load_f32(rows->row[1] + offset);
      z[i] = rta_load_f32(rows->row[2] + offset) - rows->origin[2];
      x[i] = across[i][0] - rows->origin[0] - lane->shear[0] * z[i];
      y[i] = across[i][1] - rows->origin[1] - lane->shear[1] * z[i];
   }

   const double a = (double)x[1] * y[2] - (double)y[1] * x[2];
   const double b = (double)x[2] * y[0] - (double)y[2] * x[0];
   const double c = (double)x[0] * y[1] - (double)y[0] * x[1];
   if (RTA_UNLIKELY(!(RTA_MIN(a * b, a * c) > 0))) {
      const double side = rta_edge_side(a, x, y, 1, 2);

      if (!(side * rta_edge_side(b, x, y, 2, 0) > 0 && side * rta_edge_side(c, x, y, 0, 1) > 0))
         return false;
   }

   /* Degenerate along the ray's axis, where the shear's rounding could give it an area. */
   if (RTA_UNLIKELY(across[0][0] == across[1][0]) && across[0][0] == across[2][0] &&
       across[0][1] == across[1][1] && across[0][1] == across[2][1])
      return false;

   const double speed = lane->direction[lane->turn.axes[2]];
   const double scale = 1 / ((a + b + c) * speed);
   hit->t = (float)((a * z[0] + b * z[1] + c * z[2]) * scale);
   hit->u = (float)(b * speed * scale);
   hit->v = (float)(c * speed * scale);
   hit->front = scale < 0;
   return true;
}

/* Vulkan allows a hit on a box that is a little larger. *entry is where the ray enters it. */
RTA_INLINE bool
rta_intersect_box(const struct rta_lane *lane, const struct rta_bvh_box *box, float t_min,
                  float t_max, float *entry)
{
   const float tolerance = 0x1p-20f;
   float near = -INFINITY;
   float far = INFINITY;

   for (int axis = 0; axis < 3; axis++) {
      const float lower = box->lower[axis] - lane->origin[axis];
      const float upper = box->upper[axis] - lane->origin[axis];
      const float direction = lane->direction[axis];

      if (!(lower <= upper))
         return false;
      if (direction == 0) {
         if (lower > 0 || upper < 0)
            return false;
         continue;
      }

      const float first = lower / direction;
      const float second = upper / direction;
      near = RTA_MAX(near, RTA_MIN(first, second));
      far = RTA_MIN(far, RTA_MAX(first, second));
   }

   *entry = RTA_MAX(near, t_min);
   near *= 1 - tolerance;
   far *= 1 + tolerance;
   return RTA_MAX(near, t_min) <= RTA_MIN(far, t_max);
}

#endif
