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

/* Turns the variables of a vertex, geometry or fragment shader's interface into intrinsics. */
void rta_lower_io_variables(nir_shader *nir);

/* Finds what a fragment shader needs of the raster unit, and keeps helper lanes from writing. */
void rta_lower_fragment(nir_shader *nir, struct rta_shader_interface *interface);

/* Moves inputs and outputs to their windows, and describes them in the shader's interface. */
void rta_lower_io(nir_shader *nir, struct rta_ir *ir);

/* The part of that for system values. */
void rta_lower_system_inputs(nir_shader *nir, struct rta_shader_interface *interface);

/* Rows of 32-bit words in RTA_WINDOW_INPUT or RTA_WINDOW_OUTPUT. */
nir_def *rta_load_rows(struct nir_builder *b, enum rta_window window, nir_def *row, unsigned count);
void rta_store_rows(struct nir_builder *b, nir_def *row, nir_def *value, unsigned write_mask);

#endif
