/* SPDX-License-Identifier: MIT */

/*
 * From placements to instances. Vulkan wants an instance's transform to be invertible, and rays are
 * traced in floats, so two things are done here in double precision: a transform that flattens is
 * applied to a copy of its surface, and a model far from zero is moved there.
 */

#include <stdlib.h>
#include <string.h>

#include "vkapp/fatal.h"
#include "surface.h"

/* The largest condition number of an instance's transform, and the range of its size. */
#define MAX_CONDITION 1e4
#define MAX_SCALE     1e12

/* Below this share of the square of the transform's size, an area is only rounding. */
#define NO_AREA 1e-13

/* In radii of the model. Farther out, floats are too coarse for the offset of a shadow ray. */
#define FAR 256

struct rta_placement {
   struct rta_surface *surface;
   struct rta_matrix transform;
};

struct box {
   double min[3], max[3];
};

static const struct box empty_box = {
   {INFINITY, INFINITY, INFINITY},
   {-INFINITY, -INFINITY, -INFINITY},
};

const struct rta_matrix rta_identity = {{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}};

struct rta_matrix
rta_matrix_compose(const struct rta_matrix *outer, const struct rta_matrix *inner)
{
   struct rta_matrix result;

   for (int row = 0; row < 3; row++) {
      const double *m = outer->m[row];

      for (int i = 0; i < 4; i++)
         result.m[row][i] = m[0] * inner->m[0][i] + m[1] * inner->m[1][i] + m[2] * inner->m[2][i];
      result.m[row][3] += m[3];
   }
   return result;
}

static double
dot(const double a[3], const double b[3])
{
   return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static void
cross(const double a[3], const double b[3], double out[3])
{
   for (int i = 0; i < 3; i++)
      out[i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
}

static void
transform_point(const struct rta_matrix *matrix, const double point[3], double out[3])
{
   for (int row = 0; row < 3; row++)
      out[row] = dot(matrix->m[row], point) + matrix->m[row][3];
}

/* They transform normals and areas, even where there is no inverse. */
static struct rta_matrix
cofactors(const struct rta_matrix *matrix)
{
   struct rta_matrix result = {0};

   for (int row = 0; row < 3; row++)
      cross(matrix->m[(row + 1) % 3], matrix->m[(row + 2) % 3], result.m[row]);
   return result;
}

/* Frobenius', without the translation. */
static double
norm(const struct rta_matrix *matrix)
{
   const double(*m)[4] = matrix->m;

   return sqrt(dot(m[0], m[0]) + dot(m[1], m[1]) + dot(m[2], m[2]));
}

struct rta_vertex
rta_matrix_apply(const struct rta_matrix *matrix, const struct rta_vertex *vertex)
{
   const struct rta_matrix normals = cofactors(matrix);
   struct rta_vertex result;

   transform_point(matrix, vertex->position, result.position);
   transform_point(&normals, vertex->normal, result.normal);
   return result;
}

/* False for NaNs and infinities too. */
static bool
suits_an_instance(const struct rta_matrix *matrix)
{
   const struct rta_matrix adjugate = cofactors(matrix);
   const double size = norm(matrix), determinant = dot(matrix->m[0], adjugate.m[0]);

   for (int row = 0; row < 3; row++) {
      if (!(fabs(matrix->m[row][3]) < MAX_SCALE * MAX_SCALE))
         return false;
   }
   return size > 1 / MAX_SCALE && size < MAX_SCALE && norm(&adjugate) > NO_AREA * size * size &&
          size * norm(&adjugate) < MAX_CONDITION * fabs(determinant);
}

static bool
loses_its_area(const struct rta_matrix *matrix, const struct rta_vertex corners[3])
{
   const struct rta_matrix areas = cofactors(matrix);
   const double least = NO_AREA * norm(matrix) * norm(matrix);
   double sides[2][3], before[3], after[3];

   for (int i = 0; i < 6; i++)
      sides[i / 3][i % 3] = corners[1 + i / 3].position[i % 3] - corners[0].position[i % 3];
   cross(sides[0], sides[1], before);
   transform_point(&areas, before, after);
   return isfinite(least) && sqrt(dot(after, after)) <= least * sqrt(dot(before, before));
}

static struct rta_surface *
transformed_copy(struct rta_import *import, const struct rta_surface *surface,
                 const struct rta_matrix *transform)
{
   struct rta_surface *copy = rta_import_surface(import, surface->name, surface->material);
   uint32_t lost = 0;

   for (uint32_t i = 0; i < surface->triangle_count; i++) {
      struct rta_vertex corners[3];

      for (uint32_t j = 0; j < 3; j++)
         corners[j] = rta_surface_corner(surface, i, j);
      if (loses_its_area(transform, corners)) {
         lost++;
         continue;
      }
      for (uint32_t j = 0; j < 3; j++)
         corners[j] = rta_matrix_apply(transform, &corners[j]);
      rta_surface_add(import, copy, corners, 3);
   }

   /* Scaling a node to nothing is how a file hides it. */
   if (lost && lost == surface->triangle_count)
      import->left_out[RTA_LEFT_OUT_HIDDEN]++;
   return copy;
}

void
rta_import_place(struct rta_import *import, struct rta_surface *surface,
                 const struct rta_matrix *transform)
{
   if (!suits_an_instance(transform)) {
      surface = transformed_copy(import, surface, transform);
      transform = &rta_identity;
   }
   if (!surface->triangle_count)
      return;
   if (import->placement_count == RTA_MAX_PLACEMENTS)
      rta_import_fail(import, "it has more than %u instances", RTA_MAX_PLACEMENTS);
   import->placements =
      rta_grow(import->placements, import->placement_count, sizeof(*import->placements));
   import->placements[import->placement_count++] = (struct rta_placement){surface, *transform};
}

static void
box_add(struct box *box, const double point[3])
{
   for (int i = 0; i < 3; i++) {
      box->min[i] = point[i] < box->min[i] ? point[i] : box->min[i];
      box->max[i] = point[i] > box->max[i] ? point[i] : box->max[i];
   }
}

/* Returns the radius. */
static double
box_centre(const struct box *box, double centre[3])
{
   double half[3];

   for (int i = 0; i < 3; i++) {
      half[i] = (box->max[i] - box->min[i]) / 2;
      centre[i] = box->min[i] + half[i];
   }
   return sqrt(dot(half, half));
}

/* Returns the model's radius. The origin is a round number, since people will read it. */
static double
choose_origin(const struct rta_import *import, double origin[3])
{
   struct box box = empty_box;
   double centre[3], point[3];

   for (uint32_t i = 0; i < import->placement_count; i++) {
      const struct rta_placement *placement = &import->placements[i];

      for (uint32_t j = 0; j < placement->surface->vertex_count; j++) {
         transform_point(&placement->transform, placement->surface->positions[j], point);
         box_add(&box, point);
      }
   }

   const double radius = box_centre(&box, centre);
   if (radius > 0 && sqrt(dot(centre, centre)) > FAR * radius) {
      const double step = pow(10, ceil(log10(radius)));

      for (int i = 0; i < 3; i++)
         origin[i] = round(centre[i] / step) * step + 0.0;
   }
   return radius;
}

/* A surface may be far from its own zero even where the model is not. */
static void
choose_shift(struct rta_surface *surface, const struct rta_matrix *transform, double model_radius)
{
   struct box box = empty_box;
   double centre[3];

   for (uint32_t i = 0; i < surface->vertex_count; i++)
      box_add(&box, surface->positions[i]);
   box_centre(&box, centre);

   /* The norm of a rotation is the root of 3. */
   if (model_radius > 0 && norm(transform) * sqrt(dot(centre, centre) / 3) > FAR * model_radius)
      memcpy(surface->shift, centre, sizeof(centre));
}

void
rta_import_finish(struct rta_import *import, struct rta_asset *model)
{
   const double radius = import->placement_count ? choose_origin(import, model->origin) : 0;

   if (!(radius < 1e37))
      rta_import_fail(import, "it is too large for single precision");
   for (uint32_t i = 0; i < import->placement_count; i++) {
      const struct rta_matrix *transform = &import->placements[i].transform;
      struct rta_surface *surface = import->placements[i].surface;
      VkTransformMatrixKHR result;
      double position[3];

      if (surface->mesh == RTA_NO_MESH) {
         choose_shift(surface, transform, radius);
         surface->mesh = rta_asset_add_mesh(model, rta_surface_to_mesh(surface, import->flat));
      }
      transform_point(transform, surface->shift, position);
      for (int row = 0; row < 3; row++) {
         for (int column = 0; column < 3; column++)
            result.matrix[row][column] = (float)(transform->m[row][column] + 0.0);
         result.matrix[row][3] = (float)(position[row] - model->origin[row] + 0.0);
      }
      rta_asset_add_instance(model, surface->mesh, result);
   }
   for (struct rta_surface *surface; (surface = import->newest);) {
      import->newest = surface->older;
      rta_surface_free(surface);
   }
   free(import->placements);
}
