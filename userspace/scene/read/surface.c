/* SPDX-License-Identifier: MIT */

#include "surface.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "vkapp/fatal.h"

/* Leaves room for the sums and differences of coordinates. */
#define MAX_COORDINATE (FLT_MAX / 16)
#define MAX_TRIANGLES  (UINT32_MAX / 3)

struct rta_surface *
rta_import_surface(struct rta_import *import, const char *name, uint32_t material)
{
   struct rta_surface *surface = rta_alloc(1, sizeof(*surface));

   surface->older = import->newest;
   surface->name = rta_format("%s", name);
   surface->material = material;
   surface->mesh = RTA_NO_MESH;
   import->newest = surface;
   return surface;
}

static uint32_t *
find_slot(const struct rta_surface *surface, const double position[3])
{
   for (size_t i = XXH3_64bits(position, sizeof(*surface->positions));; i++) {
      uint32_t *slot = &surface->slots[i & (surface->slot_count - 1)];

      if (!*slot || !memcmp(surface->positions[*slot - 1], position, sizeof(*surface->positions)))
         return slot;
   }
}

static uint32_t
find_vertex(struct rta_surface *surface, const double point[3])
{
   /* Adding zero makes the two zeros one. */
   const double position[3] = {point[0] + 0.0, point[1] + 0.0, point[2] + 0.0};

   if (surface->vertex_count >= surface->slot_count / 2) {
      free(surface->slots);
      surface->slot_count = surface->slot_count ? 4 * surface->slot_count : 16;
      surface->slots = rta_alloc(surface->slot_count, sizeof(*surface->slots));
      for (uint32_t i = 0; i < surface->vertex_count; i++)
         *find_slot(surface, surface->positions[i]) = i + 1;
   }

   uint32_t *slot = find_slot(surface, position);
   if (!*slot) {
      surface->positions = rta_grow(surface->positions, surface->vertex_count, sizeof(position));
      memcpy(surface->positions[surface->vertex_count], position, sizeof(position));
      *slot = ++surface->vertex_count;
   }
   return *slot - 1;
}

/* Zero if it has no direction. */
static struct rta_vec3
unit_normal(const double n[3])
{
   const double length = sqrt(n[0] * n[0] + n[1] * n[1] + n[2] * n[2]);

   if (!isnormal(length))
      return (struct rta_vec3){0};
   return (struct rta_vec3){(float)(n[0] / length), (float)(n[1] / length), (float)(n[2] / length)};
}

static void
add_triangle(struct rta_import *import, struct rta_surface *surface,
             const struct rta_vertex *corners, const size_t indices[3])
{
   const uint32_t count = surface->triangle_count;

   for (uint32_t i = 0; i < 9; i++) {
      if (!(fabs(corners[indices[i / 3]].position[i % 3]) <= MAX_COORDINATE)) {
         import->left_out[RTA_LEFT_OUT_NON_FINITE]++;
         return;
      }
   }
   if (count == MAX_TRIANGLES)
      rta_import_fail(import, "a mesh has more than %u triangles", MAX_TRIANGLES);
   surface->triangles = rta_grow(surface->triangles, count, sizeof(*surface->triangles));
   if (surface->normals)
      surface->normals = rta_grow(surface->normals, count, sizeof(*surface->normals));
   for (uint32_t i = 0; i < 3; i++) {
      const struct rta_vec3 normal = unit_normal(corners[indices[i]].normal);

      surface->triangles[count][i] = find_vertex(surface, corners[indices[i]].position);
      if (!surface->normals && rta_dot(normal, normal) > 0)
         surface->normals = rta_alloc(2 * (size_t)count + 1, sizeof(*surface->normals));
      if (surface->normals)
         surface->normals[count][i] = normal;
   }
   surface->triangle_count++;
}

void
rta_surface_add(struct rta_import *import, struct rta_surface *surface,
                const struct rta_vertex *corners, size_t count)
{
   if (count == 1 || count == 2) {
      import->left_out[count == 1 ? RTA_LEFT_OUT_POINTS : RTA_LEFT_OUT_LINES]++;
   } else if (count == 3) {
      add_triangle(import, surface, corners, (const size_t[]){0, 1, 2});
   } else if (count > 3) {
      size_t(*triangles)[3] = rta_alloc(count - 2, sizeof(*triangles));

      rta_triangulate(corners, count, triangles);
      for (size_t i = 0; i < count - 2; i++)
         add_triangle(import, surface, corners, triangles[i]);
      free(triangles);
   }
}

struct rta_vertex
rta_surface_corner(const struct rta_surface *surface, uint32_t triangle, uint32_t corner)
{
   const double *p = surface->positions[surface->triangles[triangle][corner]];
   const struct rta_vec3 n =
      surface->normals ? surface->normals[triangle][corner] : (struct rta_vec3){0};

   return (struct rta_vertex){{p[0], p[1], p[2]}, {n.x, n.y, n.z}};
}

struct rta_asset_mesh
rta_surface_to_mesh(struct rta_surface *surface, bool flat)
{
   const double *shift = surface->shift;
   struct rta_asset_mesh mesh = {
      .geometry.vertices = rta_alloc(surface->vertex_count, sizeof(struct rta_vec3)),
      .geometry.indices = (uint32_t *)surface->triangles,
      .geometry.vertex_count = surface->vertex_count,
      .geometry.triangle_count = surface->triangle_count,
      .normals = (struct rta_vec3 *)surface->normals,
      .name = surface->name,
      .material = surface->material,
   };

   for (uint32_t i = 0; i < surface->vertex_count; i++) {
      const double *p = surface->positions[i];

      mesh.geometry.vertices[i] = (struct rta_vec3){
         (float)(p[0] - shift[0]), (float)(p[1] - shift[1]), (float)(p[2] - shift[2])};
   }
   free(surface->positions);
   free(surface->slots);
   surface->positions = NULL;
   surface->triangles = NULL;
   surface->normals = NULL;
   surface->slots = NULL;
   surface->name = NULL;

   if (!flat) {
      if (!mesh.normals)
         mesh.normals = rta_alloc(surface->triangle_count, 3 * sizeof(*mesh.normals));
      rta_smooth_normals(&mesh.geometry, mesh.normals);
   }
   return mesh;
}

void
rta_surface_free(struct rta_surface *surface)
{
   free(surface->name);
   free(surface->positions);
   free(surface->triangles);
   free(surface->normals);
   free(surface->slots);
   free(surface);
}
