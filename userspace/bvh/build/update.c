/* SPDX-License-Identifier: MIT */

/*
 * An update keeps the tree, reads every leaf's positions again and fits the boxes around them.
 *
 * Children follow their parent, so a task that takes a run of nodes backwards meets them first. The
 * few nodes with a child in another task's run are left for a last pass on one thread.
 */

#include "builder.h"
#include "bvh/copy/copy.h"
#include "encode.h"

#define NODES_PER_TASK 64

struct updater {
   struct rta_input_job input;
   struct rta_bvh_header header;

   /* For each node, in the workspace. */
   struct rta_box *bounds;
   bool *fitted;

   uint32_t unvisited; /* by the last pass */
};
static_assert(sizeof(struct updater) <= RTA_JOB_SIZE, "RTA_JOB_SIZE");

static uint64_t
carve_workspace(struct updater *updater, void *workspace, const struct rta_as_build *build,
                uint64_t primitives)
{
   const uint64_t nodes = rta_max_nodes(build->kind, primitives);
   struct rta_carver carver = rta_carver(workspace);

   updater->input.sources = rta_carve(&carver, build->geometry_count, sizeof(struct rta_source));
   updater->bounds = rta_carve(&carver, nodes, sizeof(*updater->bounds));
   updater->fitted = rta_carve(&carver, nodes, sizeof(*updater->fitted));
   return carver.used;
}

uint64_t
rta_update_workspace(const struct rta_as_build *build, uint64_t primitives)
{
   struct updater updater;

   return carve_workspace(&updater, NULL, build, primitives);
}

static enum rta_as_status
fit_leaf(const struct updater *updater, uint32_t link, struct rta_box *bounds)
{
   const struct rta_input_job *input = &updater->input;
   const uint64_t offset = rta_link_offset(link);
   const uint64_t end = rta_header_nodes(&updater->header);
   bool read;

   if ((link & RTA_LINK_TYPE_MASK) != rta_leaf_type(input->build.kind) || offset >= end)
      return RTA_AS_BAD_STRUCTURE;

   uint8_t *leaf = (uint8_t *)input->dst.data + offset;
   if (input->build.kind == RTA_AS_TRIANGLES) {
      const struct rta_leaf_shape shape = rta_read_leaf_shape(leaf);

      if (shape.size > end - offset)
         return RTA_AS_BAD_STRUCTURE;
      read = rta_encode_triangles(input, leaf, &shape, bounds);
   } else if (input->build.kind == RTA_AS_AABBS) {
      read = rta_encode_boxes(input, leaf, bounds);
   } else {
      const uint64_t index = rta_instance_index(offset);

      if (index >= input->primitive_count || offset != rta_instance_offset(index))
         return RTA_AS_BAD_STRUCTURE;
      read = rta_encode_instance(input, leaf, index, bounds);
   }
   return read ? RTA_AS_OK : RTA_AS_BAD_INPUT;
}

/* A leaf's indices are scattered, and the misses of one leaf would wait for those of the last. */
static void
prefetch_leaves(const struct updater *updater, const uint32_t *links, uint32_t count)
{
   const uint64_t end = rta_header_nodes(&updater->header);

   for (uint32_t i = 0; i < count; i++) {
      const uint64_t offset = rta_link_offset(links[i]);

      if ((links[i] & RTA_LINK_TYPE_MASK) == RTA_LINK_TRIANGLES &&
          offset + RTA_LEAF_MAX_SIZE <= end) {
         const uint8_t *leaf = (const uint8_t *)updater->input.dst.data + offset;
         const struct rta_leaf_shape shape = rta_read_leaf_shape(leaf);

         rta_prefetch_leaf(&updater->input, leaf, &shape);
      }
   }
}

/* Leaves the node unfitted unless the nodes among its children are fitted, and before end. */
static enum rta_as_status
fit_node(struct updater *updater, uint32_t index, uint32_t end)
{
   const uint64_t nodes = rta_header_nodes(&updater->header);
   struct rta_box boxes[RTA_BVH_WIDTH];
   struct rta_box bounds = rta_box_empty();
   struct rta_bvh_node node;
   uint8_t *stored = (uint8_t *)updater->input.dst.data + nodes + index * sizeof(node);
   uint32_t count = 0;

   memcpy(node.children, stored + offsetof(struct rta_bvh_node, children), sizeof(node.children));
   RTA_NO_RELOAD_OBJECT(node.children);
   updater->fitted[index] = false;

   for (; count < RTA_BVH_WIDTH && rta_link_offset(node.children[count]); count++) {
      if ((node.children[count] & RTA_LINK_TYPE_MASK) != RTA_LINK_NODE)
         continue;

      const uint64_t child = (rta_link_offset(node.children[count]) - nodes) / sizeof(node);
      if (child <= index || child >= updater->header.node_count)
         return RTA_AS_BAD_STRUCTURE;
      if (child >= end || !updater->fitted[child])
         return RTA_AS_OK;
      boxes[count] = updater->bounds[child];
   }

   prefetch_leaves(updater, node.children, count);
   for (uint32_t i = 0; i < count; i++) {
      if ((node.children[i] & RTA_LINK_TYPE_MASK) != RTA_LINK_NODE) {
         const enum rta_as_status status = fit_leaf(updater, node.children[i], &boxes[i]);

         if (status != RTA_AS_OK)
            return status;
      }
      bounds = rta_box_add(bounds, boxes[i]);
   }

   rta_encode_node(&node, boxes, count, bounds);
   memcpy(stored, &node, offsetof(struct rta_bvh_node, children));
   updater->bounds[index] = bounds;
   updater->fitted[index] = true;
   return RTA_AS_OK;
}

static bool
check(struct updater *updater, enum rta_as_status status)
{
   if (status != RTA_AS_OK)
      rta_job_fail(&updater->input.job, status);
   return status == RTA_AS_OK;
}

static void
fit_root(struct updater *updater)
{
   struct rta_bvh_header *header = &updater->header;
   struct rta_box bounds = rta_box_empty();

   if (header->node_count)
      bounds = updater->bounds[0];
   else if (rta_link_offset(header->root) &&
            !check(updater, fit_leaf(updater, header->root, &bounds)))
      return;

   rta_header_set_bounds(header, bounds);
   memcpy(updater->input.dst.data, header, sizeof(*header));
}

static void
fit_the_rest(struct rta_bvh_job *job)
{
   struct updater *updater = (struct updater *)job;
   uint32_t budget = NODES_PER_TASK;

   while (updater->unvisited && budget) {
      const uint32_t index = --updater->unvisited;

      if (updater->fitted[index])
         continue;
      if (!check(updater, fit_node(updater, index, updater->header.node_count)))
         return;
      budget--;
   }

   if (updater->unvisited)
      rta_job_phase(job, 0, NULL, fit_the_rest);
   else
      fit_root(updater);
}

static void
fit_task(struct rta_bvh_job *job, uint32_t task)
{
   struct updater *updater = (struct updater *)job;
   const uint32_t begin = task * NODES_PER_TASK;
   const uint32_t end = RTA_MIN(updater->header.node_count, begin + NODES_PER_TASK);

   for (uint32_t index = end; index-- > begin;) {
      if (!check(updater, fit_node(updater, index, end)))
         return;
   }
}

static void
plan_fit(struct rta_bvh_job *job)
{
   struct updater *updater = (struct updater *)job;

   updater->unvisited = updater->header.node_count;
   rta_job_narrow(job);
   rta_job_phase(job, rta_div_up(updater->header.node_count, NODES_PER_TASK), fit_task,
                 fit_the_rest);
}

static void
copy_task(struct rta_bvh_job *job, uint32_t task)
{
   const struct updater *updater = (struct updater *)job;

   rta_copy_task(updater->input.dst.data, updater->input.src.data, updater->header.size, task);
}

static void
plan_copy(struct rta_bvh_job *job)
{
   const struct updater *updater = (struct updater *)job;
   const bool in_place = updater->input.src.data == updater->input.dst.data;

   rta_job_phase(job, in_place ? 0 : rta_copy_tasks(updater->header.size), copy_task, plan_fit);
}

static enum rta_as_status
check_source(const struct rta_input_job *input, struct rta_bvh_header *header)
{
   if (!rta_read_header(input->src, header))
      return RTA_AS_BAD_STRUCTURE;

   /* With no geometry, the caller cannot tell triangles from boxes. */
   if (!(header->flags & RTA_BVH_UPDATABLE) ||
       (header->kind != input->build.kind && input->build.geometry_count) ||
       header->geometry_count != input->build.geometry_count ||
       header->primitive_count != input->primitive_count)
      return RTA_AS_BAD_INPUT;
   if (header->node_count > rta_max_nodes(input->build.kind, input->primitive_count) ||
       header->size > rta_bvh_build_sizes(&input->build, input->primitive_count).structure)
      return RTA_AS_BAD_STRUCTURE;
   return header->size > input->dst.size ? RTA_AS_DST_TOO_SMALL : RTA_AS_OK;
}

void
rta_start_update(struct rta_bvh_job *job)
{
   struct updater *updater = (struct updater *)job;
   struct rta_input_job *input = &updater->input;

   if (!check(updater, check_source(input, &updater->header)))
      return;

   job->result_size = updater->header.size;
   carve_workspace(updater, input->workspace.data, &input->build, input->primitive_count);
   rta_map_sources(input, plan_copy);
}
