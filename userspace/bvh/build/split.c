/* SPDX-License-Identifier: MIT */

#include "split.h"

#define QUICK_BINS 8

/* Bins are found for this many primitives before any is filled, which is a third faster. */
#define BLOCK 64

/* With a reciprocal of this many bits, a count below 2^30 is divided exactly by up to 16. */
#define RECIPROCAL_BITS 34

RTA_INLINE struct rta_box
prim_box(const struct rta_prim *prim)
{
   const uint8_t *bytes = (const uint8_t *)prim;

   return (struct rta_box){rta_xyz(rta_load_f4(bytes)),
                           rta_xyz(rta_load_f4(bytes + sizeof(rta_f4)))};
}

struct rta_extents
rta_extents_empty(void)
{
   return (struct rta_extents){rta_box_empty(), rta_box_empty()};
}

void
rta_extents_add(struct rta_extents *extents, const struct rta_extents *added)
{
   extents->bounds = rta_box_add(extents->bounds, added->bounds);
   extents->centers = rta_box_add(extents->centers, added->centers);
}

RTA_INLINE struct rta_extents
measure(const struct rta_prim *prims, uint32_t count, uint32_t step)
{
   struct rta_box bounds = rta_box_empty();
   struct rta_box centers = rta_box_empty();

   for (uint32_t i = 0; i < count; i += step) {
      const struct rta_box box = prim_box(&prims[i]);

      centers = rta_box_add_point(centers, box.lower + box.upper);
      bounds = rta_box_add(bounds, box);
   }
   return (struct rta_extents){bounds, centers};
}

struct rta_extents
rta_measure(const struct rta_prim *prims, uint32_t count)
{
   return measure(prims, count, 1);
}

struct rta_box
rta_measure_bounds(const struct rta_prim *prims, uint32_t count)
{
   return measure(prims, count, 1).bounds;
}

struct rta_box
rta_measure_centers(const struct rta_prim *prims, uint32_t count, uint32_t step)
{
   return measure(prims, count, step).centers;
}

struct rta_bin_grid
rta_grid(struct rta_box centers, uint32_t count, bool quick)
{
   const rta_f4 size = centers.upper - centers.lower;
   const rta_i4 wide = size > 0x1p-100f;
   struct rta_bin_grid grid = {
      .origin = centers.lower,
      .bins = quick ? QUICK_BINS : RTA_MIN(6 + count / 16, RTA_MAX_BINS),
      .end_axis = 3,
   };

   /* A little short, so that the last centre falls inside the last bin. */
   const rta_f4 scale = ((float)grid.bins * 0.9999f) / rta_select(wide, size, rta_splat(1));
   grid.scale = rta_select(wide, scale, rta_splat(0));
   if (quick) {
      grid.first_axis = __builtin_ctz(rta_signs(size == rta_max3(size)));
      grid.end_axis = grid.first_axis + 1;
   }
   return grid;
}

RTA_INLINE void
add_to_bin(struct rta_bins *bins, uint32_t axis, uint32_t bin, struct rta_box box)
{
   bins->boxes[axis][bin] = rta_box_add(box, bins->boxes[axis][bin]);
   bins->counts[axis][bin]++;
}

RTA_INLINE float
position(const struct rta_prim *prim, size_t axis, float origin, float scale)
{
   return (prim->lower[axis] + prim->upper[axis] - origin) * scale;
}

RTA_INLINE void
bin_block(struct rta_bins *bins, const struct rta_bin_grid *grid, const struct rta_prim *prims,
          size_t count, size_t step)
{
   const rta_f4 origin = grid->origin;
   const rta_f4 scale = grid->scale;
   const uint32_t axis = grid->first_axis;
   rta_i4 places[BLOCK];

   for (size_t i = 0; i < count; i++) {
      const struct rta_box box = prim_box(&prims[i * step]);

      places[i] = __builtin_convertvector((box.lower + box.upper - origin) * scale, rta_i4);
   }

   if (grid->end_axis == axis + 1) {
      for (size_t i = 0; i < count; i++)
         add_to_bin(bins, axis, places[i][axis], prim_box(&prims[i * step]));
      return;
   }

   for (size_t i = 0; i < count; i++) {
      const struct rta_box box = prim_box(&prims[i * step]);
      const uint32_t x = places[i][0];
      const uint32_t y = places[i][1];
      const uint32_t z = places[i][2];

      add_to_bin(bins, 0, x, box);
      add_to_bin(bins, 1, y, box);
      add_to_bin(bins, 2, z, box);
   }
}

void
rta_bin(struct rta_bins *bins, const struct rta_bin_grid *grid, const struct rta_prim *prims,
        uint32_t count, uint32_t step)
{
   const size_t samples = step > 1 ? (count + step - 1) / step : count;

   for (uint32_t axis = grid->first_axis; axis < grid->end_axis; axis++) {
      for (uint32_t bin = 0; bin < grid->bins; bin++) {
         bins->boxes[axis][bin] = rta_box_empty();
         bins->counts[axis][bin] = 0;
      }
   }
   for (size_t done = 0; done < samples; done += BLOCK)
      bin_block(bins, grid, prims + done * step, RTA_MIN(samples - done, BLOCK), step);
}

void
rta_bins_add(struct rta_bins *bins, const struct rta_bin_grid *grid, const struct rta_bins *added)
{
   for (uint32_t axis = grid->first_axis; axis < grid->end_axis; axis++) {
      for (uint32_t bin = 0; bin < grid->bins; bin++) {
         bins->boxes[axis][bin] = rta_box_add(bins->boxes[axis][bin], added->boxes[axis][bin]);
         bins->counts[axis][bin] += added->counts[axis][bin];
      }
   }
}

/*
 * A ray that enters a subtree visits far from all of its leaves, so their number counts only to the
 * power of about 3/4. The bits of a float are nearly its logarithm, which gives that power cheaply
 * and alike on every CPU. The result is a double, since an area may be near the largest float.
 */
RTA_INLINE double
side_cost(struct rta_box box, uint32_t count, uint32_t leaf_size, uint64_t per_leaf)
{
   const int32_t leaves = (int32_t)((count + leaf_size - 1) * per_leaf >> RECIPROCAL_BITS);
   const uint32_t bits = rta_float_bits((float)leaves);

   return (double)rta_box_half_area(box) * rta_as_float(bits - bits / 4 + rta_float_bits(1) / 4);
}

/* Costs are not negative, so they sort as their bits do. The lowest of those name the split. */
RTA_INLINE uint64_t
rank_split(double cost, uint32_t axis, uint32_t bin)
{
   return (rta_load_u64(&cost) & ~(uint64_t)(4 * RTA_MAX_BINS - 1)) | axis * RTA_MAX_BINS | bin;
}

struct rta_split
rta_best_split(const struct rta_bins *bins, const struct rta_bin_grid *grid, uint32_t leaf_size)
{
   const uint64_t per_leaf = rta_div_up(UINT64_C(1) << RECIPROCAL_BITS, leaf_size);
   uint64_t best = rank_split(INFINITY, 0, 0);

   /* An empty side has an infinite area, so its cost is never the least. */
   for (uint32_t axis = grid->first_axis; axis < grid->end_axis; axis++) {
      double right_costs[RTA_MAX_BINS];
      struct rta_box box = rta_box_empty();
      uint32_t count = 0;

      for (uint32_t bin = grid->bins - 1; bin > 0; bin--) {
         box = rta_box_add(box, bins->boxes[axis][bin]);
         count += bins->counts[axis][bin];
         right_costs[bin] = side_cost(box, count, leaf_size, per_leaf);
      }

      box = rta_box_empty();
      count = 0;
      for (uint32_t bin = 1; bin < grid->bins; bin++) {
         box = rta_box_add(box, bins->boxes[axis][bin - 1]);
         count += bins->counts[axis][bin - 1];

         const uint64_t rank =
            rank_split(side_cost(box, count, leaf_size, per_leaf) + right_costs[bin], axis, bin);
         best = RTA_MIN(best, rank);
      }
   }
   return (struct rta_split){best / RTA_MAX_BINS % 4, best % RTA_MAX_BINS};
}

uint32_t
rta_partition(const struct rta_prim *prims, uint32_t count, const struct rta_bin_grid *grid,
              struct rta_split split, struct rta_prim *left, struct rta_prim *right_end)
{
   const float origin = grid->origin[split.axis];
   const float scale = grid->scale[split.axis];
   const float plane = (float)split.bin;
   const int64_t last = right_end - left - 1;
   int64_t lefts = 0;

   /* Without a branch, which would be mispredicted half of the time. */
   for (int64_t i = 0; i < count; i++) {
      const int64_t goes_left = position(&prims[i], split.axis, origin, scale) < plane;

      left[lefts + ((last - i) & (goes_left - 1))] = prims[i];
      lefts += goes_left;
   }
   return lefts;
}
