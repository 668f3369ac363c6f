/* SPDX-License-Identifier: MIT */

/* What the PCIe back end makes of a kernel that fails. The test stands in for libdrm's ioctl. */

#include <errno.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <xf86drm.h>

#include "drm/rtaccel_drm.h"
#include "external.h"
#include "queue_helpers.h"

/* More than one job of the kernel's can hold. */
#define COMMAND_BUFFERS 200

static _Atomic int submits_until_failure = -1;
static _Atomic bool card_is_dead;

__attribute__((visibility("default"))) int
drmIoctl(int fd, unsigned long request, void *arg)
{
   int result;

   if (request == DRM_IOCTL_RTACCEL_SUBMIT && submits_until_failure >= 0 &&
       submits_until_failure-- == 0) {
      errno = ENOMEM;
      return -1;
   }

   do
      result = ioctl(fd, request, arg);
   while (result == -1 && (errno == EINTR || errno == EAGAIN));

   if (request == DRM_IOCTL_RTACCEL_QUERY && card_is_dead) {
      const struct drm_rtaccel_query *query = arg;
      /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
      struct drm_rtaccel_fault_info *fault = (void *)(uintptr_t)query->pointer;

      if (query->type == DRM_RTACCEL_QUERY_FAULT)
         fault->cause = DRM_RTACCEL_FAULT_CARD;
   }
   return result;
}

static void
require_kernel(const struct rta_gpu *gpu)
{
   if (!rta_test_on_pcie(gpu))
      rta_test_skip("the embedded card has no kernel driver");
}

RTA_TEST(a_submission_that_fails_half_way_loses_the_device)
{
   require_kernel(gpu);
   gpu = rta_test_open_unvalidated((struct rta_gpu_options){0});

   const struct rta_mapped_buffer *word = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, 4);
   VkFence fence = rta_fence_create(gpu, 0);
   VkCommandBuffer commands[COMMAND_BUFFERS];
   const VkSubmitInfo info = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = COMMAND_BUFFERS,
                              .pCommandBuffers = commands};

   for (uint32_t i = 0; i < COMMAND_BUFFERS; i++)
      commands[i] = rta_fill_command(gpu, word, i);

   submits_until_failure = 1;
   const VkResult result = vkQueueSubmit(gpu->queue, 1, &info, fence);
   submits_until_failure = -1;

   assert_int_equal(result, VK_ERROR_DEVICE_LOST);
   assert_int_equal(rta_fence_wait(gpu, fence), VK_ERROR_DEVICE_LOST);
   rta_assert_said_once("device lost: the kernel refused a submission");
}

RTA_TEST(a_dead_card_is_not_listed_and_makes_no_device)
{
   const VkInstanceCreateInfo instance_info = {VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
   const VkDeviceQueueCreateInfo queue = {
      VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, 0, 1, &(float){1}};
   const VkDeviceCreateInfo device_info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, NULL, 0, 1,
                                           &queue};
   VkPhysicalDevice listed[8];
   uint32_t count = RTA_COUNT(listed);
   VkInstance instance;
   VkDevice device;

   require_kernel(gpu);
   card_is_dead = true;
   const VkResult created = vkCreateDevice(gpu->physical, &device_info, NULL, &device);
   RTA_VK(vkCreateInstance(&instance_info, NULL, &instance));
   if (vkEnumeratePhysicalDevices(instance, &count, listed) < 0)
      count = 0;
   card_is_dead = false;

   assert_int_equal(created, VK_ERROR_DEVICE_LOST);
   for (uint32_t i = 0; i < count; i++) {
      VkPhysicalDeviceProperties properties;

      vkGetPhysicalDeviceProperties(listed[i], &properties);
      assert_string_not_equal(properties.deviceName, gpu->name);
   }
   vkDestroyInstance(instance, NULL);
}

RTA_TEST(a_lost_device_still_signals_what_another_waits_for)
{
   const VkExternalSemaphoreHandleTypeFlagBits type =
      VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT;
   struct rta_gpu *other = rta_open_sharing(gpu, 0);
   struct rta_gpu *doomed = rta_test_open_unvalidated((struct rta_gpu_options){
      .device_extensions = (const char *[]){VK_KHR_EXTERNAL_SEMAPHORE_FD_EXTENSION_NAME, NULL},
   });
   const struct rta_gated_job job = rta_gated_job(doomed, true);
   VkSemaphore never = rta_semaphore_create(doomed, VK_SEMAPHORE_TYPE_TIMELINE, 0);
   VkSemaphore shared = rta_semaphore_exportable(doomed, VK_SEMAPHORE_TYPE_TIMELINE, type);
   VkSemaphore imported = rta_semaphore_import(other, VK_SEMAPHORE_TYPE_TIMELINE, type,
                                               rta_semaphore_export(doomed, shared, type));

   rta_batch_submit(doomed->queue, (struct rta_batch){job.cmd});
   rta_batch_submit(doomed->queue, (struct rta_batch){NULL, never, shared, 1, 1});
   rta_gated_job_release(job);
   assert_int_equal(rta_timeline_wait(other, imported, 1, RTA_PATIENCE_NS), VK_SUCCESS);
}
