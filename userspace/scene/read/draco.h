/* SPDX-License-Identifier: MIT */

/* Draco's decoder, for C. */

#ifndef RTA_SCENE_READ_DRACO_H
#define RTA_SCENE_READ_DRACO_H

#include "import.h"

struct rta_draco;

/* Failure is fatal. */
struct rta_draco *rta_draco_decode(const struct rta_import *import, const uint8_t *data,
                                   size_t size);
void rta_draco_free(struct rta_draco *mesh);

size_t rta_draco_vertex_count(const struct rta_draco *mesh);
size_t rta_draco_index_count(const struct rta_draco *mesh);
void rta_draco_indices(const struct rta_draco *mesh, double *indices);

/* Returns false if there is no such attribute of this width. Integers are not normalized. */
bool rta_draco_attribute(struct rta_draco *mesh, uint32_t id, size_t width, double *values,
                         bool *is_float);

#endif
