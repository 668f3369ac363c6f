/* SPDX-License-Identifier: MIT */

/*
 * The list of what a gpu owns. An object's parts are made before it, so releasing the newest first
 * lets each destructor release its own parts.
 */

#include <stdalign.h>
#include <stdlib.h>

#include "gpu.h"

struct rta_owned {
   struct rta_owned *older, *newer;
   uint64_t serial;
   void (*destroy)(struct rta_gpu *gpu, void *object);
   alignas(max_align_t) char object[];
};

struct owned_handle {
   VkObjectType type;
   uint64_t handle;
};

void *
rta_gpu_object(struct rta_gpu *gpu, size_t size, void (*destroy)(struct rta_gpu *gpu, void *object))
{
   struct rta_owned *owned = rta_alloc(1, sizeof(*owned) + size);

   owned->older = gpu->newest;
   owned->serial = ++gpu->serial;
   owned->destroy = destroy;
   if (gpu->newest)
      gpu->newest->newer = owned;
   gpu->newest = owned;
   return owned->object;
}

void *
rta_gpu_alloc(struct rta_gpu *gpu, size_t count, size_t size)
{
   if (size && count > PTRDIFF_MAX / size)
      rta_fatal("out of memory");
   return rta_gpu_object(gpu, count * size, NULL);
}

void
rta_release(struct rta_gpu *gpu, void *object)
{
   if (!object)
      return;

   struct rta_owned *owned = (void *)((char *)object - offsetof(struct rta_owned, object));
   if (owned->older)
      owned->older->newer = owned->newer;
   if (gpu->newest == owned)
      gpu->newest = owned->older;
   else
      owned->newer->older = owned->older;
   if (owned->destroy)
      owned->destroy(gpu, object);
   free(owned);
}

uint64_t
rta_gpu_mark(const struct rta_gpu *gpu)
{
   return gpu->serial;
}

void
rta_gpu_release_between(struct rta_gpu *gpu, uint64_t first_mark, uint64_t last_mark)
{
   struct rta_owned **link = &gpu->newest;

   while (*link && (*link)->serial > last_mark)
      link = &(*link)->older;
   while (*link && (*link)->serial > first_mark)
      rta_release(gpu, (*link)->object);
}

void
rta_gpu_release_since(struct rta_gpu *gpu, uint64_t mark)
{
   rta_gpu_release_between(gpu, mark, gpu->serial);
}

static void
destroy_handle(struct rta_gpu *gpu, void *object)
{
   const struct owned_handle *owned = object;

#define DESTROY(type, Type, function)                                                              \
   case VK_OBJECT_TYPE_##type:                                                                     \
      function(gpu->device, (Vk##Type)owned->handle, NULL);                                        \
      break
   switch (owned->type) {
      DESTROY(ACCELERATION_STRUCTURE_KHR, AccelerationStructureKHR,
              gpu->DestroyAccelerationStructureKHR);
      DESTROY(BUFFER, Buffer, vkDestroyBuffer);
      DESTROY(BUFFER_VIEW, BufferView, vkDestroyBufferView);
      DESTROY(COMMAND_POOL, CommandPool, vkDestroyCommandPool);
      DESTROY(DEFERRED_OPERATION_KHR, DeferredOperationKHR, gpu->DestroyDeferredOperationKHR);
      DESTROY(DESCRIPTOR_POOL, DescriptorPool, vkDestroyDescriptorPool);
      DESTROY(DESCRIPTOR_SET_LAYOUT, DescriptorSetLayout, vkDestroyDescriptorSetLayout);
      DESTROY(DESCRIPTOR_UPDATE_TEMPLATE, DescriptorUpdateTemplate,
              vkDestroyDescriptorUpdateTemplate);
      DESTROY(DEVICE_MEMORY, DeviceMemory, vkFreeMemory);
      DESTROY(EVENT, Event, vkDestroyEvent);
      DESTROY(FENCE, Fence, vkDestroyFence);
      DESTROY(FRAMEBUFFER, Framebuffer, vkDestroyFramebuffer);
      DESTROY(IMAGE, Image, vkDestroyImage);
      DESTROY(IMAGE_VIEW, ImageView, vkDestroyImageView);
      DESTROY(PIPELINE, Pipeline, vkDestroyPipeline);
      DESTROY(PIPELINE_CACHE, PipelineCache, vkDestroyPipelineCache);
      DESTROY(PIPELINE_LAYOUT, PipelineLayout, vkDestroyPipelineLayout);
      DESTROY(QUERY_POOL, QueryPool, vkDestroyQueryPool);
      DESTROY(RENDER_PASS, RenderPass, vkDestroyRenderPass);
      DESTROY(SAMPLER, Sampler, vkDestroySampler);
      DESTROY(SEMAPHORE, Semaphore, vkDestroySemaphore);
      DESTROY(SHADER_MODULE, ShaderModule, vkDestroyShaderModule);
      DESTROY(SWAPCHAIN_KHR, SwapchainKHR, vkDestroySwapchainKHR);
   case VK_OBJECT_TYPE_COMMAND_BUFFER:
      vkFreeCommandBuffers(gpu->device, gpu->command_pool, 1,
                           &(VkCommandBuffer){(VkCommandBuffer)(uintptr_t)owned->handle});
      break;
   default:
      rta_fatal("cannot destroy a Vulkan object of type %d", owned->type);
   }
#undef DESTROY
}

void *
rta_gpu_own(struct rta_gpu *gpu, VkObjectType type, uint64_t handle)
{
   struct owned_handle *owned = rta_gpu_object(gpu, sizeof(*owned), destroy_handle);

   *owned = (struct owned_handle){type, handle};
   return owned;
}
