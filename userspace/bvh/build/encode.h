/* SPDX-License-Identifier: MIT */

/* The parts of nodes and leaves that depend on positions: what both a build and an update write. */

#ifndef RTA_ENCODE_H
#define RTA_ENCODE_H

#include "source.h"

/* Fills in all but the links. A child may be empty, and so may all of them. */
void rta_encode_node(struct rta_bvh_node *node, const struct rta_box *children, uint32_t count,
                     struct rta_box bounds);

/* Writes a leaf's coordinates, given where each vertex comes from. Returns their bounds. */
struct rta_box rta_encode_vertices(uint8_t *leaf, const struct rta_leaf_shape *shape,
                                   const struct rta_source *const *sources,
                                   const uint32_t *indices);

/* Starts to fetch what rta_encode_triangles() will read first. */
void rta_prefetch_leaf(const struct rta_input_job *input, const uint8_t *leaf,
                       const struct rta_leaf_shape *shape);

/*
 * These give a leaf's bounds, empty if nothing in it is active. They return false if the leaf names
 * a primitive that the build does not have, or that is out of reach.
 */
bool rta_encode_triangles(const struct rta_input_job *input, uint8_t *leaf,
                          const struct rta_leaf_shape *shape, struct rta_box *bounds);
bool rta_encode_boxes(const struct rta_input_job *input, uint8_t *leaf, struct rta_box *bounds);
bool rta_encode_instance(const struct rta_input_job *input, uint8_t *leaf, uint32_t index,
                         struct rta_box *bounds);

#endif
