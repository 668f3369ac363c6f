/* SPDX-License-Identifier: MIT */

#include <stdlib.h>

#include "vkapp/fatal.h"
#include "surface.h"

/* The cosine of 60 degrees, less a margin so that rounding cannot decide a hexagonal prism. */
#define CREASE 0.501f

/* Where more faces meet, as at the tip of a cone, a corner looks at this many on either side. */
#define MAX_NEIGHBOURS 64

/* The triangles at vertex v are triangles[first[v]] up to triangles[first[v + 1]]. */
struct adjacency {
   uint32_t *first, *triangles;
};

static struct adjacency
find_adjacency(const struct rta_mesh *mesh)
{
   const uint32_t corners = 3 * mesh->triangle_count;
   const struct adjacency adjacency = {
      .first = rta_alloc((size_t)mesh->vertex_count + 1, sizeof(uint32_t)),
      .triangles = rta_alloc(corners, sizeof(uint32_t)),
   };

   for (uint32_t i = 0; i < corners; i++)
      adjacency.first[mesh->indices[i]]++;
   for (uint32_t v = 0; v < mesh->vertex_count; v++)
      adjacency.first[v + 1] += adjacency.first[v];
   for (uint32_t i = corners; i--;)
      adjacency.triangles[--adjacency.first[mesh->indices[i]]] = i / 3;
   return adjacency;
}

/* A triangle with no area gets NaNs, which fail the test for a crease. */
static struct rta_vec3 *
find_face_normals(const struct rta_mesh *mesh)
{
   struct rta_vec3 *faces = rta_alloc(mesh->triangle_count, sizeof(*faces));

   for (uint32_t i = 0; i < mesh->triangle_count; i++) {
      const struct rta_vec3 a = rta_corner(mesh, i, 0);

      faces[i] = rta_normalize(rta_cross(rta_normalize(rta_sub(rta_corner(mesh, i, 1), a)),
                                         rta_normalize(rta_sub(rta_corner(mesh, i, 2), a))));
   }
   return faces;
}

static struct rta_vec3
mean_normal(const struct rta_vec3 *faces, const uint32_t *fan, uint32_t count, uint32_t own)
{
   const uint32_t first = own > MAX_NEIGHBOURS ? own - MAX_NEIGHBOURS : 0;
   const uint32_t end = count - own > MAX_NEIGHBOURS ? own + MAX_NEIGHBOURS + 1 : count;
   struct rta_vec3 sum = {0};

   for (uint32_t i = first; i < end; i++) {
      if (rta_dot(faces[fan[i]], faces[fan[own]]) >= CREASE)
         sum = rta_add(sum, faces[fan[i]]);
   }
   return rta_normalize(sum);
}

void
rta_smooth_normals(const struct rta_mesh *mesh, struct rta_vec3 *normals)
{
   const struct adjacency adjacency = find_adjacency(mesh);
   struct rta_vec3 *faces = find_face_normals(mesh);

   for (uint32_t v = 0; v < mesh->vertex_count; v++) {
      const uint32_t *fan = adjacency.triangles + adjacency.first[v];
      const uint32_t count = adjacency.first[v + 1] - adjacency.first[v];

      for (uint32_t i = 0; i < count; i++) {
         for (uint32_t corner = 3 * fan[i]; corner < 3 * fan[i] + 3; corner++) {
            if (mesh->indices[corner] == v && rta_dot(normals[corner], normals[corner]) == 0)
               normals[corner] = mean_normal(faces, fan, count, i);
         }
      }
   }
   free(faces);
   free(adjacency.triangles);
   free(adjacency.first);
}
