/* SPDX-License-Identifier: MIT */

/* Submission. One that is past the kernel's limits becomes several jobs of the same queue. */

#include <errno.h>
#include <stdlib.h>

#include "util/os_time.h"
#include "vk_device.h"
#include "vk_drm_syncobj.h"
#include "vk_util.h"

#include "pci.h"

#define QUEUE_FULL_SLEEP_US 500

static struct drm_rtaccel_sync
sync_point(struct vk_sync *sync, uint64_t value)
{
   return (struct drm_rtaccel_sync){.handle = vk_sync_as_drm_syncobj(sync)->syncobj,
                                    .point = value};
}

/* Takes up to limit elements off the front of an array. */
static struct drm_rtaccel_array
take(struct drm_rtaccel_array *rest, uint32_t limit)
{
   const struct drm_rtaccel_array front = {rest->pointer, MIN2(rest->count, limit), rest->stride};

   rest->pointer += (uint64_t)front.count * front.stride;
   rest->count -= front.count;
   return front;
}

static VkResult
submit_jobs(struct rta_kmd_client *client, struct drm_rtaccel_submit rest)
{
   const struct drm_rtaccel_card_info *info = &rta_pci_card(client->card)->info;

   while (rest.waits.count || rest.streams.count || rest.signals.count) {
      struct drm_rtaccel_submit job = {.queue = rest.queue};

      job.waits = take(&rest.waits, info->max_syncs);
      job.streams = take(&rest.streams, rest.waits.count ? 0 : info->max_streams);
      job.signals =
         take(&rest.signals, rest.waits.count || rest.streams.count ? 0 : info->max_syncs);

      while (drmIoctl(rta_pci_client(client)->fd, DRM_IOCTL_RTACCEL_SUBMIT, &job)) {
         if (errno != EBUSY)
            return rta_pci_error(client, "submit a job", VK_ERROR_OUT_OF_HOST_MEMORY);
         os_time_sleep(QUEUE_FULL_SLEEP_US);
      }
   }
   return VK_SUCCESS;
}

/* The kernel takes no job from a lost client, but another device may be waiting for its syncs. */
static void
signal_from_host(int fd, struct drm_rtaccel_sync *signals, uint32_t count)
{
   for (uint32_t i = 0; i < count; i++) {
      uint64_t point = signals[i].point;

      if (point)
         drmSyncobjTimelineSignal(fd, &signals[i].handle, &point, 1);
      else
         drmSyncobjSignal(fd, &signals[i].handle, 1);
   }
}

VkResult
rta_pci_submit(struct rta_kmd_client *client, const struct rta_kmd_submit *submit)
{
   STACK_ARRAY(struct drm_rtaccel_sync, waits, submit->wait_count);
   STACK_ARRAY(struct drm_rtaccel_stream, streams, submit->stream_count);
   STACK_ARRAY(struct drm_rtaccel_sync, signals, submit->signal_count);
   VkResult result = VK_ERROR_OUT_OF_HOST_MEMORY;
   uint32_t wait_count = 0;

   if (!waits || !streams || !signals)
      goto out;

   for (uint32_t i = 0; i < submit->wait_count; i++) {
      const struct vk_sync_wait *wait = &submit->waits[i];

      /* To the kernel, point 0 would mean a binary syncobj. */
      if (wait->wait_value || !(wait->sync->flags & VK_SYNC_IS_TIMELINE))
         waits[wait_count++] = sync_point(wait->sync, wait->wait_value);
   }
   for (uint32_t i = 0; i < submit->stream_count; i++)
      streams[i] = (struct drm_rtaccel_stream){submit->streams[i].address, submit->streams[i].size};
   for (uint32_t i = 0; i < submit->signal_count; i++)
      signals[i] = sync_point(submit->signals[i].sync, submit->signals[i].signal_value);

   const struct drm_rtaccel_submit all = {
      .queue = submit->queue,
      .waits = {(uintptr_t)waits, wait_count, sizeof(*waits)},
      .streams = {(uintptr_t)streams, submit->stream_count, sizeof(*streams)},
      .signals = {(uintptr_t)signals, submit->signal_count, sizeof(*signals)},
   };
   result = submit_jobs(client, all);
   if (result == VK_ERROR_DEVICE_LOST)
      signal_from_host(rta_pci_client(client)->fd, signals, submit->signal_count);

out:
   STACK_ARRAY_FINISH(signals);
   STACK_ARRAY_FINISH(streams);
   STACK_ARRAY_FINISH(waits);
   return result;
}
