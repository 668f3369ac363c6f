/* SPDX-License-Identifier: MIT */

#include "rta_cmd_buffer.h"

#include "rta_debug.h"
#include "rta_query_pool.h"
#include "vk_command_pool.h"

/* Chunks double in size, so that a short buffer is small and a long one is few streams. */
#define MIN_CHUNK_SIZE 4096
#define MAX_CHUNK_SIZE (1024ULL * 1024)

/* A chunk of packets first grows to that size, or to this one inside a render pass instance. */
#define MAX_BATCH_SIZE (64ULL * 1024 * 1024)

static void
free_chunks(struct rta_cmd_buffer *cmd, struct list_head *chunks)
{
   list_for_each_entry_safe(struct rta_cmd_chunk, chunk, chunks, link) {
      rta_block_free(rta_cmd_device(cmd), &chunk->block);
      vk_free(&cmd->vk.pool->alloc, chunk);
   }
   list_inithead(chunks);
}

/* Returns the last chunk of the list, after making sure that it has size bytes left. */
static struct rta_cmd_chunk *
chunk_with_room(struct rta_cmd_buffer *cmd, struct list_head *chunks, size_t size)
{
   uint64_t chunk_size = MIN_CHUNK_SIZE;

   if (!list_is_empty(chunks)) {
      struct rta_cmd_chunk *last = list_last_entry(chunks, struct rta_cmd_chunk, link);

      if (size <= last->block.size - last->used)
         return last;
      chunk_size = MIN2(last->block.size * 2, MAX_CHUNK_SIZE);
   }

   struct rta_cmd_chunk *chunk =
      vk_zalloc(&cmd->vk.pool->alloc, sizeof(*chunk), 8, VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
   VkResult result =
      chunk != NULL ? rta_block_alloc(rta_cmd_device(cmd), MAX2(size, chunk_size), &chunk->block)
                    : VK_ERROR_OUT_OF_HOST_MEMORY;
   if (result != VK_SUCCESS) {
      vk_free(&cmd->vk.pool->alloc, chunk);
      vk_command_buffer_set_error(&cmd->vk, result);
      return NULL;
   }

   list_addtail(&chunk->link, chunks);
   return chunk;
}

/*
 * The end of a stream would end a batch of draws or copies. Nothing points at a packet, so they can
 * be moved.
 */
static void
grow_last_chunk(struct rta_cmd_buffer *cmd, size_t size)
{
   struct rta_cmd_chunk *last = list_last_entry(&cmd->packets, struct rta_cmd_chunk, link);
   const uint64_t larger = MAX2(last->block.size * 4, last->used + size);
   const uint64_t most = cmd->rendering.active ? MAX_BATCH_SIZE : MAX_CHUNK_SIZE;
   struct rta_block block;

   if (size <= last->block.size - last->used || larger > most ||
       rta_block_alloc(rta_cmd_device(cmd), larger, &block) != VK_SUCCESS)
      return;

   memcpy(block.map, last->block.map, last->used);
   rta_block_free(rta_cmd_device(cmd), &last->block);
   last->block = block;
}

static void *
reserve_packets(struct rta_cmd_buffer *cmd, size_t size)
{
   if (!list_is_empty(&cmd->packets))
      grow_last_chunk(cmd, size);

   struct rta_cmd_chunk *chunk = chunk_with_room(cmd, &cmd->packets, size);
   if (chunk == NULL)
      return NULL;

   void *packets = (uint8_t *)chunk->block.map + chunk->used;
   chunk->used += size;
   return packets;
}

void *
rta_cmd_append(struct rta_cmd_buffer *cmd, enum rta_opcode opcode, const void *fixed,
               size_t fixed_size, size_t extra)
{
   const size_t size = align64(fixed_size + extra, RTA_PACKET_ALIGNMENT);

   struct rta_packet *packet = reserve_packets(cmd, size);
   if (packet == NULL)
      return NULL;

   memcpy(packet, fixed, fixed_size);
   memset((uint8_t *)packet + fixed_size, 0, size - fixed_size);
   *packet = (struct rta_packet){.opcode = opcode, .size = size};
   return packet;
}

void
rta_cmd_append_with_root(struct rta_cmd_buffer *cmd, enum rta_opcode opcode, const void *fixed,
                         size_t fixed_size, enum rta_bind_point point)
{
   uint8_t *packet = rta_cmd_append(cmd, opcode, fixed, fixed_size, sizeof(struct rta_root));

   if (packet != NULL)
      memcpy(packet + fixed_size, &cmd->bound[point].root, sizeof(struct rta_root));
}

void
rta_cmd_end_batch(struct rta_cmd_buffer *cmd)
{
   rta_cmd_emit(cmd, RTA_OP_NOP, rta_packet, 0);
}

void
rta_cmd_fail(struct rta_cmd_buffer *cmd, const char *message)
{
   if (!vk_command_buffer_has_error(&cmd->vk)) {
      rta_report(rta_device_instance(rta_cmd_device(cmd)), "%s", message);
      vk_command_buffer_set_error(&cmd->vk, VK_ERROR_UNKNOWN);
   }
}

void
rta_cmd_write(struct rta_cmd_buffer *cmd, uint64_t dst, const void *data, uint32_t size)
{
   struct rta_packet_write *packet =
      rta_cmd_emit_extra(cmd, RTA_OP_WRITE, rta_packet_write, size, .dst = dst, .size = size);

   if (packet != NULL)
      memcpy(packet->data, data, size);
}

void *
rta_cmd_alloc(struct rta_cmd_buffer *cmd, size_t size, uint64_t *address)
{
   const size_t room = align64(size, RTA_BLOCK_ALIGNMENT);

   struct rta_cmd_chunk *chunk = chunk_with_room(cmd, &cmd->uploads, room);
   if (chunk == NULL)
      return NULL;

   const uint32_t offset = chunk->used;
   chunk->used += room;
   *address = chunk->block.address + offset;
   return (uint8_t *)chunk->block.map + offset;
}

uint64_t
rta_cmd_upload(struct rta_cmd_buffer *cmd, const void *data, size_t size)
{
   uint64_t address = 0;
   void *map = rta_cmd_alloc(cmd, size, &address);

   if (map != NULL)
      memcpy(map, data, size);
   return address;
}

static VkResult
cmd_buffer_create(struct vk_command_pool *pool, VkCommandBufferLevel level,
                  struct vk_command_buffer **out)
{
   struct rta_cmd_buffer *cmd =
      vk_zalloc(&pool->alloc, sizeof(*cmd), 8, VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
   if (cmd == NULL)
      return vk_error(pool, VK_ERROR_OUT_OF_HOST_MEMORY);

   VkResult result = vk_command_buffer_init(pool, &cmd->vk, &rta_cmd_buffer_ops, level);
   if (result != VK_SUCCESS) {
      vk_free(&pool->alloc, cmd);
      return result;
   }

   cmd->vk.dynamic_graphics_state.vi = &cmd->draw.vertex_input;
   cmd->vk.dynamic_graphics_state.ms.sample_locations = &cmd->draw.sample_locations;
   list_inithead(&cmd->packets);
   list_inithead(&cmd->uploads);
   *out = &cmd->vk;
   return VK_SUCCESS;
}

static void
cmd_buffer_reset(struct vk_command_buffer *vk_cmd, VkCommandBufferResetFlags flags)
{
   struct rta_cmd_buffer *cmd = container_of(vk_cmd, struct rta_cmd_buffer, vk);

   vk_command_buffer_reset(&cmd->vk);
   free_chunks(cmd, &cmd->packets);
   free_chunks(cmd, &cmd->uploads);
   memset((uint8_t *)cmd + offsetof(struct rta_cmd_buffer, bound), 0,
          sizeof(*cmd) - offsetof(struct rta_cmd_buffer, bound));
}

static void
cmd_buffer_destroy(struct vk_command_buffer *vk_cmd)
{
   struct rta_cmd_buffer *cmd = container_of(vk_cmd, struct rta_cmd_buffer, vk);
   struct vk_command_pool *pool = cmd->vk.pool;

   free_chunks(cmd, &cmd->packets);
   free_chunks(cmd, &cmd->uploads);
   vk_command_buffer_finish(&cmd->vk);
   vk_free(&pool->alloc, cmd);
}

const struct vk_command_buffer_ops rta_cmd_buffer_ops = {
   .create = cmd_buffer_create,
   .reset = cmd_buffer_reset,
   .destroy = cmd_buffer_destroy,
};

VKAPI_ATTR VkResult VKAPI_CALL
rta_BeginCommandBuffer(VkCommandBuffer commandBuffer, const VkCommandBufferBeginInfo *pBeginInfo)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   vk_command_buffer_begin(&cmd->vk, pBeginInfo);
   if (cmd->vk.level == VK_COMMAND_BUFFER_LEVEL_SECONDARY && pBeginInfo->pInheritanceInfo != NULL) {
      const VkCommandBufferInheritanceInfo *inherited = pBeginInfo->pInheritanceInfo;

      cmd->queries.occlusion = inherited->occlusionQueryEnable ? RTA_INHERITED : 0;
      cmd->queries.statistics = inherited->pipelineStatistics != 0 ? RTA_INHERITED : 0;
      rta_cmd_inherit_rendering(cmd, pBeginInfo);
   }
   return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_EndCommandBuffer(VkCommandBuffer commandBuffer)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   rta_cmd_flush_ended_queries(cmd);
   return vk_command_buffer_end(&cmd->vk);
}

static void
inherit(uint64_t *address, uint64_t inherited)
{
   if (*address == RTA_INHERITED)
      *address = inherited;
}

static void
patch_packet(const struct rta_cmd_buffer *cmd, struct rta_packet *packet)
{
   if (packet->opcode == RTA_OP_DRAW) {
      struct rta_packet_draw *draw = (struct rta_packet_draw *)packet;

      inherit(&draw->target, cmd->rendering.target);
      inherit(&draw->occlusion, cmd->queries.occlusion);
      inherit(&draw->statistics, cmd->queries.statistics);
   } else if (packet->opcode == RTA_OP_CLEAR) {
      inherit(&((struct rta_packet_clear *)packet)->target, cmd->rendering.target);
   } else if (packet->opcode == RTA_OP_ACCUMULATE) {
      struct rta_packet_accumulate *accumulate = (struct rta_packet_accumulate *)packet;

      inherit(&accumulate->dst, rta_cmd_compute_counter(cmd));
      if (accumulate->dst == 0)
         packet->opcode = RTA_OP_NOP;
   }
}

/* A packet carries all of its state but for what is inherited, so a secondary's can be copied. */
VKAPI_ATTR void VKAPI_CALL
rta_CmdExecuteCommands(VkCommandBuffer commandBuffer, uint32_t commandBufferCount,
                       const VkCommandBuffer *pCommandBuffers)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   for (uint32_t i = 0; i < commandBufferCount; i++) {
      VK_FROM_HANDLE(rta_cmd_buffer, secondary, pCommandBuffers[i]);

      list_for_each_entry(struct rta_cmd_chunk, chunk, &secondary->packets, link) {
         uint8_t *packets = reserve_packets(cmd, chunk->used);
         if (packets == NULL)
            return;

         memcpy(packets, chunk->block.map, chunk->used);
         for (uint32_t offset = 0; offset < chunk->used;) {
            struct rta_packet *packet = (struct rta_packet *)(packets + offset);

            patch_packet(cmd, packet);
            offset += packet->size;
         }
      }

      /* Two copies of one instance name the same target, and would otherwise be one batch. */
      if (!cmd->rendering.active)
         rta_cmd_end_batch(cmd);
   }
}

/* Images have one layout, and the card finishes each packet before the next, except in a batch. */
VKAPI_ATTR void VKAPI_CALL
rta_CmdPipelineBarrier2(VkCommandBuffer commandBuffer, const VkDependencyInfo *pDependencyInfo)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   if (cmd->rendering.active)
      rta_cmd_end_batch(cmd);
}

/* A device group has one member. */
VKAPI_ATTR void VKAPI_CALL
rta_CmdSetDeviceMask(VkCommandBuffer commandBuffer, uint32_t deviceMask)
{
}
