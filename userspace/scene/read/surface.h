/* SPDX-License-Identifier: MIT */

#ifndef RTA_SCENE_READ_SURFACE_H
#define RTA_SCENE_READ_SURFACE_H

#include "readers.h"

#define RTA_NO_MESH UINT32_MAX

/* Triangles whose corners share a vertex wherever they are at the same point. */
struct rta_surface {
   struct rta_surface *older;
   char *name;
   uint32_t material;

   double (*positions)[3];
   uint32_t (*triangles)[3];
   struct rta_vec3 (*normals)[3]; /* NULL until a corner has one */
   uint32_t vertex_count, triangle_count;

   /* A hash table of the positions. A slot holds a vertex's index plus one. */
   uint32_t *slots;
   size_t slot_count;

   /* For rta_import_finish(). */
   double shift[3]; /* is taken from every position */
   uint32_t mesh;
};

struct rta_vertex rta_surface_corner(const struct rta_surface *surface, uint32_t triangle,
                                     uint32_t corner);

/* Frees the triangles, of which the mesh is made. */
struct rta_asset_mesh rta_surface_to_mesh(struct rta_surface *surface, bool flat);
void rta_surface_free(struct rta_surface *surface);

/* Writes the corners of count - 2 triangles, which keep the polygon's winding. */
void rta_triangulate(const struct rta_vertex *corners, size_t count, size_t (*triangles)[3]);

/* Gives each corner whose normal is zero the mean of the faces that meet it without a crease. */
void rta_smooth_normals(const struct rta_mesh *mesh, struct rta_vec3 *normals);

#endif
