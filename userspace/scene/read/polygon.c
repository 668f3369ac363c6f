/* SPDX-License-Identifier: MIT */

/* Triangulation by clipping ears. A convex polygon becomes a fan about its first corner. */

#include <stdlib.h>

#include "vkapp/fatal.h"
#include "surface.h"

/* A corner in the plane of the polygon, which is counter-clockwise there. */
struct corner {
   double x, y;
   struct corner *previous, *next;
};

/* Twice the area of the triangle, and negative if it is clockwise. */
static double
turn(const struct corner *a, const struct corner *b, const struct corner *c)
{
   return (b->x - a->x) * (c->y - a->y) - (b->y - a->y) * (c->x - a->x);
}

static bool
is_reflex(const struct corner *corner)
{
   return turn(corner->previous, corner, corner->next) < 0;
}

static bool
coincide(const struct corner *a, const struct corner *b)
{
   return a->x == b->x && a->y == b->y;
}

/* Drops the axis that is nearest to the normal, which is found by Newell's method. */
static void
project(const struct rta_vertex *vertices, size_t count, struct corner *ring)
{
   const double *origin = vertices[0].position;
   double normal[3] = {0};
   size_t axis = 0;

   for (size_t k = 0; k < 3; k++) {
      const size_t u = (k + 1) % 3, v = (k + 2) % 3;

      for (size_t i = 1; i + 1 < count; i++) {
         const double *a = vertices[i].position, *b = vertices[i + 1].position;

         normal[k] +=
            (a[u] - origin[u]) * (b[v] - origin[v]) - (a[v] - origin[v]) * (b[u] - origin[u]);
      }
      if (fabs(normal[k]) > fabs(normal[axis]))
         axis = k;
   }
   for (size_t i = 0; i < count; i++) {
      const double *p = vertices[i].position;

      ring[i] = (struct corner){
         .x = normal[axis] < 0 ? -p[(axis + 1) % 3] : p[(axis + 1) % 3],
         .y = p[(axis + 2) % 3],
         .previous = &ring[(i + count - 1) % count],
         .next = &ring[(i + 1) % count],
      };
   }
}

/* Corners that coincide with the ear's are the other side of a bridge to a hole. */
static bool
is_ear(const struct corner *b, struct corner *const *reflex, size_t reflex_count)
{
   const struct corner *a = b->previous, *c = b->next;

   if (is_reflex(b))
      return false;
   if (turn(a, b, c) == 0)
      return true;
   for (size_t i = 0; i < reflex_count; i++) {
      const struct corner *p = reflex[i];

      if (p->next && turn(a, b, p) >= 0 && turn(b, c, p) >= 0 && turn(c, a, p) >= 0 &&
          !coincide(p, a) && !coincide(p, b) && !coincide(p, c))
         return false;
   }
   return true;
}

void
rta_triangulate(const struct rta_vertex *corners, size_t count, size_t (*triangles)[3])
{
   struct corner *ring = rta_alloc(count, sizeof(*ring)), *at = &ring[1];
   struct corner **reflex = rta_alloc(count, sizeof(void *));
   size_t reflex_count = 0, failures = 0;

   project(corners, count, ring);
   for (size_t i = 0; i < count; i++) {
      if (turn(ring[i].previous, &ring[i], ring[i].next) <= 0)
         reflex[reflex_count++] = &ring[i];
   }
   for (size_t left = count; left >= 3;) {
      struct corner *previous = at->previous, *next = at->next;

      /* A polygon that crosses itself may run out of ears. What is left of it becomes a fan. */
      if (left == 3 || failures >= left || is_ear(at, reflex, reflex_count)) {
         (*triangles)[0] = (size_t)(previous - ring);
         (*triangles)[1] = (size_t)(at - ring);
         (*triangles++)[2] = (size_t)(next - ring);
         previous->next = next;
         next->previous = previous;
         at->next = NULL;
         failures = failures >= left ? failures : 0;
         left--;
      } else {
         failures++;
      }
      at = next;
   }
   free(reflex);
   free(ring);
}
