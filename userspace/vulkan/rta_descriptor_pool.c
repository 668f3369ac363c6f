/* SPDX-License-Identifier: MIT */

#include "rta_descriptor_set.h"
#include "rta_device.h"

struct rta_descriptor_pool {
   struct vk_object_base base;
   VkAllocationCallbacks alloc;
   struct rta_block memory;
   struct rta_ranges free; /* in device addresses */
   struct list_head sets;
   uint32_t sets_left;
};

VK_DEFINE_NONDISP_HANDLE_CASTS(rta_descriptor_pool, base, VkDescriptorPool,
                               VK_OBJECT_TYPE_DESCRIPTOR_POOL)

static uint64_t
pool_size(const VkDescriptorPoolCreateInfo *info)
{
   const VkDescriptorPoolInlineUniformBlockCreateInfo *inline_blocks =
      vk_find_struct_const(info->pNext, DESCRIPTOR_POOL_INLINE_UNIFORM_BLOCK_CREATE_INFO);
   uint64_t size = 0;

   for (uint32_t i = 0; i < info->poolSizeCount; i++)
      size += rta_binding_size(info->pPoolSizes[i].type, info->pPoolSizes[i].descriptorCount);

   /* Each block has a descriptor of its own, and may need padding. */
   if (inline_blocks != NULL) {
      size += inline_blocks->maxInlineUniformBlockBindings *
              rta_binding_size(VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK, 1);
   }

   return size;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_CreateDescriptorPool(VkDevice device, const VkDescriptorPoolCreateInfo *pCreateInfo,
                         const VkAllocationCallbacks *pAllocator, VkDescriptorPool *pDescriptorPool)
{
   VK_FROM_HANDLE(rta_device, dev, device);

   struct rta_descriptor_pool *pool =
      vk_object_zalloc(&dev->vk, pAllocator, sizeof(*pool), VK_OBJECT_TYPE_DESCRIPTOR_POOL);
   if (pool == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   VkResult result = rta_block_alloc(dev, pool_size(pCreateInfo), &pool->memory);
   if (result != VK_SUCCESS) {
      vk_object_free(&dev->vk, pAllocator, pool);
      return result;
   }

   pool->alloc = pAllocator != NULL ? *pAllocator : dev->vk.alloc;
   pool->sets_left = pCreateInfo->maxSets;
   rta_ranges_give(&pool->free, pool->memory.address, pool->memory.size);
   list_inithead(&pool->sets);

   *pDescriptorPool = rta_descriptor_pool_to_handle(pool);
   return VK_SUCCESS;
}

static void
free_set(struct rta_descriptor_pool *pool, struct rta_descriptor_set *set)
{
   struct vk_device *dev = pool->base.device;

   if (set->size > 0)
      rta_ranges_give(&pool->free, set->address, set->size);
   pool->sets_left++;
   list_del(&set->link);
   vk_descriptor_set_layout_unref(dev,
                                  (struct vk_descriptor_set_layout *)&set->descriptors.layout->vk);
   vk_object_free(dev, &pool->alloc, set);
}

static VkResult
allocate_set(struct rta_descriptor_pool *pool, struct rta_descriptor_set_layout *layout,
             uint32_t variable_count, VkDescriptorSet *out)
{
   struct vk_device *dev = pool->base.device;
   const uint64_t size = rta_set_size(layout, variable_count);

   /* Applications size their pools by meeting these errors, so they are not logged. */
   if (pool->sets_left == 0 || size > pool->free.free_size)
      return VK_ERROR_OUT_OF_POOL_MEMORY;

   struct rta_descriptor_set *set = vk_object_zalloc(
      dev, &pool->alloc, sizeof(*set) + layout->dynamic_count * sizeof(set->dynamic[0]),
      VK_OBJECT_TYPE_DESCRIPTOR_SET);
   if (set == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   if (size > 0) {
      set->address = rta_ranges_take(&pool->free, size, RTA_DESCRIPTOR_ALIGNMENT, RTA_RANGES_HIGH);
      if (set->address == 0) {
         vk_object_free(dev, &pool->alloc, set);
         return VK_ERROR_FRAGMENTED_POOL;
      }
      set->size = size;
      set->descriptors.memory = (uint8_t *)pool->memory.map + (set->address - pool->memory.address);
   }

   vk_descriptor_set_layout_ref(&layout->vk);
   set->descriptors.layout = layout;
   set->descriptors.dynamic = set->dynamic;
   rta_descriptor_set_clear(set, variable_count);

   pool->sets_left--;
   list_addtail(&set->link, &pool->sets);
   *out = rta_descriptor_set_to_handle(set);
   return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_AllocateDescriptorSets(VkDevice device, const VkDescriptorSetAllocateInfo *pAllocateInfo,
                           VkDescriptorSet *pDescriptorSets)
{
   VK_FROM_HANDLE(rta_descriptor_pool, pool, pAllocateInfo->descriptorPool);
   const VkDescriptorSetVariableDescriptorCountAllocateInfo *variable = vk_find_struct_const(
      pAllocateInfo->pNext, DESCRIPTOR_SET_VARIABLE_DESCRIPTOR_COUNT_ALLOCATE_INFO);
   const bool has_counts = variable != NULL && variable->descriptorSetCount > 0;

   for (uint32_t i = 0; i < pAllocateInfo->descriptorSetCount; i++) {
      VK_FROM_HANDLE(rta_descriptor_set_layout, layout, pAllocateInfo->pSetLayouts[i]);

      VkResult result = allocate_set(pool, layout, has_counts ? variable->pDescriptorCounts[i] : 0,
                                     &pDescriptorSets[i]);
      if (result != VK_SUCCESS) {
         rta_FreeDescriptorSets(device, pAllocateInfo->descriptorPool, i, pDescriptorSets);
         for (uint32_t j = 0; j < pAllocateInfo->descriptorSetCount; j++)
            pDescriptorSets[j] = VK_NULL_HANDLE;
         return result;
      }
   }

   return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_FreeDescriptorSets(VkDevice device, VkDescriptorPool descriptorPool,
                       uint32_t descriptorSetCount, const VkDescriptorSet *pDescriptorSets)
{
   VK_FROM_HANDLE(rta_descriptor_pool, pool, descriptorPool);

   for (uint32_t i = 0; i < descriptorSetCount; i++) {
      VK_FROM_HANDLE(rta_descriptor_set, set, pDescriptorSets[i]);

      if (set != NULL)
         free_set(pool, set);
   }

   return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_ResetDescriptorPool(VkDevice device, VkDescriptorPool descriptorPool,
                        VkDescriptorPoolResetFlags flags)
{
   VK_FROM_HANDLE(rta_descriptor_pool, pool, descriptorPool);

   list_for_each_entry_safe(struct rta_descriptor_set, set, &pool->sets, link)
      free_set(pool, set);

   return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL
rta_DestroyDescriptorPool(VkDevice device, VkDescriptorPool descriptorPool,
                          const VkAllocationCallbacks *pAllocator)
{
   VK_FROM_HANDLE(rta_device, dev, device);
   VK_FROM_HANDLE(rta_descriptor_pool, pool, descriptorPool);

   if (pool == NULL)
      return;

   rta_ResetDescriptorPool(device, descriptorPool, 0);
   rta_ranges_finish(&pool->free);
   rta_block_free(dev, &pool->memory);
   vk_object_free(&dev->vk, pAllocator, pool);
}
