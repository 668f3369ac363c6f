/* SPDX-License-Identifier: MIT */

/*
 * Clips lines and triangles, in double precision. A new vertex has no varyings of its own, only the
 * weights of the primitive's vertices.
 *
 * A point on an edge is always found from the edge's inner end, and an original vertex keeps the
 * window coordinates that it had. So triangles that share an edge still do after clipping.
 */

#include "setup.h"

enum {
   X,
   Y,
   Z,
   W,
   WEIGHT_I,
   WEIGHT_J,
   DISTANCE,
   VALUES = DISTANCE + RTA_MAX_CLIP_DISTANCES,
};

#define NEW_POINT (-1)

struct point {
   double value[VALUES];
   int original; /* which of the primitive's vertices it is, or NEW_POINT */
};

/* Inside is where factor * value[index] + w_factor * w is not negative. */
struct plane {
   unsigned index;
   double factor, w_factor;
};

#define MAX_PLANES (4 + RTA_MAX_POLYGON - 3)

static unsigned
list_planes(const struct rta_raster_state *state, bool sides, struct plane planes[MAX_PLANES])
{
   unsigned count = 0;

   if (!(state->given.flags & RTA_DRAW_DEPTH_CLAMP)) {
      planes[count++] = (struct plane){Z, 1, 0};
      planes[count++] = (struct plane){Z, -1, 1};
   }

   /* Two opposite planes also keep w from being negative. */
   for (unsigned axis = X; axis <= Y; axis++) {
      const double scale = state->scale[axis];
      const double offset = state->offset[axis];

      if (sides) {
         planes[count++] = (struct plane){axis, 1, 1};
         planes[count++] = (struct plane){axis, -1, 1};
      }
      planes[count++] = (struct plane){axis, scale, offset - RTA_CLIP_MIN};
      planes[count++] = (struct plane){axis, -scale, RTA_CLIP_MAX - offset};
   }

   for (unsigned i = 0; i < state->last->clip_distances; i++)
      planes[count++] = (struct plane){DISTANCE + i, 1, 0};
   return count;
}

static struct point
load_point(const struct rta_raster_state *state, const struct rta_vertices *vertices,
           const uint16_t *primitive, unsigned which)
{
   struct point point = {.value = {[WEIGHT_I] = which == 1, [WEIGHT_J] = which == 2}, (int)which};

   for (unsigned i = X; i <= W; i++)
      point.value[i] = vertices->clip[i][primitive[which]];
   for (unsigned i = 0; i < state->last->clip_distances; i++)
      point.value[DISTANCE + i] = vertices->distance[i][primitive[which]];
   return point;
}

static double
distance(const struct plane *plane, const struct point *point)
{
   return plane->factor * point->value[plane->index] + plane->w_factor * point->value[W];
}

static struct point
intersect(const struct plane *plane, const struct point *inner, const struct point *outer)
{
   const double t = distance(plane, inner) / (distance(plane, inner) - distance(plane, outer));
   struct point point = {.original = NEW_POINT};

   for (unsigned i = 0; i < VALUES; i++)
      point.value[i] = inner->value[i] + t * (outer->value[i] - inner->value[i]);
   return point;
}

static int32_t
snap(double coordinate)
{
   return (int32_t)rint(fmin(fmax(coordinate, RTA_CLIP_MIN), RTA_CLIP_MAX) * RTA_SUBPIXELS);
}

/* False if a point has no place in the window. */
static bool
to_window(const struct rta_raster_state *state, const struct rta_vertices *vertices,
          const uint16_t *primitive, const struct point *point, struct rta_corner *corner)
{
   if (point->original != NEW_POINT &&
       !(vertices->outcode[primitive[point->original]] & RTA_OUT_GUARD)) {
      *corner = rta_vertex_corner(vertices, primitive[point->original], point->original);
      return true;
   }

   const double q = 1 / point->value[W];
   double window[3];

   for (unsigned i = X; i <= Z; i++)
      window[i] = point->value[i] * q * state->scale[i] + state->offset[i];

   *corner = (struct rta_corner){
      {(float)window[Z], (float)q, (float)(q * point->value[WEIGHT_I]),
       (float)(q * point->value[WEIGHT_J])},
      snap(window[X]),
      snap(window[Y]),
   };
   return point->value[W] > 0 && isfinite(window[X]) && isfinite(window[Y]);
}

/* Rounding can make a polygon cross a plane more than twice. What does not fit is dropped. */
static unsigned
clip_polygon(const struct plane *plane, const struct point *in, unsigned count, struct point *out)
{
   unsigned kept = 0;

   for (unsigned i = 0; i < count && kept < RTA_MAX_POLYGON; i++) {
      const struct point *from = &in[i];
      const struct point *to = &in[(i + 1) % count];
      const bool starts_inside = distance(plane, from) >= 0;

      if (starts_inside)
         out[kept++] = *from;
      if (starts_inside != (distance(plane, to) >= 0) && kept < RTA_MAX_POLYGON)
         out[kept++] = starts_inside ? intersect(plane, from, to) : intersect(plane, to, from);
   }
   return kept;
}

unsigned
rta_clip_triangle(const struct rta_raster_state *state, const struct rta_vertices *vertices,
                  const uint16_t primitive[3], struct rta_corner corners[RTA_MAX_POLYGON])
{
   struct plane planes[MAX_PLANES];
   const unsigned plane_count = list_planes(state, false, planes);
   struct point points[2][RTA_MAX_POLYGON];
   unsigned count = 3;
   unsigned placed = 0;

   for (unsigned i = 0; i < count; i++)
      points[0][i] = load_point(state, vertices, primitive, i);
   for (unsigned i = 0; i < plane_count; i++)
      count = clip_polygon(&planes[i], points[i % 2], count, points[(i + 1) % 2]);

   for (unsigned i = 0; i < count; i++)
      placed +=
         to_window(state, vertices, primitive, &points[plane_count % 2][i], &corners[placed]);
   return placed < 3 ? 0 : placed;
}

unsigned
rta_clip_line(const struct rta_raster_state *state, const struct rta_vertices *vertices,
              const uint16_t *primitive, unsigned from, unsigned to, struct rta_corner corners[2])
{
   struct plane planes[MAX_PLANES];
   const unsigned plane_count = list_planes(state, true, planes);
   struct point ends[] = {load_point(state, vertices, primitive, from),
                          load_point(state, vertices, primitive, to)};

   for (unsigned i = 0; i < plane_count; i++) {
      const bool inside[] = {distance(&planes[i], &ends[0]) >= 0,
                             distance(&planes[i], &ends[1]) >= 0};

      if (!inside[0] && !inside[1])
         return 0;
      if (inside[0] != inside[1])
         ends[inside[0]] = intersect(&planes[i], &ends[inside[1]], &ends[inside[0]]);
   }

   return to_window(state, vertices, primitive, &ends[0], &corners[0]) &&
                to_window(state, vertices, primitive, &ends[1], &corners[1])
             ? 2
             : 0;
}
