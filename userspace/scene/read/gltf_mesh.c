/* SPDX-License-Identifier: MIT */

/* The meshes of glTF, in the pose that their morph weights and skins give them at rest. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "vkapp/fatal.h"
#include "crash_handler.h"
#include "draco.h"
#include "gltf.h"

#define JOINTS_PER_SET 4

enum mode {
   POINTS,
   LINES,
   LINE_LOOP,
   LINE_STRIP,
   TRIANGLES,
   TRIANGLE_STRIP,
   TRIANGLE_FAN,
};

struct primitive {
   struct rta_gltf *gltf;
   const json_t *json, *attributes;
   struct rta_draco *draco; /* NULL unless it is compressed */
   const json_t *draco_ids; /* of the attributes that are */
   struct rta_vertex *vertices;
   size_t vertex_count;
};

static void
decompress(struct primitive *primitive)
{
   struct rta_gltf *gltf = primitive->gltf;
   const json_t *extension =
      rta_gltf_extension(gltf, primitive->json, "KHR_draco_mesh_compression");

   if (!extension)
      return;

   const struct rta_bytes bytes = rta_gltf_view(gltf, extension);
   primitive->draco_ids = rta_gltf_get(gltf, extension, "attributes", JSON_OBJECT);
   rta_crash_handler_begin(gltf->import->path, "Draco");
   primitive->draco = rta_draco_decode(gltf->import, bytes.data, bytes.size);
   rta_crash_handler_end();
}

static struct rta_gltf_array
read_compressed(const struct primitive *primitive, const char *name, size_t width)
{
   const struct rta_gltf *gltf = primitive->gltf;
   const json_t *accessor = rta_gltf_follow(gltf, primitive->attributes, name, "accessors");
   const size_t id = rta_gltf_size(gltf, primitive->draco_ids, name, RTA_GLTF_REQUIRED);
   struct rta_gltf_array array = {.count = rta_draco_vertex_count(primitive->draco)};
   bool is_float;

   array.values = rta_alloc(array.count, width * sizeof(*array.values));
   rta_crash_handler_begin(gltf->import->path, "Draco");
   if (!rta_draco_attribute(primitive->draco, (uint32_t)id, width, array.values, &is_float))
      rta_import_fail(gltf->import, "KHR_draco_mesh_compression: the data lacks '%s'", name);
   rta_crash_handler_end();
   if (accessor && !is_float)
      rta_gltf_normalize(gltf, accessor, array.values, array.count * width);
   return array;
}

/* Of the primitive or of a morph target. Once there are vertices, it must have a value for each. */
static struct rta_gltf_array
read_attribute(const struct primitive *primitive, const json_t *attributes, const char *name,
               size_t width)
{
   const struct rta_gltf_array array =
      attributes == primitive->attributes && json_object_get(primitive->draco_ids, name)
         ? read_compressed(primitive, name, width)
         : rta_gltf_read(primitive->gltf, attributes, name, width);

   if (array.values && array.count < primitive->vertex_count) {
      rta_import_fail(primitive->gltf->import, "'%s' has %zu values for %zu vertices", name,
                      array.count, primitive->vertex_count);
   }
   return array;
}

/* Frees the values. */
static void
accumulate(const struct primitive *primitive, double *values, double weight, bool normals)
{
   for (size_t i = 0; values && i < primitive->vertex_count; i++) {
      double *sum = normals ? primitive->vertices[i].normal : primitive->vertices[i].position;

      for (size_t j = 0; j < 3; j++)
         sum[j] += weight * values[3 * i + j];
   }
   free(values);
}

static void
read_vertices(struct primitive *primitive, const json_t *weights)
{
   const json_t *targets = rta_gltf_get(primitive->gltf, primitive->json, "targets", JSON_ARRAY);
   const struct rta_gltf_array positions =
      read_attribute(primitive, primitive->attributes, "POSITION", 3);

   primitive->vertex_count = positions.count;
   primitive->vertices = rta_alloc(positions.count, sizeof(*primitive->vertices));
   accumulate(primitive, positions.values, 1, false);
   accumulate(primitive, read_attribute(primitive, primitive->attributes, "NORMAL", 3).values, 1,
              true);
   for (size_t i = 0; i < json_array_size(targets); i++) {
      const json_t *target = json_array_get(targets, i);
      const double weight = json_real_value(json_array_get(weights, i));

      if (weight != 0) {
         accumulate(primitive, read_attribute(primitive, target, "POSITION", 3).values, weight,
                    false);
         accumulate(primitive, read_attribute(primitive, target, "NORMAL", 3).values, weight, true);
      }
   }
}

struct influence {
   struct rta_matrix sum;
   double weight;
};

/* Returns false if the primitive has no such set of joints. */
static bool
add_influences(const struct primitive *primitive, const struct rta_gltf_pose *pose, uint32_t set,
               struct influence *influences)
{
   char joints_name[32], weights_name[32];

   snprintf(joints_name, sizeof(joints_name), "JOINTS_%u", set);
   snprintf(weights_name, sizeof(weights_name), "WEIGHTS_%u", set);

   double *joints = read_attribute(primitive, primitive->attributes, joints_name, 4).values;
   double *weights = read_attribute(primitive, primitive->attributes, weights_name, 4).values;
   const bool found = joints && weights;

   for (size_t i = 0; found && i < JOINTS_PER_SET * primitive->vertex_count; i++) {
      struct influence *influence = &influences[i / JOINTS_PER_SET];

      if (weights[i] == 0)
         continue;
      if (!(joints[i] >= 0 && joints[i] < (double)pose->joint_count))
         rta_import_fail(primitive->gltf->import, "a joint of '%s' is out of range", joints_name);

      const struct rta_matrix *joint = &pose->joints[(size_t)joints[i]];
      for (size_t j = 0; j < 12; j++)
         influence->sum.m[j / 4][j % 4] += weights[i] * joint->m[j / 4][j % 4];
      influence->weight += weights[i];
   }
   free(weights);
   free(joints);
   return found;
}

/* Quantized weights do not add up to one exactly, so they are divided by their sum. */
static void
apply_skin(const struct primitive *primitive, const struct rta_gltf_pose *pose)
{
   struct influence *influences = rta_alloc(primitive->vertex_count, sizeof(*influences));

   for (uint32_t set = 0; add_influences(primitive, pose, set, influences); set++)
      continue;
   for (size_t i = 0; i < primitive->vertex_count; i++) {
      struct influence *influence = &influences[i];

      for (size_t j = 0; influence->weight != 0 && j < 12; j++)
         influence->sum.m[j / 4][j % 4] /= influence->weight;
      primitive->vertices[i] = rta_matrix_apply(
         influence->weight != 0 ? &influence->sum : &pose->unbound, &primitive->vertices[i]);
   }
   free(influences);
}

static struct rta_gltf_array
read_indices(const struct primitive *primitive)
{
   struct rta_gltf_array indices = {0};

   if (!primitive->draco)
      indices = rta_gltf_read(primitive->gltf, primitive->json, "indices", 1);
   if (indices.values)
      return indices;

   indices.count =
      primitive->draco ? rta_draco_index_count(primitive->draco) : primitive->vertex_count;
   indices.values = rta_alloc(indices.count, sizeof(*indices.values));
   for (size_t i = 0; i < indices.count; i++)
      indices.values[i] = (double)i;
   if (primitive->draco)
      rta_draco_indices(primitive->draco, indices.values);
   return indices;
}

static void
add_triangle(const struct primitive *primitive, struct rta_surface *surface, double a, double b,
             double c)
{
   const double indices[3] = {a, b, c};
   struct rta_vertex corners[3];

   for (size_t i = 0; i < 3; i++) {
      if (!(indices[i] >= 0 && indices[i] < (double)primitive->vertex_count)) {
         rta_import_fail(primitive->gltf->import,
                         "the vertex index %.0f is out of range: there are %zu vertices",
                         indices[i], primitive->vertex_count);
      }
      corners[i] = primitive->vertices[(size_t)indices[i]];
   }
   rta_surface_add(primitive->gltf->import, surface, corners, 3);
}

/* In a strip, a triangle that repeats a vertex only joins two strips. */
static void
add_run(const struct primitive *primitive, struct rta_surface *surface, enum mode mode,
        const double *run, size_t count)
{
   uint64_t *left_out = primitive->gltf->import->left_out;

   if (mode == POINTS)
      left_out[RTA_LEFT_OUT_POINTS] += count;
   else if (mode == LINES)
      left_out[RTA_LEFT_OUT_LINES] += count / 2;
   else if (mode < TRIANGLES && count > 1)
      left_out[RTA_LEFT_OUT_LINES] += count - (mode == LINE_STRIP);

   for (size_t i = 0; mode >= TRIANGLES && i + 2 < count; i += mode == TRIANGLES ? 3 : 1) {
      if (mode == TRIANGLES)
         add_triangle(primitive, surface, run[i], run[i + 1], run[i + 2]);
      else if (mode == TRIANGLE_FAN)
         add_triangle(primitive, surface, run[0], run[i + 1], run[i + 2]);
      else if (run[i] != run[i + 1] && run[i] != run[i + 2] && run[i + 1] != run[i + 2])
         add_triangle(primitive, surface, run[i + i % 2], run[i + 1 - i % 2], run[i + 2]);
   }
}

static void
add_faces(const struct primitive *primitive, struct rta_surface *surface)
{
   const struct rta_gltf *gltf = primitive->gltf;
   const json_t *accessor = rta_gltf_follow(gltf, primitive->json, "indices", "accessors");
   const size_t mode =
      primitive->draco ? TRIANGLES : rta_gltf_size(gltf, primitive->json, "mode", TRIANGLES);
   const struct rta_gltf_array indices = read_indices(primitive);

   /* With EXT_mesh_primitive_restart, the largest index ends a strip, a fan or a loop. */
   const double restart = accessor && mode != TRIANGLES ? rta_gltf_largest(gltf, accessor) : -1;

   if (mode > TRIANGLE_FAN)
      rta_import_fail(gltf->import, "the primitive mode %zu is not supported", mode);
   if (mode == TRIANGLES && indices.count % 3)
      rta_import_fail(gltf->import, "a list of triangles has %zu corners", indices.count);
   for (size_t first = 0, i = 0; i <= indices.count; i++) {
      if (i == indices.count ||
          (indices.values[i] == restart && restart >= (double)primitive->vertex_count)) {
         add_run(primitive, surface, mode, indices.values + first, i - first);
         first = i + 1;
      }
   }
   free(indices.values);
}

/* A colour does not change the shape, so whatever is wrong with one only leaves it white. */
static uint32_t
read_material(const struct rta_gltf *gltf, const json_t *primitive)
{
   const json_t *material = rta_gltf_follow(gltf, primitive, "material", "materials");
   const json_t *glossy = json_object_get(json_object_get(material, "extensions"),
                                          "KHR_materials_pbrSpecularGlossiness");
   const json_t *factor =
      glossy
         ? json_object_get(glossy, "diffuseFactor")
         : json_object_get(json_object_get(material, "pbrMetallicRoughness"), "baseColorFactor");
   double colour[3];

   for (size_t i = 0; i < 3; i++) {
      const json_t *channel = json_array_get(factor, i);

      colour[i] = json_is_real(channel) ? json_real_value(channel) : 1;
   }
   return rta_import_material(colour);
}

struct rta_surface **
rta_gltf_read_mesh(struct rta_gltf *gltf, size_t mesh, const struct rta_gltf_pose *pose)
{
   const json_t *json = rta_gltf_item(gltf, "meshes", mesh);
   const json_t *primitives = rta_gltf_get(gltf, json, "primitives", JSON_ARRAY);
   const json_t *weights =
      pose->weights ? pose->weights : rta_gltf_get(gltf, json, "weights", JSON_ARRAY);
   const char *given = json_string_value(json_object_get(json, "name"));
   const size_t count = json_array_size(primitives);
   struct rta_surface **surfaces = rta_alloc(count, sizeof(void *));
   char *base = given && *given ? rta_format("%s", given) : rta_format("meshes[%zu]", mesh);

   for (size_t i = 0; i < count; i++) {
      struct primitive primitive = {gltf, json_array_get(primitives, i)};
      char *name = count > 1 ? rta_format("%s-%zu", base, i) : rta_format("%s", base);

      primitive.attributes = rta_gltf_get(gltf, primitive.json, "attributes", JSON_OBJECT);
      if (!primitive.attributes)
         rta_import_fail(gltf->import, "a primitive of meshes[%zu] has no attributes", mesh);
      surfaces[i] = rta_import_surface(gltf->import, name, read_material(gltf, primitive.json));
      free(name);

      /* The specification has a primitive without positions skipped. */
      if (!json_object_get(primitive.attributes, "POSITION"))
         continue;
      decompress(&primitive);
      read_vertices(&primitive, weights);
      if (pose->joint_count)
         apply_skin(&primitive, pose);
      add_faces(&primitive, surfaces[i]);
      rta_draco_free(primitive.draco);
      free(primitive.vertices);
   }
   free(base);
   return surfaces;
}
