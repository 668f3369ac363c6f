/* SPDX-License-Identifier: MIT */

/* What a model's file may hold and a scene does not. */

#ifndef RTA_SCENE_LEFT_OUT_H
#define RTA_SCENE_LEFT_OUT_H

enum rta_left_out {
   RTA_LEFT_OUT_POINTS,
   RTA_LEFT_OUT_LINES,
   RTA_LEFT_OUT_NON_FINITE,
   RTA_LEFT_OUT_HIDDEN,
   RTA_LEFT_OUT_ANIMATIONS,
   RTA_LEFT_OUT_SKINS,
   RTA_LEFT_OUT_SCENES,
   RTA_LEFT_OUT_MATERIAL_FILES,
   RTA_LEFT_OUT_STATEMENTS,
   RTA_LEFT_OUT_KINDS,
};

struct rta_left_out_name {
   const char *key;        /* in JSON */
   const char *one, *many; /* after a count */
};

extern const struct rta_left_out_name rta_left_out_names[RTA_LEFT_OUT_KINDS];

#endif
