/* SPDX-License-Identifier: MIT */

/*
 * Pipeline caches are the runtime's, with a checksum after their data. The runtime stores NIR in
 * them and reads it back unchecked, so a damaged file would crash the application.
 */

#include "rta_pipeline_cache.h"

#include "rta_debug.h"
#include "util/crc32.h"
#include "util/set.h"
#include "vk_common_entrypoints.h"
#include "vk_pipeline_cache.h"

/* Code depends on the nullDescriptor feature, which the runtime leaves out of its keys. */
static uint32_t
checksum(const struct vk_device *dev, const void *data, size_t size)
{
   return util_hash_crc32(data, size) ^ dev->enabled_features.nullDescriptor;
}

static bool
is_intact(const struct vk_device *dev, const uint8_t *data, size_t size)
{
   uint32_t stored;

   if (size < sizeof(stored))
      return false;

   memcpy(&stored, data + size - sizeof(stored), sizeof(stored));
   return stored == checksum(dev, data, size - sizeof(stored));
}

/* A cache without its set finds nothing and keeps nothing. */
static void
remove_object_set(struct vk_pipeline_cache *cache)
{
   _mesa_set_destroy(cache->object_cache, NULL);
   cache->object_cache = NULL;
}

VkResult
rta_default_cache_init(struct rta_device *dev)
{
   const struct vk_pipeline_cache_create_info info = {.weak_ref = true};

   dev->vk.mem_cache = vk_pipeline_cache_create(&dev->vk, &info, NULL);
   if (dev->vk.mem_cache == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   if (rta_debug(RTA_DEBUG_NO_CACHE))
      remove_object_set(dev->vk.mem_cache);
   return VK_SUCCESS;
}

void
rta_default_cache_finish(struct rta_device *dev)
{
   /* The runtime would assert on the shaders of pipelines that the application never destroyed. */
   remove_object_set(dev->vk.mem_cache);
   vk_pipeline_cache_destroy(dev->vk.mem_cache, NULL);
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_CreatePipelineCache(VkDevice device, const VkPipelineCacheCreateInfo *pCreateInfo,
                        const VkAllocationCallbacks *pAllocator, VkPipelineCache *pPipelineCache)
{
   VK_FROM_HANDLE(vk_device, dev, device);
   const bool disabled = rta_debug(RTA_DEBUG_NO_CACHE);
   VkPipelineCacheCreateInfo info = *pCreateInfo;

   /* One command compiles the stages of a ray pipeline on many threads, which need the lock. */
   info.flags &= ~VK_PIPELINE_CACHE_CREATE_EXTERNALLY_SYNCHRONIZED_BIT;

   if (disabled || !is_intact(dev, info.pInitialData, info.initialDataSize))
      info.initialDataSize = 0;

   VkResult result = vk_common_CreatePipelineCache(device, &info, pAllocator, pPipelineCache);
   if (result == VK_SUCCESS && disabled)
      remove_object_set(vk_pipeline_cache_from_handle(*pPipelineCache));
   return result;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_GetPipelineCacheData(VkDevice device, VkPipelineCache pipelineCache, size_t *pDataSize,
                         void *pData)
{
   size_t size = pData != NULL && *pDataSize > sizeof(uint32_t) ? *pDataSize - sizeof(uint32_t) : 0;

   const VkResult result = vk_common_GetPipelineCacheData(device, pipelineCache, &size, pData);
   if (pData != NULL && size > 0) {
      const uint32_t sum = checksum(vk_device_from_handle(device), pData, size);

      memcpy((uint8_t *)pData + size, &sum, sizeof(sum));
   }

   *pDataSize = size > 0 ? size + sizeof(uint32_t) : 0;
   return result;
}
