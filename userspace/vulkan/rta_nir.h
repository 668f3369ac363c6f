/* SPDX-License-Identifier: MIT */

#ifndef RTA_NIR_H
#define RTA_NIR_H

#include "nir.h"

struct vk_descriptor_set_layout;

/*
 * Turns descriptor access into loads from the addresses in struct rta_root. Returns false, with
 * the binding named in error, if the shader uses one that the layout lacks.
 */
bool rta_nir_lower_descriptors(nir_shader *nir, uint32_t set_count,
                               struct vk_descriptor_set_layout *const *set_layouts, char *error,
                               size_t error_size);

#endif
