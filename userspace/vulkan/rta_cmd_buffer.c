/* SPDX-License-Identifier: MIT */

#include "rta_cmd_buffer.h"

#include "vk_command_pool.h"

/* Chunks double in size, so that a short buffer is small and a long one is few streams. */
#define MIN_CHUNK_SIZE 4096
#define MAX_CHUNK_SIZE (1024ULL * 1024)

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

static void *
reserve_packets(struct rta_cmd_buffer *cmd, size_t size)
{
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
rta_cmd_write(struct rta_cmd_buffer *cmd, uint64_t dst, const void *data, uint32_t size)
{
   struct rta_packet_write *packet =
      rta_cmd_emit_extra(cmd, RTA_OP_WRITE, rta_packet_write, size, .dst = dst, .size = size);

   if (packet != NULL)
      memcpy(packet->data, data, size);
}

uint64_t
rta_cmd_upload(struct rta_cmd_buffer *cmd, const void *data, size_t size)
{
   const size_t room = align64(size, RTA_BLOCK_ALIGNMENT);

   struct rta_cmd_chunk *chunk = chunk_with_room(cmd, &cmd->uploads, room);
   if (chunk == NULL)
      return 0;

   const uint32_t offset = chunk->used;
   memcpy((uint8_t *)chunk->block.map + offset, data, size);
   chunk->used += room;
   return chunk->block.address + offset;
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
   memset(cmd->bound, 0, sizeof(cmd->bound));
   memset(cmd->shaders, 0, sizeof(cmd->shaders));
   cmd->ray_pipeline = NULL;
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
   vk_command_buffer_begin(vk_command_buffer_from_handle(commandBuffer), pBeginInfo);
   return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_EndCommandBuffer(VkCommandBuffer commandBuffer)
{
   return vk_command_buffer_end(vk_command_buffer_from_handle(commandBuffer));
}

/* A packet carries all of its state, so a secondary's can simply be copied. */
VKAPI_ATTR void VKAPI_CALL
rta_CmdExecuteCommands(VkCommandBuffer commandBuffer, uint32_t commandBufferCount,
                       const VkCommandBuffer *pCommandBuffers)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   for (uint32_t i = 0; i < commandBufferCount; i++) {
      VK_FROM_HANDLE(rta_cmd_buffer, secondary, pCommandBuffers[i]);

      list_for_each_entry(struct rta_cmd_chunk, chunk, &secondary->packets, link) {
         void *packets = reserve_packets(cmd, chunk->used);
         if (packets == NULL)
            return;
         memcpy(packets, chunk->block.map, chunk->used);
      }
   }
}

/* The card finishes each packet before the next, and images have one layout. */
VKAPI_ATTR void VKAPI_CALL
rta_CmdPipelineBarrier2(VkCommandBuffer commandBuffer, const VkDependencyInfo *pDependencyInfo)
{
}

/* A device group has one member. */
VKAPI_ATTR void VKAPI_CALL
rta_CmdSetDeviceMask(VkCommandBuffer commandBuffer, uint32_t deviceMask)
{
}
