/* SPDX-License-Identifier: MIT */

/* Passes on what went wrong on the card: faults, which lose the device, and bad blobs. */

#include "bvh/bvh.h"
#include "rta_debug.h"
#include "rta_device.h"

static const struct {
   const char *text;
   VkDeviceFaultAddressTypeEXT address_type;
} causes[] = {
   [RTA_FAULT_NONE] = {"the card is gone or was reset", VK_DEVICE_FAULT_ADDRESS_TYPE_NONE_EXT},
   [RTA_FAULT_READ] = {"read of an unmapped address",
                       VK_DEVICE_FAULT_ADDRESS_TYPE_READ_INVALID_EXT},
   [RTA_FAULT_WRITE] = {"write to an unmapped address",
                        VK_DEVICE_FAULT_ADDRESS_TYPE_WRITE_INVALID_EXT},
   [RTA_FAULT_READ_ONLY] = {"write to a read-only address",
                            VK_DEVICE_FAULT_ADDRESS_TYPE_WRITE_INVALID_EXT},
   [RTA_FAULT_PACKET] = {"malformed packet",
                         VK_DEVICE_FAULT_ADDRESS_TYPE_INSTRUCTION_POINTER_FAULT_EXT},
   [RTA_FAULT_SHADER] = {"malformed shader, or one past a limit",
                         VK_DEVICE_FAULT_ADDRESS_TYPE_INSTRUCTION_POINTER_FAULT_EXT},
   [RTA_FAULT_STRUCTURE] = {"malformed acceleration structure or build",
                            VK_DEVICE_FAULT_ADDRESS_TYPE_READ_INVALID_EXT},
   [RTA_FAULT_RESOURCES] = {"the card is out of working memory",
                            VK_DEVICE_FAULT_ADDRESS_TYPE_NONE_EXT},
   [RTA_FAULT_ABORTED] = {"the job timed out", VK_DEVICE_FAULT_ADDRESS_TYPE_NONE_EXT},
};

static bool
get_fault(struct rta_device *dev, struct rta_kmd_fault *fault, char text[VK_MAX_DESCRIPTION_SIZE])
{
   if (!rta_kmd_client_lost(dev->client, fault)) {
      *fault = (struct rta_kmd_fault){RTA_FAULT_NONE};
      if (!rta_device_has_failed(dev))
         return false;

      snprintf(text, VK_MAX_DESCRIPTION_SIZE, "%s", p_atomic_read(&dev->failure));
      return true;
   }

   if (fault->cause >= ARRAY_SIZE(causes))
      fault->cause = RTA_FAULT_NONE;

   snprintf(text, VK_MAX_DESCRIPTION_SIZE, "%s (address 0x%" PRIx64 ", packet at 0x%" PRIx64 ")",
            causes[fault->cause].text, fault->address, fault->packet);
   return true;
}

static void
report_bad_blobs(struct rta_device *dev)
{
   const struct rta_as_log *log = dev->as_log.map;
   uint32_t first;
   uint32_t end;

   /* Claim the new entries, so that each is reported by one thread. */
   do {
      first = p_atomic_read(&dev->as_log_seen);
      end = p_atomic_read(&log->count);
      if (first == end)
         return;
   } while (p_atomic_cmpxchg(&dev->as_log_seen, first, end) != first);

   if (end - first > RTA_AS_LOG_ENTRIES) {
      rta_report(rta_device_instance(dev),
                 "vkCmdCopyMemoryToAccelerationStructureKHR: %u more blobs were refused",
                 end - first - RTA_AS_LOG_ENTRIES);
      first = end - RTA_AS_LOG_ENTRIES;
   }

   for (uint32_t i = first; i != end; i++) {
      const struct rta_as_log_entry entry = log->entries[i % RTA_AS_LOG_ENTRIES];

      rta_report(rta_device_instance(dev),
                 "vkCmdCopyMemoryToAccelerationStructureKHR: %s (blob at 0x%" PRIx64
                 "); the structure at 0x%" PRIx64 " is now empty",
                 rta_as_status_string(entry.status), entry.blob, entry.dst);
   }
}

void
rta_device_fail(struct rta_device *dev, const char *cause)
{
   const char *none = NULL;

   __atomic_compare_exchange_n(&dev->failure, &none, cause, false, __ATOMIC_ACQ_REL,
                               __ATOMIC_ACQUIRE);
}

bool
rta_device_poll_failure(struct rta_device *dev)
{
   if (!rta_device_has_failed(dev) &&
       (vk_device_is_lost_no_report(&dev->vk) || rta_kmd_client_lost(dev->client, NULL)))
      rta_device_fail(dev, "the card or the runtime gave the device up");
   return rta_device_has_failed(dev);
}

VkResult
rta_device_check_status(struct vk_device *vk_dev)
{
   struct rta_device *dev = container_of(vk_dev, struct rta_device, vk);
   char text[VK_MAX_DESCRIPTION_SIZE];
   struct rta_kmd_fault fault;

   report_bad_blobs(dev);

   if (!rta_device_poll_failure(dev))
      return VK_SUCCESS;

   rta_queues_drain(dev);
   get_fault(dev, &fault, text);
   if (!__atomic_exchange_n(&dev->loss_reported, true, __ATOMIC_RELAXED))
      rta_report(rta_device_instance(dev), "device lost: %s", text);
   return vk_device_set_lost(vk_dev, "%s", text);
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_GetDeviceFaultInfoEXT(VkDevice device, VkDeviceFaultCountsEXT *pFaultCounts,
                          VkDeviceFaultInfoEXT *pFaultInfo)
{
   VK_FROM_HANDLE(rta_device, dev, device);
   VK_OUTARRAY_MAKE_TYPED(VkDeviceFaultAddressInfoEXT, out,
                          pFaultInfo ? pFaultInfo->pAddressInfos : NULL,
                          &pFaultCounts->addressInfoCount);
   char text[VK_MAX_DESCRIPTION_SIZE] = "no fault on the card";
   struct rta_kmd_fault fault;

   if (get_fault(dev, &fault, text) && fault.cause != RTA_FAULT_NONE) {
      const VkDeviceFaultAddressInfoEXT addresses[] = {
         {causes[fault.cause].address_type, fault.address, 1},
         {VK_DEVICE_FAULT_ADDRESS_TYPE_INSTRUCTION_POINTER_UNKNOWN_EXT, fault.packet, 1},
      };

      for (size_t i = 0; i < ARRAY_SIZE(addresses); i++) {
         if (addresses[i].addressType == VK_DEVICE_FAULT_ADDRESS_TYPE_NONE_EXT)
            continue;
         vk_outarray_append_typed(VkDeviceFaultAddressInfoEXT, &out, info) *info = addresses[i];
      }
   }

   pFaultCounts->vendorInfoCount = 0;
   pFaultCounts->vendorBinarySize = 0;
   if (pFaultInfo != NULL)
      memcpy(pFaultInfo->description, text, sizeof(text));

   return vk_outarray_status(&out);
}
