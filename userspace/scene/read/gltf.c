/* SPDX-License-Identifier: MIT */

/* The extensions, scenes, nodes and skins of glTF. */

#include "gltf.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "vkapp/fatal.h"

#define NO_PARENT SIZE_MAX

/* The extensions that a file may require: those that are read, and those that change no shape. */
static const char *const known_extensions[] = {
   "EXT_mesh_gpu_instancing",
   "EXT_mesh_primitive_restart",
   "EXT_meshopt_compression",
   "KHR_draco_mesh_compression",
   "KHR_mesh_quantization",
   "KHR_meshopt_compression",
   "KHR_node_visibility",

   "ADOBE_materials_*",
   "EXT_lights_*",
   "EXT_texture_*",
   "KHR_animation_pointer",
   "KHR_lights_punctual",
   "KHR_materials_*",
   "KHR_node_hoverability",
   "KHR_node_selectability",
   "KHR_technique*_webgl",
   "KHR_texture_*",
   "KHR_xmp*",
   "MSFT_packing_*",
   "MSFT_texture_dds",
   "NV_materials_mdl",
};

/* Those of the patterns above that do change the shape. */
static const char *const displacing_extensions = "*displacement*";

struct walk {
   struct rta_gltf *gltf;
   size_t *parents;              /* by node */
   struct rta_surface ***meshes; /* by mesh, as every node with no skin or weights shares it */
   uint64_t visits;
};

static void
check_extensions(const struct rta_gltf *gltf)
{
   const json_t *required = rta_gltf_get(gltf, gltf->root, "extensionsRequired", JSON_ARRAY);

   for (size_t i = 0; i < json_array_size(required); i++) {
      const char *name = json_string_value(json_array_get(required, i));
      bool known = false;

      if (!name)
         rta_import_fail(gltf->import, "'extensionsRequired' is not a list of names");
      for (size_t j = 0; j < RTA_COUNT(known_extensions); j++)
         known |= !fnmatch(known_extensions[j], name, 0);
      if (!known || !fnmatch(displacing_extensions, name, 0))
         rta_import_fail(gltf->import, "it requires the extension %s, which is not supported",
                         name);
   }
}

static struct rta_matrix
from_columns(const double columns[16])
{
   struct rta_matrix matrix;

   for (size_t i = 0; i < 12; i++)
      matrix.m[i % 3][i / 3] = columns[i / 3 * 4 + i % 3];
   return matrix;
}

/* A quantized quaternion is not quite of unit length. */
static struct rta_matrix
from_parts(const double translation[3], const double rotation[4], const double scale[3])
{
   const double x = rotation[0], y = rotation[1], z = rotation[2], w = rotation[3];
   const double square = x * x + y * y + z * z + w * w, s = square != 0 ? 2 / square : 0;
   struct rta_matrix matrix = {{
      {1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w), translation[0]},
      {s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w), translation[1]},
      {s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y), translation[2]},
   }};

   for (size_t i = 0; i < 9; i++)
      matrix.m[i / 3][i % 3] *= scale[i % 3];
   return matrix;
}

static struct rta_matrix
local_transform(const struct rta_gltf *gltf, const json_t *node)
{
   double columns[16], translation[3] = {0}, rotation[4] = {0, 0, 0, 1}, scale[3] = {1, 1, 1};

   if (rta_gltf_numbers(gltf, node, "matrix", columns, 16))
      return from_columns(columns);
   rta_gltf_numbers(gltf, node, "translation", translation, 3);
   rta_gltf_numbers(gltf, node, "rotation", rotation, 4);
   rta_gltf_numbers(gltf, node, "scale", scale, 3);
   return from_parts(translation, rotation, scale);
}

static void
check_depth(const struct walk *walk, size_t node, uint32_t depth)
{
   if (depth > RTA_MAX_NESTING) {
      rta_import_fail(walk->gltf->import, "nodes[%zu] is in a cycle, or is nested over %u deep",
                      node, RTA_MAX_NESTING);
   }
}

/* A joint need not have been visited, nor be in the scene. */
static struct rta_matrix
global_transform(const struct walk *walk, size_t node)
{
   struct rta_matrix transform = rta_identity;

   for (uint32_t depth = 0; node != NO_PARENT; node = walk->parents[node], depth++) {
      const struct rta_matrix local =
         local_transform(walk->gltf, rta_gltf_item(walk->gltf, "nodes", node));

      check_depth(walk, node, depth);
      transform = rta_matrix_compose(&local, &transform);
   }
   return transform;
}

static void
read_skin(const struct walk *walk, const json_t *skin, struct rta_gltf_pose *pose)
{
   struct rta_gltf *gltf = walk->gltf;
   const json_t *joints = rta_gltf_get(gltf, skin, "joints", JSON_ARRAY);
   const struct rta_gltf_array inverses = rta_gltf_read(gltf, skin, "inverseBindMatrices", 16);

   pose->joint_count = json_array_size(joints);
   if (inverses.values && inverses.count < pose->joint_count)
      rta_import_fail(gltf->import, "a skin has fewer inverse bind matrices than joints");
   pose->joints = rta_alloc(pose->joint_count, sizeof(*pose->joints));
   for (size_t i = 0; i < pose->joint_count; i++) {
      const struct rta_matrix joint =
         global_transform(walk, rta_gltf_index(gltf, "nodes", json_array_get(joints, i)));
      const struct rta_matrix inverse =
         inverses.values ? from_columns(inverses.values + 16 * i) : rta_identity;

      pose->joints[i] = rta_matrix_compose(&joint, &inverse);
   }
   free(inverses.values);
}

/* The transforms of EXT_mesh_gpu_instancing, or else one identity. */
static struct rta_matrix *
read_instances(struct rta_gltf *gltf, const json_t *node, size_t *count)
{
   const json_t *attributes = rta_gltf_get(
      gltf, rta_gltf_extension(gltf, node, "EXT_mesh_gpu_instancing"), "attributes", JSON_OBJECT);
   const struct rta_gltf_array parts[] = {
      rta_gltf_read(gltf, attributes, "TRANSLATION", 3),
      rta_gltf_read(gltf, attributes, "ROTATION", 4),
      rta_gltf_read(gltf, attributes, "SCALE", 3),
   };
   bool counted = false;

   *count = 1;
   for (size_t i = 0; i < RTA_COUNT(parts); i++) {
      if (parts[i].values && counted && parts[i].count != *count)
         rta_import_fail(gltf->import, "EXT_mesh_gpu_instancing: the attributes' counts differ");
      if (parts[i].values)
         *count = parts[i].count;
      counted |= parts[i].values != NULL;
   }
   if (*count > RTA_MAX_PLACEMENTS)
      rta_import_fail(gltf->import, "it has more than %u instances", RTA_MAX_PLACEMENTS);

   struct rta_matrix *instances = rta_alloc(*count, sizeof(*instances));
   for (size_t i = 0; i < *count; i++) {
      instances[i] =
         from_parts(parts[0].values ? parts[0].values + 3 * i : (const double[]){0, 0, 0},
                    parts[1].values ? parts[1].values + 4 * i : (const double[]){0, 0, 0, 1},
                    parts[2].values ? parts[2].values + 3 * i : (const double[]){1, 1, 1});
   }
   for (size_t i = 0; i < RTA_COUNT(parts); i++)
      free(parts[i].values);
   return instances;
}

/* Joints alone place a skinned mesh, so the transform of its own node does not apply. */
static void
place_mesh(const struct walk *walk, const json_t *node, const struct rta_matrix *transform)
{
   struct rta_gltf *gltf = walk->gltf;
   const size_t mesh = rta_gltf_index(gltf, "meshes", json_object_get(node, "mesh"));
   const json_t *skin = rta_gltf_follow(gltf, node, "skin", "skins");
   const json_t *primitives =
      rta_gltf_get(gltf, rta_gltf_item(gltf, "meshes", mesh), "primitives", JSON_ARRAY);
   struct rta_gltf_pose pose = {
      .weights = rta_gltf_get(gltf, node, "weights", JSON_ARRAY),
      .unbound = *transform,
   };
   struct rta_surface **own = NULL;
   size_t count;

   if (skin)
      read_skin(walk, skin, &pose);
   if (pose.joint_count || pose.weights)
      own = rta_gltf_read_mesh(gltf, mesh, &pose);
   else if (!walk->meshes[mesh])
      walk->meshes[mesh] = rta_gltf_read_mesh(gltf, mesh, &pose);

   struct rta_matrix *instances = read_instances(gltf, node, &count);
   for (size_t i = 0; i < count; i++) {
      const struct rta_matrix placement =
         rta_matrix_compose(pose.joint_count ? &rta_identity : transform, &instances[i]);

      for (size_t j = 0; j < json_array_size(primitives); j++)
         rta_import_place(gltf->import, (own ? own : walk->meshes[mesh])[j], &placement);
   }
   free(instances);
   free(own);
   free(pose.joints);
}

static void
visit(struct walk *walk, size_t index, const struct rta_matrix *parent, bool visible,
      uint32_t depth)
{
   const struct rta_gltf *gltf = walk->gltf;
   const json_t *node = rta_gltf_item(gltf, "nodes", index);
   const json_t *children = rta_gltf_get(gltf, node, "children", JSON_ARRAY);
   const json_t *visibility = rta_gltf_extension(gltf, node, "KHR_node_visibility");
   const struct rta_matrix local = local_transform(gltf, node);
   const struct rta_matrix transform = rta_matrix_compose(parent, &local);

   check_depth(walk, index, depth);
   if (++walk->visits > RTA_MAX_PLACEMENTS)
      rta_import_fail(gltf->import, "it has more than %u nodes", RTA_MAX_PLACEMENTS);
   visible &= !json_is_false(json_object_get(visibility, "visible"));
   if (rta_gltf_get(gltf, node, "mesh", JSON_REAL)) {
      if (visible)
         place_mesh(walk, node, &transform);
      else
         gltf->import->left_out[RTA_LEFT_OUT_HIDDEN]++;
   }
   for (size_t i = 0; i < json_array_size(children); i++) {
      visit(walk, rta_gltf_index(gltf, "nodes", json_array_get(children, i)), &transform, visible,
            depth + 1);
   }
}

static size_t *
find_parents(const struct rta_gltf *gltf)
{
   const size_t count = rta_gltf_count(gltf, "nodes");
   size_t *parents = rta_alloc(count, sizeof(*parents));

   for (size_t i = 0; i < count; i++)
      parents[i] = NO_PARENT;
   for (size_t i = 0; i < count; i++) {
      const json_t *children =
         rta_gltf_get(gltf, rta_gltf_item(gltf, "nodes", i), "children", JSON_ARRAY);

      for (size_t j = 0; j < json_array_size(children); j++)
         parents[rta_gltf_index(gltf, "nodes", json_array_get(children, j))] = i;
   }
   return parents;
}

/* The default scene, or else the first. A file without scenes shows every tree of nodes. */
static void
visit_scene(struct walk *walk)
{
   const struct rta_gltf *gltf = walk->gltf;
   const size_t scene_count = rta_gltf_count(gltf, "scenes");

   if (!scene_count) {
      for (size_t i = 0; i < rta_gltf_count(gltf, "nodes"); i++) {
         if (walk->parents[i] == NO_PARENT)
            visit(walk, i, &rta_identity, true, 0);
      }
      return;
   }

   const json_t *scene = rta_gltf_follow(gltf, gltf->root, "scene", "scenes");
   const json_t *roots =
      rta_gltf_get(gltf, scene ? scene : rta_gltf_item(gltf, "scenes", 0), "nodes", JSON_ARRAY);

   for (size_t i = 0; i < json_array_size(roots); i++)
      visit(walk, rta_gltf_index(gltf, "nodes", json_array_get(roots, i)), &rta_identity, true, 0);
   gltf->import->left_out[RTA_LEFT_OUT_SCENES] += scene_count - 1;
}

void
rta_read_gltf(struct rta_import *import, struct rta_bytes file)
{
   struct rta_gltf gltf;

   if (!rta_gltf_open(&gltf, import, file)) {
      rta_read_assimp(import, file);
      return;
   }
   check_extensions(&gltf);

   const size_t mesh_count = rta_gltf_count(&gltf, "meshes");
   struct walk walk = {&gltf, find_parents(&gltf), rta_alloc(mesh_count, sizeof(void *))};

   visit_scene(&walk);
   import->left_out[RTA_LEFT_OUT_ANIMATIONS] += rta_gltf_count(&gltf, "animations");
   for (size_t i = 0; i < mesh_count; i++)
      free(walk.meshes[i]);
   free(walk.meshes);
   free(walk.parents);
   rta_gltf_close(&gltf);
}
