/* SPDX-License-Identifier: MIT */

#include "asset.h"

#include <stdlib.h>

#include "read/readers.h"

uint32_t
rta_asset_add_mesh(struct rta_asset *model, struct rta_asset_mesh mesh)
{
   model->meshes = rta_grow(model->meshes, model->mesh_count, sizeof(mesh));
   model->meshes[model->mesh_count] = mesh;
   return model->mesh_count++;
}

void
rta_asset_add_instance(struct rta_asset *model, uint32_t mesh, VkTransformMatrixKHR transform)
{
   model->instances = rta_grow(model->instances, model->instance_count, sizeof(*model->instances));
   model->instances[model->instance_count++] = (struct rta_asset_instance){transform, mesh};
}

void
rta_asset_free(struct rta_asset *model)
{
   for (uint32_t i = 0; i < model->mesh_count; i++) {
      free(model->meshes[i].geometry.vertices);
      free(model->meshes[i].geometry.indices);
      free(model->meshes[i].normals);
      free(model->meshes[i].name);
   }
   free(model->meshes);
   free(model->instances);
   rta_sources_free(&model->sources);
   *model = (struct rta_asset){0};
}

struct rta_bounds
rta_asset_bounds(const struct rta_asset *model)
{
   struct rta_bounds bounds = RTA_EMPTY_BOUNDS;

   for (uint32_t i = 0; i < model->instance_count; i++) {
      const struct rta_asset_instance *instance = &model->instances[i];
      const struct rta_mesh *mesh = &model->meshes[instance->mesh].geometry;

      for (uint32_t triangle = 0; triangle < mesh->triangle_count; triangle++) {
         for (uint32_t corner = 0; corner < 3; corner++) {
            rta_bounds_add(&bounds, rta_transform_point(&instance->transform,
                                                        rta_corner(mesh, triangle, corner)));
         }
      }
   }
   return bounds;
}
