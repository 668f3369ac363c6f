/* SPDX-License-Identifier: MIT */

#include "mesh.h"

struct rta_bounds
rta_mesh_bounds(const struct rta_mesh *mesh)
{
   struct rta_bounds bounds = RTA_EMPTY_BOUNDS;

   for (uint32_t i = 0; i < mesh->vertex_count; i++)
      rta_bounds_add(&bounds, mesh->vertices[i]);
   return bounds;
}

VkTransformMatrixKHR
rta_transform(float scale, double angle, struct rta_vec3 position)
{
   /* Rounding from double hides the last bit, in which the C library's variants may differ. */
   float c = (float)(scale * cos(angle)), s = (float)(scale * sin(angle));

   return (VkTransformMatrixKHR){{
      {c, 0, s, position.x},
      {0, scale, 0, position.y},
      {-s, 0, c, position.z},
   }};
}

VkTransformMatrixKHR
rta_translation(float x, float y, float z)
{
   return (VkTransformMatrixKHR){{{1, 0, 0, x}, {0, 1, 0, y}, {0, 0, 1, z}}};
}

VkTransformMatrixKHR
rta_compose(const VkTransformMatrixKHR *outer, const VkTransformMatrixKHR *inner)
{
   VkTransformMatrixKHR result = {0};

   for (int row = 0; row < 3; row++) {
      for (int column = 0; column < 4; column++) {
         for (int i = 0; i < 3; i++)
            result.matrix[row][column] += outer->matrix[row][i] * inner->matrix[i][column];
      }
      result.matrix[row][3] += outer->matrix[row][3];
   }
   return result;
}

struct rta_vec3
rta_transform_point(const VkTransformMatrixKHR *transform, struct rta_vec3 point)
{
   float out[3];

   for (int row = 0; row < 3; row++) {
      const float *m = transform->matrix[row];

      out[row] = m[0] * point.x + m[1] * point.y + m[2] * point.z + m[3];
   }
   return (struct rta_vec3){out[0], out[1], out[2]};
}
