/* SPDX-License-Identifier: MIT */

#ifndef RTA_SCENE_READ_OBJ_H
#define RTA_SCENE_READ_OBJ_H

#include "text.h"
#include "tinyobj.h"

/* The source of tinyobjloader's lines. */
struct rta_obj_lines {
   struct rta_import *import;
   struct rta_text text;
   bool materials; /* the text is an MTL file */

   char *line;
   size_t length, capacity;

   /* What each mtllib statement names. */
   char **libraries;
   size_t library_count;
};

/* The next line that matters to a scene, written plainly, or NULL at the end. */
char *rta_obj_lines_next(struct rta_obj_lines *lines, size_t *length);

#endif
