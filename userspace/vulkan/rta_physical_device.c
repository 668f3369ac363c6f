/* SPDX-License-Identifier: MIT */

#include "rta_physical_device.h"

#include <xf86drm.h>

#include "rta_debug.h"
#include "rta_sync.h"
#include "rta_wsi.h"
#include "vk_instance.h"

/* As many as libdrm reports. */
#define MAX_DRM_DEVICES 256

/* Some programs skip every device of the type CPU, which is what the embedded card is. */
static VkResult
override_device_type(struct rta_physical_device *pdev)
{
   const char *type = os_get_option("RTACCEL_DEVICE_TYPE");

   if (type == NULL || type[0] == '\0')
      return VK_SUCCESS;

   if (strcmp(type, "discrete") != 0) {
      rta_report(pdev->vk.instance, "RTACCEL_DEVICE_TYPE is \"%s\"; it must be discrete or unset",
                 type);
      return VK_ERROR_INITIALIZATION_FAILED;
   }

   pdev->vk.properties.deviceType = VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU;
   return VK_SUCCESS;
}

/* Takes the card over, also on failure. */
static VkResult
add_physical_device(struct vk_instance *instance, struct rta_kmd_card *card)
{
   VkResult result = VK_ERROR_OUT_OF_HOST_MEMORY;

   struct rta_physical_device *pdev =
      vk_zalloc(&instance->alloc, sizeof(*pdev), 8, VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
   if (pdev == NULL)
      goto fail_card;

   struct vk_physical_device_dispatch_table dispatch;
   vk_physical_device_dispatch_table_from_entrypoints(&dispatch, &rta_physical_device_entrypoints,
                                                      true);
   vk_physical_device_dispatch_table_from_entrypoints(&dispatch, &wsi_physical_device_entrypoints,
                                                      false);

   result = vk_physical_device_init(&pdev->vk, instance, NULL, NULL, NULL, &dispatch);
   if (result != VK_SUCCESS)
      goto fail_alloc;

   pdev->card = card;
   rta_sync_type_init(pdev);
   rta_get_extensions(card, &pdev->vk.supported_extensions);
   rta_get_features(&pdev->vk.supported_features);
   result = rta_get_properties(card, &pdev->vk.properties);
   if (result == VK_SUCCESS)
      result = override_device_type(pdev);
   if (result == VK_SUCCESS)
      result = rta_wsi_init(pdev);
   if (result != VK_SUCCESS)
      goto fail_init;

   list_addtail(&pdev->vk.link, &instance->physical_devices.list);
   return VK_SUCCESS;

fail_init:
   vk_physical_device_finish(&pdev->vk);
fail_alloc:
   vk_free(&instance->alloc, pdev);
fail_card:
   rta_kmd_close(card);
   return vk_error(instance, result);
}

void
rta_physical_device_destroy(struct vk_physical_device *vk_pdev)
{
   struct rta_physical_device *pdev = container_of(vk_pdev, struct rta_physical_device, vk);

   rta_wsi_finish(pdev);
   rta_kmd_close(pdev->card);
   vk_physical_device_finish(&pdev->vk);
   vk_free(&pdev->vk.instance->alloc, pdev);
}

static VkResult
add_pci_cards(struct vk_instance *instance)
{
   drmDevicePtr devices[MAX_DRM_DEVICES];
   const int count = drmGetDevices2(0, devices, ARRAY_SIZE(devices));
   VkResult result = VK_SUCCESS;

   for (int i = 0; i < count && result == VK_SUCCESS; i++) {
      struct rta_kmd_card *card;

      result = rta_kmd_open_pci(devices[i], &card);
      if (result == VK_SUCCESS)
         result = add_physical_device(instance, card);
      else if (result == VK_ERROR_INCOMPATIBLE_DRIVER)
         result = VK_SUCCESS;
   }

   if (count > 0)
      drmFreeDevices(devices, count);
   return result;
}

static VkResult
add_embedded_card(struct vk_instance *instance)
{
   struct rta_kmd_card *card;

   VkResult result = rta_kmd_open_embedded(&card);
   if (result != VK_SUCCESS)
      return result;

   return add_physical_device(instance, card);
}

static VkResult
add_chosen_cards(struct vk_instance *instance)
{
   const char *choice = os_get_option("RTACCEL_DEVICE");
   const bool forced = choice != NULL && choice[0] != '\0';

   if (forced && strcmp(choice, "embedded") == 0)
      return add_embedded_card(instance);

   if (forced && strcmp(choice, "pci") != 0) {
      rta_report(instance, "RTACCEL_DEVICE is \"%s\"; it must be pci or embedded", choice);
      return VK_ERROR_INITIALIZATION_FAILED;
   }

   VkResult result = add_pci_cards(instance);
   if (result != VK_SUCCESS || !list_is_empty(&instance->physical_devices.list))
      return result;

   if (forced) {
      rta_report(instance, "RTACCEL_DEVICE is pci, but no card's render node can be opened");
      return VK_ERROR_INITIALIZATION_FAILED;
   }

   return add_embedded_card(instance);
}

VkResult
rta_enumerate_physical_devices(struct vk_instance *instance)
{
   VkResult result = add_chosen_cards(instance);

   /* The runtime enumerates again after a failure. */
   if (result != VK_SUCCESS) {
      list_for_each_entry_safe(struct vk_physical_device, pdev, &instance->physical_devices.list,
                               link) {
         list_del(&pdev->link);
         rta_physical_device_destroy(pdev);
      }
   }

   return result;
}

VKAPI_ATTR void VKAPI_CALL
rta_GetPhysicalDeviceQueueFamilyProperties2(VkPhysicalDevice physicalDevice,
                                            uint32_t *pQueueFamilyPropertyCount,
                                            VkQueueFamilyProperties2 *pQueueFamilyProperties)
{
   VK_OUTARRAY_MAKE_TYPED(VkQueueFamilyProperties2, out, pQueueFamilyProperties,
                          pQueueFamilyPropertyCount);

   for (uint32_t i = 0; i < RTA_QUEUE_FAMILIES; i++) {
      const VkQueueFamilyProperties properties = {
         .queueFlags = VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT | VK_QUEUE_SPARSE_BINDING_BIT |
                       (i == 0 ? VK_QUEUE_GRAPHICS_BIT : 0),
         .queueCount = RTA_QUEUES_PER_FAMILY,
         .timestampValidBits = 64,
         .minImageTransferGranularity = {1, 1, 1},
      };

      vk_outarray_append_typed(VkQueueFamilyProperties2, &out, family)
         family->queueFamilyProperties = properties;
   }
}

static void
get_memory_budget(struct rta_physical_device *pdev, VkPhysicalDeviceMemoryBudgetPropertiesEXT *out)
{
   memset(out->heapBudget, 0, sizeof(out->heapBudget));
   memset(out->heapUsage, 0, sizeof(out->heapUsage));

   for (enum rta_heap heap = 0; heap < RTA_HEAP_COUNT; heap++) {
      const uint64_t used = p_atomic_read(&pdev->heap_used[heap]);
      const uint64_t budget = used + rta_kmd_heap_free(pdev->card, heap);

      /* The specification forbids a budget of zero. */
      out->heapUsage[heap] = used;
      out->heapBudget[heap] = CLAMP(budget, 1, pdev->card->heap_size[heap]);
   }
}

VKAPI_ATTR void VKAPI_CALL
rta_GetPhysicalDeviceMemoryProperties2(VkPhysicalDevice physicalDevice,
                                       VkPhysicalDeviceMemoryProperties2 *pMemoryProperties)
{
   VK_FROM_HANDLE(rta_physical_device, pdev, physicalDevice);
   const uint64_t *heap_size = pdev->card->heap_size;
   const VkMemoryPropertyFlags mappable =
      VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;

   pMemoryProperties->memoryProperties = (VkPhysicalDeviceMemoryProperties){
      .memoryTypeCount = RTA_HEAP_COUNT,
      .memoryTypes[RTA_HEAP_VRAM] = {mappable | VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT, RTA_HEAP_VRAM},
      .memoryTypes[RTA_HEAP_SYSTEM] = {mappable | VK_MEMORY_PROPERTY_HOST_CACHED_BIT,
                                       RTA_HEAP_SYSTEM},
      .memoryHeapCount = RTA_HEAP_COUNT,
      .memoryHeaps[RTA_HEAP_VRAM] = {heap_size[RTA_HEAP_VRAM], VK_MEMORY_HEAP_DEVICE_LOCAL_BIT},
      .memoryHeaps[RTA_HEAP_SYSTEM] = {heap_size[RTA_HEAP_SYSTEM], 0},
   };

   VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget =
      vk_find_struct(pMemoryProperties->pNext, PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT);
   if (budget != NULL)
      get_memory_budget(pdev, budget);
}

VkExternalMemoryProperties
rta_external_memory_properties(const struct rta_physical_device *pdev,
                               VkExternalMemoryHandleTypeFlagBits type)
{
   /* An opaque file descriptor is a dma-buf too. */
   const VkExternalMemoryHandleTypeFlags types =
      VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT | VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT;

   if (type == VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT &&
       pdev->card->host_page_size != 0) {
      return (VkExternalMemoryProperties){
         .externalMemoryFeatures = VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT,
         .compatibleHandleTypes = type,
      };
   }

   if (!pdev->card->can_share || !(type & types))
      return (VkExternalMemoryProperties){.compatibleHandleTypes = type};

   return (VkExternalMemoryProperties){
      .externalMemoryFeatures =
         VK_EXTERNAL_MEMORY_FEATURE_EXPORTABLE_BIT | VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT,
      .exportFromImportedHandleTypes = types,
      .compatibleHandleTypes = types,
   };
}

VKAPI_ATTR void VKAPI_CALL
rta_GetPhysicalDeviceExternalBufferProperties(
   VkPhysicalDevice physicalDevice, const VkPhysicalDeviceExternalBufferInfo *pExternalBufferInfo,
   VkExternalBufferProperties *pExternalBufferProperties)
{
   VK_FROM_HANDLE(rta_physical_device, pdev, physicalDevice);

   pExternalBufferProperties->externalMemoryProperties =
      rta_external_memory_properties(pdev, pExternalBufferInfo->handleType);
}
