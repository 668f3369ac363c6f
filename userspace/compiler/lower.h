/* SPDX-License-Identifier: MIT */

/* The compiler's own NIR passes. */

#ifndef RTA_LOWER_H
#define RTA_LOWER_H

#include "nir.h"

#include "ir.h"

/* NIR's passes for variables must not run once a payload has become an address. */
void rta_optimize(nir_shader *nir, bool variables);

/* Gives the ids of compute invocations in terms of the lane, the wave and its first workgroup. */
void rta_lower_compute_ids(nir_shader *nir, unsigned groups_per_wave);

/* Numbers the ray queries, puts their numbers in place of their variables, and counts them. */
void rta_lower_ray_queries(nir_shader *nir, struct rta_ir *ir);

/* Tells NIR that a report reads the hit attributes and, if it is accepted, changes RayTmaxKHR. */
void rta_lower_reports(nir_shader *nir);

/* Leaves only the image and texture instructions that the texture unit has. */
void rta_lower_images(nir_shader *nir);

/* Leaves no variable, and only the kinds of access that the card has. */
void rta_lower_memory(nir_shader *nir);

#endif
