/* SPDX-License-Identifier: MIT */

/* The formats that have no reader of their own: FBX, Collada, glTF 1, 3DS and many more. */

#include <stdlib.h>
#include <string.h>

#include <assimp/cfileio.h>
#include <assimp/cimport.h>
#include <assimp/config.h>
#include <assimp/scene.h>

#include "vkapp/fatal.h"
#include "crash_handler.h"
#include "text.h"

struct memory_file {
   struct aiFile base;
   struct rta_bytes bytes;
   size_t position;
};

struct walk {
   struct rta_import *import;
   const struct aiScene *scene;
   struct rta_surface **surfaces; /* by assimp's index; NULL until a node uses it */
};

/* As with fread(), a partial item is copied but not counted. */
static size_t
file_read(struct aiFile *base, char *buffer, size_t size, size_t count)
{
   struct memory_file *file = (struct memory_file *)base;
   size_t length = file->bytes.size - file->position;

   if (!size)
      return 0;
   if (length / size >= count)
      length = size * count;
   if (length)
      memcpy(buffer, file->bytes.data + file->position, length);
   file->position += length;
   return length / size;
}

static size_t
file_tell(struct aiFile *base)
{
   return ((struct memory_file *)base)->position;
}

static size_t
file_size(struct aiFile *base)
{
   return ((struct memory_file *)base)->bytes.size;
}

static enum aiReturn
file_seek(struct aiFile *base, size_t offset, enum aiOrigin origin)
{
   struct memory_file *file = (struct memory_file *)base;

   /* Offsets that go back arrive wrapped around. */
   if (origin != aiOrigin_SET)
      offset += origin == aiOrigin_CUR ? file->position : file->bytes.size;
   if (offset > file->bytes.size)
      return aiReturn_FAILURE;
   file->position = offset;
   return aiReturn_SUCCESS;
}

static struct aiFile *
file_open(struct aiFileIO *io, const char *path, const char *mode)
{
   const char *extension = strrchr(path, '.');
   struct rta_bytes bytes;

   if (mode[0] != 'r' || rta_sources_read((struct rta_sources *)(void *)io->UserData, path, &bytes))
      return NULL;

   /* A glTF buffer is raw numbers, and so may start with anything. */
   if (!extension || strcasecmp(extension, ".bin") != 0)
      rta_text_decode(&bytes);

   struct memory_file *file = rta_alloc(1, sizeof(*file));
   file->base = (struct aiFile){
      .ReadProc = file_read,
      .TellProc = file_tell,
      .FileSizeProc = file_size,
      .SeekProc = file_seek,
   };
   file->bytes = bytes;
   return &file->base;
}

static void
file_close(struct aiFileIO *io, struct aiFile *base)
{
   free(((struct memory_file *)base)->bytes.data);
   free(base);
}

static uint32_t
read_material(const struct aiScene *scene, const struct aiMesh *mesh)
{
   struct aiColor4D colour;
   struct aiString name;

   if (mesh->mMaterialIndex >= scene->mNumMaterials)
      return RTA_PLAIN_MATERIAL;

   const struct aiMaterial *material = scene->mMaterials[mesh->mMaterialIndex];
   if (aiGetMaterialString(material, AI_MATKEY_NAME, &name) == aiReturn_SUCCESS &&
       !strcmp(name.data, AI_DEFAULT_MATERIAL_NAME))
      return RTA_PLAIN_MATERIAL;
   if (aiGetMaterialColor(material, AI_MATKEY_COLOR_DIFFUSE, &colour) != aiReturn_SUCCESS)
      return RTA_PLAIN_MATERIAL;
   return rta_import_material((const double[]){colour.r, colour.g, colour.b});
}

static void
read_face(struct rta_import *import, struct rta_surface *surface, const struct aiMesh *mesh,
          const struct aiFace *face)
{
   if (!face->mNumIndices || !face->mIndices)
      rta_import_fail(import, "a face has no vertices; is the file truncated?");

   struct rta_vertex *corners = rta_alloc(face->mNumIndices, sizeof(*corners));
   for (uint32_t i = 0; i < face->mNumIndices; i++) {
      const uint32_t index = face->mIndices[i];

      if (index >= mesh->mNumVertices)
         rta_import_fail(import, "a vertex index is out of range");

      const struct aiVector3D p = mesh->mVertices[index];
      const struct aiVector3D n = mesh->mNormals ? mesh->mNormals[index] : (struct aiVector3D){0};
      corners[i] = (struct rta_vertex){{p.x, p.y, p.z}, {n.x, n.y, n.z}};
   }
   rta_surface_add(import, surface, corners, face->mNumIndices);
   free(corners);
}

/* assimp's own validation is not used, since it refuses harmless things such as an empty mesh. */
static struct rta_surface *
read_mesh(const struct walk *walk, const struct aiMesh *mesh)
{
   if (!mesh || (mesh->mNumFaces && (!mesh->mFaces || !mesh->mVertices)))
      rta_import_fail(walk->import, "a mesh is incomplete");

   struct rta_surface *surface =
      rta_import_surface(walk->import, mesh->mName.data, read_material(walk->scene, mesh));
   for (uint32_t i = 0; i < mesh->mNumFaces; i++)
      read_face(walk->import, surface, mesh, &mesh->mFaces[i]);
   walk->import->left_out[RTA_LEFT_OUT_SKINS] += mesh->mNumBones > 0;
   return surface;
}

static void
read_node(const struct walk *walk, const struct aiNode *node, const struct rta_matrix *parent)
{
   const struct aiMatrix4x4 *m = &node->mTransformation;
   const struct rta_matrix local = {{
      {m->a1, m->a2, m->a3, m->a4},
      {m->b1, m->b2, m->b3, m->b4},
      {m->c1, m->c2, m->c3, m->c4},
   }};
   const struct rta_matrix transform = rta_matrix_compose(parent, &local);

   for (uint32_t i = 0; i < node->mNumMeshes; i++) {
      const uint32_t mesh = node->mMeshes[i];

      if (mesh >= walk->scene->mNumMeshes)
         rta_import_fail(walk->import, "a mesh index is out of range");
      if (!walk->surfaces[mesh])
         walk->surfaces[mesh] = read_mesh(walk, walk->scene->mMeshes[mesh]);
      rta_import_place(walk->import, walk->surfaces[mesh], &transform);
   }
   for (uint32_t i = 0; i < node->mNumChildren; i++) {
      if (node->mChildren[i])
         read_node(walk, node->mChildren[i], &transform);
   }
}

bool
rta_assimp_knows_extension(const char *extension)
{
   return aiIsExtensionSupported(extension);
}

void
rta_read_assimp(struct rta_import *import, struct rta_bytes file)
{
   struct aiPropertyStore *settings = aiCreatePropertyStore();
   struct aiFileIO io = {file_open, file_close, (aiUserData)import->sources};

   /* For a file with bones alone, assimp would make up a mesh. */
   aiSetImportPropertyInteger(settings, AI_CONFIG_IMPORT_NO_SKELETON_MESHES, 1);

   rta_crash_handler_begin(import->path, "assimp");
   const struct aiScene *scene = aiImportFileExWithProperties(import->path, 0, &io, settings);
   if (!scene) {
      const char *cause = aiGetErrorString();

      rta_import_fail(import, "%s", strstr(cause, "bad_alloc") ? "out of memory" : cause);
   }

   const struct walk walk = {import, scene, rta_alloc(scene->mNumMeshes, sizeof(void *))};
   if (scene->mRootNode)
      read_node(&walk, scene->mRootNode, &rta_identity);
   import->left_out[RTA_LEFT_OUT_ANIMATIONS] += scene->mNumAnimations;
   free(walk.surfaces);
   aiReleaseImport(scene);
   rta_crash_handler_end();
   aiReleasePropertyStore(settings);
}
