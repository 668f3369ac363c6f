/* SPDX-License-Identifier: MIT */

/* A model from a file: meshes, and instances that place them. */

#ifndef RTA_SCENE_ASSET_H
#define RTA_SCENE_ASSET_H

#include "vkapp/mesh.h"
#include "left_out.h"
#include "sources.h"

/* Grows when some file is read as another model than before, which makes its caches stale. */
#define RTA_READER_REVISION 1

/* From Debian's glmark2-data: the Stanford bunny, of the Stanford Computer Graphics Laboratory. */
#define RTA_BUNNY_PATH "/usr/share/glmark2/models/bunny.obj"

/* Red, green and blue in sRGB, and how much the surface mirrors, each from 0 to 255. */
#define RTA_MATERIAL(red, green, blue, mirror)                                                     \
   ((uint32_t)(red) | (uint32_t)(green) << 8 | (uint32_t)(blue) << 16 | (uint32_t)(mirror) << 24)

struct rta_asset_mesh {
   struct rta_mesh geometry;
   struct rta_vec3 *normals; /* three a triangle; NULL for flat shading */
   char *name;
   uint32_t material;
};

struct rta_asset_instance {
   VkTransformMatrixKHR transform;
   uint32_t mesh;
};

/* Owns its arrays, which are from malloc(). */
struct rta_asset {
   struct rta_asset_mesh *meshes;
   struct rta_asset_instance *instances;
   uint32_t mesh_count;
   uint32_t instance_count;
   double origin[3]; /* the file's coordinates of the point that is (0, 0, 0) here */
   uint64_t left_out[RTA_LEFT_OUT_KINDS];
   struct rta_sources sources;
};

/* Warns of what it leaves out. A model that is unreadable or has no triangles is fatal. */
struct rta_asset rta_asset_load(const char *path);
void rta_asset_free(struct rta_asset *model);

/* The model takes over the mesh's arrays. Returns the mesh's index. */
uint32_t rta_asset_add_mesh(struct rta_asset *model, struct rta_asset_mesh mesh);
void rta_asset_add_instance(struct rta_asset *model, uint32_t mesh, VkTransformMatrixKHR transform);

struct rta_bounds rta_asset_bounds(const struct rta_asset *model);

#endif
