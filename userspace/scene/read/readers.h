/* SPDX-License-Identifier: MIT */

/* A reader for each format. The file's bytes stay the caller's, and failure is fatal. */

#ifndef RTA_SCENE_READ_READERS_H
#define RTA_SCENE_READ_READERS_H

#include "scene/asset.h"
#include "import.h"

typedef void rta_reader(struct rta_import *import, struct rta_bytes file);

rta_reader rta_read_gltf, rta_read_obj, rta_read_ply, rta_read_stl, rta_read_3mf, rta_read_assimp;

/* Whether the contents look like the format, for a file whose name does not tell. */
bool rta_looks_like_obj(struct rta_bytes file);
bool rta_looks_like_stl(struct rta_bytes file);
bool rta_assimp_knows_extension(const char *extension);

/* The path of a file that the model names, from malloc(). Windows' separators are understood. */
char *rta_import_path(const struct rta_import *import, const char *name);

/* Makes room for one more in an array that holds this many, by doubling it at each power of two. */
void *rta_grow(void *array, size_t count, size_t size);

/* Gives the model the meshes and instances of what was placed, and frees the rest. */
void rta_import_finish(struct rta_import *import, struct rta_asset *model);

#endif
