/* SPDX-License-Identifier: MIT */

#include "asset.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include <assimp/cfileio.h>
#include <assimp/cimport.h>
#include <assimp/config.h>
#include <assimp/postprocess.h>
#include <assimp/scene.h>

#include "vkapp/fatal.h"
#include "vkapp/file.h"
#include "crash_handler.h"
#include "asset_io.h"
#include "truncation.h"

/* Edges sharper than this stay sharp where a file brings no normals. */
#define CREASE_DEGREES 60

#define NO_MESH      UINT32_MAX
#define UNKNOWN_MESH (UINT32_MAX - 1)

struct import {
   const char *path;
   const struct aiScene *scene;
   struct rta_asset *model;
   uint32_t *mesh_indices; /* ours, by assimp's */
};

/* Doubles an array whenever its length reaches a power of two. */
static void *
grow(void *array, uint32_t count, size_t size)
{
   return count & (count - 1) ? array : rta_resize(array, count ? 2 * (size_t)count : 1, size);
}

uint32_t
rta_asset_add_mesh(struct rta_asset *model, struct rta_asset_mesh mesh)
{
   model->meshes = grow(model->meshes, model->mesh_count, sizeof(mesh));
   model->meshes[model->mesh_count] = mesh;
   return model->mesh_count++;
}

void
rta_asset_add_instance(struct rta_asset *model, uint32_t mesh, VkTransformMatrixKHR transform)
{
   model->instances = grow(model->instances, model->instance_count, sizeof(*model->instances));
   model->instances[model->instance_count++] = (struct rta_asset_instance){transform, mesh};
}

static uint32_t
colour_byte(float value)
{
   return value > 0 ? (uint32_t)(fminf(value, 1) * 255 + 0.5f) : 0;
}

static uint32_t
import_material(const struct aiScene *scene, const struct aiMesh *mesh)
{
   const uint32_t plain = RTA_MATERIAL(232, 222, 204, 0);
   struct aiColor4D colour;
   struct aiString name;

   if (mesh->mMaterialIndex >= scene->mNumMaterials)
      return plain;

   const struct aiMaterial *material = scene->mMaterials[mesh->mMaterialIndex];
   if (aiGetMaterialString(material, AI_MATKEY_NAME, &name) == aiReturn_SUCCESS &&
       !strcmp(name.data, AI_DEFAULT_MATERIAL_NAME))
      return plain;

   /* Black usually stands under a texture, and textures are not drawn. */
   if (aiGetMaterialColor(material, AI_MATKEY_COLOR_DIFFUSE, &colour) != aiReturn_SUCCESS ||
       !(colour.r + colour.g + colour.b > 0))
      return plain;
   return RTA_MATERIAL(colour_byte(colour.r), colour_byte(colour.g), colour_byte(colour.b), 0);
}

static struct rta_vec3 *
import_vectors(const struct aiVector3D *vectors, uint32_t count)
{
   struct rta_vec3 *copy = rta_alloc(count, sizeof(*copy));

   for (uint32_t i = 0; i < count; i++)
      copy[i] = (struct rta_vec3){vectors[i].x, vectors[i].y, vectors[i].z};
   return copy;
}

static bool
is_finite_triangle(const struct aiMesh *mesh, const struct aiFace *face)
{
   if (face->mNumIndices != 3)
      return false;
   for (int corner = 0; corner < 3; corner++) {
      struct aiVector3D vertex = mesh->mVertices[face->mIndices[corner]];

      if (!isfinite(vertex.x) || !isfinite(vertex.y) || !isfinite(vertex.z))
         return false;
   }
   return true;
}

/* Points and lines are left out, and with them a mesh that has nothing else. */
static uint32_t
import_mesh(const struct import *import, const struct aiMesh *mesh)
{
   struct rta_mesh geometry = {.indices = rta_alloc(mesh->mNumFaces, 3 * sizeof(uint32_t))};

   for (uint32_t i = 0; i < mesh->mNumFaces; i++) {
      if (is_finite_triangle(mesh, &mesh->mFaces[i])) {
         memcpy(&geometry.indices[(size_t)geometry.triangle_count++ * 3], mesh->mFaces[i].mIndices,
                3 * sizeof(uint32_t));
      }
   }
   if (!geometry.triangle_count) {
      free(geometry.indices);
      return NO_MESH;
   }
   geometry.vertices = import_vectors(mesh->mVertices, mesh->mNumVertices);
   geometry.vertex_count = mesh->mNumVertices;

   const struct rta_asset_mesh result = {
      .geometry = geometry,
      .normals = mesh->mNormals ? import_vectors(mesh->mNormals, mesh->mNumVertices) : NULL,
      .name = rta_format("%s", mesh->mName.data),
      .material = import_material(import->scene, mesh),
   };
   return rta_asset_add_mesh(import->model, result);
}

/* Vulkan requires it of an instance's transform. */
static bool
is_invertible(const VkTransformMatrixKHR *transform)
{
   double determinant = 0;

   for (int i = 0; i < 3; i++) {
      const float *a = transform->matrix[i], *b = transform->matrix[(i + 1) % 3];
      const float *c = transform->matrix[(i + 2) % 3];

      if (!isfinite(a[3]))
         return false;
      determinant += a[0] * ((double)b[1] * c[2] - (double)b[2] * c[1]);
   }
   return isnormal(determinant);
}

static void
import_node(const struct import *import, const struct aiNode *node,
            const VkTransformMatrixKHR *parent)
{
   const struct aiMatrix4x4 *m = &node->mTransformation;
   const VkTransformMatrixKHR local = {{
      {m->a1, m->a2, m->a3, m->a4},
      {m->b1, m->b2, m->b3, m->b4},
      {m->c1, m->c2, m->c3, m->c4},
   }};
   const VkTransformMatrixKHR transform = rta_compose(parent, &local);

   /* Scaling a node to nothing is how a file hides it. */
   if (!is_invertible(&transform))
      return;
   for (uint32_t i = 0; i < node->mNumMeshes; i++) {
      if (node->mMeshes[i] >= import->scene->mNumMeshes)
         rta_fatal("%s: cannot read the model: a mesh index is out of range", import->path);

      uint32_t *index = &import->mesh_indices[node->mMeshes[i]];
      if (*index == UNKNOWN_MESH)
         *index = import_mesh(import, import->scene->mMeshes[node->mMeshes[i]]);
      if (*index != NO_MESH)
         rta_asset_add_instance(import->model, *index, transform);
   }
   for (uint32_t i = 0; i < node->mNumChildren; i++) {
      if (node->mChildren[i])
         import_node(import, node->mChildren[i], &transform);
   }
}

/* assimp's own validation also refuses harmless things, such as an empty mesh beside full ones. */
static const char *
find_damage(const struct aiScene *scene)
{
   for (uint32_t i = 0; i < scene->mNumMeshes; i++) {
      const struct aiMesh *mesh = scene->mMeshes[i];

      if (!mesh || (mesh->mNumFaces && (!mesh->mFaces || !mesh->mVertices)))
         return "a mesh is incomplete";
      for (const struct aiFace *face = mesh->mFaces; face < mesh->mFaces + mesh->mNumFaces;
           face++) {
         if (!face->mNumIndices || !face->mIndices)
            return "a face has no vertices; is the file truncated?";
         for (uint32_t corner = 0; corner < face->mNumIndices; corner++) {
            if (face->mIndices[corner] >= mesh->mNumVertices)
               return "a vertex index is out of range";
         }
      }
   }
   return NULL;
}

static const struct aiScene *
read_scene(const char *path, struct rta_sources *sources)
{
   const unsigned steps =
      aiProcess_Triangulate | aiProcess_GenSmoothNormals | aiProcess_JoinIdenticalVertices;
   struct aiPropertyStore *settings = aiCreatePropertyStore();
   struct aiFileIO io;

   rta_asset_io_init(&io, sources);
   aiSetImportPropertyFloat(settings, AI_CONFIG_PP_GSN_MAX_SMOOTHING_ANGLE, CREASE_DEGREES);

   /* For a file with bones alone, assimp would make up a mesh. */
   aiSetImportPropertyInteger(settings, AI_CONFIG_IMPORT_NO_SKELETON_MESHES, 1);

   rta_crash_handler_begin(path);
   const struct aiScene *scene = aiImportFileExWithProperties(path, 0, &io, settings);
   const char *damage = scene ? find_damage(scene) : aiGetErrorString();
   if (scene && !damage && scene->mNumMeshes)
      scene = aiApplyPostProcessing(scene, steps);
   rta_crash_handler_end();

   aiReleasePropertyStore(settings);
   if (!scene || damage)
      rta_fatal("%s: cannot read the model: %s", path, damage ? damage : "triangulating it failed");
   return scene;
}

struct rta_asset
rta_asset_load(const char *path)
{
   const VkTransformMatrixKHR identity = rta_translation(0, 0, 0);
   struct rta_asset model = {0};

   /* This names the cause better than assimp does. */
   struct rta_bytes file = rta_file_read(path);
   if (rta_asset_is_truncated(file))
      rta_fatal("%s: the file is truncated", path);
   free(file.data);

   const struct aiScene *scene = read_scene(path, &model.sources);
   const struct import import = {path, scene, &model,
                                 rta_alloc(scene->mNumMeshes, sizeof(uint32_t))};

   for (uint32_t i = 0; i < scene->mNumMeshes; i++)
      import.mesh_indices[i] = UNKNOWN_MESH;
   if (scene->mRootNode)
      import_node(&import, scene->mRootNode, &identity);
   free(import.mesh_indices);
   aiReleaseImport(scene);
   if (!model.instance_count)
      rta_fatal("%s: the model has no triangles", path);
   return model;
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
   free(model->sources.paths);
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
