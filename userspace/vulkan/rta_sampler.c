/* SPDX-License-Identifier: MIT */

#include "rta_sampler.h"

#include "rta_device.h"

static_assert((int)VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT == RTA_WRAP_MIRRORED_REPEAT &&
                 (int)VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE == RTA_WRAP_EDGE &&
                 (int)VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER == RTA_WRAP_BORDER &&
                 (int)VK_SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE == RTA_WRAP_MIRRORED_EDGE,
              "the card numbers address modes as Vulkan does");
static_assert(VK_COMPARE_OP_LESS_OR_EQUAL == (RTA_COMPARE_LESS | RTA_COMPARE_EQUAL) &&
                 VK_COMPARE_OP_GREATER_OR_EQUAL == (RTA_COMPARE_GREATER | RTA_COMPARE_EQUAL),
              "a VkCompareOp is a mask of relations");
static_assert((int)VK_SAMPLER_REDUCTION_MODE_MIN == RTA_REDUCTION_MIN &&
                 (int)VK_SAMPLER_REDUCTION_MODE_MAX == RTA_REDUCTION_MAX,
              "the card numbers reduction modes as Vulkan does");

static struct rta_sampler_descriptor
describe(const VkSamplerCreateInfo *info, const struct vk_sampler *sampler)
{
   struct rta_sampler_descriptor descriptor = {
      .lod_bias = fui(info->mipLodBias),
      .min_lod = fui(info->minLod),
      .max_lod = fui(info->maxLod),
      .wrap = {info->addressModeU, info->addressModeV, info->addressModeW},
      .flags = (info->magFilter == VK_FILTER_LINEAR ? RTA_SAMPLER_MAG_LINEAR : 0) |
               (info->minFilter == VK_FILTER_LINEAR ? RTA_SAMPLER_MIN_LINEAR : 0) |
               (info->mipmapMode == VK_SAMPLER_MIPMAP_MODE_LINEAR ? RTA_SAMPLER_MIP_LINEAR : 0) |
               (info->unnormalizedCoordinates ? RTA_SAMPLER_UNNORMALIZED : 0),
      .compare = info->compareEnable ? info->compareOp : 0,
      .anisotropy =
         info->anisotropyEnable ? (uint8_t)CLAMP(info->maxAnisotropy, 1, RTA_MAX_ANISOTROPY) : 0,
      .reduction = sampler->reduction_mode,
   };

   memcpy(descriptor.border, &sampler->border_color_value, sizeof(descriptor.border));
   return descriptor;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_CreateSampler(VkDevice device, const VkSamplerCreateInfo *pCreateInfo,
                  const VkAllocationCallbacks *pAllocator, VkSampler *pSampler)
{
   VK_FROM_HANDLE(rta_device, dev, device);
   VkSamplerCreateInfo info = *pCreateInfo;

   /* Without a border the colour may be anything, but the runtime would look at it. */
   if (info.addressModeU != VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER &&
       info.addressModeV != VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER &&
       info.addressModeW != VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER)
      info.borderColor = VK_BORDER_COLOR_FLOAT_TRANSPARENT_BLACK;

   struct rta_sampler *sampler = vk_sampler_create(&dev->vk, &info, pAllocator, sizeof(*sampler));
   if (sampler == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   sampler->descriptor = describe(&info, &sampler->vk);
   *pSampler = rta_sampler_to_handle(sampler);
   return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL
rta_DestroySampler(VkDevice device, VkSampler _sampler, const VkAllocationCallbacks *pAllocator)
{
   VK_FROM_HANDLE(rta_device, dev, device);
   VK_FROM_HANDLE(rta_sampler, sampler, _sampler);

   if (sampler != NULL)
      vk_sampler_destroy(&dev->vk, pAllocator, &sampler->vk);
}
