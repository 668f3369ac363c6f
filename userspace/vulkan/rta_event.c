/* SPDX-License-Identifier: MIT */

#include "rta_cmd_buffer.h"

struct rta_event {
   struct vk_object_base base;
   struct rta_block state; /* a uint32_t: 1 while set */
};

VK_DEFINE_NONDISP_HANDLE_CASTS(rta_event, base, VkEvent, VK_OBJECT_TYPE_EVENT)

VKAPI_ATTR VkResult VKAPI_CALL
rta_CreateEvent(VkDevice device, const VkEventCreateInfo *pCreateInfo,
                const VkAllocationCallbacks *pAllocator, VkEvent *pEvent)
{
   VK_FROM_HANDLE(rta_device, dev, device);

   struct rta_event *event =
      vk_object_zalloc(&dev->vk, pAllocator, sizeof(*event), VK_OBJECT_TYPE_EVENT);
   if (event == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   VkResult result = rta_block_zalloc(dev, sizeof(uint32_t), &event->state);
   if (result != VK_SUCCESS) {
      vk_object_free(&dev->vk, pAllocator, event);
      return result;
   }

   *pEvent = rta_event_to_handle(event);
   return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL
rta_DestroyEvent(VkDevice device, VkEvent _event, const VkAllocationCallbacks *pAllocator)
{
   VK_FROM_HANDLE(rta_device, dev, device);
   VK_FROM_HANDLE(rta_event, event, _event);

   if (event == NULL)
      return;

   rta_block_free(dev, &event->state);
   vk_object_free(&dev->vk, pAllocator, event);
}

static uint32_t *
event_state(VkEvent event)
{
   return rta_event_from_handle(event)->state.map;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_GetEventStatus(VkDevice device, VkEvent event)
{
   const bool set = p_atomic_read(event_state(event)) != 0;

   VkResult result = vk_device_check_status(vk_device_from_handle(device));
   if (result != VK_SUCCESS)
      return result;

   return set ? VK_EVENT_SET : VK_EVENT_RESET;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_SetEvent(VkDevice device, VkEvent event)
{
   p_atomic_set(event_state(event), 1);
   return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_ResetEvent(VkDevice device, VkEvent event)
{
   p_atomic_set(event_state(event), 0);
   return VK_SUCCESS;
}

static void
cmd_store(VkCommandBuffer commandBuffer, VkEvent event, uint32_t value)
{
   rta_cmd_write(rta_cmd_buffer_from_handle(commandBuffer),
                 rta_event_from_handle(event)->state.address, &value, sizeof(value));
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdSetEvent2(VkCommandBuffer commandBuffer, VkEvent event,
                 const VkDependencyInfo *pDependencyInfo)
{
   cmd_store(commandBuffer, event, 1);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdResetEvent2(VkCommandBuffer commandBuffer, VkEvent event, VkPipelineStageFlags2 stageMask)
{
   cmd_store(commandBuffer, event, 0);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdWaitEvents2(VkCommandBuffer commandBuffer, uint32_t eventCount, const VkEvent *pEvents,
                   const VkDependencyInfo *pDependencyInfos)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   for (uint32_t i = 0; i < eventCount; i++) {
      VK_FROM_HANDLE(rta_event, event, pEvents[i]);

      rta_cmd_emit(cmd, RTA_OP_WAIT, rta_packet_wait, .address = event->state.address, .value = 1);
   }
}
