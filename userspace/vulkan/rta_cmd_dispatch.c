/* SPDX-License-Identifier: MIT */

#include "rta_buffer.h"
#include "rta_cmd_buffer.h"
#include "rta_shader.h"

static void
dispatch(VkCommandBuffer commandBuffer, struct rta_packet_dispatch *fixed)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   const struct rta_bind_state *state = &cmd->bound[RTA_BIND_POINT_COMPUTE];

   fixed->shader = cmd->shaders[MESA_SHADER_COMPUTE]->code.address;

   struct rta_packet_dispatch *packet =
      rta_cmd_append(cmd, RTA_OP_DISPATCH, fixed, sizeof(*fixed), sizeof(state->root));
   if (packet != NULL)
      memcpy(packet->constants, &state->root, sizeof(state->root));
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
