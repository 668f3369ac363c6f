/* SPDX-License-Identifier: MIT */

/*
 * Acceleration structure commands on the host. They run the AS engine's own jobs straight on the
 * mapped memory, and submit nothing to the card.
 */

#include "rta_acceleration_structure.h"
#include "rta_debug.h"
#include "rta_device.h"

/* A structure in a sparse buffer is worked on in a copy, which is written back at the end. */
struct write_back {
   const struct vk_acceleration_structure *structure;
   const void *copy;
   struct write_back *next;
};

/* An item is a job. All else that the command needs is carved from the room behind this struct. */
struct host_command {
   struct rta_work work;
   const char *name;
   uint8_t *room;
   uint8_t *jobs;
   size_t job_stride;
   struct write_back *write_backs;
};

/* As in a buffer, which is more than a job needs. */
static size_t
room_for(size_t size)
{
   return align64(size, RTA_AS_ALIGNMENT);
}

static void *
carve(struct host_command *command, size_t size)
{
   void *memory = command->room;

   command->room += room_for(size);
   return memory;
}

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

   /* These cannot fail, since the same blocks have been read. */
   for (const struct write_back *w = command->write_backs; w != NULL; w = w->next)
      rta_backing_write(rta_as_backing(w->structure), w->structure->offset, w->copy,
                        w->structure->size);

   return result;
}

static const struct rta_work_ops command_ops = {
   .step = command_step,
   .concurrency = command_concurrency,
   .finish = command_finish,
};

/* A command's only allocation: from here on nothing can run out of memory. */
static struct host_command *
create_command(struct rta_device *dev, VkDeferredOperationKHR operation, const char *name,
               uint32_t job_count, size_t room)
{
   const size_t job_stride = align64(rta_bvh_job_size(), RTA_BVH_JOB_ALIGNMENT);

   /* Aligned by hand, since Mesa's default allocator gives no more than malloc() does. */
   const size_t size =
      sizeof(struct host_command) + RTA_AS_ALIGNMENT + room_for(job_count * job_stride) + room;

   struct host_command *command = rta_work_create(dev, operation, size, &command_ops, job_count);
   if (command == NULL)
      return NULL;

   uint8_t *tail = (uint8_t *)(command + 1);
   command->name = name;
   command->room = tail + (-(uintptr_t)tail % RTA_AS_ALIGNMENT);
   command->jobs = carve(command, job_count * job_stride);
   command->job_stride = job_stride;
   return command;
}

/* Starts the command if it could be prepared. */
static VkResult
start_command(struct host_command *command, VkDeferredOperationKHR operation, VkResult prepared)
{
   if (prepared == VK_SUCCESS)
      return rta_work_start(&command->work, operation);

   rta_work_discard(&command->work, operation);
   return prepared;
}

static size_t
room_to_map(VkAccelerationStructureKHR handle)
{
   VK_FROM_HANDLE(vk_acceleration_structure, structure, handle);

   if (structure == NULL || rta_as_backing(structure)->blocks == NULL)
      return 0;

   return room_for(structure->size) + room_for(sizeof(struct write_back));
}

/* VK_NULL_HANDLE gives an empty span. */
static VkResult
map_structure(struct host_command *command, VkAccelerationStructureKHR handle, bool write,
              struct rta_span *span)
{
   VK_FROM_HANDLE(vk_acceleration_structure, structure, handle);
   VkResult result;

   *span = (struct rta_span){0};
   if (structure == NULL)
      return VK_SUCCESS;

   const struct rta_backing *backing = rta_as_backing(structure);
   span->size = structure->size;

   if (backing->blocks == NULL) {
      result = rta_backing_map(backing, structure->offset, &span->data);
   } else {
      span->data = carve(command, span->size);
      result = rta_backing_read(backing, structure->offset, span->data, span->size);
      if (write) {
         struct write_back *write_back = carve(command, sizeof(*write_back));

         *write_back = (struct write_back){structure, span->data, command->write_backs};
         command->write_backs = write_back;
      }
   }

   if (result == VK_ERROR_UNKNOWN) {
      rta_report(rta_device_instance(command->work.dev),
                 "%s: no memory is bound to a structure's buffer", command->name);
   }
   return result;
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
   VK_FROM_HANDLE(vk_acceleration_structure, structure, handle);

   *address = rta_as_storage(handle).address;
   return size <= structure->size &&
          rta_backing_read(rta_as_backing(structure), structure->offset, dst, size) == VK_SUCCESS;
}

static VkResult
prepare_build(struct host_command *command, uint32_t item,
              const VkAccelerationStructureBuildGeometryInfoKHR *info,
              const VkAccelerationStructureBuildRangeInfoKHR *ranges)
{
   static const struct rta_bvh_memory memory = {.map = map_input, .resolve = resolve_handle};
   const struct rta_as_build build = rta_as_describe_build(info);
   struct rta_span src;
   struct rta_span dst;

   VkResult result = map_structure(command, rta_as_source(info), false, &src);
   if (result == VK_SUCCESS)
      result = map_structure(command, info->dstAccelerationStructure, true, &dst);
   if (result != VK_SUCCESS)
      return result;

   struct rta_as_geometry *geometries = carve(command, info->geometryCount * sizeof(*geometries));
   for (uint32_t g = 0; g < info->geometryCount; g++)
      geometries[g] = rta_as_describe_geometry(info, g, &ranges[g]);

   rta_bvh_job_build(get_job(&command->work, item), &build, geometries, &memory, src, dst,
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
   VkResult result = VK_SUCCESS;
   size_t room = 0;

   for (uint32_t i = 0; i < infoCount; i++) {
      room += room_for(pInfos[i].geometryCount * sizeof(struct rta_as_geometry)) +
              room_to_map(rta_as_source(&pInfos[i])) +
              room_to_map(pInfos[i].dstAccelerationStructure);
   }

   struct host_command *command =
      create_command(dev, deferredOperation, "vkBuildAccelerationStructuresKHR", infoCount, room);
   if (command == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   for (uint32_t i = 0; i < infoCount && result == VK_SUCCESS; i++)
      result = prepare_build(command, i, &pInfos[i], ppBuildRangeInfos[i]);

   return start_command(command, deferredOperation, result);
}

/* Each side of a copy is a structure or, where the handle is null, the blob. */
struct copy {
   const char *name;
   VkAccelerationStructureKHR src;
   VkAccelerationStructureKHR dst;
   const void *blob;
};

static VkResult
prepare_copy(struct host_command *command, const struct copy *copy)
{
   struct rta_bvh_job *job = get_job(&command->work, 0);
   struct rta_span src;
   struct rta_span dst;

   VkResult result = map_structure(command, copy->src, false, &src);
   if (result == VK_SUCCESS)
      result = map_structure(command, copy->dst, true, &dst);
   if (result != VK_SUCCESS)
      return result;

   if (copy->src == VK_NULL_HANDLE)
      rta_bvh_job_deserialize(job, unbounded(copy->blob), dst);
   else if (copy->dst == VK_NULL_HANDLE)
      rta_bvh_job_serialize(job, src, unbounded(copy->blob));
   else
      rta_bvh_job_copy(job, src, dst);

   return VK_SUCCESS;
}

static VkResult
start_copy(VkDevice device, VkDeferredOperationKHR operation, const struct copy *copy)
{
   VK_FROM_HANDLE(rta_device, dev, device);

   struct host_command *command = create_command(dev, operation, copy->name, 1,
                                                 room_to_map(copy->src) + room_to_map(copy->dst));
   if (command == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   return start_command(command, operation, prepare_copy(command, copy));
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_CopyAccelerationStructureKHR(VkDevice device, VkDeferredOperationKHR deferredOperation,
                                 const VkCopyAccelerationStructureInfoKHR *pInfo)
{
   const struct copy copy = {
      .name = "vkCopyAccelerationStructureKHR",
      .src = pInfo->src,
      .dst = pInfo->dst,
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

static VkResult
get_property(struct rta_device *dev, VkAccelerationStructureKHR handle, uint32_t index,
             enum rta_as_property property, uint64_t *value)
{
   struct rta_span span;

   struct host_command *command = create_command(
      dev, VK_NULL_HANDLE, "vkWriteAccelerationStructuresPropertiesKHR", 0, room_to_map(handle));
   if (command == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   VkResult result = map_structure(command, handle, false, &span);
   if (result == VK_SUCCESS)
      result = check_status(dev, command->name, index, rta_bvh_property(span, property, value));

   rta_work_discard(&command->work, VK_NULL_HANDLE);
   return result;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_WriteAccelerationStructuresPropertiesKHR(
   VkDevice device, uint32_t accelerationStructureCount,
   const VkAccelerationStructureKHR *pAccelerationStructures, VkQueryType queryType,
   size_t dataSize, void *pData, size_t stride)
{
   VK_FROM_HANDLE(rta_device, dev, device);

   for (uint32_t i = 0; i < accelerationStructureCount; i++) {
      uint64_t value;

      VkResult result =
         get_property(dev, pAccelerationStructures[i], i, rta_as_query_property(queryType), &value);
      if (result != VK_SUCCESS)
         return result;

      memcpy((uint8_t *)pData + i * stride, &value, sizeof(value));
   }

   return VK_SUCCESS;
}
