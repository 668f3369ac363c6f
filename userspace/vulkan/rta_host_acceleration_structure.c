/* SPDX-License-Identifier: MIT */

/*
 * Acceleration structure commands on the host. They run the AS engine's own jobs straight on the
 * mapped memory, and submit nothing to the card.
 */

#include "rta_acceleration_structure.h"
#include "rta_debug.h"
#include "rta_device.h"

/* An item is a job. Behind this struct lie the jobs, and behind those a build's geometries. */
struct host_command {
   struct rta_work work;
   const char *name;
   uint8_t *jobs;
   size_t job_stride;
};

static struct rta_bvh_job *
get_job(const struct rta_work *work, uint32_t item)
{
   const struct host_command *command = container_of(work, const struct host_command, work);

   return (struct rta_bvh_job *)(command->jobs + item * command->job_stride);
}

static enum rta_bvh_step
command_step(struct rta_work *work, uint32_t item)
{
   return rta_bvh_job_step(get_job(work, item));
}

static uint32_t
command_concurrency(const struct rta_work *work, uint32_t item)
{
   return rta_bvh_job_concurrency(get_job(work, item));
}

static VkResult
check_status(struct rta_device *dev, const char *name, uint32_t index, enum rta_as_status status)
{
   if (status == RTA_AS_OK)
      return VK_SUCCESS;

   rta_report(rta_device_instance(dev), "%s: %s (structure %u of the call)", name,
              rta_as_status_string(status), index);
   return VK_ERROR_UNKNOWN;
}

static VkResult
command_finish(struct rta_work *work)
{
   const struct host_command *command = container_of(work, struct host_command, work);
   VkResult result = VK_SUCCESS;

   for (uint32_t i = 0; i < work->item_count; i++) {
      if (check_status(work->dev, command->name, i, rta_bvh_job_status(get_job(work, i))) !=
          VK_SUCCESS)
         result = VK_ERROR_UNKNOWN;
   }

   return result;
}

static const struct rta_work_ops command_ops = {
   .step = command_step,
   .concurrency = command_concurrency,
   .finish = command_finish,
};

/* A command's only allocation: from here on nothing can run out of memory. */
static struct rta_work *
create_command(struct rta_device *dev, VkDeferredOperationKHR operation, const char *name,
               uint32_t job_count, uint64_t geometry_count)
{
   const size_t job_stride = align64(rta_bvh_job_size(), RTA_BVH_JOB_ALIGNMENT);

   /* Aligned by hand, since Mesa's default allocator gives no more than malloc() does. */
   const size_t size = sizeof(struct host_command) + RTA_BVH_JOB_ALIGNMENT +
                       job_count * job_stride + geometry_count * sizeof(struct rta_as_geometry);

   struct host_command *command = rta_work_create(dev, operation, size, &command_ops, job_count);
   if (command == NULL)
      return NULL;

   uint8_t *tail = (uint8_t *)(command + 1);
   command->name = name;
   command->jobs = tail + (-(uintptr_t)tail % RTA_BVH_JOB_ALIGNMENT);
   command->job_stride = job_stride;
   return &command->work;
}

/* VK_NULL_HANDLE gives an empty span. */
static VkResult
map_structure(VkAccelerationStructureKHR handle, struct rta_span *span)
{
   VK_FROM_HANDLE(rta_acceleration_structure, structure, handle);
   uint8_t *map;

   *span = (struct rta_span){0};
   if (structure == NULL)
      return VK_SUCCESS;

   if (structure->buffer->backing.memory == NULL) {
      rta_report(rta_device_instance(rta_object_device(&structure->base)),
                 "a host command needs each structure's buffer bound to one memory object; "
                 "this one is sparse or unbound");
      return VK_ERROR_UNKNOWN;
   }

   if (rta_backing_map(&structure->buffer->backing, &map) != VK_SUCCESS)
      return vk_error(structure, VK_ERROR_OUT_OF_HOST_MEMORY);

   *span = (struct rta_span){map + structure->offset, structure->size};
   return VK_SUCCESS;
}

/* Vulkan gives no size with a host address. */
static struct rta_span
unbounded(const void *address)
{
   return (struct rta_span){(void *)address, UINT64_MAX};
}

static void *
host_pointer(uint64_t address)
{
   return (void *)(uintptr_t)address; /* NOLINT(performance-no-int-to-ptr) */
}

static struct rta_span
map_input(void *opaque, uint64_t address, uint64_t size)
{
   return (struct rta_span){host_pointer(address), address != 0 ? size : 0};
}

/* On the host an instance names its bottom level by handle; a structure holds the address. */
static bool
resolve_handle(void *opaque, uint64_t reference, uint64_t *address, void *dst, size_t size)
{
   VkAccelerationStructureKHR handle = host_pointer(reference);
   struct rta_span span;

   if (map_structure(handle, &span) != VK_SUCCESS || span.data == NULL || span.size < size)
      return false;

   memcpy(dst, span.data, size);
   *address = rta_as_storage(handle).address;
   return true;
}

static VkResult
prepare_build(struct rta_bvh_job *job, const VkAccelerationStructureBuildGeometryInfoKHR *info,
              const VkAccelerationStructureBuildRangeInfoKHR *ranges,
              struct rta_as_geometry *geometries)
{
   static const struct rta_bvh_memory memory = {.map = map_input, .resolve = resolve_handle};
   const struct rta_as_build build = rta_as_describe_build(info);
   struct rta_span src;
   struct rta_span dst;

   VkResult result = map_structure(rta_as_source(info), &src);
   if (result == VK_SUCCESS)
      result = map_structure(info->dstAccelerationStructure, &dst);
   if (result != VK_SUCCESS)
      return result;

   for (uint32_t g = 0; g < info->geometryCount; g++)
      geometries[g] = rta_as_describe_geometry(info, g, &ranges[g]);

   rta_bvh_job_build(job, &build, geometries, &memory, src, dst,
                     unbounded(info->scratchData.hostAddress));
   return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_BuildAccelerationStructuresKHR(
   VkDevice device, VkDeferredOperationKHR deferredOperation, uint32_t infoCount,
   const VkAccelerationStructureBuildGeometryInfoKHR *pInfos,
   const VkAccelerationStructureBuildRangeInfoKHR *const *ppBuildRangeInfos)
{
   VK_FROM_HANDLE(rta_device, dev, device);
   uint64_t geometry_count = 0;

   for (uint32_t i = 0; i < infoCount; i++)
      geometry_count += pInfos[i].geometryCount;

   struct rta_work *work = create_command(
      dev, deferredOperation, "vkBuildAccelerationStructuresKHR", infoCount, geometry_count);
   if (work == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   struct rta_as_geometry *geometries = (struct rta_as_geometry *)get_job(work, infoCount);

   for (uint32_t i = 0; i < infoCount; i++) {
      VkResult result =
         prepare_build(get_job(work, i), &pInfos[i], ppBuildRangeInfos[i], geometries);
      if (result != VK_SUCCESS) {
         rta_work_discard(work, deferredOperation);
         return result;
      }
      geometries += pInfos[i].geometryCount;
   }

   return rta_work_start(work, deferredOperation);
}

/* Each side of a copy is a structure or, where the handle is null, the blob. */
struct copy {
   const char *name;
   VkAccelerationStructureKHR src;
   VkAccelerationStructureKHR dst;
   const void *blob;
   bool compact;
};

static VkResult
start_copy(VkDevice device, VkDeferredOperationKHR operation, const struct copy *copy)
{
   VK_FROM_HANDLE(rta_device, dev, device);
   struct rta_span src;
   struct rta_span dst;

   VkResult result = map_structure(copy->src, &src);
   if (result == VK_SUCCESS)
      result = map_structure(copy->dst, &dst);
   if (result != VK_SUCCESS)
      return result;

   struct rta_work *work = create_command(dev, operation, copy->name, 1, 0);
   if (work == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   if (copy->src == VK_NULL_HANDLE)
      rta_bvh_job_deserialize(get_job(work, 0), unbounded(copy->blob), dst);
   else if (copy->dst == VK_NULL_HANDLE)
      rta_bvh_job_serialize(get_job(work, 0), src, unbounded(copy->blob));
   else
      rta_bvh_job_copy(get_job(work, 0), src, dst, copy->compact);

   return rta_work_start(work, operation);
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_CopyAccelerationStructureKHR(VkDevice device, VkDeferredOperationKHR deferredOperation,
                                 const VkCopyAccelerationStructureInfoKHR *pInfo)
{
   const struct copy copy = {
      .name = "vkCopyAccelerationStructureKHR",
      .src = pInfo->src,
      .dst = pInfo->dst,
      .compact = pInfo->mode == VK_COPY_ACCELERATION_STRUCTURE_MODE_COMPACT_KHR,
   };

   return start_copy(device, deferredOperation, &copy);
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_CopyAccelerationStructureToMemoryKHR(VkDevice device, VkDeferredOperationKHR deferredOperation,
                                         const VkCopyAccelerationStructureToMemoryInfoKHR *pInfo)
{
   const struct copy copy = {
      .name = "vkCopyAccelerationStructureToMemoryKHR",
      .src = pInfo->src,
      .blob = pInfo->dst.hostAddress,
   };

   return start_copy(device, deferredOperation, &copy);
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_CopyMemoryToAccelerationStructureKHR(VkDevice device, VkDeferredOperationKHR deferredOperation,
                                         const VkCopyMemoryToAccelerationStructureInfoKHR *pInfo)
{
   const struct copy copy = {
      .name = "vkCopyMemoryToAccelerationStructureKHR",
      .dst = pInfo->dst,
      .blob = pInfo->src.hostAddress,
   };

   return start_copy(device, deferredOperation, &copy);
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_WriteAccelerationStructuresPropertiesKHR(
   VkDevice device, uint32_t accelerationStructureCount,
   const VkAccelerationStructureKHR *pAccelerationStructures, VkQueryType queryType,
   size_t dataSize, void *pData, size_t stride)
{
   VK_FROM_HANDLE(rta_device, dev, device);

   for (uint32_t i = 0; i < accelerationStructureCount; i++) {
      struct rta_span span;
      uint64_t value;

      VkResult result = map_structure(pAccelerationStructures[i], &span);
      if (result == VK_SUCCESS) {
         result = check_status(dev, "vkWriteAccelerationStructuresPropertiesKHR", i,
                               rta_bvh_property(span, rta_as_query_property(queryType), &value));
      }
      if (result != VK_SUCCESS)
         return result;

      memcpy((uint8_t *)pData + i * stride, &value, sizeof(value));
   }

   return VK_SUCCESS;
}
