/* SPDX-License-Identifier: MIT */

/* Each frame is rendered into a buffer, as a picture is, and copied into the window. */

#include "window.h"

#include <stdio.h>
#include <stdlib.h>

#define GLFW_INCLUDE_NONE
#include <GLFW/glfw3.h>

#include "vkapp/command.h"
#include "controls.h"

#define MAX_EXTENSIONS 8
#define MAX_FORMATS    64
#define MAX_IMAGES     16

struct window {
   GLFWwindow *glfw;
   VkSurfaceKHR surface;
   VkSurfaceFormatKHR format;
   VkFence acquired;

   /* The gpu owns the swapchain and the semaphores, which are newer than the mark. */
   uint64_t mark;
   VkSwapchainKHR swapchain;
   VkExtent2D extent;
   VkImage images[MAX_IMAGES];
   VkSemaphore copied[MAX_IMAGES];
};

bool
rta_window_connect(struct rta_gpu_options *options)
{
   static const char *const device_extensions[] = {VK_KHR_SWAPCHAIN_EXTENSION_NAME, NULL};
   static const char *instance_extensions[MAX_EXTENSIONS + 1];
   uint32_t count;

   if (!getenv("DISPLAY") && !getenv("WAYLAND_DISPLAY"))
      return false;
   if (!glfwInit())
      return false;

   const char **names = glfwGetRequiredInstanceExtensions(&count);
   if (!names || count > MAX_EXTENSIONS) {
      glfwTerminate();
      return false;
   }
   for (uint32_t i = 0; i < count; i++)
      instance_extensions[i] = names[i];
   options->instance_extensions = instance_extensions;
   options->device_extensions = device_extensions;
   return true;
}

void
rta_window_disconnect(void)
{
   glfwTerminate();
}

static bool
is_bgra(VkFormat format)
{
   return format == VK_FORMAT_B8G8R8A8_UNORM || format == VK_FORMAT_B8G8R8A8_SRGB;
}

static VkSurfaceFormatKHR
choose_format(const struct rta_gpu *gpu, VkSurfaceKHR surface)
{
   VkSurfaceFormatKHR formats[MAX_FORMATS];
   uint32_t count = MAX_FORMATS;
   VkBool32 supported;

   RTA_VK(
      vkGetPhysicalDeviceSurfaceSupportKHR(gpu->physical, gpu->queue_family, surface, &supported));
   if (!supported ||
       vkGetPhysicalDeviceSurfaceFormatsKHR(gpu->physical, surface, &count, formats) < 0)
      count = 0;
   for (uint32_t i = 0; i < count; i++) {
      VkFormat format = formats[i].format;

      if (is_bgra(format) || format == VK_FORMAT_R8G8B8A8_UNORM ||
          format == VK_FORMAT_R8G8B8A8_SRGB)
         return formats[i];
   }
   rta_fatal("%s cannot present to this display; use --output", gpu->name);
}

static VkExtent2D
window_extent(const struct window *window)
{
   int width, height;

   glfwGetFramebufferSize(window->glfw, &width, &height);
   return (VkExtent2D){(uint32_t)width, (uint32_t)height};
}

static void
drop_swapchain(struct rta_gpu *gpu, struct window *window)
{
   RTA_VK(vkDeviceWaitIdle(gpu->device));
   rta_gpu_release_since(gpu, window->mark);
   window->swapchain = VK_NULL_HANDLE;
}

static void
create_swapchain(struct rta_gpu *gpu, struct window *window)
{
   VkSurfaceCapabilitiesKHR limits;
   uint32_t count = MAX_IMAGES;

   RTA_VK(vkGetPhysicalDeviceSurfaceCapabilitiesKHR(gpu->physical, window->surface, &limits));
   window->extent =
      limits.currentExtent.width == UINT32_MAX ? window_extent(window) : limits.currentExtent;

   const VkSwapchainCreateInfoKHR info = {
      .sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
      .surface = window->surface,
      .minImageCount = limits.minImageCount,
      .imageFormat = window->format.format,
      .imageColorSpace = window->format.colorSpace,
      .imageExtent = window->extent,
      .imageArrayLayers = 1,
      .imageUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT,
      .preTransform = limits.currentTransform,
      .compositeAlpha = limits.supportedCompositeAlpha & -limits.supportedCompositeAlpha,
      .presentMode = VK_PRESENT_MODE_FIFO_KHR,
      .clipped = VK_TRUE,
   };
   RTA_VK(vkCreateSwapchainKHR(gpu->device, &info, NULL, &window->swapchain));
   RTA_OWN(gpu, SWAPCHAIN_KHR, window->swapchain);
   RTA_VK(vkGetSwapchainImagesKHR(gpu->device, window->swapchain, &count, window->images));
   for (uint32_t i = 0; i < count; i++)
      window->copied[i] = rta_semaphore_create(gpu, VK_SEMAPHORE_TYPE_BINARY, 0);
}

static void
change_layout(VkCommandBuffer cmd, VkImage image, VkImageLayout from, VkImageLayout to)
{
   const VkImageMemoryBarrier barrier = {
      .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
      .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
      .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
      .oldLayout = from,
      .newLayout = to,
      .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
      .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
      .image = image,
      .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1},
   };

   vkCmdPipelineBarrier(cmd, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                        0, 0, NULL, 0, NULL, 1, &barrier);
}

static void
copy_to_image(struct rta_gpu *gpu, const struct window *window,
              const struct rta_mapped_buffer *pixels, uint32_t index)
{
   const VkBufferImageCopy region = {
      .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
      .imageExtent = {window->extent.width, window->extent.height, 1},
   };
   VkImage image = window->images[index];
   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   const VkSubmitInfo submit = {
      .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
      .commandBufferCount = 1,
      .pCommandBuffers = &cmd,
      .signalSemaphoreCount = 1,
      .pSignalSemaphores = &window->copied[index],
   };

   RTA_OWN(gpu, COMMAND_BUFFER, cmd);
   change_layout(cmd, image, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
   vkCmdCopyBufferToImage(cmd, pixels->handle, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1,
                          &region);
   change_layout(cmd, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
   rta_cmd_end(cmd);
   RTA_VK(vkQueueSubmit(gpu->queue, 1, &submit, VK_NULL_HANDLE));
   RTA_VK(vkQueueWaitIdle(gpu->queue));
}

/* False if the swapchain no longer fits the window. */
static bool
present(struct rta_gpu *gpu, const struct window *window, const struct rta_mapped_buffer *pixels)
{
   uint32_t index;
   VkResult result = vkAcquireNextImageKHR(gpu->device, window->swapchain, UINT64_MAX,
                                           VK_NULL_HANDLE, window->acquired, &index);

   if (result >= 0) {
      RTA_VK(vkWaitForFences(gpu->device, 1, &window->acquired, VK_TRUE, UINT64_MAX));
      RTA_VK(vkResetFences(gpu->device, 1, &window->acquired));
      copy_to_image(gpu, window, pixels, index);

      const VkPresentInfoKHR info = {
         .sType = VK_STRUCTURE_TYPE_PRESENT_INFO_KHR,
         .waitSemaphoreCount = 1,
         .pWaitSemaphores = &window->copied[index],
         .swapchainCount = 1,
         .pSwapchains = &window->swapchain,
         .pImageIndices = &index,
      };
      result = vkQueuePresentKHR(gpu->queue, &info);
   }
   if (result == VK_SUBOPTIMAL_KHR || result == VK_ERROR_OUT_OF_DATE_KHR)
      return false;
   rta_vk_check(result, "presenting");
   return true;
}

static struct window
open_window(struct rta_gpu *gpu, const struct rta_render_view *view)
{
   struct window window = {.acquired = rta_fence_create(gpu, 0)};
   const char *reason;

   glfwWindowHint(GLFW_CLIENT_API, GLFW_NO_API);
   window.glfw = glfwCreateWindow((int)view->width, (int)view->height, "vkcube-rt", NULL, NULL);
   if (!window.glfw) {
      glfwGetError(&reason);
      rta_fatal("cannot open a window: %s", reason ? reason : "no reason given");
   }
   glfwSetWindowSizeLimits(window.glfw, 1, 1, GLFW_DONT_CARE, GLFW_DONT_CARE);
   RTA_VK(glfwCreateWindowSurface(gpu->instance, window.glfw, NULL, &window.surface));
   window.format = choose_format(gpu, window.surface);
   window.mark = rta_gpu_mark(gpu);
   return window;
}

static struct rta_frame
show_frame(struct rta_gpu *gpu, struct window *window, const struct rta_renderer *renderer,
           struct rta_render_view view)
{
   if (!window->swapchain)
      create_swapchain(gpu, window);
   view.width = window->extent.width;
   view.height = window->extent.height;
   view.bgra = is_bgra(window->format.format);

   uint64_t mark = rta_gpu_mark(gpu);
   struct rta_frame frame = rta_render(gpu, renderer, &view, NULL);
   bool fits = present(gpu, window, frame.pixels);
   VkExtent2D now = window_extent(window);

   rta_gpu_release_since(gpu, mark);
   if (!fits || now.width != view.width || now.height != view.height)
      drop_swapchain(gpu, window);
   return frame;
}

struct rta_frame
rta_window_spin(struct rta_gpu *gpu, const struct rta_renderer *renderer,
                struct rta_render_view view, uint32_t frames)
{
   struct window window = open_window(gpu, &view);
   struct rta_frame total = {0};
   struct rta_controls controls;

   rta_controls_attach(&controls, window.glfw, view.orbit);
   for (uint32_t shown = 0; !frames || shown < frames; shown++) {
      /* A still picture waits for the user, unless it has yet to be drawn at the window's size. */
      if (controls.spinning || frames || !window.swapchain)
         glfwPollEvents();
      else
         glfwWaitEvents();
      while (!glfwWindowShouldClose(window.glfw) &&
             glfwGetWindowAttrib(window.glfw, GLFW_ICONIFIED))
         glfwWaitEvents();
      if (glfwWindowShouldClose(window.glfw))
         break;
      view.orbit = rta_controls_update(&controls);

      struct rta_frame frame = show_frame(gpu, &window, renderer, view);
      total.rays += frame.rays;
      total.seconds += frame.seconds;
   }
   drop_swapchain(gpu, &window);
   vkDestroySurfaceKHR(gpu->instance, window.surface, NULL);
   glfwDestroyWindow(window.glfw);
   return total;
}
