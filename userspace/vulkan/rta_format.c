/* SPDX-License-Identifier: MIT */

/* What the card can do with each format. */

#include "rta_format.h"

#include "rta_acceleration_structure.h"
#include "rta_physical_device.h"
#include "vk_enum_defines.h"
#include "vk_format.h"

static enum rta_encoding
compressed_encoding(enum pipe_format format)
{
   switch (util_format_linear(format)) {
   case PIPE_FORMAT_DXT1_RGB:
      return RTA_ENCODING_BC1_RGB;
   case PIPE_FORMAT_DXT1_RGBA:
      return RTA_ENCODING_BC1_RGBA;
   case PIPE_FORMAT_DXT3_RGBA:
      return RTA_ENCODING_BC2;
   case PIPE_FORMAT_DXT5_RGBA:
      return RTA_ENCODING_BC3;
   case PIPE_FORMAT_RGTC1_UNORM:
      return RTA_ENCODING_BC4_UNORM;
   case PIPE_FORMAT_RGTC1_SNORM:
      return RTA_ENCODING_BC4_SNORM;
   case PIPE_FORMAT_RGTC2_UNORM:
      return RTA_ENCODING_BC5_UNORM;
   case PIPE_FORMAT_RGTC2_SNORM:
      return RTA_ENCODING_BC5_SNORM;
   case PIPE_FORMAT_BPTC_RGB_UFLOAT:
      return RTA_ENCODING_BC6H_UFLOAT;
   case PIPE_FORMAT_BPTC_RGB_FLOAT:
      return RTA_ENCODING_BC6H_SFLOAT;
   case PIPE_FORMAT_BPTC_RGBA_UNORM:
      return RTA_ENCODING_BC7;
   default:
      return RTA_ENCODING_COUNT;
   }
}

/* RTA_ENCODING_COUNT for what the card lacks, which is 64-bit channels. */
static enum rta_encoding
channel_encoding(const struct util_format_channel_description *channel)
{
   const bool is_signed = channel->type == UTIL_FORMAT_TYPE_SIGNED;

   if (channel->size > 32)
      return RTA_ENCODING_COUNT;
   if (channel->type == UTIL_FORMAT_TYPE_FLOAT)
      return RTA_ENCODING_FLOAT;
   if (channel->normalized)
      return is_signed ? RTA_ENCODING_SNORM : RTA_ENCODING_UNORM;
   return is_signed ? RTA_ENCODING_SINT : RTA_ENCODING_UINT;
}

static struct rta_format
describe(const struct util_format_description *desc)
{
   struct rta_format format = {
      .size = desc->block.bits / 8,
      .flags = desc->colorspace == UTIL_FORMAT_COLORSPACE_SRGB ? RTA_FORMAT_SRGB : 0,
   };
   const bool compressed = util_format_is_compressed(desc->format);

   for (unsigned c = 0; c < 4; c++) {
      if (desc->swizzle[c] > PIPE_SWIZZLE_W)
         continue;

      const struct util_format_channel_description *channel = &desc->channel[desc->swizzle[c]];
      format.shift[c] = compressed ? 0 : channel->shift;
      format.bits[c] = compressed ? 1 : channel->size;
   }

   /* Mesa does not describe the channels of the two packed float formats. */
   if (desc->format == PIPE_FORMAT_R11G11B10_FLOAT)
      return (struct rta_format){RTA_ENCODING_FLOAT, 4, 0, {0, 11, 22}, {11, 11, 10}};
   if (desc->format == PIPE_FORMAT_R9G9B9E5_FLOAT)
      return (struct rta_format){RTA_ENCODING_RGB9E5, 4, 0, {0, 9, 18}, {9, 9, 9}};

   format.encoding = compressed ? compressed_encoding(desc->format)
                                : channel_encoding(&desc->channel[desc->swizzle[0]]);
   return format.encoding == RTA_ENCODING_COUNT ? (struct rta_format){0} : format;
}

static bool
is_known(VkFormat format)
{
   const bool core = (format > VK_FORMAT_UNDEFINED && format <= VK_FORMAT_BC7_SRGB_BLOCK) ||
                     format == VK_FORMAT_A4R4G4B4_UNORM_PACK16 ||
                     format == VK_FORMAT_A4B4G4R4_UNORM_PACK16;

   return core && vk_format_to_pipe_format(format) != PIPE_FORMAT_NONE;
}

bool
rta_format_is_scaled(VkFormat format)
{
   return is_known(format) && util_format_is_scaled(vk_format_to_pipe_format(format)) &&
          vk_format_is_color(format);
}

struct rta_format
rta_vertex_format_from_vk(VkFormat format)
{
   if (!is_known(format) || vk_format_has_stencil(format))
      return (struct rta_format){0};

   return describe(vk_format_description(format));
}

struct rta_format
rta_format_from_vk(VkFormat format)
{
   return rta_format_is_scaled(format) ? (struct rta_format){0} : rta_vertex_format_from_vk(format);
}

struct rta_format
rta_aspect_format(VkFormat format, VkImageAspectFlags aspects)
{
   if (aspects == VK_IMAGE_ASPECT_STENCIL_BIT)
      return rta_format_from_vk(VK_FORMAT_R8_UINT);

   return rta_format_from_vk(vk_format_has_depth(format) ? vk_format_depth_only(format) : format);
}

static bool
is_plain_color(VkFormat format)
{
   return rta_format_from_vk(format).size > 0 && !vk_format_is_compressed(format) &&
          !vk_format_has_depth(format);
}

/* As on other cards, a pixel's size is a power of two. */
static bool
is_color_attachment(VkFormat format)
{
   const struct rta_format described = rta_format_from_vk(format);

   return is_plain_color(format) && util_is_power_of_two_nonzero(described.size) &&
          described.encoding != RTA_ENCODING_RGB9E5;
}

static VkFormatFeatureFlags2
storage_features(VkFormat format, VkFormatFeatureFlags2 storage, VkFormatFeatureFlags2 atomic)
{
   if (!is_plain_color(format))
      return 0;

   return storage | VK_FORMAT_FEATURE_2_STORAGE_READ_WITHOUT_FORMAT_BIT |
          VK_FORMAT_FEATURE_2_STORAGE_WRITE_WITHOUT_FORMAT_BIT |
          (format == VK_FORMAT_R32_UINT || format == VK_FORMAT_R32_SINT ? atomic : 0);
}

VkFormatFeatureFlags2
rta_image_features(VkFormat format)
{
   if (!is_known(format))
      return 0;

   const VkImageAspectFlags aspects = vk_format_aspects(format);
   const struct rta_format sampled = rta_aspect_format(format, aspects);
   const bool integers =
      sampled.encoding == RTA_ENCODING_UINT || sampled.encoding == RTA_ENCODING_SINT;

   if (sampled.size == 0)
      return 0;

   VkFormatFeatureFlags2 features =
      VK_FORMAT_FEATURE_2_SAMPLED_IMAGE_BIT | VK_FORMAT_FEATURE_2_BLIT_SRC_BIT |
      VK_FORMAT_FEATURE_2_TRANSFER_SRC_BIT | VK_FORMAT_FEATURE_2_TRANSFER_DST_BIT |
      storage_features(format, VK_FORMAT_FEATURE_2_STORAGE_IMAGE_BIT,
                       VK_FORMAT_FEATURE_2_STORAGE_IMAGE_ATOMIC_BIT);

   if (!integers) {
      features |= VK_FORMAT_FEATURE_2_SAMPLED_IMAGE_FILTER_LINEAR_BIT |
                  VK_FORMAT_FEATURE_2_SAMPLED_IMAGE_FILTER_MINMAX_BIT;
   }
   if (aspects & VK_IMAGE_ASPECT_DEPTH_BIT)
      features |= VK_FORMAT_FEATURE_2_SAMPLED_IMAGE_DEPTH_COMPARISON_BIT;
   if (aspects != VK_IMAGE_ASPECT_COLOR_BIT)
      features |=
         VK_FORMAT_FEATURE_2_DEPTH_STENCIL_ATTACHMENT_BIT | VK_FORMAT_FEATURE_2_BLIT_DST_BIT;
   if (is_color_attachment(format)) {
      features |= VK_FORMAT_FEATURE_2_COLOR_ATTACHMENT_BIT | VK_FORMAT_FEATURE_2_BLIT_DST_BIT |
                  (integers ? 0 : VK_FORMAT_FEATURE_2_COLOR_ATTACHMENT_BLEND_BIT);
   }
   return features;
}

static bool
is_vertex_format(VkFormat format)
{
   const struct rta_format described = rta_vertex_format_from_vk(format);

   return described.size > 0 && described.encoding < RTA_ENCODING_RGB9E5 &&
          !(described.flags & RTA_FORMAT_SRGB) && !vk_format_has_depth(format);
}

static VkFormatFeatureFlags2
buffer_features(VkFormat format)
{
   VkFormatFeatureFlags2 features =
      storage_features(format, VK_FORMAT_FEATURE_2_STORAGE_TEXEL_BUFFER_BIT,
                       VK_FORMAT_FEATURE_2_STORAGE_TEXEL_BUFFER_ATOMIC_BIT);

   if (is_plain_color(format))
      features |= VK_FORMAT_FEATURE_2_UNIFORM_TEXEL_BUFFER_BIT;
   if (is_vertex_format(format))
      features |= VK_FORMAT_FEATURE_2_VERTEX_BUFFER_BIT;
   if (rta_as_is_vertex_format(format))
      features |= VK_FORMAT_FEATURE_2_ACCELERATION_STRUCTURE_VERTEX_BUFFER_BIT_KHR;
   return features;
}

VKAPI_ATTR void VKAPI_CALL
rta_GetPhysicalDeviceFormatProperties2(VkPhysicalDevice physicalDevice, VkFormat format,
                                       VkFormatProperties2 *pFormatProperties)
{
   const VkFormatFeatureFlags2 image = rta_image_features(format);
   const VkFormatFeatureFlags2 buffer = buffer_features(format);

   pFormatProperties->formatProperties = (VkFormatProperties){
      .linearTilingFeatures = vk_format_features2_to_features(image),
      .optimalTilingFeatures = vk_format_features2_to_features(image),
      .bufferFeatures = vk_format_features2_to_features(buffer),
   };

   VkFormatProperties3 *wide = vk_find_struct(pFormatProperties->pNext, FORMAT_PROPERTIES_3);
   if (wide != NULL) {
      wide->linearTilingFeatures = image;
      wide->optimalTilingFeatures = image;
      wide->bufferFeatures = buffer;
   }
}

static VkImageUsageFlags
possible_usage(VkFormatFeatureFlags2 features)
{
   const VkImageUsageFlags attachment =
      VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT;
   VkImageUsageFlags usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                             VK_IMAGE_USAGE_SAMPLED_BIT;

   if (features & VK_FORMAT_FEATURE_2_STORAGE_IMAGE_BIT)
      usage |= VK_IMAGE_USAGE_STORAGE_BIT;
   if (features & VK_FORMAT_FEATURE_2_COLOR_ATTACHMENT_BIT)
      usage |= VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | attachment;
   if (features & VK_FORMAT_FEATURE_2_DEPTH_STENCIL_ATTACHMENT_BIT)
      usage |= VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT | attachment;
   return usage;
}

/* Extended usage needs only some format that a view could have. */
static VkFormatFeatureFlags2
view_features(const VkPhysicalDeviceImageFormatInfo2 *info)
{
   const bool as_texels = is_plain_color(info->format) ||
                          (info->flags & VK_IMAGE_CREATE_BLOCK_TEXEL_VIEW_COMPATIBLE_BIT);

   if ((info->flags & VK_IMAGE_CREATE_EXTENDED_USAGE_BIT) && as_texels &&
       util_is_power_of_two_nonzero(rta_format_from_vk(info->format).size))
      return rta_image_features(VK_FORMAT_R32_UINT);

   return rta_image_features(info->format);
}

static VkSampleCountFlags
sample_counts(const VkPhysicalDeviceImageFormatInfo2 *info)
{
   const VkFormatFeatureFlags2 attachment =
      VK_FORMAT_FEATURE_2_COLOR_ATTACHMENT_BIT | VK_FORMAT_FEATURE_2_DEPTH_STENCIL_ATTACHMENT_BIT;

   /* The specification allows more than one sample for no other kind of image. */
   return info->tiling == VK_IMAGE_TILING_OPTIMAL && info->type == VK_IMAGE_TYPE_2D &&
                !(info->flags & VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT) &&
                (rta_image_features(info->format) & attachment)
             ? RTA_SAMPLE_COUNTS
             : VK_SAMPLE_COUNT_1_BIT;
}

static bool
is_supported(const VkPhysicalDeviceImageFormatInfo2 *info)
{
   const VkImageStencilUsageCreateInfo *stencil =
      vk_find_struct_const(info->pNext, IMAGE_STENCIL_USAGE_CREATE_INFO);
   const VkImageUsageFlags usage = info->usage | (stencil != NULL ? stencil->stencilUsage : 0);
   const VkImageCreateFlags missing = VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT |
                                      VK_IMAGE_CREATE_SPARSE_ALIASED_BIT |
                                      VK_IMAGE_CREATE_PROTECTED_BIT | VK_IMAGE_CREATE_DISJOINT_BIT;

   return rta_image_features(info->format) != 0 &&
          !(usage & ~possible_usage(view_features(info))) && !(info->flags & missing) &&
          (info->tiling == VK_IMAGE_TILING_OPTIMAL || info->tiling == VK_IMAGE_TILING_LINEAR);
}

static VkExtent3D
max_extent(const struct vk_properties *limits, VkImageType type)
{
   switch (type) {
   case VK_IMAGE_TYPE_1D:
      return (VkExtent3D){limits->maxImageDimension1D, 1, 1};
   case VK_IMAGE_TYPE_2D:
      return (VkExtent3D){limits->maxImageDimension2D, limits->maxImageDimension2D, 1};
   default:
      return (VkExtent3D){limits->maxImageDimension3D, limits->maxImageDimension3D,
                          limits->maxImageDimension3D};
   }
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_GetPhysicalDeviceImageFormatProperties2(
   VkPhysicalDevice physicalDevice, const VkPhysicalDeviceImageFormatInfo2 *pImageFormatInfo,
   VkImageFormatProperties2 *pImageFormatProperties)
{
   VK_FROM_HANDLE(rta_physical_device, pdev, physicalDevice);
   const VkPhysicalDeviceExternalImageFormatInfo *external_info =
      vk_find_struct_const(pImageFormatInfo->pNext, PHYSICAL_DEVICE_EXTERNAL_IMAGE_FORMAT_INFO);

   pImageFormatProperties->imageFormatProperties = (VkImageFormatProperties){0};
   if (!is_supported(pImageFormatInfo))
      return VK_ERROR_FORMAT_NOT_SUPPORTED;

   if (external_info != NULL && external_info->handleType != 0) {
      const VkExternalMemoryProperties memory =
         rta_external_memory_properties(pdev, external_info->handleType);
      VkExternalImageFormatProperties *external =
         vk_find_struct(pImageFormatProperties->pNext, EXTERNAL_IMAGE_FORMAT_PROPERTIES);

      if (memory.externalMemoryFeatures == 0)
         return VK_ERROR_FORMAT_NOT_SUPPORTED;
      if (external != NULL)
         external->externalMemoryProperties = memory;
   }

   const VkExtent3D extent = max_extent(&pdev->vk.properties, pImageFormatInfo->type);
   pImageFormatProperties->imageFormatProperties = (VkImageFormatProperties){
      .maxExtent = extent,
      .maxMipLevels = util_logbase2(extent.width) + 1,
      .maxArrayLayers = extent.depth > 1 ? 1 : pdev->vk.properties.maxImageArrayLayers,
      .sampleCounts = sample_counts(pImageFormatInfo),
      .maxResourceSize = MAX2(pdev->card->max_bo_size, 1ULL << 31),
   };
   return VK_SUCCESS;
}

/* Only for sparse residency, which the card does not have. */
VKAPI_ATTR void VKAPI_CALL
rta_GetPhysicalDeviceSparseImageFormatProperties2(
   VkPhysicalDevice physicalDevice, const VkPhysicalDeviceSparseImageFormatInfo2 *pFormatInfo,
   uint32_t *pPropertyCount, VkSparseImageFormatProperties2 *pProperties)
{
   *pPropertyCount = 0;
}
