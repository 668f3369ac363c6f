/* SPDX-License-Identifier: MIT */

/* tinyobjloader, for C. It pulls lines from the caller, and reports what they hold. */

#ifndef RTA_SCENE_READ_TINYOBJ_H
#define RTA_SCENE_READ_TINYOBJ_H

#include <stddef.h>

struct rta_obj;

/* As in the file: from 1, from the end if negative, and 0 if there is none. */
struct rta_obj_corner {
   int position, normal;
};

/* These return false if memory ran out. */
bool rta_tinyobj_read_model(struct rta_obj *obj);
bool rta_tinyobj_read_materials(struct rta_obj *obj);

/* The rest is the caller's. The next line, with its line feed, or NULL at the end. */
char *rta_obj_next_line(struct rta_obj *obj, size_t *length);

void rta_obj_position(struct rta_obj *obj, const double position[3]);
void rta_obj_normal(struct rta_obj *obj, const double normal[3]);
void rta_obj_corner(struct rta_obj *obj, struct rta_obj_corner corner);
void rta_obj_end_face(struct rta_obj *obj);
void rta_obj_object(struct rta_obj *obj, const char *name);
void rta_obj_use_material(struct rta_obj *obj, const char *name);
void rta_obj_define_material(struct rta_obj *obj, const char *name, const double diffuse[3]);

#endif
