/* SPDX-License-Identifier: MIT */

#include "rta_buffer.h"
#include "rta_cmd_buffer.h"
#include "rta_query_pool.h"
#include "rta_shader.h"

static void
count_invocations(struct rta_cmd_buffer *cmd, const struct rta_shader *shader,
                  const struct rta_packet_dispatch *packet)
{
   const uint16_t *workgroup = rta_shader_header(shader)->workgroup;
   uint64_t value = 1;

   for (unsigned axis = 0; axis < 3; axis++)
      value *= (uint64_t)workgroup[axis] * (packet->indirect != 0 ? 1 : packet->count[axis]);

   rta_cmd_emit(cmd, RTA_OP_ACCUMULATE, rta_packet_accumulate, .dst = rta_cmd_compute_counter(cmd),
                .value = value, .factors = packet->indirect);
}

static void
dispatch(VkCommandBuffer commandBuffer, struct rta_packet_dispatch *packet)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   const struct rta_shader *shader = cmd->shaders[MESA_SHADER_COMPUTE];

   if (shader == NULL) {
      rta_cmd_fail(cmd, "a dispatch was recorded with no compute pipeline bound");
      return;
   }

   /* First, since the shader may overwrite its own indirect command. */
   if (cmd->queries.statistics != 0)
      count_invocations(cmd, shader, packet);

   packet->shader = shader->code.address;
   rta_cmd_append_with_root(cmd, RTA_OP_DISPATCH, packet, sizeof(*packet), RTA_BIND_POINT_COMPUTE);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdDispatchBase(VkCommandBuffer commandBuffer, uint32_t baseGroupX, uint32_t baseGroupY,
                    uint32_t baseGroupZ, uint32_t groupCountX, uint32_t groupCountY,
                    uint32_t groupCountZ)
{
   struct rta_packet_dispatch packet = {
      .base = {baseGroupX, baseGroupY, baseGroupZ},
      .count = {groupCountX, groupCountY, groupCountZ},
   };

   dispatch(commandBuffer, &packet);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdDispatchIndirect(VkCommandBuffer commandBuffer, VkBuffer buffer, VkDeviceSize offset)
{
   struct rta_packet_dispatch packet = {.indirect = rta_buffer_address(buffer, offset)};

   dispatch(commandBuffer, &packet);
}
