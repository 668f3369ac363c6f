/* SPDX-License-Identifier: MIT */

/* Image copies and clears, and what the device says of formats. */

#include "image_helpers.h"

#define COLOR VK_IMAGE_ASPECT_COLOR_BIT

static uint32_t *
counting(struct rta_gpu *gpu, uint32_t count)
{
   uint32_t *words = rta_gpu_alloc(gpu, count, sizeof(*words));

   for (uint32_t i = 0; i < count; i++)
      words[i] = i + 1;
   return words;
}

RTA_TEST(clear_touches_only_its_levels_and_layers)
{
   const struct test_image image = image_create(
      gpu, (VkImageCreateInfo){
              .format = VK_FORMAT_R32_UINT, .extent = {7, 5}, .mipLevels = 3, .arrayLayers = 3});

   image_clear(gpu, &image, (VkClearColorValue){.uint32 = {1}}, image_range(&image));
   image_clear(gpu, &image, (VkClearColorValue){.uint32 = {2}},
               (VkImageSubresourceRange){COLOR, 1, VK_REMAINING_MIP_LEVELS, 1, 1});

   for (uint32_t level = 0; level < 3; level++) {
      const size_t texels = (size_t)(7 >> level) * (5 >> level);
      const uint32_t *words = image_download(gpu, &image, level, 3 * texels * sizeof(*words));

      for (size_t layer = 0; layer < 3; layer++)
         rta_assert_words(words + layer * texels, texels, level > 0 && layer == 1 ? 2 : 1);
   }
}

RTA_TEST(buffer_copy_follows_row_length_and_image_height)
{
   const struct test_image image =
      image_create(gpu, (VkImageCreateInfo){.format = VK_FORMAT_R32_UINT, .extent = {4, 4, 4}});
   const VkBufferImageCopy region = {8, 5, 3, {COLOR, 0, 0, 1}, {1, 2, 1}, {3, 2, 2}};
   uint32_t expected[4][4][4] = {0};

   image_clear(gpu, &image, (VkClearColorValue){0}, image_range(&image));
   image_write(gpu, &image, region, counting(gpu, 64), 256);

   for (uint32_t i = 0; i < 3 * 2 * 2; i++) {
      const uint32_t x = i % 3, y = i / 3 % 2, z = i / 6;
      expected[1 + z][2 + y][1 + x] = 3 + x + 5 * y + 15 * z;
   }
   assert_memory_equal(image_download(gpu, &image, 0, sizeof(expected)), expected,
                       sizeof(expected));
}

RTA_TEST(layers_are_copied_to_slices)
{
   static const uint32_t expected[] = {0, 0, 6, 8, 10, 12};
   const struct test_image layers = image_create(
      gpu, (VkImageCreateInfo){
              .format = VK_FORMAT_R32_UINT, .extent = {4, 4}, .mipLevels = 2, .arrayLayers = 3});
   const struct test_image volume = image_create(
      gpu, (VkImageCreateInfo){.format = VK_FORMAT_R8G8B8A8_UNORM, .extent = {1, 2, 3}});
   const VkImageCopy region = {{COLOR, 1, 1, 2}, {1, 0, 0}, {COLOR, 0, 0, 1}, {0, 0, 1}, {1, 2, 2}};

   image_upload(gpu, &layers, 1, counting(gpu, 12), 48);
   image_clear(gpu, &volume, (VkClearColorValue){0}, image_range(&volume));
   image_copy(gpu, &layers, &volume, region);

   assert_memory_equal(image_download(gpu, &volume, 0, sizeof(expected)), expected,
                       sizeof(expected));
}

RTA_TEST(compressed_blocks_are_copied_to_texels)
{
   static const uint32_t expected[] = {3, 4, 7, 8};

   RTA_REQUIRE(gpu->features.core.features.textureCompressionBC);
   const struct test_image blocks =
      image_create(gpu, (VkImageCreateInfo){.format = VK_FORMAT_BC4_UNORM_BLOCK, .extent = {6, 5}});
   const struct test_image texels =
      image_create(gpu, (VkImageCreateInfo){.format = VK_FORMAT_R32G32_UINT, .extent = {1, 2}});
   const VkImageCopy region = {{COLOR, 0, 0, 1}, {4, 0, 0}, {COLOR, 0, 0, 1}, {0}, {2, 5, 1}};

   image_upload(gpu, &blocks, 0, counting(gpu, 8), 32);
   image_copy(gpu, &blocks, &texels, region);

   assert_memory_equal(image_download(gpu, &texels, 0, sizeof(expected)), expected,
                       sizeof(expected));
}

static VkResult
ask(struct rta_gpu *gpu, VkFormat format, VkImageUsageFlags usage)
{
   VkImageFormatProperties properties;

   return vkGetPhysicalDeviceImageFormatProperties(gpu->physical, format, VK_IMAGE_TYPE_2D,
                                                   VK_IMAGE_TILING_OPTIMAL, usage, 0, &properties);
}

RTA_TEST(what_the_card_lacks_is_not_offered)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   assert_int_equal(ask(gpu, VK_FORMAT_R8G8B8A8_UNORM, VK_IMAGE_USAGE_STORAGE_BIT), VK_SUCCESS);
   assert_int_equal(ask(gpu, VK_FORMAT_R8G8B8_UNORM, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT),
                    VK_ERROR_FORMAT_NOT_SUPPORTED);
   assert_int_equal(ask(gpu, VK_FORMAT_BC7_UNORM_BLOCK, VK_IMAGE_USAGE_STORAGE_BIT),
                    VK_ERROR_FORMAT_NOT_SUPPORTED);
   assert_int_equal(ask(gpu, VK_FORMAT_R64_SFLOAT, VK_IMAGE_USAGE_SAMPLED_BIT),
                    VK_ERROR_FORMAT_NOT_SUPPORTED);
   assert_int_equal(ask(gpu, VK_FORMAT_D24_UNORM_S8_UINT, VK_IMAGE_USAGE_STORAGE_BIT),
                    VK_ERROR_FORMAT_NOT_SUPPORTED);
}
