/* SPDX-License-Identifier: MIT */

/*
 * Wavefront OBJ, through tinyobjloader. Faces and materials are looked up at the end, since a file
 * may use either before it defines it. Each run of faces with one name and material is a mesh.
 */

#include "obj.h"

#include <stdlib.h>
#include <string.h>

#include "vkapp/fatal.h"
#include "crash_handler.h"

struct vectors {
   double (*values)[3];
   size_t count;
};

struct corner {
   size_t position, normal;
};

struct face {
   size_t end; /* of its corners */
   uint64_t line;
};

struct part {
   char *name, *material;
   size_t first_face;
};

struct material {
   char *name;
   uint32_t packed;
};

struct rta_obj {
   struct rta_import *import;
   struct rta_obj_lines lines;
   struct vectors positions, normals;
   struct corner *corners;
   struct face *faces;
   struct part *parts;
   struct material *materials;
   size_t corner_count, face_count, part_count, material_count;
};

char *
rta_obj_next_line(struct rta_obj *obj, size_t *length)
{
   return rta_obj_lines_next(&obj->lines, length);
}

static void
add_vector(struct vectors *vectors, const double value[3])
{
   vectors->values = rta_grow(vectors->values, vectors->count, sizeof(*vectors->values));
   memcpy(vectors->values[vectors->count++], value, sizeof(*vectors->values));
}

void
rta_obj_position(struct rta_obj *obj, const double position[3])
{
   add_vector(&obj->positions, position);
}

void
rta_obj_normal(struct rta_obj *obj, const double normal[3])
{
   add_vector(&obj->normals, normal);
}

/* Zero, and an index before the first, wrap around to one that is out of range. */
static size_t
resolve(int index, const struct vectors *vectors)
{
   return index < 0 ? vectors->count + (size_t)index : (size_t)index - 1;
}

void
rta_obj_corner(struct rta_obj *obj, struct rta_obj_corner corner)
{
   obj->corners = rta_grow(obj->corners, obj->corner_count, sizeof(*obj->corners));
   obj->corners[obj->corner_count++] = (struct corner){
      resolve(corner.position, &obj->positions),
      resolve(corner.normal, &obj->normals),
   };
}

void
rta_obj_end_face(struct rta_obj *obj)
{
   obj->faces = rta_grow(obj->faces, obj->face_count, sizeof(*obj->faces));
   obj->faces[obj->face_count++] = (struct face){obj->corner_count, obj->lines.text.line};
}

static void
begin_part(struct rta_obj *obj, const char *name, const char *material)
{
   const struct part part = {rta_format("%s", name), rta_format("%s", material), obj->face_count};

   obj->parts = rta_grow(obj->parts, obj->part_count, sizeof(part));
   obj->parts[obj->part_count++] = part;
}

void
rta_obj_object(struct rta_obj *obj, const char *name)
{
   const struct part *last = &obj->parts[obj->part_count - 1];

   if (strcmp(name, last->name) != 0)
      begin_part(obj, name, last->material);
}

void
rta_obj_use_material(struct rta_obj *obj, const char *name)
{
   const struct part *last = &obj->parts[obj->part_count - 1];

   if (strcmp(name, last->material) != 0)
      begin_part(obj, last->name, name);
}

void
rta_obj_define_material(struct rta_obj *obj, const char *name, const double diffuse[3])
{
   obj->materials = rta_grow(obj->materials, obj->material_count, sizeof(*obj->materials));
   obj->materials[obj->material_count++] =
      (struct material){rta_format("%s", name), rta_import_material(diffuse)};
}

static void
parse(struct rta_obj *obj, struct rta_bytes file, bool materials)
{
   obj->lines.text = rta_text_open(file);
   obj->lines.materials = materials;
   obj->lines.length = 0;
   rta_crash_handler_begin(obj->import->path, "tinyobjloader");
   if (!(materials ? rta_tinyobj_read_materials : rta_tinyobj_read_model)(obj))
      rta_import_fail(obj->import, "out of memory");
   rta_crash_handler_end();
}

static bool
read_library(struct rta_obj *obj, const char *name)
{
   char *path = rta_import_path(obj->import, name);
   struct rta_bytes file;
   const bool found = !rta_sources_read(obj->import->sources, path, &file);

   if (found) {
      rta_text_decode(&file);
      parse(obj, file, true);
   }
   free(file.data);
   free(path);
   return found;
}

/*
 * The words are one name with spaces, as exporters write it, or several names, as the specification
 * has it. Failing both, the model was moved or renamed together with its materials.
 */
static void
read_libraries(struct rta_obj *obj, char *words)
{
   const char *model = basename(obj->import->path), *dot = strrchr(model, '.');
   char *twin = rta_format("%.*s.mtl", dot ? (int)(dot - model) : (int)strlen(model), model);
   char *path = rta_import_path(obj->import, words);
   bool found = read_library(obj, words);

   if (!found && strpbrk(words, " \t\"")) {
      const char *separators = strchr(words, '"') ? "\"" : " \t";

      for (char *name; (name = strsep(&words, separators));)
         found |= name[strspn(name, " \t")] && read_library(obj, name);
   }
   if (!found && !read_library(obj, basename(path)) && !read_library(obj, twin))
      obj->import->left_out[RTA_LEFT_OUT_MATERIAL_FILES]++;
   free(path);
   free(twin);
}

static int
compare_materials(const void *a, const void *b)
{
   return strcmp(((const struct material *)a)->name, ((const struct material *)b)->name);
}

static uint32_t
find_material(const struct rta_obj *obj, char *name)
{
   const struct material *found = NULL;

   if (obj->material_count) {
      found = bsearch(&(struct material){name}, obj->materials, obj->material_count, sizeof(*found),
                      compare_materials);
   }
   return found ? found->packed : RTA_PLAIN_MATERIAL;
}

/* A normal that is not there is made up, as if the face had named none. */
static void
add_face(const struct rta_obj *obj, struct rta_surface *surface, size_t index)
{
   const size_t first = index ? obj->faces[index - 1].end : 0;
   const size_t count = obj->faces[index].end - first;
   struct rta_vertex *vertices = rta_alloc(count, sizeof(*vertices));

   for (size_t i = 0; i < count; i++) {
      const struct corner corner = obj->corners[first + i];

      if (corner.position >= obj->positions.count) {
         rta_import_fail(obj->import,
                         "line %" PRIu64 ": a vertex index is out of range: there are %zu vertices",
                         obj->faces[index].line, obj->positions.count);
      }
      memcpy(vertices[i].position, obj->positions.values[corner.position], 3 * sizeof(double));
      if (corner.normal < obj->normals.count)
         memcpy(vertices[i].normal, obj->normals.values[corner.normal], 3 * sizeof(double));
   }
   rta_surface_add(obj->import, surface, vertices, count);
   free(vertices);
}

static void
add_parts(struct rta_obj *obj)
{
   if (obj->material_count)
      qsort(obj->materials, obj->material_count, sizeof(*obj->materials), compare_materials);
   for (size_t i = 0; i < obj->part_count; i++) {
      const struct part *part = &obj->parts[i];
      const size_t end = i + 1 < obj->part_count ? part[1].first_face : obj->face_count;
      struct rta_surface *surface =
         rta_import_surface(obj->import, part->name, find_material(obj, part->material));

      for (size_t face = part->first_face; face < end; face++)
         add_face(obj, surface, face);
      rta_import_place(obj->import, surface, &rta_identity);
      free(part->name);
      free(part->material);
   }
}

bool
rta_looks_like_obj(struct rta_bytes file)
{
   struct rta_text text = rta_text_open(file);
   bool vertices = false;

   for (struct rta_word word; (word = rta_text_any_word(&text)).length; rta_text_next_line(&text)) {
      vertices |= rta_word_is(word, "v");
      if (vertices && rta_word_is(word, "f"))
         return !memchr(file.data, '\0', (size_t)(word.text - (const char *)file.data));
   }
   return false;
}

void
rta_read_obj(struct rta_import *import, struct rta_bytes file)
{
   const struct rta_text text = rta_text_open(file);
   struct rta_obj obj = {import, {import}};

   if (memchr(text.next, '\0', (size_t)(text.end - text.next)))
      rta_import_fail(import, "it is not text, or it is UTF-16 without a byte-order mark");
   begin_part(&obj, "defaultobject", "");
   parse(&obj, file, false);
   for (size_t i = 0; i < obj.lines.library_count; i++) {
      read_libraries(&obj, obj.lines.libraries[i]);
      free(obj.lines.libraries[i]);
   }
   add_parts(&obj);
   if (!obj.face_count && !import->left_out[RTA_LEFT_OUT_LINES])
      import->left_out[RTA_LEFT_OUT_POINTS] = obj.positions.count;

   for (size_t i = 0; i < obj.material_count; i++)
      free(obj.materials[i].name);
   free(obj.materials);
   free(obj.parts);
   free(obj.faces);
   free(obj.corners);
   free(obj.normals.values);
   free(obj.positions.values);
   free(obj.lines.libraries);
   free(obj.lines.line);
}
