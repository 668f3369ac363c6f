/* SPDX-License-Identifier: MIT */

/* Storage images and texel buffers. */

#include <math.h>

#include "image_helpers.h"

#include "image_atomic.comp.h"
#include "image_multisample.comp.h"
#include "image_multisample_fetch.comp.h"
#include "image_storage.comp.h"
#include "image_texel_buffer.comp.h"

enum {
   LOAD,
   STORE
};

static struct probe_target
storage_target(struct rta_gpu *gpu, const struct test_image *image)
{
   VkDescriptorImageInfo *info = rta_gpu_alloc(gpu, 1, sizeof(*info));

   info->imageLayout = VK_IMAGE_LAYOUT_GENERAL;
   if (image != NULL)
      info->imageView =
         image_view(gpu, image, (VkImageViewCreateInfo){.viewType = (int)image->info.imageType});
   return (struct probe_target){VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, 1, info};
}

static struct test_image
storage_image(struct rta_gpu *gpu, VkFormat format, VkExtent3D extent)
{
   const struct test_image image = image_create(
      gpu,
      (VkImageCreateInfo){.format = format, .extent = extent, .usage = VK_IMAGE_USAGE_STORAGE_BIT});

   image_clear(gpu, &image, (VkClearColorValue){0}, image_range(&image));
   return image;
}

/* Clears are packed by other code than stores, so each holds the other to the format's layout. */
RTA_TEST(store_packs_as_a_clear_does_and_load_unpacks)
{
   static const struct {
      VkFormat format;
      uint32_t size, channels;
   } formats[] = {
      {VK_FORMAT_R8_UNORM, 1, 1},
      {VK_FORMAT_R8G8_SNORM, 2, 2},
      {VK_FORMAT_B8G8R8_UNORM, 3, 3},
      {VK_FORMAT_R8G8B8A8_UNORM, 4, 4},
      {VK_FORMAT_B8G8R8A8_SRGB, 4, 4},
      {VK_FORMAT_R5G6B5_UNORM_PACK16, 2, 3},
      {VK_FORMAT_B4G4R4A4_UNORM_PACK16, 2, 4},
      {VK_FORMAT_A1R5G5B5_UNORM_PACK16, 2, 4},
      {VK_FORMAT_A2B10G10R10_UNORM_PACK32, 4, 4},
      {VK_FORMAT_R16G16B16A16_SNORM, 8, 4},
      {VK_FORMAT_R16G16B16_SFLOAT, 6, 3},
      {VK_FORMAT_R32_SFLOAT, 4, 1},
      {VK_FORMAT_R32G32B32A32_SFLOAT, 16, 4},
      {VK_FORMAT_B10G11R11_UFLOAT_PACK32, 4, 3},
      {VK_FORMAT_E5B9G9R9_UFLOAT_PACK32, 4, 3},
   };
   const VkClearColorValue color = {{0.125F, 0.375F, 0.75F, 1}};

   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   for (size_t i = 0; i < sizeof(formats) / sizeof(formats[0]); i++) {
      const struct test_image stored = storage_image(gpu, formats[i].format, (VkExtent3D){1, 1});
      const struct test_image cleared = storage_image(gpu, formats[i].format, (VkExtent3D){1, 1});
      struct probe store = {.result = {1, 1}, .mode = STORE}, load = {.result = {0, 0, 0, 1}};

      memcpy(store.argument, &color, sizeof(color));
      memcpy(load.result, &color, formats[i].channels * sizeof(float));

      image_clear(gpu, &cleared, color, image_range(&cleared));
      probe_check(gpu, RTA_SPIRV(image_storage_comp), storage_target(gpu, &stored), &store, 1, 0);
      assert_memory_equal(image_download(gpu, &stored, 0, formats[i].size),
                          image_download(gpu, &cleared, 0, formats[i].size), formats[i].size);
      probe_check(gpu, RTA_SPIRV(image_storage_comp), storage_target(gpu, &cleared), &load, 1,
                  0.03F);
   }
}

RTA_TEST(store_clamps_and_stays_inside_the_image)
{
   static const uint8_t expected[2][2][4] = {{{0}, {0, 255, 0, 51}}};
   static const struct probe stores[] = {
      {{1, 0}, {-3, 7, NAN, 0.2F}, {2, 2}, STORE}, {{2, 0}, {1, 1, 1, 1}, {2, 2}, STORE},
      {{-1, 1}, {1, 1, 1, 1}, {2, 2}, STORE},      {{0, 1e9F}, {1, 1, 1, 1}, {2, 2}, STORE},
      {{3, -1}, .result = {0, 0, 0, 0}},
   };
   const struct test_image image = storage_image(gpu, VK_FORMAT_R8G8B8A8_UNORM, (VkExtent3D){2, 2});

   probe_check(gpu, RTA_SPIRV(image_storage_comp), storage_target(gpu, &image), stores, 5, 0);
   assert_memory_equal(image_download(gpu, &image, 0, sizeof(expected)), expected,
                       sizeof(expected));
}

RTA_TEST(null_descriptor_has_no_size_and_reads_zero)
{
   static const struct probe probes[] = {{.mode = LOAD}, {.argument = {1}, .mode = STORE}};
   VkPhysicalDeviceRobustness2FeaturesEXT robustness = {
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ROBUSTNESS_2_FEATURES_EXT,
      .nullDescriptor = true,
   };

   gpu = rta_test_open((struct rta_gpu_options){
      .device_extensions = (const char *[]){VK_EXT_ROBUSTNESS_2_EXTENSION_NAME, NULL},
      .feature_chain = &robustness,
   });
   probe_check(gpu, RTA_SPIRV(image_storage_comp), storage_target(gpu, NULL), probes, 2, 0);
}

RTA_TEST(atomics_lose_no_update)
{
   enum {
      PROBES = 9000
   };
   const struct test_image image = storage_image(gpu, VK_FORMAT_R32_UINT, (VkExtent3D){1, 1, 2});
   const struct probe_target target = storage_target(gpu, &image);
   struct probe *adds = rta_gpu_alloc(gpu, PROBES, sizeof(*adds));

   /* A third of them fall outside. */
   for (uint32_t i = 0; i < PROBES; i++)
      adds[i] = (struct probe){{0, 0, (float)(i % 3)}, {(float)(i % 3 + 1)}};
   probe_run(gpu, RTA_SPIRV(image_atomic_comp), target, adds, PROBES);

   static const struct probe swaps[] = {{{0, 0, 0}, {3000, 5}, {3000, 3000, 3000, 3000}, 1},
                                        {{0, 0, 1}, {3000, 5}, {6000, 6000, 6000, 6000}, 1}};
   static const uint32_t expected[] = {5, 6000};
   probe_check(gpu, RTA_SPIRV(image_atomic_comp), target, swaps, 2, 0);
   assert_memory_equal(image_download(gpu, &image, 0, sizeof(expected)), expected,
                       sizeof(expected));
}

RTA_TEST(texel_buffer_ends_with_its_view)
{
   static const int16_t before[16] = {[8] = -5, 6, 7, 8, 9, 10};
   static const int16_t after[16] = {[8] = -300, 400, 7, 8, 9, 10};
   static const struct probe probes[] = {{{0}, {-300, 400}, {-5, 6, 1, 2}},
                                         {{2}, {1, 1}, {0, 0, 1, 2}}};
   const struct rta_mapped_buffer *memory =
      rta_buffer_upload(gpu, RTA_MEMORY_VRAM, before, sizeof(before));
   const VkBufferCreateInfo buffer_info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                           .size = sizeof(before),
                                           .usage = VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT};
   VkBufferViewCreateInfo view_info = {.sType = VK_STRUCTURE_TYPE_BUFFER_VIEW_CREATE_INFO,
                                       .format = VK_FORMAT_R16G16_SINT,
                                       .offset = 16,
                                       .range = 8};
   VkBufferView view;

   RTA_VK(vkCreateBuffer(gpu->device, &buffer_info, NULL, &view_info.buffer));
   RTA_OWN(gpu, BUFFER, view_info.buffer);
   RTA_VK(vkBindBufferMemory(gpu->device, view_info.buffer, memory->memory, 0));
   RTA_VK(vkCreateBufferView(gpu->device, &view_info, NULL, &view));
   RTA_OWN(gpu, BUFFER_VIEW, view);

   probe_check(gpu, RTA_SPIRV(image_texel_buffer_comp),
               (struct probe_target){VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER, .buffer = &view},
               probes, 2, 0);
   assert_memory_equal(memory->map, after, sizeof(after));
}

RTA_TEST(each_sample_of_a_texel_has_its_own_value)
{
   enum {
      ADD = STORE + 1,
      COUNT = 3 * 2 * 2 * 4
   };

   RTA_REQUIRE(gpu->features.core.features.shaderStorageImageMultisample);
   const struct test_image image = image_create(
      gpu, (VkImageCreateInfo){.format = VK_FORMAT_R32_SINT,
                               .extent = {3, 2},
                               .arrayLayers = 2,
                               .samples = VK_SAMPLE_COUNT_4_BIT,
                               .usage = VK_IMAGE_USAGE_STORAGE_BIT | VK_IMAGE_USAGE_SAMPLED_BIT});
   const VkDescriptorImageInfo info = {
      sampler_create(gpu, (VkSamplerCreateInfo){0}),
      image_view(gpu, &image, (VkImageViewCreateInfo){.viewType = VK_IMAGE_VIEW_TYPE_2D_ARRAY}),
      VK_IMAGE_LAYOUT_GENERAL,
   };
   struct probe stores[COUNT], adds[COUNT], loads[COUNT], fetches[COUNT];

   for (uint32_t i = 0; i < COUNT; i++) {
      const uint32_t at[] = {i % 3, i / 3 % 2, i / 6 % 2, i / 12};
      const float value = (float)i;

      stores[i] = (struct probe){.argument = {value}, .result = {3, 2, 2, 4}, .mode = STORE};
      adds[i] =
         (struct probe){.argument = {100}, .result = {value, value, value, value}, .mode = ADD};
      loads[i] = (struct probe){.result = {value + 100, 0, 0, 1}, .mode = LOAD};
      fetches[i] = (struct probe){.result = {value + 100, 2, 2, 4}};
      for (unsigned c = 0; c < 4; c++)
         stores[i].at[c] = adds[i].at[c] = loads[i].at[c] = fetches[i].at[c] = (float)at[c];
   }

   const struct probe_target storage = {VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, 1, &info};
   probe_check(gpu, RTA_SPIRV(image_multisample_comp), storage, stores, COUNT, 0);
   probe_check(gpu, RTA_SPIRV(image_multisample_comp), storage, adds, COUNT, 0);
   probe_check(gpu, RTA_SPIRV(image_multisample_comp), storage, loads, COUNT, 0);
   probe_check(gpu, RTA_SPIRV(image_multisample_fetch_comp),
               (struct probe_target){VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 1, &info}, fetches,
               COUNT, 0);
}
