/* SPDX-License-Identifier: MIT */

/*
 * Acceleration structure commands on the host. They run the AS engine's own jobs straight on the
 * mapped memory, and submit nothing to the card.
 */

#include "rta_acceleration_structure.h"

#include "rtaccel/bvh.h"
#include "rta_debug.h"
#include "rta_device.h"

/* A structure in a sparse buffer is worked on in a copy, and the job's result written back. */
struct write_back {
   uint32_t item;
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

/* Explains the result of an access to a structure's memory. */
static VkResult
check_access(struct rta_device *dev, const char *name, VkResult result)
{
   if (result == VK_ERROR_UNKNOWN)
      rta_report(rta_device_instance(dev), "%s: no memory is bound to a structure's buffer", name);
   return result;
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

   for (const struct write_back *w = command->write_backs; w != NULL; w = w->next) {
      const VkResult written =
         rta_backing_write(rta_as_backing(w->structure), w->structure->offset, w->copy,
                           rta_bvh_job_result_size(get_job(work, w->item)));

      if (written != VK_SUCCESS)
         result = check_access(work->dev, command->name, written);
   }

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

static bool
is_sparse(const struct vk_acceleration_structure *structure)
{
   return structure != NULL && rta_as_backing(structure)->blocks != NULL;
}

/* Reads no more than the header. */
static VkResult
read_property(const struct vk_acceleration_structure *structure, enum rta_as_property property,
              uint64_t *value, enum rta_as_status *status)
{
   struct rta_bvh_header header;

   const VkResult result = rta_backing_read(rta_as_backing(structure), structure->offset, &header,
                                            MIN2(sizeof(header), structure->size));
   if (result == VK_SUCCESS)
      *status = rta_bvh_property((struct rta_span){&header, structure->size}, property, value);
   return result;
}

/* How many bytes of its storage a structure fills. If that cannot be told, its job will fail. */
static uint64_t
filled_size(VkAccelerationStructureKHR handle)
{
   enum rta_as_status status = RTA_AS_BAD_STRUCTURE;
   uint64_t size = 0;

   read_property(vk_acceleration_structure_from_handle(handle), RTA_AS_CURRENT_SIZE, &size,
                 &status);
   return status == RTA_AS_OK ? size : 0;
}

/* The size of a sparse structure's copy, for a job that needs this many bytes at most. */
static uint64_t
copy_size(const struct vk_acceleration_structure *structure, uint64_t needed)
{
   return MIN2(structure->size, MAX2(needed, sizeof(struct rta_bvh_header)));
}

static size_t
room_to_map(VkAccelerationStructureKHR handle, uint64_t needed)
{
   VK_FROM_HANDLE(vk_acceleration_structure, structure, handle);

   if (!is_sparse(structure))
      return 0;

   return room_for(copy_size(structure, needed)) + room_for(sizeof(struct write_back));
}

/* VK_NULL_HANDLE gives an empty span. A copy is left to the caller to fill or to write back. */
static VkResult
map_structure(struct host_command *command, const struct vk_acceleration_structure *structure,
              uint64_t needed, struct rta_span *span)
{
   *span = (struct rta_span){0};
   if (is_sparse(structure)) {
      span->size = copy_size(structure, needed);
      span->data = carve(command, span->size);
   } else if (structure != NULL) {
      span->size = structure->size;
      return rta_backing_map(rta_as_backing(structure), structure->offset, &span->data);
   }
   return VK_SUCCESS;
}

/* Maps an item's source and destination, of which its job needs this many bytes at most. */
static VkResult
map_structures(struct host_command *command, uint32_t item, VkAccelerationStructureKHR src_handle,
               VkAccelerationStructureKHR dst_handle, uint64_t needed, struct rta_span *src_span,
               struct rta_span *dst_span)
{
   VK_FROM_HANDLE(vk_acceleration_structure, src, src_handle);
   VK_FROM_HANDLE(vk_acceleration_structure, dst, dst_handle);

   VkResult result = map_structure(command, src, needed, src_span);
   if (result == VK_SUCCESS)
      result = map_structure(command, dst, needed, dst_span);

   if (result == VK_SUCCESS && is_sparse(src)) {
      src_span->size = MIN2(src_span->size, copy_size(src, filled_size(src_handle)));
      result = rta_backing_read(rta_as_backing(src), src->offset, src_span->data, src_span->size);
   }
   if (result == VK_SUCCESS && is_sparse(dst)) {
      struct write_back *write_back = carve(command, sizeof(*write_back));

      *write_back = (struct write_back){item, dst, dst_span->data, command->write_backs};
      command->write_backs = write_back;
   }
   return check_access(command->work.dev, command->name, result);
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
   return size <= rta_as_storage(handle).size &&
          rta_backing_read(rta_as_backing(structure), structure->offset, dst, size) == VK_SUCCESS;
}

static bool
check_build(struct rta_device *dev, const char *name,
            const VkAccelerationStructureBuildGeometryInfoKHR *info,
            const VkAccelerationStructureBuildRangeInfoKHR *ranges)
{
   bool right = rta_as_check_build(dev, name, info);

   for (uint32_t g = 0; g < info->geometryCount && right; g++)
      right = rta_as_check_geometry(dev, name, info, g, &ranges[g]);

   if (right && info->scratchData.hostAddress == NULL) {
      rta_report(rta_device_instance(dev), "%s: scratchData is NULL", name);
      return false;
   }
   return right;
}

static uint64_t
largest_result(const VkAccelerationStructureBuildGeometryInfoKHR *info,
               const VkAccelerationStructureBuildRangeInfoKHR *ranges)
{
   const struct rta_as_build build = rta_as_describe_build(info);
   uint64_t primitives = 0;

   for (uint32_t g = 0; g < info->geometryCount; g++)
      primitives += ranges[g].primitiveCount;
   return rta_bvh_build_sizes(&build, primitives).structure;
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

   VkResult result =
      map_structures(command, item, rta_as_source(info), info->dstAccelerationStructure,
                     largest_result(info, ranges), &src, &dst);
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
   const char *name = "vkBuildAccelerationStructuresKHR";
   VkResult result = VK_SUCCESS;
   size_t room = 0;

   for (uint32_t i = 0; i < infoCount; i++) {
      if (!check_build(dev, name, &pInfos[i], ppBuildRangeInfos[i]))
         return VK_ERROR_UNKNOWN;

      const uint64_t needed = largest_result(&pInfos[i], ppBuildRangeInfos[i]);
      room += room_for(pInfos[i].geometryCount * sizeof(struct rta_as_geometry)) +
              room_to_map(rta_as_source(&pInfos[i]), needed) +
              room_to_map(pInfos[i].dstAccelerationStructure, needed);
   }

   struct host_command *command = create_command(dev, deferredOperation, name, infoCount, room);
   if (command == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   for (uint32_t i = 0; i < infoCount && result == VK_SUCCESS; i++)
      result = prepare_build(command, i, &pInfos[i], ppBuildRangeInfos[i]);

   return start_command(command, deferredOperation, result);
}

enum copy_kind {
   CLONE,
   SERIALIZE,
   DESERIALIZE,
};

/* The side that is the blob has no structure. */
struct copy {
   enum copy_kind kind;
   const char *name;
   VkAccelerationStructureKHR src;
   VkAccelerationStructureKHR dst;
   const void *blob;
};

static bool
check_copy(struct rta_device *dev, const struct copy *copy)
{
   if (copy->kind != CLONE && copy->blob == NULL) {
      rta_report(rta_device_instance(dev), "%s: the host address is NULL", copy->name);
      return false;
   }
   return (copy->kind == DESERIALIZE || rta_as_check_structure(dev, copy->name, copy->src)) &&
          (copy->kind == SERIALIZE || rta_as_check_structure(dev, copy->name, copy->dst));
}

/* The size of the structure, where a side is sparse. If it cannot be told, the job will fail. */
static uint64_t
copied_size(const struct copy *copy)
{
   struct rta_blob_header header;

   if (!is_sparse(vk_acceleration_structure_from_handle(copy->src)) &&
       !is_sparse(vk_acceleration_structure_from_handle(copy->dst)))
      return 0;
   if (copy->kind != DESERIALIZE)
      return filled_size(copy->src);

   memcpy(&header, copy->blob, sizeof(header));
   return rta_bvh_check_blob_header(&header) == RTA_AS_OK ? header.structure_size : 0;
}

static VkResult
prepare_copy(struct host_command *command, const struct copy *copy, uint64_t size)
{
   struct rta_bvh_job *job = get_job(&command->work, 0);
   struct rta_span src;
   struct rta_span dst;

   VkResult result = map_structures(command, 0, copy->src, copy->dst, size, &src, &dst);
   if (result != VK_SUCCESS)
      return result;

   if (copy->kind == DESERIALIZE)
      rta_bvh_job_deserialize(job, unbounded(copy->blob), dst);
   else if (copy->kind == SERIALIZE)
      rta_bvh_job_serialize(job, src, unbounded(copy->blob));
   else
      rta_bvh_job_copy(job, src, dst);

   return VK_SUCCESS;
}

static VkResult
start_copy(VkDevice device, VkDeferredOperationKHR operation, const struct copy *copy)
{
   VK_FROM_HANDLE(rta_device, dev, device);

   if (!check_copy(dev, copy))
      return VK_ERROR_UNKNOWN;

   const uint64_t size = copied_size(copy);
   struct host_command *command = create_command(
      dev, operation, copy->name, 1, room_to_map(copy->src, size) + room_to_map(copy->dst, size));
   if (command == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   return start_command(command, operation, prepare_copy(command, copy, size));
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_CopyAccelerationStructureKHR(VkDevice device, VkDeferredOperationKHR deferredOperation,
                                 const VkCopyAccelerationStructureInfoKHR *pInfo)
{
   const struct copy copy = {
      .kind = CLONE,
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
      .kind = SERIALIZE,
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
      .kind = DESERIALIZE,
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
   const char *name = "vkWriteAccelerationStructuresPropertiesKHR";
   enum rta_as_status status;

   if (!rta_as_check_structure(dev, name, handle))
      return VK_ERROR_UNKNOWN;

   const VkResult result =
      read_property(vk_acceleration_structure_from_handle(handle), property, value, &status);
   return result == VK_SUCCESS ? check_status(dev, name, index, status)
                               : check_access(dev, name, result);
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
