/* SPDX-License-Identifier: MIT */

/* What fences and semaphores need beyond the runtime's code. */

#include "rta_sync.h"

#include "rta_debug.h"
#include "rta_device.h"
#include "util/os_time.h"
#include "vk_common_entrypoints.h"
#include "vk_fence.h"
#include "vk_semaphore.h"

VkResult
rta_sync_wait_raw(struct rta_device *dev, uint32_t count, const struct vk_sync_wait *waits,
                  enum vk_sync_wait_flags flags, uint64_t deadline_ns)
{
   return dev->client->card->sync_type->wait_many(&dev->vk, count, waits, flags, deadline_ns);
}

static VkResult
wait_unless_lost(struct vk_device *vk_dev, uint32_t count, const struct vk_sync_wait *waits,
                 enum vk_sync_wait_flags flags, uint64_t deadline_ns)
{
   struct rta_device *dev = container_of(vk_dev, struct rta_device, vk);

   for (;;) {
      const uint64_t until = MIN2(deadline_ns, os_time_get_nano() + RTA_LOSS_POLL_NS);
      const VkResult result = rta_sync_wait_raw(dev, count, waits, flags, until);

      if (result != VK_SUCCESS && vk_device_check_status(vk_dev) != VK_SUCCESS)
         return VK_ERROR_DEVICE_LOST;
      if (result != VK_TIMEOUT || until == deadline_ns)
         return result;
   }
}

void
rta_sync_type_init(struct rta_physical_device *pdev)
{
   pdev->sync_type = *pdev->card->sync_type;
   pdev->sync_type.wait_many = wait_unless_lost;
   pdev->sync_types[0] = &pdev->sync_type;
   pdev->vk.supported_sync_types = pdev->sync_types;
}

/* The runtime checks the status after a wait, but not after a poll. */
static VkResult
unless_lost(VkDevice device, VkResult result)
{
   return vk_device_check_status(vk_device_from_handle(device)) == VK_SUCCESS
             ? result
             : VK_ERROR_DEVICE_LOST;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_GetFenceStatus(VkDevice device, VkFence fence)
{
   return unless_lost(device, vk_common_GetFenceStatus(device, fence));
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_GetSemaphoreCounterValue(VkDevice device, VkSemaphore semaphore, uint64_t *pValue)
{
   return unless_lost(device, vk_common_GetSemaphoreCounterValue(device, semaphore, pValue));
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_SignalSemaphore(VkDevice device, const VkSemaphoreSignalInfo *pSignalInfo)
{
   if (pSignalInfo->value > 0)
      return vk_common_SignalSemaphore(device, pSignalInfo);

   rta_forgive(rta_device_from_handle(device), RTA_MISTAKE_SIGNAL_OF_ZERO);
   return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL
rta_DestroyFence(VkDevice device, VkFence _fence, const VkAllocationCallbacks *pAllocator)
{
   VK_FROM_HANDLE(vk_fence, fence, _fence);

   if (fence != NULL)
      rta_queues_release(rta_device_from_handle(device), vk_fence_get_active_sync(fence));
   vk_common_DestroyFence(device, _fence, pAllocator);
}

VKAPI_ATTR void VKAPI_CALL
rta_DestroySemaphore(VkDevice device, VkSemaphore _semaphore,
                     const VkAllocationCallbacks *pAllocator)
{
   VK_FROM_HANDLE(vk_semaphore, semaphore, _semaphore);

   if (semaphore != NULL)
      rta_queues_release(rta_device_from_handle(device), vk_semaphore_get_active_sync(semaphore));
   vk_common_DestroySemaphore(device, _semaphore, pAllocator);
}
