/* SPDX-License-Identifier: MIT */

/* Swapchains on the compute queue: headless, and shown to a compositor of the test's own. */

#include "compositor.h"
#include "image_helpers.h"
#include "queue_helpers.h"

#include <vulkan/vulkan_wayland.h>

#include "image_storage.comp.h"

#define FRAMES 7

/* Red and blue, as B8G8R8A8. */
static const uint32_t picture[] = {0xffff0000, 0xff0000ff};

static VkSwapchainKHR
create_swapchain(struct rta_gpu *gpu, VkSurfaceKHR surface, const VkImageCreateInfo *image)
{
   VkSurfaceCapabilitiesKHR capabilities;
   VkSwapchainKHR swapchain;
   VkBool32 supported;

   RTA_VK(
      vkGetPhysicalDeviceSurfaceSupportKHR(gpu->physical, gpu->queue_family, surface, &supported));
   RTA_VK(vkGetPhysicalDeviceSurfaceCapabilitiesKHR(gpu->physical, surface, &capabilities));
   assert_true(supported);
   assert_int_equal(capabilities.supportedUsageFlags & image->usage, image->usage);

   const VkSwapchainCreateInfoKHR info = {
      .sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
      .surface = surface,
      .minImageCount = capabilities.minImageCount,
      .imageFormat = image->format,
      .imageExtent = {image->extent.width, image->extent.height},
      .imageArrayLayers = 1,
      .imageUsage = image->usage,
      .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
      .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
      .presentMode = VK_PRESENT_MODE_FIFO_KHR,
   };
   RTA_VK(vkCreateSwapchainKHR(gpu->device, &info, NULL, &swapchain));
   return swapchain;
}

static void
transition(struct rta_gpu *gpu, const struct test_image *image, VkImageLayout from,
           VkImageLayout to)
{
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   image_transition(cmd, image, from, to);
   rta_cmd_submit(gpu, cmd);
}

/* Clears the image to red, and has a shader make its second texel blue. */
static void
draw(struct rta_gpu *gpu, const struct test_image *image)
{
   static const struct probe store = {{1, 0}, {0, 0, 1, 1}, {2, 1}, .mode = 1};
   const VkDescriptorImageInfo view = {
      .imageView =
         image_view(gpu, image, (VkImageViewCreateInfo){.viewType = VK_IMAGE_VIEW_TYPE_2D}),
      .imageLayout = VK_IMAGE_LAYOUT_GENERAL,
   };

   transition(gpu, image, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
   image_clear(gpu, image, (VkClearColorValue){{1, 0, 0, 1}}, image_range(image));
   probe_check(gpu, RTA_SPIRV(image_storage_comp),
               (struct probe_target){VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, 1, &view}, &store, 1, 0);
   assert_memory_equal(image_download(gpu, image, 0, 8), picture, 8);
   transition(gpu, image, VK_IMAGE_LAYOUT_GENERAL, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
}

static struct rta_gpu *
open_for(const char *surface_extension)
{
   return rta_test_open((struct rta_gpu_options){
      .instance_extensions =
         (const char *[]){VK_KHR_SURFACE_EXTENSION_NAME, surface_extension, NULL},
      .device_extensions = (const char *[]){VK_KHR_SWAPCHAIN_EXTENSION_NAME, NULL},
   });
}

/* More frames than there are images. Destroys the surface. */
static void
present_frames(struct rta_gpu *gpu, VkSurfaceKHR surface)
{
   struct test_image image = {
      .info = {.format = VK_FORMAT_B8G8R8A8_UNORM,
               .extent = {2, 1, 1},
               .mipLevels = 1,
               .arrayLayers = 1,
               .usage = VK_IMAGE_USAGE_STORAGE_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
                        VK_IMAGE_USAGE_TRANSFER_DST_BIT},
      .aspect = VK_IMAGE_ASPECT_COLOR_BIT,
   };
   VkImage images[FRAMES - 1];
   uint32_t count = FRAMES - 1;

   VkSwapchainKHR swapchain = create_swapchain(gpu, surface, &image.info);
   RTA_VK(vkGetSwapchainImagesKHR(gpu->device, swapchain, &count, images));

   for (unsigned frame = 0; frame < FRAMES; frame++) {
      const uint64_t mark = rta_gpu_mark(gpu);
      VkFence acquired = rta_fence_create(gpu, 0);
      uint32_t index;

      RTA_VK(vkAcquireNextImageKHR(gpu->device, swapchain, UINT64_MAX, VK_NULL_HANDLE, acquired,
                                   &index));
      RTA_VK(vkWaitForFences(gpu->device, 1, &acquired, true, UINT64_MAX));
      image.handle = images[index];
      draw(gpu, &image);

      const VkPresentInfoKHR present = {VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, .swapchainCount = 1,
                                        .pSwapchains = &swapchain, .pImageIndices = &index};
      RTA_VK(vkQueuePresentKHR(gpu->queue, &present));
      RTA_VK(vkQueueWaitIdle(gpu->queue));
      rta_gpu_release_since(gpu, mark);
   }

   vkDestroySwapchainKHR(gpu->device, swapchain, NULL);
   vkDestroySurfaceKHR(gpu->instance, surface, NULL);
}

RTA_TEST(headless_images_are_written_presented_and_acquired_again)
{
   const VkHeadlessSurfaceCreateInfoEXT info = {VK_STRUCTURE_TYPE_HEADLESS_SURFACE_CREATE_INFO_EXT};
   VkSurfaceKHR surface;

   gpu = open_for(VK_EXT_HEADLESS_SURFACE_EXTENSION_NAME);
   RTA_VK(vkCreateHeadlessSurfaceEXT(gpu->instance, &info, NULL, &surface));
   present_frames(gpu, surface);
}

RTA_TEST(acquiring_an_image_of_a_lost_device_returns)
{
   const VkHeadlessSurfaceCreateInfoEXT info = {VK_STRUCTURE_TYPE_HEADLESS_SURFACE_CREATE_INFO_EXT};
   const VkImageCreateInfo image = {
      .format = VK_FORMAT_B8G8R8A8_UNORM,
      .extent = {2, 1, 1},
      .usage = VK_IMAGE_USAGE_TRANSFER_DST_BIT,
   };
   VkSurfaceKHR surface;
   uint32_t index;

   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   gpu = rta_test_open_unvalidated((struct rta_gpu_options){
      .instance_extensions = (const char *[]){VK_KHR_SURFACE_EXTENSION_NAME,
                                              VK_EXT_HEADLESS_SURFACE_EXTENSION_NAME, NULL},
      .device_extensions = (const char *[]){VK_KHR_SWAPCHAIN_EXTENSION_NAME, NULL},
   });
   RTA_VK(vkCreateHeadlessSurfaceEXT(gpu->instance, &info, NULL, &surface));

   VkSwapchainKHR swapchain = create_swapchain(gpu, surface, &image);
   VkSemaphore acquired = rta_semaphore_create(gpu, VK_SEMAPHORE_TYPE_BINARY, 0);
   const struct rta_gated_job job = rta_gated_job(gpu, true);

   RTA_VK(vkAcquireNextImageKHR(gpu->device, swapchain, UINT64_MAX, acquired, NULL, &index));
   rta_batch_submit(gpu->queue, (struct rta_batch){job.cmd, acquired});
   rta_gated_job_release(job);
   assert_int_equal(vkQueueWaitIdle(gpu->queue), VK_ERROR_DEVICE_LOST);
   assert_int_equal(
      vkAcquireNextImageKHR(gpu->device, swapchain, UINT64_MAX, acquired, NULL, &index),
      VK_ERROR_DEVICE_LOST);

   vkDestroySwapchainKHR(gpu->device, swapchain, NULL);
   vkDestroySurfaceKHR(gpu->instance, surface, NULL);
}

RTA_TEST(wayland_compositor_gets_the_pixels)
{
   VkWaylandSurfaceCreateInfoKHR info = {VK_STRUCTURE_TYPE_WAYLAND_SURFACE_CREATE_INFO_KHR};
   VkSurfaceKHR surface;

   gpu = open_for(VK_KHR_WAYLAND_SURFACE_EXTENSION_NAME);
   struct compositor *compositor = compositor_start(&info.display, &info.surface);
   RTA_VK(vkCreateWaylandSurfaceKHR(gpu->instance, &info, NULL, &surface));
   present_frames(gpu, surface);

   const struct compositor_log log = compositor_stop(compositor);
   assert_int_equal(log.frames, FRAMES);
   assert_memory_equal(log.pixels, picture, sizeof(picture));
}
