/* SPDX-License-Identifier: MIT */

/* Dividing primitives in two by the surface area heuristic, over bins of their centres. */

#ifndef RTA_SPLIT_H
#define RTA_SPLIT_H

#include "bvh/box.h"

#define RTA_MAX_BINS 32

/* A primitive while it is sorted: its box, with its two indices in the spare elements. */
struct rta_prim {
   float lower[3];
   uint32_t geometry;
   float upper[3];
   uint32_t primitive;
} __attribute__((aligned(32)));

/* Of some primitives. A centre is lower + upper. */
struct rta_extents {
   struct rta_box bounds;
   struct rta_box centers;
};

/* Takes a centre to its bin on each axis. */
struct rta_bin_grid {
   rta_f4 origin;
   rta_f4 scale;
   uint32_t bins;
   uint32_t first_axis; /* those to consider */
   uint32_t end_axis;
};

struct rta_bins {
   struct rta_box boxes[3][RTA_MAX_BINS];
   uint32_t counts[3][RTA_MAX_BINS];
};

/* The bins before this one go left. Bin 0 means that no plane divides the primitives. */
struct rta_split {
   uint32_t axis;
   uint32_t bin;
};

struct rta_extents rta_extents_empty(void);
void rta_extents_add(struct rta_extents *extents, const struct rta_extents *added);

struct rta_extents rta_measure(const struct rta_prim *prims, uint32_t count);
struct rta_box rta_measure_bounds(const struct rta_prim *prims, uint32_t count);

/* Of every step-th primitive. */
struct rta_box rta_measure_centers(const struct rta_prim *prims, uint32_t count, uint32_t step);

/* A quick grid has fewer bins, and those on the longest axis alone. */
struct rta_bin_grid rta_grid(struct rta_box centers, uint32_t count, bool quick);

/* Bins every step-th primitive. The grid must have been made from the centres of those. */
void rta_bin(struct rta_bins *bins, const struct rta_bin_grid *grid, const struct rta_prim *prims,
             uint32_t count, uint32_t step);
void rta_bins_add(struct rta_bins *bins, const struct rta_bin_grid *grid,
                  const struct rta_bins *added);

/* Counts cost in leaves of leaf_size, which favours splits that fill them. */
struct rta_split rta_best_split(const struct rta_bins *bins, const struct rta_bin_grid *grid,
                                uint32_t leaf_size);

/* Copies the left side upwards from left, the other downwards from right_end. Counts the left. */
uint32_t rta_partition(const struct rta_prim *prims, uint32_t count,
                       const struct rta_bin_grid *grid, struct rta_split split,
                       struct rta_prim *left, struct rta_prim *right_end);

#endif
