/* SPDX-License-Identifier: MIT */

/* Chooses the reader for a file, and says what it left out. */

#include <stdlib.h>
#include <string.h>

#include "vkapp/fatal.h"
#include "text.h"

const struct rta_left_out_name rta_left_out_names[RTA_LEFT_OUT_KINDS] = {
   [RTA_LEFT_OUT_POINTS] = {"points", "point", "points"},
   [RTA_LEFT_OUT_LINES] = {"lines", "line", "lines"},
   [RTA_LEFT_OUT_NON_FINITE] = {"non_finite_triangles", "triangle that is not finite",
                                "triangles that are not finite"},
   [RTA_LEFT_OUT_HIDDEN] = {"hidden_instances", "instance that is hidden or scaled to nothing",
                            "instances that are hidden or scaled to nothing"},
   [RTA_LEFT_OUT_ANIMATIONS] = {"animations", "animation", "animations"},
   [RTA_LEFT_OUT_SKINS] = {"skins", "skin, whose mesh keeps its bind pose",
                           "skins, whose meshes keep their bind pose"},
   [RTA_LEFT_OUT_SCENES] = {"scenes", "other scene", "other scenes"},
   [RTA_LEFT_OUT_MATERIAL_FILES] = {"material_files", "material file that cannot be read",
                                    "material files that cannot be read"},
   [RTA_LEFT_OUT_STATEMENTS] = {"unknown_statements", "unknown statement", "unknown statements"},
};

static const struct {
   const char *extension;
   const char *magic; /* NULL if the format has none that is sure */
   rta_reader *read;
} formats[] = {
   {".glb", "glTF", rta_read_gltf}, {".gltf", NULL, rta_read_gltf},  {".obj", NULL, rta_read_obj},
   {".ply", "ply\n", rta_read_ply}, {".ply", "ply\r", rta_read_ply}, {".stl", NULL, rta_read_stl},
   {".3mf", NULL, rta_read_3mf},
};

static bool
starts_with(struct rta_bytes file, const char *magic)
{
   return file.size >= strlen(magic) && !memcmp(file.data, magic, strlen(magic));
}

static bool
contains(struct rta_bytes file, const char *text)
{
   return memmem(file.data, file.size, text, strlen(text));
}

static rta_reader *
choose_reader(const char *path, struct rta_bytes file)
{
   const char *extension = strrchr(basename(path), '.');
   struct rta_text text = rta_text_open(file);

   for (size_t i = 0; i < RTA_COUNT(formats); i++) {
      if (formats[i].magic && starts_with(file, formats[i].magic))
         return formats[i].read;
   }
   for (size_t i = 0; extension && i < RTA_COUNT(formats); i++) {
      if (!strcasecmp(extension, formats[i].extension))
         return formats[i].read;
   }
   if (extension && rta_assimp_knows_extension(extension))
      return rta_read_assimp;

   /* assimp would find these formats by their contents too, and read them less well. */
   const struct rta_word first = rta_text_any_word(&text);
   if (first.length && first.text[0] == '{' && contains(file, "\"asset\""))
      return rta_read_gltf;
   if (starts_with(file, "PK") && contains(file, "[Content_Types].xml"))
      return rta_read_3mf;
   if (rta_looks_like_stl(file))
      return rta_read_stl;
   return rta_looks_like_obj(file) ? rta_read_obj : rta_read_assimp;
}

static const char *
name_of(enum rta_left_out kind, uint64_t count)
{
   return count == 1 ? rta_left_out_names[kind].one : rta_left_out_names[kind].many;
}

static void
report(const struct rta_asset *model, const char *path)
{
   for (enum rta_left_out kind = 0; kind < RTA_LEFT_OUT_KINDS; kind++) {
      const uint64_t count = model->left_out[kind];

      if (count && model->instance_count)
         rta_warn("%s: left out %" PRIu64 " %s", path, count, name_of(kind, count));
      else if (count && kind <= RTA_LEFT_OUT_HIDDEN)
         rta_fatal("%s: the model has no triangles to show, but %" PRIu64 " %s", path, count,
                   name_of(kind, count));
   }
   if (!model->instance_count)
      rta_fatal("%s: the model has no triangles", path);
}

struct rta_asset
rta_asset_load(const char *path)
{
   struct rta_asset model = {0};
   struct rta_import import = {path, &model.sources, model.left_out};
   struct rta_bytes file;
   const char *reason = rta_sources_read(&model.sources, path, &file);

   if (reason || !file.size)
      rta_fatal("%s: %s", path, reason ? reason : "the file is empty");
   rta_set_memory_user(path);

   /* The comment that starts a binary STL file may hold anything, a byte-order mark too. */
   if (!rta_looks_like_stl(file))
      rta_text_decode(&file);
   choose_reader(path, file)(&import, file);
   free(file.data);
   rta_import_finish(&import, &model);
   rta_set_memory_user(NULL);
   report(&model, path);
   return model;
}
