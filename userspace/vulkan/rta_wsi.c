/* SPDX-License-Identifier: MIT */

/*
 * Presentation. The card has no display and no compositor can import its buffers, so Mesa's WSI
 * treats it as a software device: it maps each image and hands the pixels to the window system.
 */

#include "rta_wsi.h"

#include "vk_device.h"
#include "vk_instance.h"
#include "wsi_common_entrypoints.h"

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL
get_proc_addr(VkPhysicalDevice physicalDevice, const char *name)
{
   VK_FROM_HANDLE(vk_physical_device, pdev, physicalDevice);

   return vk_instance_get_proc_addr_unchecked(pdev->instance, name);
}

VkResult
rta_wsi_init(struct rta_physical_device *pdev)
{
   const struct wsi_device_options options = {.sw_device = true};

   VkResult result = wsi_device_init(&pdev->wsi, rta_physical_device_to_handle(pdev), get_proc_addr,
                                     &pdev->vk.instance->alloc, -1, NULL, &options);
   if (result != VK_SUCCESS)
      return result;

   /* Every image is linear already, so there is no need to copy it to a buffer. */
   pdev->wsi.wants_linear = true;

   /* The WSI would import sizes that are not whole pages, and cannot cope with a refused pin. */
   pdev->wsi.has_import_memory_host = false;
   pdev->vk.wsi_device = &pdev->wsi;
   return VK_SUCCESS;
}

void
rta_wsi_finish(struct rta_physical_device *pdev)
{
   pdev->vk.wsi_device = NULL;
   wsi_device_finish(&pdev->wsi, &pdev->vk.instance->alloc);
}

/* An image whose presentation was refused never comes back, so a wait for one might never end. */
VKAPI_ATTR VkResult VKAPI_CALL
rta_AcquireNextImage2KHR(VkDevice device, const VkAcquireNextImageInfoKHR *pAcquireInfo,
                         uint32_t *pImageIndex)
{
   VkResult result = vk_device_check_status(vk_device_from_handle(device));

   return result == VK_SUCCESS ? wsi_AcquireNextImage2KHR(device, pAcquireInfo, pImageIndex)
                               : result;
}
