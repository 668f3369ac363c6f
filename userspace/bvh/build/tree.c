/* SPDX-License-Identifier: MIT */

#include "builder.h"

/* A quick build chooses each split from about this many primitives. */
#define QUICK_SAMPLES 24

/* A range's indices, and then its vertices, are prefetched when it has first shrunk to these. */
#define PREFETCH_INDICES_COUNT  128
#define PREFETCH_VERTICES_COUNT 64

/* Branches are reserved this many at a time, so that the workspace in use is dense. */
#define BRANCH_BLOCK 256

/*
 * A leaf with this share of the root's area is split if its halves have less than this share of its
 * own. That parts walls at a corner, whose common box is mostly empty and in the way of many rays.
 */
#define LARGE_LEAF_SHARE 0x1p-10
#define SPLIT_LEAF_SHARE 0.85f

/* What is known of a range from the attempts to make a leaf of it, or of a range around it. */
struct attempt {
   uint32_t shared; /* no more of its corners than this repeat a vertex */
   bool split;
   uint32_t moved; /* by that split */
};

struct subtree {
   struct rta_builder *builder;
   uint32_t next_branch;
   uint32_t end_branch;
   uint32_t allowance; /* how many more it may reserve */
};

static void
prefetch_indices(const struct rta_builder *builder, const struct rta_prim_range *range)
{
   const struct rta_prim *prims = builder->prims[range->side] + range->begin;

   for (uint32_t i = 0; i < range->count; i++)
      rta_prefetch_triangle(&builder->input.sources[prims[i].geometry], prims[i].primitive);
}

/* A triangle's other vertices are mostly near its first, or the first of a neighbour. */
static void
prefetch_vertices(const struct rta_builder *builder, const struct rta_prim_range *range)
{
   const struct rta_prim *prims = builder->prims[range->side] + range->begin;

   for (uint32_t i = 0; i < range->count; i++) {
      const struct rta_source *source = &builder->input.sources[prims[i].geometry];
      uint32_t indices[3];

      if (source->index_size && rta_source_indices(source, prims[i].primitive, indices))
         rta_prefetch_vertex(source, indices[0]);
   }
}

/* A quick build prefetches its vertices later, while it matches corners by index. */
static void
prefetch_triangles(const struct rta_builder *builder, const struct rta_prim_range *range,
                   uint32_t parent_count)
{
   if (parent_count > PREFETCH_INDICES_COUNT && range->count <= PREFETCH_INDICES_COUNT)
      prefetch_indices(builder, range);
   else if (!builder->quick && parent_count > PREFETCH_VERTICES_COUNT &&
            range->count <= PREFETCH_VERTICES_COUNT)
      prefetch_vertices(builder, range);
}

uint32_t
rta_usual_leaf_size(const struct rta_builder *builder)
{
   switch (builder->input.build.kind) {
   case RTA_AS_TRIANGLES:
      return 13;
   case RTA_AS_AABBS:
      return RTA_LEAF_BOXES;
   default:
      return 1;
   }
}

/* Returns how many went left, or 0 if the range is to be halved where it lies. */
static RTA_NOINLINE uint32_t
split_range(struct rta_builder *builder, const struct rta_prim_range *range)
{
   const struct rta_prim *prims = builder->prims[range->side] + range->begin;
   struct rta_prim *other = builder->prims[!range->side] + range->begin;
   struct rta_bins bins;

   if (range->count == 2 || rta_must_halve(range))
      return 0;

   const uint32_t step = builder->quick ? RTA_MAX(range->count / QUICK_SAMPLES, 1) : 1;
   const struct rta_bin_grid grid =
      rta_grid(rta_measure_centers(prims, range->count, step), range->count, builder->quick);
   const uint32_t usual = rta_usual_leaf_size(builder);

   /* If so few did not fit in a leaf, they share no vertices. */
   const uint32_t leaf_size = range->count > usual ? usual : RTA_MIN(usual, RTA_LEAF_VERTICES / 3);

   rta_bin(&bins, &grid, prims, range->count, step);
   const struct rta_split split = rta_best_split(&bins, &grid, step > 1 ? 1 : leaf_size);
   if (!split.bin)
      return 0;
   return rta_partition(prims, range->count, &grid, split, other, other + range->count);
}

/*
 * The grouping that gives the least total area of nodes, by dynamic programming: Ylitie, Karras and
 * Laine, "Efficient Incoherent Ray Traversal on GPUs Through Compressed Wide BVHs". Costs are
 * integers and no node is free, because rta_max_nodes() relies on the result being exactly optimal.
 */
void
rta_join_branches(struct rta_builder *builder, uint32_t parent, const uint32_t children[2],
                  const struct rta_costs *left, const struct rta_costs *right,
                  struct rta_costs *costs)
{
   const struct rta_branch *a = &builder->branches[children[0]];
   const struct rta_branch *b = &builder->branches[children[1]];
   const struct rta_box box = rta_box_add(rta_branch_box(a), rta_branch_box(b));
   const uint32_t useful = RTA_MIN(left->useful + right->useful, RTA_BVH_WIDTH);
   uint8_t shares[RTA_BVH_WIDTH] = {0};

   for (uint32_t slots = 2; slots <= useful; slots++) {
      const uint32_t least = slots > right->useful ? slots - right->useful : 1;
      const uint32_t most = RTA_MIN(slots - 1, left->useful);
      uint64_t best = UINT64_MAX;

      for (uint32_t share = least; share <= most; share++) {
         const uint64_t cost =
            (left->cost[share - 1] + right->cost[slots - share - 1]) << 4 | share;

         best = RTA_MIN(best, cost);
      }
      const uint32_t share = best & 15;
      shares[slots - 1] = share;
      costs->cost[slots - 1] = best >> 4;
      costs->nodes[slots - 1] = left->nodes[share - 1] + right->nodes[slots - share - 1];
   }

   const double area = rta_box_half_area(box) * builder->cost_per_area;
   costs->cost[0] = costs->cost[useful - 1] + (uint64_t)(int64_t)area + 1;
   costs->nodes[0] = costs->nodes[useful - 1] + 1;
   costs->useful = useful;

   uint64_t packed = shares[useful - 1];
   for (uint32_t i = 1; i < RTA_BVH_WIDTH; i++) {
      if (i < useful && costs->cost[0] < costs->cost[i]) {
         costs->cost[i] = costs->cost[0];
         costs->nodes[i] = costs->nodes[0];
      } else {
         packed |= (uint64_t)shares[RTA_MIN(i, useful - 1)] << (i * 4);
      }
   }

   struct rta_branch *branch = &builder->branches[parent];
   rta_set_branch_box(branch, box);
   branch->leaf_units = a->leaf_units + b->leaf_units;
   branch->node_count = costs->nodes[0];
   branch->fork.children[0] = children[0];
   branch->fork.children[1] = children[1];
   branch->fork.shares = packed;
}

static uint32_t
take_branch(struct subtree *subtree)
{
   if (subtree->next_branch == subtree->end_branch) {
      const uint32_t count = RTA_MIN(subtree->allowance, BRANCH_BLOCK);

      subtree->next_branch = atomic_fetch_add(&subtree->builder->branch_count, count);
      subtree->end_branch = subtree->next_branch + count;
      subtree->allowance -= count;
   }
   return subtree->next_branch++;
}

RTA_INLINE float
half_area_of(const struct rta_prim *prims, uint32_t count)
{
   return rta_box_half_area(rta_measure_bounds(prims, count));
}

/*
 * A leaf costs the same to test however full it is, so most ranges that fit become one. So must
 * any that is sure to fit, for rta_max_nodes() to hold.
 */
static bool
is_better_split(struct rta_builder *builder, const struct rta_prim_range *range, float area,
                struct attempt *attempt)
{
   if (builder->quick || builder->input.build.kind != RTA_AS_TRIANGLES ||
       range->count <= RTA_LEAF_VERTICES / 3 ||
       area * builder->cost_per_area <= RTA_ROOT_COST * LARGE_LEAF_SHARE)
      return false;

   const struct rta_prim *halves = builder->prims[!range->side] + range->begin;
   const uint32_t lefts = split_range(builder, range);

   attempt->split = true;
   attempt->moved = lefts;
   return lefts &&
          half_area_of(halves, lefts) + half_area_of(halves + lefts, range->count - lefts) <
             area * SPLIT_LEAF_SHARE;
}

/* False if the range is too much for a leaf, or better split. */
static bool
try_leaf(struct rta_builder *builder, const struct rta_prim_range *range, struct rta_branch *branch,
         struct attempt *attempt)
{
   if (range->count > rta_leaf_capacity(builder) ||
       3 * range->count > RTA_LEAF_VERTICES + attempt->shared)
      return false;

   const struct rta_box bounds =
      rta_measure_bounds(builder->prims[range->side] + range->begin, range->count);
   rta_set_branch_box(branch, bounds);
   return !is_better_split(builder, range, rta_box_half_area(bounds), attempt) &&
          rta_make_leaf(builder, range, branch, &attempt->shared);
}

/* Recurses no deeper than RTA_BVH_MAX_DEPTH. */
static uint32_t
build_branch(struct subtree *subtree, const struct rta_prim_range *range, uint32_t shared,
             struct rta_costs *costs)
{
   struct rta_builder *builder = subtree->builder;
   const uint32_t index = take_branch(subtree);
   struct attempt attempt = {shared};

   if (try_leaf(builder, range, &builder->branches[index], &attempt)) {
      costs->cost[0] = 0;
      costs->nodes[0] = 0;
      costs->useful = 1;
      return index;
   }

   const uint32_t moved = attempt.split ? attempt.moved : split_range(builder, range);
   const uint32_t lefts = moved ? moved : range->count / 2;
   struct rta_costs child_costs[2];
   uint32_t children[2];

   for (int i = 0; i < 2; i++) {
      const struct rta_prim_range child = {
         .begin = range->begin + (i ? lefts : 0),
         .count = i ? range->count - lefts : lefts,
         .depth = range->depth + 1,
         .side = moved ? !range->side : range->side,
      };

      if (builder->input.build.kind == RTA_AS_TRIANGLES)
         prefetch_triangles(builder, &child, range->count);
      children[i] = build_branch(subtree, &child, attempt.shared, &child_costs[i]);
   }
   rta_join_branches(builder, index, children, &child_costs[0], &child_costs[1], costs);
   return index;
}

uint32_t
rta_build_subtree(struct rta_builder *builder, const struct rta_prim_range *range,
                  struct rta_costs *costs)
{
   struct subtree subtree = {builder, .allowance = 2 * range->count - 1};

   return build_branch(&subtree, range, 3 * RTA_LEAF_TRIANGLES, costs);
}
