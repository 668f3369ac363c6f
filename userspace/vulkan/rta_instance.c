/* SPDX-License-Identifier: MIT */

#include "rta_debug.h"
#include "rta_physical_device.h"
#include "vk_instance.h"
#include "wsi_common.h"

static const struct vk_instance_extension_table instance_extensions = {
   .KHR_device_group_creation = true,
   .KHR_external_fence_capabilities = true,
   .KHR_external_memory_capabilities = true,
   .KHR_external_semaphore_capabilities = true,
   .KHR_get_physical_device_properties2 = true,
   .KHR_get_surface_capabilities2 = true,
   .KHR_surface = true,
   .KHR_wayland_surface = true,
   .KHR_xcb_surface = true,
   .KHR_xlib_surface = true,
   .EXT_debug_report = true,
   .EXT_debug_utils = true,
   .EXT_headless_surface = true,
};

VKAPI_ATTR VkResult VKAPI_CALL
rta_EnumerateInstanceVersion(uint32_t *pApiVersion)
{
   *pApiVersion = RTA_API_VERSION;
   return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_EnumerateInstanceExtensionProperties(const char *pLayerName, uint32_t *pPropertyCount,
                                         VkExtensionProperties *pProperties)
{
   if (pLayerName != NULL)
      return VK_ERROR_LAYER_NOT_PRESENT;

   return vk_enumerate_instance_extension_properties(&instance_extensions, pPropertyCount,
                                                     pProperties);
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_EnumerateInstanceLayerProperties(uint32_t *pPropertyCount, VkLayerProperties *pProperties)
{
   *pPropertyCount = 0;
   return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_CreateInstance(const VkInstanceCreateInfo *pCreateInfo, const VkAllocationCallbacks *pAllocator,
                   VkInstance *pInstance)
{
   if (pAllocator == NULL)
      pAllocator = vk_default_allocator();

   struct vk_instance *instance =
      vk_alloc(pAllocator, sizeof(*instance), 8, VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
   if (instance == NULL)
      return VK_ERROR_OUT_OF_HOST_MEMORY;

   struct vk_instance_dispatch_table dispatch;
   vk_instance_dispatch_table_from_entrypoints(&dispatch, &rta_instance_entrypoints, true);
   vk_instance_dispatch_table_from_entrypoints(&dispatch, &wsi_instance_entrypoints, false);

   VkResult result =
      vk_instance_init(instance, &instance_extensions, &dispatch, pCreateInfo, pAllocator);
   if (result != VK_SUCCESS) {
      vk_free(pAllocator, instance);
      return result;
   }

   instance->physical_devices.enumerate = rta_enumerate_physical_devices;
   instance->physical_devices.destroy = rta_physical_device_destroy;

   /* So that RTACCEL_DEBUG=help answers in any program. */
   rta_debug(RTA_DEBUG_NIR);

   *pInstance = vk_instance_to_handle(instance);
   return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL
rta_DestroyInstance(VkInstance _instance, const VkAllocationCallbacks *pAllocator)
{
   VK_FROM_HANDLE(vk_instance, instance, _instance);

   if (instance == NULL)
      return;

   vk_instance_finish(instance);
   vk_free(&instance->alloc, instance);
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL
rta_GetInstanceProcAddr(VkInstance _instance, const char *pName)
{
   VK_FROM_HANDLE(vk_instance, instance, _instance);

   return vk_instance_get_proc_addr(instance, &rta_instance_entrypoints, pName);
}

PUBLIC VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL
vk_icdGetInstanceProcAddr(VkInstance instance, const char *pName)
{
   return rta_GetInstanceProcAddr(instance, pName);
}
