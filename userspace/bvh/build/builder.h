/* SPDX-License-Identifier: MIT */

/*
 * A build makes a binary tree by the surface area heuristic, finds the cheapest way to group it
 * into wide nodes, and only then, with every offset known, writes the structure.
 *
 *    build.c   gathers the primitives, and splits large ranges a level at a time, in chunks
 *    tree.c    makes the tree of a range that one task can take, and groups trees
 *    leaf.c    makes the leaves
 *    emit.c    writes the nodes and leaves
 */

#ifndef RTA_BUILDER_H
#define RTA_BUILDER_H

#include "source.h"
#include "split.h"

/* The most primitives that one task makes a tree of. */
#define RTA_SUBTREE_SIZE 16384

/* The root's cost as a node. 2^29 nodes of this cost, shifted by a share's 4 bits, still fit. */
#define RTA_ROOT_COST 0x1p30

/* Primitives [begin, begin + count) of one of the builder's two arrays. */
struct rta_prim_range {
   uint32_t begin;
   uint32_t count;
   uint32_t depth;
   uint32_t side;
};

/* A node of the binary tree. */
struct rta_branch {
   float lower[3];
   float upper[3];
   uint32_t leaf_units; /* the size of all the leaves under it */
   uint32_t node_count; /* how many wide nodes it makes if it is one itself; 0 for a leaf */
   union {
      struct {
         uint32_t children[2];
         uint64_t shares; /* see rta_left_share() */
      } fork;
      struct {
         uint32_t begin; /* where it is parked, or the index of an instance */
         uint32_t count;
      } leaf;
   };
};

/* Element i: the least cost of a branch that may fill i + 1 slots of a node, and its node count. */
struct rta_costs {
   uint64_t cost[RTA_BVH_WIDTH];
   uint32_t nodes[RTA_BVH_WIDTH];
   uint32_t useful; /* more slots than this gain nothing, and have no element */
};

/* A branch to write, and where its first node and its first leaf go. */
struct rta_branch_offsets {
   uint32_t branch;
   uint64_t node;
   uint64_t leaf;
};

struct rta_builder {
   struct rta_input_job input;
   bool quick;
   double cost_per_area;

   /* In the workspace. */
   struct rta_prim *prims[2];
   struct rta_branch *branches; /* in no fixed order */
   struct rta_piece *pieces;
   struct rta_chunk *chunks;
   uint32_t *subtrees;
   struct rta_branch_offsets *placements;

   _Atomic uint32_t branch_count;
   uint32_t active_count;
   uint32_t piece_count;
   uint32_t level_begin; /* the pieces of the level being split run from here to the end */
   uint32_t chunk_count;
   uint32_t subtree_count;
   uint32_t placement_count;
};
static_assert(sizeof(struct rta_builder) <= RTA_JOB_SIZE, "RTA_JOB_SIZE");

/*
 * How many of a branch's slots go to its left child, or 0 if it is best left whole, as a node.
 * With one slot it is always a node, and this gives the share of that node's slots.
 */
RTA_INLINE uint32_t
rta_left_share(const struct rta_branch *branch, uint32_t slots)
{
   return (branch->fork.shares >> ((slots - 1) * 4)) & 15;
}

RTA_INLINE struct rta_box
rta_branch_box(const struct rta_branch *branch)
{
   return (struct rta_box){rta_load_f3(branch->lower), rta_load_f3(branch->upper)};
}

RTA_INLINE void
rta_set_branch_box(struct rta_branch *branch, struct rta_box box)
{
   memcpy(branch->lower, &box.lower, sizeof(branch->lower));
   memcpy(branch->upper, &box.upper, sizeof(branch->upper));
}

/* Whether only halving from here on keeps the tree within RTA_BVH_MAX_DEPTH. */
RTA_INLINE bool
rta_must_halve(const struct rta_prim_range *range)
{
   return range->depth + (32 - __builtin_clz(range->count)) >= RTA_BVH_MAX_DEPTH;
}

/* The most primitives in a leaf. */
RTA_INLINE uint32_t
rta_leaf_capacity(const struct rta_builder *builder)
{
   static const uint32_t capacity[] = {
      [RTA_AS_TRIANGLES] = RTA_LEAF_TRIANGLES,
      [RTA_AS_AABBS] = RTA_LEAF_BOXES,
      [RTA_AS_INSTANCES] = 1,
   };

   return capacity[builder->input.build.kind];
}

/*
 * Takes no more than the capacity, and leaves the box alone. False if triangles have too many
 * vertices. For them it sets *shared to the number of corners that repeat another's vertex.
 */
bool rta_make_leaf(struct rta_builder *builder, const struct rta_prim_range *range,
                   struct rta_branch *branch, uint32_t *shared);

void rta_unpark_leaf(const struct rta_builder *builder, const struct rta_branch *branch,
                     uint8_t *dst);

/* The size that a leaf typically comes to. */
uint32_t rta_usual_leaf_size(const struct rta_builder *builder);

/* Returns the root. Takes fewer than two branches for each primitive. */
uint32_t rta_build_subtree(struct rta_builder *builder, const struct rta_prim_range *range,
                           struct rta_costs *costs);

/* Makes a branch the parent of two finished ones. */
void rta_join_branches(struct rta_builder *builder, uint32_t parent, const uint32_t children[2],
                       const struct rta_costs *left, const struct rta_costs *right,
                       struct rta_costs *costs);

/* Plans the rest of the job. The root is ignored if no primitive is active. */
void rta_emit(struct rta_builder *builder, uint32_t root);

/* The first plans of the two kinds of job, and the workspace that they need. */
void rta_start_build(struct rta_bvh_job *job);
void rta_start_update(struct rta_bvh_job *job);
uint64_t rta_build_workspace(const struct rta_as_build *build, uint64_t primitives);
uint64_t rta_update_workspace(const struct rta_as_build *build, uint64_t primitives);

#endif
