/* SPDX-License-Identifier: MIT */

#include "rta_device.h"

#include "rta_cmd_buffer.h"
#include "rta_pipeline_cache.h"
#include "rta_shader.h"
#include "rtaccel/as_packets.h"

static VkResult
get_timestamp(struct vk_device *vk_dev, uint64_t *timestamp)
{
   struct rta_device *dev = container_of(vk_dev, struct rta_device, vk);

   return rta_kmd_clock(dev->client, timestamp);
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_CreateDevice(VkPhysicalDevice physicalDevice, const VkDeviceCreateInfo *pCreateInfo,
                 const VkAllocationCallbacks *pAllocator, VkDevice *pDevice)
{
   VK_FROM_HANDLE(rta_physical_device, pdev, physicalDevice);
   const VkAllocationCallbacks *instance_alloc = &pdev->vk.instance->alloc;

   struct rta_device *dev =
      vk_zalloc2(instance_alloc, pAllocator, sizeof(*dev), 8, VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
   if (dev == NULL)
      return vk_error(pdev, VK_ERROR_OUT_OF_HOST_MEMORY);

   struct vk_device_dispatch_table dispatch;
   vk_device_dispatch_table_from_entrypoints(&dispatch, &rta_device_entrypoints, true);
   vk_device_dispatch_table_from_entrypoints(&dispatch, &wsi_device_entrypoints, false);

   VkResult result = vk_device_init(&dev->vk, &pdev->vk, &dispatch, pCreateInfo, pAllocator);
   if (result != VK_SUCCESS)
      goto fail_alloc;

   dev->vk.command_buffer_ops = &rta_cmd_buffer_ops;
   dev->vk.shader_ops = &rta_device_shader_ops;
   dev->vk.check_status = rta_device_check_status;
   dev->vk.get_timestamp = get_timestamp;

   result = rta_kmd_client_create(pdev->card, &dev->vk, &dev->client);
   if (result != VK_SUCCESS)
      goto fail_init;

   /* The runtime then waits for a held signal before it exports a sync file. */
   vk_device_enable_threaded_submit(&dev->vk);

   rta_address_space_init(&dev->address_space, pdev->card);
   rta_block_pool_init(&dev->blocks);
   rta_workers_init(&dev->workers);

   result = rta_block_zalloc(dev, sizeof(struct rta_as_log), &dev->as_log);
   if (result != VK_SUCCESS)
      goto fail_client;

   result = rta_default_cache_init(dev);
   if (result != VK_SUCCESS)
      goto fail_client;

   result = rta_meta_init(dev);
   if (result != VK_SUCCESS)
      goto fail_cache;

   result = rta_queues_init(dev, pCreateInfo);
   if (result != VK_SUCCESS)
      goto fail_meta;

   *pDevice = rta_device_to_handle(dev);
   return VK_SUCCESS;

fail_meta:
   vk_meta_device_finish(&dev->vk, &dev->meta);
fail_cache:
   rta_default_cache_finish(dev);
fail_client:
   rta_workers_finish(&dev->workers);
   rta_block_pool_finish(dev, &dev->blocks);
   rta_address_space_finish(&dev->address_space);
   rta_kmd_client_destroy(dev->client);
fail_init:
   vk_device_finish(&dev->vk);
fail_alloc:
   vk_free2(instance_alloc, pAllocator, dev);
   return result;
}

VKAPI_ATTR void VKAPI_CALL
rta_DestroyDevice(VkDevice device, const VkAllocationCallbacks *pAllocator)
{
   VK_FROM_HANDLE(rta_device, dev, device);

   if (dev == NULL)
      return;

   rta_queues_finish(dev);
   vk_meta_device_finish(&dev->vk, &dev->meta);
   rta_default_cache_finish(dev);
   rta_workers_finish(&dev->workers);
   rta_block_pool_finish(dev, &dev->blocks);
   rta_address_space_finish(&dev->address_space);
   rta_kmd_client_destroy(dev->client);
   vk_device_finish(&dev->vk);
   vk_free(&dev->vk.alloc, dev);
}
