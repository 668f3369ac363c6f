/* SPDX-License-Identifier: MIT */

#include "harness.h"

#include "chase.comp.h"
#include "grid.comp.h"
#include "scale.comp.h"
#include "strides.comp.h"

/* As in grid.comp. */
#define GRID_SIDE 32

/* Odd in every direction, so that a workgroup does not fill its waves. */
static const uint32_t local_size[3] = {5, 3, 7};

static const struct rta_mapped_buffer *
bind_grid(struct rta_gpu *gpu, VkCommandBuffer cmd)
{
   static const VkSpecializationMapEntry entries[] = {{0, 0, 4}, {1, 4, 4}, {2, 8, 4}};
   const VkSpecializationInfo constants = {3, entries, sizeof(local_size), local_size};
   const struct rta_mapped_buffer *cells =
      rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, sizeof(uint32_t[GRID_SIDE][GRID_SIDE][GRID_SIDE]));
   const struct rta_pipeline *pipeline =
      rta_compute_pipeline_with(gpu, RTA_SPIRV(grid_comp), VK_NULL_HANDLE, &constants);

   memset(cells->map, 0, cells->size);
   vkCmdBindPipeline(cmd, pipeline->bind_point, pipeline->handle);
   rta_cmd_bind(gpu, cmd, pipeline->bind_point, &(struct rta_bindings){.buffers = {cells}});
   return cells;
}

static void
check_grid(const struct rta_mapped_buffer *cells, VkDispatchIndirectCommand count)
{
   const uint32_t *size = local_size;

   for (uint32_t i = 0; i < GRID_SIDE * GRID_SIDE * GRID_SIDE; i++) {
      uint32_t x = i % GRID_SIDE, y = i / GRID_SIDE % GRID_SIDE, z = i / GRID_SIDE / GRID_SIDE;
      uint32_t local = (z % size[2] * size[1] + y % size[1]) * size[0] + x % size[0];
      bool inside = x < count.x * size[0] && y < count.y * size[1] && z < count.z * size[2];

      assert_int_equal(((uint32_t *)cells->map)[i],
                       inside ? local << 16 | count.x << 8 | count.y << 4 | count.z : 0);
   }
}

RTA_TEST(shader_reads_and_writes_buffers)
{
   const uint32_t count = 1024, factor = 3;
   struct rta_mapped_buffer *src =
      rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, count * sizeof(uint32_t));
   struct rta_mapped_buffer *dst =
      rta_buffer_create(gpu, RTA_MEMORY_VRAM, count * sizeof(uint32_t));
   const struct rta_bindings bindings = {.buffers = {src, dst}, .push = &factor, .push_size = 4};

   for (uint32_t i = 0; i < count; i++)
      ((uint32_t *)src->map)[i] = i;
   rta_compute_run(gpu, RTA_SPIRV(scale_comp), &bindings, count / 64);
   for (uint32_t i = 0; i < count; i++)
      assert_int_equal(((uint32_t *)dst->map)[i], i * factor);
}

RTA_TEST(every_invocation_of_a_grid_runs_once_with_its_ids)
{
   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   const struct rta_mapped_buffer *cells = bind_grid(gpu, cmd);

   vkCmdDispatch(cmd, 6, 9, 3);
   vkCmdDispatch(cmd, 6, 0, 3);
   rta_cmd_submit(gpu, cmd);
   check_grid(cells, (VkDispatchIndirectCommand){6, 9, 3});
}

RTA_TEST(an_indirect_dispatch_reads_its_size_when_it_runs)
{
   const VkDispatchIndirectCommand sizes[] = {{1, 1, 1}, {2, 4, 3}};
   const struct rta_mapped_buffer *buffer = rta_buffer_create(gpu, RTA_MEMORY_VRAM, sizeof(sizes));
   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   const struct rta_mapped_buffer *cells = bind_grid(gpu, cmd);

   memset(buffer->map, 0, sizeof(sizes));
   vkCmdUpdateBuffer(cmd, buffer->handle, 0, sizeof(sizes), sizes);
   rta_cmd_barrier(cmd);
   vkCmdDispatchIndirect(cmd, buffer->handle, sizeof(*sizes));
   rta_cmd_submit(gpu, cmd);
   check_grid(cells, sizes[1]);
}

RTA_TEST(device_addresses_lead_from_buffer_to_buffer)
{
   struct node {
      VkDeviceAddress next;
      uint32_t value, sum;
   } *nodes[6];
   struct {
      VkDeviceAddress head;
      uint32_t count;
   } push = {.count = RTA_COUNT(nodes)};

   for (uint32_t i = push.count; i-- > 0;) {
      const struct rta_mapped_buffer *buffer =
         rta_buffer_create(gpu, i % 2, 2 * sizeof(struct node));

      nodes[i] = (struct node *)buffer->map + 1;
      *nodes[i] = (struct node){push.head, 1U << i};
      push.head = buffer->address + sizeof(struct node);
   }
   rta_compute_run(gpu, RTA_SPIRV(chase_comp),
                   &(struct rta_bindings){.push = &push, .push_size = sizeof(push)}, 1);
   for (uint32_t i = 0; i < push.count; i++)
      assert_int_equal(nodes[i]->sum, (2U << i) - 1);
}

RTA_TEST(index_times_stride_keeps_its_upper_half)
{
   int32_t indices[64] = {INT32_MIN, INT32_MAX, -1, 1};

   for (uint32_t i = 4; i < RTA_COUNT(indices); i++)
      indices[i] = (int32_t)(i * 0x9e3779b9U);

   const struct rta_bindings bindings = {{
      rta_buffer_upload(gpu, RTA_MEMORY_VRAM, indices, sizeof(indices)),
      rta_buffer_create(gpu, RTA_MEMORY_VRAM, RTA_COUNT(indices) * sizeof(int64_t[4])),
   }};
   const int64_t *products = bindings.buffers[1]->map;

   rta_compute_run(gpu, RTA_SPIRV(strides_comp), &bindings, 1);
   for (uint32_t i = 0; i < 4 * RTA_COUNT(indices); i++) {
      const int64_t index = i % 4 < 2 ? indices[i / 4] : (int64_t)(uint32_t)indices[i / 4];

      assert_int_equal(products[i], index * (i % 2 ? 32 : 12));
   }
}
