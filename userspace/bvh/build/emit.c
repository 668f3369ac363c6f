/* SPDX-License-Identifier: MIT */

#include "builder.h"
#include "encode.h"

/* No leaf is larger than this for each primitive in it. */
#define UNITS_PER_PRIMITIVE 1
#define UNITS_PER_INSTANCE  (sizeof(struct rta_bvh_instance) / RTA_BVH_UNIT)

struct group {
   uint32_t branches[RTA_BVH_WIDTH];
   uint32_t count;
};

/* Adds the branches that stand for this one when it may fill some slots of a node. */
static void
collect(const struct rta_builder *builder, uint32_t index, uint32_t slots, struct group *group)
{
   const struct rta_branch *branch = &builder->branches[index];
   const uint32_t share = branch->node_count && slots > 1 ? rta_left_share(branch, slots) : 0;

   if (!share) {
      group->branches[group->count++] = index;
      return;
   }
   collect(builder, branch->fork.children[0], share, group);
   collect(builder, branch->fork.children[1], slots - share, group);
}

static uint32_t
link_to(const struct rta_builder *builder, struct rta_branch_offsets place)
{
   const struct rta_branch *branch = &builder->branches[place.branch];
   const enum rta_as_kind kind = builder->input.build.kind;

   if (branch->node_count)
      return rta_link(place.node, RTA_LINK_NODE);
   return rta_link(kind == RTA_AS_INSTANCES ? rta_instance_offset(branch->leaf.begin) : place.leaf,
                   rta_leaf_type(kind));
}

/* Writes one node, and says where its children go. */
static uint32_t
emit_node(const struct rta_builder *builder, struct rta_branch_offsets place,
          struct rta_branch_offsets children[RTA_BVH_WIDTH])
{
   const struct rta_branch *branch = &builder->branches[place.branch];
   const uint32_t share = rta_left_share(branch, 1);
   struct rta_branch_offsets next = {.node = place.node + sizeof(struct rta_bvh_node),
                                     .leaf = place.leaf};
   struct rta_box boxes[RTA_BVH_WIDTH];
   struct rta_bvh_node node = {0};
   struct group group = {0};

   collect(builder, branch->fork.children[0], share, &group);
   collect(builder, branch->fork.children[1], RTA_BVH_WIDTH - share, &group);
   for (uint32_t i = 0; i < group.count; i++) {
      const struct rta_branch *child = &builder->branches[group.branches[i]];

      next.branch = group.branches[i];
      children[i] = next;
      boxes[i] = rta_branch_box(child);
      node.children[i] = link_to(builder, next);
      next.node += child->node_count * sizeof(node);
      next.leaf += (uint64_t)child->leaf_units * RTA_BVH_UNIT;
   }

   rta_encode_node(&node, boxes, group.count, rta_branch_box(branch));
   memcpy((uint8_t *)builder->input.dst.data + place.node, &node, sizeof(node));
   return group.count;
}

static void
emit_branch(const struct rta_builder *builder, struct rta_branch_offsets place)
{
   const struct rta_branch *branch = &builder->branches[place.branch];
   const enum rta_as_kind kind = builder->input.build.kind;

   if (branch->node_count) {
      struct rta_branch_offsets children[RTA_BVH_WIDTH];
      const uint32_t count = emit_node(builder, place, children);

      for (uint32_t i = 0; i < count; i++)
         emit_branch(builder, children[i]);
   } else if (kind != RTA_AS_INSTANCES) {
      rta_unpark_leaf(builder, branch, (uint8_t *)builder->input.dst.data + place.leaf);
   }
}

static void
emit_task(struct rta_bvh_job *job, uint32_t task)
{
   struct rta_builder *builder = (struct rta_builder *)job;

   emit_branch(builder, builder->placements[task]);
}

/* Writes the nodes with too much under them for a task. Each has more primitives than a subtree. */
static void
emit_top(struct rta_builder *builder, struct rta_branch_offsets place)
{
   const uint64_t units =
      builder->input.build.kind == RTA_AS_INSTANCES ? UNITS_PER_INSTANCE : UNITS_PER_PRIMITIVE;
   struct rta_branch_offsets children[RTA_BVH_WIDTH];

   if (builder->branches[place.branch].leaf_units <= RTA_SUBTREE_SIZE * units) {
      builder->placements[builder->placement_count++] = place;
      return;
   }

   const uint32_t count = emit_node(builder, place, children);
   for (uint32_t i = 0; i < count; i++)
      emit_top(builder, children[i]);
}

void
rta_emit(struct rta_builder *builder, uint32_t root)
{
   const struct rta_input_job *input = &builder->input;
   struct rta_bvh_job *job = &builder->input.job;
   const struct rta_branch none = {0};
   const struct rta_branch *branch = builder->active_count ? &builder->branches[root] : &none;
   struct rta_branch_offsets place = {.branch = root, .leaf = sizeof(struct rta_bvh_header)};

   place.node = input->build.kind == RTA_AS_INSTANCES
                   ? rta_instance_offset(input->primitive_count)
                   : place.leaf + (uint64_t)branch->leaf_units * RTA_BVH_UNIT;

   struct rta_bvh_header header = {
      .root = builder->active_count ? link_to(builder, place) : 0,
      .magic = RTA_BVH_MAGIC,
      .size = place.node + branch->node_count * sizeof(struct rta_bvh_node),
      .kind = input->build.kind,
      .flags = input->build.flags & RTA_BUILD_ALLOW_UPDATE ? RTA_BVH_UPDATABLE : 0,
      .geometry_count = input->build.geometry_count,
      .primitive_count = input->primitive_count,
      .active_count = builder->active_count,
      .node_count = branch->node_count,
   };
   if (header.size > RTA_MIN(input->dst.size, RTA_BVH_MAX_SIZE)) {
      rta_job_fail(job, RTA_AS_DST_TOO_SMALL);
      return;
   }
   rta_header_set_bounds(&header, rta_branch_box(branch));
   memcpy(input->dst.data, &header, sizeof(header));
   job->result_size = header.size;

   builder->placement_count = 0;
   if (builder->active_count)
      emit_top(builder, place);
   rta_job_narrow(job);
   rta_job_phase(job, builder->placement_count, emit_task, NULL);
}

struct rta_bvh_sizes
rta_bvh_build_sizes(const struct rta_as_build *build, uint64_t primitives)
{
   const uint64_t units =
      build->kind == RTA_AS_INSTANCES ? UNITS_PER_INSTANCE : UNITS_PER_PRIMITIVE;

   return (struct rta_bvh_sizes){
      .structure = sizeof(struct rta_bvh_header) + primitives * units * RTA_BVH_UNIT +
                   rta_max_nodes(build->kind, primitives) * sizeof(struct rta_bvh_node),
      .build_workspace = rta_build_workspace(build, primitives),
      .update_workspace = rta_update_workspace(build, primitives),
   };
}
