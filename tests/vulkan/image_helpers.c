/* SPDX-License-Identifier: MIT */

#include "image_helpers.h"

#include <math.h>

#define GENERAL     VK_IMAGE_LAYOUT_GENERAL
#define SOURCE      VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL
#define DESTINATION VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL

static uint32_t
or_one(uint32_t value)
{
   return value ? value : 1;
}

VkImageSubresourceRange
image_range(const struct test_image *image)
{
   return (VkImageSubresourceRange){image->aspect, 0, image->info.mipLevels, 0,
                                    image->info.arrayLayers};
}

void
image_transition(VkCommandBuffer cmd, const struct test_image *image, VkImageLayout from,
                 VkImageLayout to)
{
   const VkImageMemoryBarrier barrier = {
      .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
      .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
      .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
      .oldLayout = from,
      .newLayout = to,
      .image = image->handle,
      .subresourceRange = image_range(image),
   };

   vkCmdPipelineBarrier(cmd, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                        0, 0, NULL, 0, NULL, 1, &barrier);
}

static VkImageAspectFlags
aspects_of(VkFormat format)
{
   switch (format) {
   case VK_FORMAT_D16_UNORM:
   case VK_FORMAT_D32_SFLOAT:
      return VK_IMAGE_ASPECT_DEPTH_BIT;
   case VK_FORMAT_D24_UNORM_S8_UINT:
   case VK_FORMAT_D32_SFLOAT_S8_UINT:
      return VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT;
   default:
      return VK_IMAGE_ASPECT_COLOR_BIT;
   }
}

struct test_image
image_create(struct rta_gpu *gpu, VkImageCreateInfo info)
{
   VkMemoryRequirements needs;

   info.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO;
   info.imageType = info.extent.depth ? VK_IMAGE_TYPE_3D : VK_IMAGE_TYPE_2D;
   info.extent.depth = or_one(info.extent.depth);
   info.mipLevels = or_one(info.mipLevels);
   info.arrayLayers = or_one(info.arrayLayers);
   info.samples = or_one(info.samples);
   info.usage |= VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;

   struct test_image image = {.info = info, .aspect = aspects_of(info.format)};
   RTA_VK(vkCreateImage(gpu->device, &info, gpu->allocator, &image.handle));
   RTA_OWN(gpu, IMAGE, image.handle);
   vkGetImageMemoryRequirements(gpu->device, image.handle, &needs);

   const VkMemoryAllocateInfo allocation = {
      .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
      .allocationSize = needs.size,
      .memoryTypeIndex = rta_memory_type(gpu, RTA_MEMORY_VRAM, needs.memoryTypeBits),
   };
   RTA_VK(vkAllocateMemory(gpu->device, &allocation, gpu->allocator, &image.memory));
   RTA_OWN(gpu, DEVICE_MEMORY, image.memory);
   RTA_VK(vkBindImageMemory(gpu->device, image.handle, image.memory, 0));

   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   image_transition(cmd, &image, VK_IMAGE_LAYOUT_UNDEFINED, GENERAL);
   rta_cmd_submit(gpu, cmd);
   return image;
}

VkImageView
image_view(struct rta_gpu *gpu, const struct test_image *image, VkImageViewCreateInfo info)
{
   VkImageView view;

   info.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO;
   info.image = image->handle;
   info.format = info.format ? info.format : image->info.format;
   if (!info.subresourceRange.aspectMask)
      info.subresourceRange = image_range(image);

   RTA_VK(vkCreateImageView(gpu->device, &info, gpu->allocator, &view));
   RTA_OWN(gpu, IMAGE_VIEW, view);
   return view;
}

static VkBufferImageCopy
whole_level(const struct test_image *image, uint32_t level)
{
   const VkExtent3D *extent = &image->info.extent;

   return (VkBufferImageCopy){
      .imageSubresource = {image->aspect, level, 0, image->info.arrayLayers},
      .imageExtent = {or_one(extent->width >> level), or_one(extent->height >> level),
                      or_one(extent->depth >> level)},
   };
}

void
image_write(struct rta_gpu *gpu, const struct test_image *image, VkBufferImageCopy region,
            const void *data, size_t size)
{
   const struct rta_mapped_buffer *buffer = rta_buffer_upload(gpu, RTA_MEMORY_SYSTEM, data, size);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   image_transition(cmd, image, GENERAL, DESTINATION);
   vkCmdCopyBufferToImage(cmd, buffer->handle, image->handle, DESTINATION, 1, &region);
   image_transition(cmd, image, DESTINATION, GENERAL);
   rta_cmd_submit(gpu, cmd);
}

void
image_copy(struct rta_gpu *gpu, const struct test_image *src, const struct test_image *dst,
           VkImageCopy region)
{
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   image_transition(cmd, src, GENERAL, SOURCE);
   image_transition(cmd, dst, GENERAL, DESTINATION);
   vkCmdCopyImage(cmd, src->handle, SOURCE, dst->handle, DESTINATION, 1, &region);
   image_transition(cmd, src, SOURCE, GENERAL);
   image_transition(cmd, dst, DESTINATION, GENERAL);
   rta_cmd_submit(gpu, cmd);
}

void
image_upload(struct rta_gpu *gpu, const struct test_image *image, uint32_t level, const void *data,
             size_t size)
{
   image_write(gpu, image, whole_level(image, level), data, size);
}

void *
image_download(struct rta_gpu *gpu, const struct test_image *image, uint32_t level, size_t size)
{
   const struct rta_mapped_buffer *buffer = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, size);
   const VkBufferImageCopy region = whole_level(image, level);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   memset(buffer->map, 0, size);
   image_transition(cmd, image, GENERAL, SOURCE);
   vkCmdCopyImageToBuffer(cmd, image->handle, SOURCE, buffer->handle, 1, &region);
   image_transition(cmd, image, SOURCE, GENERAL);
   rta_cmd_submit(gpu, cmd);
   return buffer->map;
}

void
image_clear(struct rta_gpu *gpu, const struct test_image *image, VkClearColorValue color,
            VkImageSubresourceRange range)
{
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   vkCmdClearColorImage(cmd, image->handle, GENERAL, &color, 1, &range);
   rta_cmd_submit(gpu, cmd);
}

VkSampler
sampler_create(struct rta_gpu *gpu, VkSamplerCreateInfo info)
{
   VkSampler sampler;

   info.sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO;
   if (info.maxLod == 0)
      info.maxLod = VK_LOD_CLAMP_NONE;

   RTA_VK(vkCreateSampler(gpu->device, &info, gpu->allocator, &sampler));
   RTA_OWN(gpu, SAMPLER, sampler);
   return sampler;
}

static VkDescriptorSet
create_set(struct rta_gpu *gpu, const struct probe_target *target, VkPipelineLayout *layout)
{
   const VkDescriptorSetLayoutBinding bindings[] = {
      {0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_COMPUTE_BIT},
      {1, target->type, target->count, VK_SHADER_STAGE_COMPUTE_BIT},
      {2, VK_DESCRIPTOR_TYPE_SAMPLER, 1, VK_SHADER_STAGE_COMPUTE_BIT, &target->immutable},
   };
   const VkDescriptorPoolSize sizes[] = {{VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1},
                                         {target->type, target->count},
                                         {VK_DESCRIPTOR_TYPE_SAMPLER, 1}};
   const uint32_t count = target->immutable ? 3 : 2;
   const VkDescriptorSetLayoutCreateInfo set_info = {
      VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, NULL, 0, count, bindings};
   const VkDescriptorPoolCreateInfo pool_info = {
      VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, NULL, 0, 1, count, sizes};
   VkDescriptorSetLayout set_layout;
   VkDescriptorPool pool;
   VkDescriptorSet set;

   RTA_VK(vkCreateDescriptorSetLayout(gpu->device, &set_info, gpu->allocator, &set_layout));
   RTA_OWN(gpu, DESCRIPTOR_SET_LAYOUT, set_layout);
   RTA_VK(vkCreateDescriptorPool(gpu->device, &pool_info, gpu->allocator, &pool));
   RTA_OWN(gpu, DESCRIPTOR_POOL, pool);

   const VkPipelineLayoutCreateInfo layout_info = {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                                                   NULL, 0, 1, &set_layout};
   const VkDescriptorSetAllocateInfo allocation = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
                                                   NULL, pool, 1, &set_layout};
   RTA_VK(vkCreatePipelineLayout(gpu->device, &layout_info, gpu->allocator, layout));
   RTA_OWN(gpu, PIPELINE_LAYOUT, *layout);
   RTA_VK(vkAllocateDescriptorSets(gpu->device, &allocation, &set));
   return set;
}

void
probe_run(struct rta_gpu *gpu, struct rta_spirv code, struct probe_target target,
          struct probe *probes, uint32_t count)
{
   const uint64_t mark = rta_gpu_mark(gpu);
   const size_t size = count * sizeof(*probes);
   const struct rta_mapped_buffer *buffer = rta_buffer_upload(gpu, RTA_MEMORY_SYSTEM, probes, size);
   const VkDescriptorBufferInfo range = {buffer->handle, 0, size};
   VkPipelineLayout layout;

   target.count = or_one(target.count);
   VkDescriptorSet set = create_set(gpu, &target, &layout);
   const VkWriteDescriptorSet writes[] = {
      {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, NULL, set, 0, 0, 1,
       VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, .pBufferInfo = &range},
      {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, NULL, set, 1, 0, target.count, target.type,
       target.images, NULL, target.buffer},
   };
   vkUpdateDescriptorSets(gpu->device, 2, writes, 0, NULL);

   const struct rta_pipeline *pipeline = rta_compute_pipeline_with(gpu, code, layout, NULL);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   vkCmdBindPipeline(cmd, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline->handle);
   vkCmdBindDescriptorSets(cmd, VK_PIPELINE_BIND_POINT_COMPUTE, layout, 0, 1, &set, 0, NULL);
   vkCmdDispatch(cmd, (count + 63) / 64, 1, 1);
   rta_cmd_submit(gpu, cmd);

   memcpy(probes, buffer->map, size);
   rta_gpu_release_since(gpu, mark);
}

void
probe_check(struct rta_gpu *gpu, struct rta_spirv code, struct probe_target target,
            const struct probe *probes, uint32_t count, float tolerance)
{
   struct probe *actual = rta_gpu_alloc(gpu, count, sizeof(*actual));

   for (uint32_t i = 0; i < count; i++) {
      actual[i] = probes[i];
      for (unsigned c = 0; c < 4; c++)
         actual[i].result[c] = NAN;
   }
   probe_run(gpu, code, target, actual, count);

   for (uint32_t i = 0; i < count; i++) {
      for (unsigned c = 0; c < 4; c++) {
         if (!(fabsf(actual[i].result[c] - probes[i].result[c]) <= tolerance))
            fail_msg("probe %u gives %g in channel %u, not %g", i, actual[i].result[c], c,
                     probes[i].result[c]);
      }
   }
}
