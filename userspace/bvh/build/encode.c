/* SPDX-License-Identifier: MIT */

#include "encode.h"

/*
 * Traversal's rounding errors come in two parts. It allows for those that grow with the distance
 * along the ray. The rest grow with the node, and are covered by moving each plane outwards: by a
 * share of the node's size on that axis for the box test, and on its longest for the triangle test.
 */
#define AXIS_MARGIN    0x1p-14f
#define LONGEST_MARGIN 0x1p-20f
#define LEAST_MARGIN   0x1p-40f

/* Just under 255, so that rounding cannot push the last plane off the grid. */
#define GRID_STEPS 254.9f

/* More than one unit in the last place, as a share of a value. */
#define ONE_ULP 0x1p-22f

void
rta_encode_node(struct rta_bvh_node *node, const struct rta_box *children, uint32_t count,
                struct rta_box bounds)
{
   if (rta_box_is_empty(bounds))
      bounds = (struct rta_box){0};

   const rta_f4 lower = rta_xyz(bounds.lower);
   const rta_f4 upper = rta_xyz(bounds.upper);
   const rta_f4 size = upper - lower;
   const rta_f4 margin = size * AXIS_MARGIN + (rta_max3(size) * LONGEST_MARGIN + LEAST_MARGIN);
   const rta_f4 origin = lower - (margin + rta_abs(lower) * ONE_ULP);
   const rta_f4 scale = (upper - origin + margin) / GRID_STEPS;
   const rta_f4 inverse = 1 / scale;
   const rta_f4 slack = margin * inverse + 0x1p-12f;
   const rta_f4 last = rta_splat(UINT8_MAX);

   rta_store_f4(node->origin, rta_xyz(origin));
   rta_store_f4(node->scale, rta_xyz(scale));
   memset(node->planes, 0, sizeof(node->planes));
   for (uint32_t i = 0; i < count; i++) {
      /* The upper plane is counted down from the last, so that truncating rounds both outwards. */
      const rta_f4 below = (rta_xyz(children[i].lower) - origin) * inverse - slack;
      const rta_f4 above = last - ((rta_xyz(children[i].upper) - origin) * inverse + slack);
      const rta_i4 low =
         __builtin_convertvector(rta_min(rta_max(below, rta_splat(0)), last), rta_i4);
      const rta_i4 high =
         UINT8_MAX - __builtin_convertvector(rta_min(rta_max(above, rta_splat(0)), last), rta_i4);

      for (int axis = 0; axis < 3; axis++) {
         node->planes[axis][0][i] = low[axis];
         node->planes[axis][1][i] = high[axis];
      }
   }
}

static const struct rta_source *
find_source(const struct rta_input_job *input, uint32_t geometry, uint32_t primitive)
{
   if (geometry >= input->build.geometry_count || primitive >= input->sources[geometry].count)
      return NULL;
   return &input->sources[geometry];
}

struct rta_box
rta_encode_vertices(uint8_t *leaf, const struct rta_leaf_shape *shape,
                    const struct rta_source *const *sources, const uint32_t *indices)
{
   const struct rta_leaf_shape rows = *shape;
   struct rta_box box = rta_box_empty();

   for (uint32_t i = 0; i < rows.vertex_count; i++) {
      const rta_f4 vertex = rta_source_vertex(sources[i], indices[i]);

      rta_store_f32(leaf + rta_leaf_coordinate(&rows, 0, i), vertex[0]);
      rta_store_f32(leaf + rta_leaf_coordinate(&rows, 1, i), vertex[1]);
      rta_store_f32(leaf + rta_leaf_coordinate(&rows, 2, i), vertex[2]);
      box = rta_box_add_point(box, vertex);
   }
   return rta_box_is_empty(box) ? rta_box_empty() : rta_box_make_finite(box);
}

void
rta_prefetch_leaf(const struct rta_input_job *input, const uint8_t *leaf,
                  const struct rta_leaf_shape *shape)
{
   if (shape->geometry >= input->build.geometry_count)
      return;
   for (uint32_t i = 0; i < shape->triangle_count; i++)
      rta_prefetch_triangle(&input->sources[shape->geometry], rta_leaf_primitive(leaf, shape, i));
}

bool
rta_encode_triangles(const struct rta_input_job *input, uint8_t *leaf,
                     const struct rta_leaf_shape *shape, struct rta_box *bounds)
{
   const struct rta_source *sources[RTA_LEAF_VERTICES];
   uint32_t vertices[RTA_LEAF_VERTICES];
   uint32_t used = 0;

   for (uint32_t i = 0; i < shape->triangle_count; i++) {
      const uint32_t primitive = rta_leaf_primitive(leaf, shape, i);
      const uint32_t corners = rta_leaf_corners(leaf, shape, i);
      const struct rta_source *source =
         find_source(input, rta_leaf_geometry(leaf, shape, i), primitive);
      uint32_t indices[3];

      if (!source || !rta_source_indices(source, primitive, indices))
         return false;
#pragma GCC unroll 3
      for (uint32_t corner = 0; corner < 3; corner++) {
         uint32_t slot = rta_corner(corners, corner);

         RTA_NO_RELOAD(slot);
         sources[slot] = source;
         vertices[slot] = indices[corner];
         used |= 1U << slot;
      }
   }

   if (used + 1 != 1U << shape->vertex_count)
      return false;
   *bounds = rta_encode_vertices(leaf, shape, sources, vertices);
   return true;
}

bool
rta_encode_boxes(const struct rta_input_job *input, uint8_t *leaf, struct rta_box *bounds)
{
   struct rta_bvh_box boxes[RTA_LEAF_BOXES];

   memcpy(boxes, leaf, sizeof(boxes));
   RTA_NO_RELOAD_OBJECT(boxes);
   *bounds = rta_box_empty();
   for (int i = 0; i < RTA_LEAF_BOXES && (boxes[i].geometry & RTA_BOX_PRESENT); i++) {
      const struct rta_source *source =
         find_source(input, boxes[i].geometry & RTA_BOX_GEOMETRY_MASK, boxes[i].primitive);
      if (!source)
         return false;

      const struct rta_box box = rta_source_box(source, boxes[i].primitive);
      memcpy(boxes[i].lower, &box.lower, sizeof(boxes[i].lower));
      memcpy(boxes[i].upper, &box.upper, sizeof(boxes[i].upper));
      if (!isnan(box.lower[0]))
         *bounds = rta_box_add(*bounds, rta_box_make_finite(box));
   }
   memcpy(leaf, boxes, sizeof(boxes));
   return true;
}

/* False, and nothing written, if there is no inverse that floats can hold. */
static bool
invert(const rta_f4 m[4], float inverse[4][3])
{
   double rows[3][3];
   float result[4][3];
   bool finite = true;

   for (int i = 0; i < 3; i++) {
      const rta_f4 a = m[(i + 1) % 3];
      const rta_f4 b = m[(i + 2) % 3];

      rows[i][0] = (double)a[1] * b[2] - (double)a[2] * b[1];
      rows[i][1] = (double)a[2] * b[0] - (double)a[0] * b[2];
      rows[i][2] = (double)a[0] * b[1] - (double)a[1] * b[0];
   }

   const double determinant = rows[0][0] * m[0][0] + rows[0][1] * m[0][1] + rows[0][2] * m[0][2];
   if (determinant == 0)
      return false;

   const double scale = 1 / determinant;
   for (int row = 0; row < 3; row++) {
      const double *r = rows[row];

      for (int column = 0; column < 3; column++)
         result[column][row] = (float)(r[column] * scale);
      result[3][row] = (float)(0 - (r[0] * m[3][0] + r[1] * m[3][1] + r[2] * m[3][2]) * scale);
      for (int column = 0; column < 4; column++)
         finite &= isfinite(result[column][row]) != 0;
   }
   if (finite)
      memcpy(inverse, result, sizeof(result));
   return finite;
}

static struct rta_box
transform_box(const rta_f4 m[4], struct rta_box box)
{
   struct rta_box result = {m[3], m[3]};
   rta_f4 magnitude = rta_abs(m[3]);

   for (int axis = 0; axis < 3; axis++) {
      const rta_f4 a = m[axis] * box.lower[axis];
      const rta_f4 b = m[axis] * box.upper[axis];

      result.lower += rta_min(a, b);
      result.upper += rta_max(a, b);
      magnitude += rta_max(rta_abs(a), rta_abs(b));
   }

   /* For the rounding here, and in taking a ray the other way. */
   const float margin = rta_max3(magnitude) * LONGEST_MARGIN;
   return (struct rta_box){result.lower - margin, result.upper + margin};
}

bool
rta_encode_instance(const struct rta_input_job *input, uint8_t *leaf, uint32_t index,
                    struct rta_box *bounds)
{
   const struct rta_source *source = &input->sources[rta_find_source(input, index)];
   struct rta_bvh_instance instance = {0};
   struct rta_source_instance given;
   struct rta_bvh_header bottom;
   rta_f4 transform[4];

   if (!rta_source_instance(input, source, index - source->first, &given))
      return false;

   *bounds = rta_box_empty();
   if (given.reference) {
      if (!input->memory.resolve(input->memory.opaque, given.reference, &instance.address, &bottom,
                                 sizeof(bottom)))
         return false;

      rta_load_transform(given.transform, transform);
      for (int column = 0; column < 4; column++)
         memcpy(instance.object_to_world[column], &transform[column], 3 * sizeof(float));
      instance.custom_index_and_mask = given.custom_index_and_mask;
      instance.sbt_offset_and_flags = given.sbt_offset_and_flags;
      instance.active = 1;

      /* A degenerate instance is a point at its origin, and may come alive in an update. */
      struct rta_box box = {transform[3], transform[3]};
      if (!invert(transform, instance.world_to_object))
         instance.custom_index_and_mask &= RTA_INSTANCE_LOW_MASK;
      else if (bottom.root)
         box = transform_box(
            transform, (struct rta_box){rta_load_f3(bottom.lower), rta_load_f3(bottom.upper)});
      *bounds = rta_box_make_finite(box);
   }
   memcpy(leaf, &instance, sizeof(instance));
   return true;
}
