/* SPDX-License-Identifier: MIT */

/* Sampling. The expected values are worked out from the specification's "Image Operations". */

#include "image_helpers.h"

#include "image_array.comp.h"
#include "image_cube.comp.h"
#include "image_indexed.comp.h"
#include "image_shadow.comp.h"
#include "image_volume.comp.h"

/* The modes of image_array.comp. */
enum {
   LOD,
   LOD_OFFSET,
   GRADIENT,
   GATHER,
   GATHER_OFFSET,
   GATHER_OFFSETS,
   FETCH,
   SIZE
};

#define LINEAR .magFilter = VK_FILTER_LINEAR, .minFilter = VK_FILTER_LINEAR

#define CHECK(gpu, shader, view, sampler, ...)                                                     \
   check(gpu, RTA_SPIRV(shader), view, sampler, (const struct probe[]){__VA_ARGS__},               \
         sizeof((const struct probe[]){__VA_ARGS__}) / sizeof(struct probe))

static void
check(struct rta_gpu *gpu, struct rta_spirv code, VkImageView view, VkSampler sampler,
      const struct probe *probes, uint32_t count)
{
   const VkDescriptorImageInfo image = {sampler, view, VK_IMAGE_LAYOUT_GENERAL};

   probe_check(gpu, code,
               (struct probe_target){VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 1, &image}, probes,
               count, 0.01F);
}

/* Each texel holds its x, its y, its slice or layer, and its level. */
static struct test_image
ramp(struct rta_gpu *gpu, VkImageCreateInfo info)
{
   info.format = VK_FORMAT_R32G32B32A32_SFLOAT;
   info.usage = VK_IMAGE_USAGE_SAMPLED_BIT;
   const struct test_image image = image_create(gpu, info);
   const uint32_t slices = image.info.extent.depth * image.info.arrayLayers;

   for (uint32_t level = 0; level < image.info.mipLevels; level++) {
      const uint32_t width = info.extent.width >> level, height = info.extent.height >> level;
      const uint32_t count = width * height * slices;
      float(*texels)[4] = rta_gpu_alloc(gpu, count, sizeof(*texels));

      for (uint32_t i = 0; i < count; i++) {
         const uint32_t place[] = {i % width, i / width % height, i / width / height, level};

         for (unsigned c = 0; c < 4; c++)
            texels[i][c] = (float)place[c];
      }
      image_upload(gpu, &image, level, texels, count * sizeof(*texels));
   }
   return image;
}

static VkImageView
array_view(struct rta_gpu *gpu, const struct test_image *image)
{
   return image_view(gpu, image, (VkImageViewCreateInfo){.viewType = VK_IMAGE_VIEW_TYPE_2D_ARRAY});
}

static struct test_image
array_ramp(struct rta_gpu *gpu)
{
   return ramp(gpu, (VkImageCreateInfo){.extent = {8, 8}, .mipLevels = 4, .arrayLayers = 3});
}

static VkImageView
array_ramp_view(struct rta_gpu *gpu)
{
   const struct test_image image = array_ramp(gpu);

   return array_view(gpu, &image);
}

RTA_TEST(filters_follow_the_level_of_detail)
{
   VkImageView view = array_ramp_view(gpu);
   VkSampler trilinear = sampler_create(
      gpu, (VkSamplerCreateInfo){LINEAR, .mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR});
   VkSampler mixed = sampler_create(
      gpu, (VkSamplerCreateInfo){.magFilter = VK_FILTER_LINEAR, .mipLodBias = -1, .maxLod = 2});

   CHECK(gpu, image_array_comp, view, trilinear,
         {{0.5F, 0.25F, 1.4F, 0}, .result = {3.5F, 1.5F, 1, 0}},
         {{0.5F, 0.25F, 9, 0.25F}, .result = {3, 1.25F, 2, 0.25F}},
         {{0.5F, 0.25F, -1, 20}, .result = {0, 0, 0, 3}},
         {{0.5F, 0.5F, 0, 0}, .result = {4.5F, 2.5F, 0, 0}, .mode = LOD_OFFSET},
         {{0.5F, 0.5F}, {0.125F, 0, 0, 0.5F}, {0.5F, 0.5F, 0, 2}, GRADIENT},
         {{0.5F, 0.5F}, {0, 0, 0, 0}, {3.5F, 3.5F, 0, 0}, GRADIENT});
   CHECK(gpu, image_array_comp, view, mixed, {{0.55F, 0.3F, 0, 1}, .result = {3.9F, 1.9F, 0, 0}},
         {{0.55F, 0.3F, 0, 1.4F}, .result = {4, 2, 0, 0}},
         {{0.55F, 0.3F, 0, 1.6F}, .result = {2, 1, 0, 1}},
         {{0.55F, 0.3F, 0, 9}, .result = {1, 0, 0, 2}});
}

RTA_TEST(anisotropy_takes_the_level_of_the_shorter_gradient)
{
   /* The specification leaves the method open. */
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   VkSampler sampler = sampler_create(
      gpu, (VkSamplerCreateInfo){LINEAR, .anisotropyEnable = true, .maxAnisotropy = 4});

   CHECK(gpu, image_array_comp, array_ramp_view(gpu), sampler,
         {{0.5F, 0.5F}, {0.5F, 0, 0, 0.125F}, {3.5F, 3.5F, 0, 0}, GRADIENT},
         {{0.5F, 0.5F}, {0.25F, 0, 0, 0.25F}, {1.5F, 1.5F, 0, 1}, GRADIENT});
}

RTA_TEST(minimum_and_maximum_take_only_texels_that_have_a_weight)
{
   /* Between four texels; on the centre of one; and between four on each of two levels. */
   static const float results[][3][4] = {
      [VK_SAMPLER_REDUCTION_MODE_MIN] = {{3, 1, 0, 0}, {4, 2, 0, 0}, {1, 0, 0, 0}},
      [VK_SAMPLER_REDUCTION_MODE_MAX] = {{4, 2, 0, 0}, {4, 2, 0, 0}, {4, 2, 0, 1}},
   };
   VkImageView view = array_ramp_view(gpu);

   RTA_REQUIRE(gpu->features.vk12.samplerFilterMinmax);
   for (unsigned mode = VK_SAMPLER_REDUCTION_MODE_MIN; mode <= VK_SAMPLER_REDUCTION_MODE_MAX;
        mode++) {
      const VkSamplerReductionModeCreateInfo reduction = {
         .sType = VK_STRUCTURE_TYPE_SAMPLER_REDUCTION_MODE_CREATE_INFO,
         .reductionMode = mode,
      };
      VkSampler sampler = sampler_create(
         gpu, (VkSamplerCreateInfo){
                 .pNext = &reduction, LINEAR, .mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR});
      struct probe probes[] = {{{0.5F, 0.25F}}, {{4.5F / 8, 2.5F / 8}}, {{0.5F, 0.25F, 0, 0.5F}}};

      for (unsigned i = 0; i < 3; i++)
         memcpy(probes[i].result, results[mode][i], sizeof(probes[i].result));
      check(gpu, RTA_SPIRV(image_array_comp), view, sampler, probes, 3);
   }
}

RTA_TEST(address_modes_wrap_both_ways)
{
   /* What texels -3 and 9 of eight become. */
   static const float wrapped[][2] = {
      [VK_SAMPLER_ADDRESS_MODE_REPEAT] = {5, 1},
      [VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT] = {2, 6},
      [VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE] = {0, 7},
      [VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER] = {1, 1},
      [VK_SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE] = {2, 7},
   };
   VkImageView view = array_ramp_view(gpu);

   RTA_REQUIRE(gpu->features.vk12.samplerMirrorClampToEdge);
   for (unsigned mode = 0; mode < sizeof(wrapped) / sizeof(wrapped[0]); mode++) {
      const float rest = mode == VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER ? 1 : 0;
      VkSampler sampler = sampler_create(
         gpu, (VkSamplerCreateInfo){.addressModeU = mode,
                                    .borderColor = VK_BORDER_COLOR_FLOAT_OPAQUE_WHITE});

      CHECK(gpu, image_array_comp, view, sampler,
            {{-2.5F / 8, 0.01F}, .result = {wrapped[mode][0], rest, rest, rest}},
            {{9.5F / 8, 0.01F}, .result = {wrapped[mode][1], rest, rest, rest}});
   }
}

RTA_TEST(gather_gives_four_texels_in_order)
{
   RTA_REQUIRE(gpu->features.core.features.shaderImageGatherExtended);
   CHECK(gpu, image_array_comp, array_ramp_view(gpu), sampler_create(gpu, (VkSamplerCreateInfo){0}),
         {{0.5F, 0.25F}, .result = {2, 2, 1, 1}, .mode = GATHER},
         {{0.5F, 0.25F}, {-2, 0}, {1, 2, 2, 1}, GATHER_OFFSET},
         {{0.5F, 0.25F}, {4, 0}, {7, 0, 0, 7}, GATHER_OFFSET},
         {{0.5F, 0.25F}, .result = {3, 4, 5, 2}, .mode = GATHER_OFFSETS});
}

RTA_TEST(view_selects_levels_layers_and_channels)
{
   const struct test_image image = array_ramp(gpu);
   VkImageView view = image_view(gpu, &image,
                                 (VkImageViewCreateInfo){
                                    .viewType = VK_IMAGE_VIEW_TYPE_2D_ARRAY,
                                    .components = {VK_COMPONENT_SWIZZLE_A, VK_COMPONENT_SWIZZLE_ONE,
                                                   0, VK_COMPONENT_SWIZZLE_R},
                                    .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 1, 2, 1, 2},
                                 });

   CHECK(gpu, image_array_comp, view, sampler_create(gpu, (VkSamplerCreateInfo){0}),
         {{3, 2, 0, 0}, .result = {1, 1, 1, 3}, .mode = FETCH},
         {{1, 0, 1, 1}, .result = {2, 1, 2, 1}, .mode = FETCH},
         {{0, 0, 0, 1}, .result = {2, 2, 2, 2}, .mode = SIZE});
}

RTA_TEST(volume_is_filtered_on_three_axes)
{
   const struct test_image image = ramp(gpu, (VkImageCreateInfo){.extent = {4, 2, 8}});
   VkImageView view =
      image_view(gpu, &image, (VkImageViewCreateInfo){.viewType = VK_IMAGE_VIEW_TYPE_3D});

   CHECK(gpu, image_volume_comp, view, sampler_create(gpu, (VkSamplerCreateInfo){LINEAR}),
         {{1, 0.75F, 1.5F, 2}, .result = {1.5F, 0.25F, 5.5F, 0}});
}

RTA_TEST(cube_selects_faces_and_filters_over_edges)
{
   RTA_REQUIRE(gpu->features.core.features.imageCubeArray);
   const struct test_image image =
      ramp(gpu, (VkImageCreateInfo){.flags = VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT,
                                    .extent = {4, 4},
                                    .mipLevels = 2,
                                    .arrayLayers = 12});
   VkImageView view =
      image_view(gpu, &image, (VkImageViewCreateInfo){.viewType = VK_IMAGE_VIEW_TYPE_CUBE_ARRAY});

   CHECK(gpu, image_cube_comp, view, sampler_create(gpu, (VkSamplerCreateInfo){LINEAR}),
         {{4, 1, 3}, .result = {0, 1, 0, 0}}, {{-4, 1, 3}, .result = {3, 1, 1, 0}},
         {{1, 4, 3}, .result = {2, 3, 2, 0}}, {{1, -4, 3}, .result = {2, 0, 3, 0}},
         {{1, 3, 4}, .result = {2, 0, 4, 0}}, {{1, 3, -4, 1}, .result = {1, 0, 11, 0}},
         /* Half of (0, 1) on +x and half of (3, 1) on +z; then of (2, 0) on +y and (1, 0) on -z. */
         {{4, 1, 4}, .result = {1.5F, 1, 2, 0}}, {{1, 4, -4}, .result = {1.5F, 0, 3.5F, 0}},
         {{0, 0, 2}, {2, 0, 0}, {0.5F, 0.5F, 4, 1}}, {.result = {4, 4, 2, 0}, .mode = 1});
}

RTA_TEST(depth_is_compared_before_it_is_filtered)
{
   static const float depths[] = {0.1F, 0.3F, 0.5F, 0.7F};
   const struct test_image image =
      image_create(gpu, (VkImageCreateInfo){.format = VK_FORMAT_D32_SFLOAT,
                                            .extent = {2, 2},
                                            .usage = VK_IMAGE_USAGE_SAMPLED_BIT,
                                            .tiling = VK_IMAGE_TILING_LINEAR});
   const VkImageSubresource first = {VK_IMAGE_ASPECT_DEPTH_BIT};
   VkSubresourceLayout layout;
   uint8_t *map;

   vkGetImageSubresourceLayout(gpu->device, image.handle, &first, &layout);
   RTA_VK(vkMapMemory(gpu->device, image.memory, 0, VK_WHOLE_SIZE, 0, (void **)&map));
   for (size_t y = 0; y < 2; y++)
      memcpy(map + layout.offset + y * layout.rowPitch, &depths[2 * y], 2 * sizeof(float));

   CHECK(gpu, image_shadow_comp,
         image_view(gpu, &image, (VkImageViewCreateInfo){.viewType = VK_IMAGE_VIEW_TYPE_2D}),
         sampler_create(gpu, (VkSamplerCreateInfo){LINEAR, .compareEnable = true,
                                                   .compareOp = VK_COMPARE_OP_LESS_OR_EQUAL}),
         {{0.5F, 0.5F, 0.3F}, .result = {0.75F, 0.75F, 0.75F, 0.75F}},
         {{0.5F, 0.5F, 0.6F}, .result = {0, 1, 0, 0}, .mode = 1});
}

RTA_TEST(compressed_blocks_are_decoded)
{
   /* Red and blue, then black and green. In each row: the first, the second, the first, the first.
    */
   static const uint32_t blocks[] = {0x001ff800, 0x04040404, 0x07e00000, 0x04040404};

   RTA_REQUIRE(gpu->features.core.features.textureCompressionBC);
   const struct test_image image =
      image_create(gpu, (VkImageCreateInfo){.format = VK_FORMAT_BC1_RGB_SRGB_BLOCK,
                                            .extent = {6, 3},
                                            .usage = VK_IMAGE_USAGE_SAMPLED_BIT});
   image_upload(gpu, &image, 0, blocks, sizeof(blocks));

   CHECK(gpu, image_array_comp, array_view(gpu, &image),
         sampler_create(gpu, (VkSamplerCreateInfo){LINEAR}),
         {{0, 2}, .result = {1, 0, 0, 1}, .mode = FETCH},
         {{5, 1}, .result = {0, 1, 0, 1}, .mode = FETCH},
         {{1.0F / 6, 0.5F}, .result = {0.5F, 0, 0.5F, 1}});
}

RTA_TEST(each_lane_may_sample_another_image)
{
   enum {
      IMAGES = 5,
      PROBES = 150
   };
   VkDescriptorImageInfo images[IMAGES];
   struct probe probes[PROBES];

   for (int32_t i = 0; i < IMAGES; i++) {
      const struct test_image image = image_create(
         gpu, (VkImageCreateInfo){.format = i % 2 ? VK_FORMAT_R8_SINT : VK_FORMAT_R32_SINT,
                                  .extent = {3, 3},
                                  .usage = VK_IMAGE_USAGE_SAMPLED_BIT});

      image_clear(gpu, &image, (VkClearColorValue){.int32 = {-10 - i}}, image_range(&image));
      images[i] = (VkDescriptorImageInfo){
         .imageView =
            image_view(gpu, &image, (VkImageViewCreateInfo){.viewType = VK_IMAGE_VIEW_TYPE_2D}),
         .imageLayout = VK_IMAGE_LAYOUT_GENERAL,
      };
   }

   /* Some fall on the border, which shows that the sampler is the layout's. */
   for (uint32_t i = 0; i < PROBES; i++) {
      const uint32_t index = i * 7 / 3 % IMAGES;

      probes[i] = (struct probe){{i % 4 ? 0.5F : 2, 0.5F},
                                 .result = {i % 4 ? -10 - (float)index : 1, 0, 0, 1},
                                 .mode = index};
   }

   VkSampler sampler = sampler_create(
      gpu, (VkSamplerCreateInfo){.addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER,
                                 .borderColor = VK_BORDER_COLOR_INT_OPAQUE_WHITE});
   probe_check(
      gpu, RTA_SPIRV(image_indexed_comp),
      (struct probe_target){VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, IMAGES, images, .immutable = sampler},
      probes, PROBES, 0);
}
