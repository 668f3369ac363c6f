/* SPDX-License-Identifier: MIT */

#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "accel.h"
#include "command.h"

struct joiner {
   const struct rta_gpu *gpu;
   VkDeferredOperationKHR operation;
};

VkDeviceAddress
rta_accel_address(const struct rta_gpu *gpu, VkAccelerationStructureKHR handle)
{
   const VkAccelerationStructureDeviceAddressInfoKHR info = {
      .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_DEVICE_ADDRESS_INFO_KHR,
      .accelerationStructure = handle,
   };

   return gpu->GetAccelerationStructureDeviceAddressKHR(gpu->device, &info);
}

static void
destroy_accel(struct rta_gpu *gpu, void *object)
{
   struct rta_accel *accel = object;

   gpu->DestroyAccelerationStructureKHR(gpu->device, accel->handle, NULL);
   if (accel->owns_buffer)
      rta_release(gpu, accel->buffer);
}

struct rta_accel *
rta_accel_create_in(struct rta_gpu *gpu, struct rta_mapped_buffer *buffer, VkDeviceSize offset,
                    VkAccelerationStructureTypeKHR type, VkDeviceSize size)
{
   struct rta_accel *accel = rta_gpu_object(gpu, sizeof(*accel), destroy_accel);
   const VkAccelerationStructureCreateInfoKHR info = {
      .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_CREATE_INFO_KHR,
      .buffer = buffer->handle,
      .offset = offset,
      .size = size,
      .type = type,
   };

   *accel = (struct rta_accel){.type = type, .size = size, .buffer = buffer, .offset = offset};
   RTA_VK(gpu->CreateAccelerationStructureKHR(gpu->device, &info, NULL, &accel->handle));
   accel->address = rta_accel_address(gpu, accel->handle);
   return accel;
}

struct rta_accel *
rta_accel_create(struct rta_gpu *gpu, enum rta_memory_kind heap,
                 VkAccelerationStructureTypeKHR type, VkDeviceSize size)
{
   struct rta_mapped_buffer *buffer = rta_buffer_create(gpu, heap, size);
   struct rta_accel *accel = rta_accel_create_in(gpu, buffer, 0, type, size);

   accel->owns_buffer = true;
   return accel;
}

VkDeviceOrHostAddressConstKHR
rta_input(enum rta_side side, const struct rta_mapped_buffer *buffer, VkDeviceSize offset)
{
   if (side == RTA_ON_HOST)
      return (VkDeviceOrHostAddressConstKHR){.hostAddress = (char *)buffer->map + offset};
   return (VkDeviceOrHostAddressConstKHR){.deviceAddress = buffer->address + offset};
}

static struct rta_geometry
opaque_geometry(VkGeometryTypeKHR type, const struct rta_mapped_buffer *data, uint32_t count)
{
   return (struct rta_geometry){
      .vk.sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_KHR,
      .vk.geometryType = type,
      .vk.flags = VK_GEOMETRY_OPAQUE_BIT_KHR,
      .range.primitiveCount = count,
      .data = data->map,
   };
}

struct rta_geometry
rta_triangles(struct rta_gpu *gpu, enum rta_side side, const struct rta_mesh *mesh)
{
   const struct rta_mapped_buffer *vertices = rta_buffer_upload(
      gpu, rta_heap_for(side), mesh->vertices, mesh->vertex_count * sizeof(*mesh->vertices));
   struct rta_geometry geometry =
      opaque_geometry(VK_GEOMETRY_TYPE_TRIANGLES_KHR, vertices, mesh->triangle_count);

   geometry.vk.geometry.triangles = (VkAccelerationStructureGeometryTrianglesDataKHR){
      .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR,
      .vertexFormat = VK_FORMAT_R32G32B32_SFLOAT,
      .vertexData = rta_input(side, vertices, 0),
      .vertexStride = sizeof(*mesh->vertices),
      .maxVertex = mesh->vertex_count ? mesh->vertex_count - 1 : 0,
      .indexType = mesh->indices ? VK_INDEX_TYPE_UINT32 : VK_INDEX_TYPE_NONE_KHR,
   };
   if (mesh->indices) {
      const struct rta_mapped_buffer *indices = rta_buffer_upload(
         gpu, rta_heap_for(side), mesh->indices, sizeof(*mesh->indices) * 3 * mesh->triangle_count);

      geometry.vk.geometry.triangles.indexData = rta_input(side, indices, 0);
   }
   return geometry;
}

struct rta_geometry
rta_boxes(struct rta_gpu *gpu, enum rta_side side, const struct rta_bounds *boxes, uint32_t count)
{
   static_assert(sizeof(*boxes) == sizeof(VkAabbPositionsKHR), "one layout");
   const struct rta_mapped_buffer *data =
      rta_buffer_upload(gpu, rta_heap_for(side), boxes, count * sizeof(*boxes));
   struct rta_geometry geometry = opaque_geometry(VK_GEOMETRY_TYPE_AABBS_KHR, data, count);

   geometry.vk.geometry.aabbs = (VkAccelerationStructureGeometryAabbsDataKHR){
      .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_AABBS_DATA_KHR,
      .data = rta_input(side, data, 0),
      .stride = sizeof(*boxes),
   };
   return geometry;
}

struct rta_geometry
rta_instances(struct rta_gpu *gpu, enum rta_side side,
              const VkAccelerationStructureInstanceKHR *instances, uint32_t count)
{
   const struct rta_mapped_buffer *data =
      rta_buffer_upload(gpu, rta_heap_for(side), instances, count * sizeof(*instances));
   struct rta_geometry geometry = opaque_geometry(VK_GEOMETRY_TYPE_INSTANCES_KHR, data, count);

   geometry.vk.geometry.instances = (VkAccelerationStructureGeometryInstancesDataKHR){
      .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_INSTANCES_DATA_KHR,
      .data = rta_input(side, data, 0),
   };
   return geometry;
}

VkAccelerationStructureInstanceKHR
rta_instance(enum rta_side side, const struct rta_accel *bottom, VkTransformMatrixKHR transform)
{
   VkAccelerationStructureInstanceKHR instance = {.transform = transform, .mask = 0xff};

   if (bottom) {
      instance.accelerationStructureReference =
         side == RTA_ON_HOST ? (uint64_t)bottom->handle : bottom->address;
   }
   return instance;
}

static void
destroy_build(struct rta_gpu *gpu, void *object)
{
   struct rta_build *build = object;

   free((void *)build->info.pGeometries);
   free(build->ranges);
   rta_release(gpu, build->scratch);
}

static void
describe_build(struct rta_gpu *gpu, struct rta_build *build, const struct rta_geometry *geometries,
               uint32_t count)
{
   VkAccelerationStructureGeometryKHR *list = rta_alloc(count, sizeof(*list));
   uint32_t *primitives = rta_alloc(count, sizeof(*primitives));
   bool top = count && geometries->vk.geometryType == VK_GEOMETRY_TYPE_INSTANCES_KHR;

   build->ranges = rta_alloc(count, sizeof(*build->ranges));
   for (uint32_t i = 0; i < count; i++) {
      list[i] = geometries[i].vk;
      build->ranges[i] = geometries[i].range;
      primitives[i] = geometries[i].range.primitiveCount;
   }
   build->info.type = top ? RTA_TOP_LEVEL : RTA_BOTTOM_LEVEL;
   build->info.geometryCount = count;
   build->info.pGeometries = list;
   gpu->GetAccelerationStructureBuildSizesKHR(gpu->device,
                                              build->side == RTA_ON_HOST
                                                 ? VK_ACCELERATION_STRUCTURE_BUILD_TYPE_HOST_KHR
                                                 : VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR,
                                              &build->info, primitives, &build->sizes);
   free(primitives);
}

struct rta_build *
rta_build_create(struct rta_gpu *gpu, enum rta_side side,
                 VkBuildAccelerationStructureFlagsKHR flags, const struct rta_geometry *geometries,
                 uint32_t count)
{
   VkDeviceSize alignment = gpu->properties.accel.minAccelerationStructureScratchOffsetAlignment;
   struct rta_build build = {
      .side = side,
      .info.sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_GEOMETRY_INFO_KHR,
      .info.flags = flags,
      .sizes.sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR,
   };

   if (!gpu->features.accel.accelerationStructure)
      rta_fatal("%s has no acceleration structures", gpu->name);
   if (side == RTA_ON_HOST && !gpu->features.accel.accelerationStructureHostCommands)
      rta_fatal("%s has no host commands for acceleration structures", gpu->name);
   describe_build(gpu, &build, geometries, count);

   VkDeviceSize size = build.sizes.buildScratchSize > build.sizes.updateScratchSize
                          ? build.sizes.buildScratchSize
                          : build.sizes.updateScratchSize;
   build.scratch = rta_buffer_create(gpu, rta_heap_for(side), size + alignment);
   if (side == RTA_ON_HOST) {
      build.info.scratchData.hostAddress = build.scratch->map;
   } else {
      build.info.scratchData.deviceAddress =
         build.scratch->address + rta_buffer_aligned_offset(build.scratch, alignment);
   }
   return memcpy(rta_gpu_object(gpu, sizeof(build), destroy_build), &build, sizeof(build));
}

void
rta_build_aim(struct rta_build *build, const struct rta_accel *src, const struct rta_accel *dst)
{
   build->info.mode = src ? VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR
                          : VK_BUILD_ACCELERATION_STRUCTURE_MODE_BUILD_KHR;
   build->info.srcAccelerationStructure = src ? src->handle : VK_NULL_HANDLE;
   build->info.dstAccelerationStructure = dst->handle;
}

struct rta_accel *
rta_build_destination(struct rta_gpu *gpu, struct rta_build *build)
{
   struct rta_accel *accel = rta_accel_create(gpu, rta_heap_for(build->side), build->info.type,
                                              build->sizes.accelerationStructureSize);

   rta_build_aim(build, NULL, accel);
   return accel;
}

void
rta_cmd_build(struct rta_gpu *gpu, VkCommandBuffer cmd, const struct rta_build *build)
{
   const VkAccelerationStructureBuildRangeInfoKHR *ranges = build->ranges;

   gpu->CmdBuildAccelerationStructuresKHR(cmd, 1, &build->info, &ranges);
}

void
rta_build_run(struct rta_gpu *gpu, const struct rta_build *build)
{
   const VkAccelerationStructureBuildRangeInfoKHR *ranges = build->ranges;

   if (build->side == RTA_ON_HOST) {
      RTA_VK(gpu->BuildAccelerationStructuresKHR(gpu->device, VK_NULL_HANDLE, 1, &build->info,
                                                 &ranges));
   } else {
      VkCommandBuffer cmd = rta_cmd_begin(gpu);

      rta_cmd_build(gpu, cmd, build);
      rta_cmd_submit(gpu, cmd);
   }
}

static void *
join_operation(void *data)
{
   const struct joiner *joiner = data;
   const struct rta_gpu *gpu = joiner->gpu;

   while (gpu->DeferredOperationJoinKHR(gpu->device, joiner->operation) == VK_THREAD_IDLE_KHR)
      sched_yield();
   return NULL;
}

static VkResult
finish_operation(struct joiner *joiner, uint32_t threads)
{
   const struct rta_gpu *gpu = joiner->gpu;
   uint32_t useful = gpu->GetDeferredOperationMaxConcurrencyKHR(gpu->device, joiner->operation);
   pthread_t *others = rta_alloc(threads, sizeof(*others));
   uint32_t started = 0;

   /* A thread that cannot be started only makes the job slower. */
   while (started + 1 < threads && started + 1 < useful &&
          !pthread_create(&others[started], NULL, join_operation, joiner))
      started++;
   join_operation(joiner);
   while (started)
      pthread_join(others[--started], NULL);
   free(others);
   return gpu->GetDeferredOperationResultKHR(gpu->device, joiner->operation);
}

void
rta_build_run_deferred(struct rta_gpu *gpu, const struct rta_build *build, uint32_t threads)
{
   const VkAccelerationStructureBuildRangeInfoKHR *ranges = build->ranges;
   struct joiner joiner = {.gpu = gpu};

   RTA_VK(gpu->CreateDeferredOperationKHR(gpu->device, NULL, &joiner.operation));
   VkResult result =
      gpu->BuildAccelerationStructuresKHR(gpu->device, joiner.operation, 1, &build->info, &ranges);
   if (result == VK_OPERATION_DEFERRED_KHR)
      result = finish_operation(&joiner, threads);
   else if (result == VK_OPERATION_NOT_DEFERRED_KHR)
      result = VK_SUCCESS;
   gpu->DestroyDeferredOperationKHR(gpu->device, joiner.operation, NULL);
   rta_vk_check(result, "a deferred build");
}

struct rta_accel *
rta_accel_build(struct rta_gpu *gpu, enum rta_side side, VkBuildAccelerationStructureFlagsKHR flags,
                const struct rta_geometry *geometries, uint32_t count)
{
   struct rta_build *build = rta_build_create(gpu, side, flags, geometries, count);
   struct rta_accel *accel = rta_build_destination(gpu, build);

   rta_build_run(gpu, build);
   rta_release(gpu, build);
   return accel;
}

struct rta_accel *
rta_accel_wrap(struct rta_gpu *gpu, enum rta_side side, const struct rta_accel *bottom)
{
   const VkAccelerationStructureInstanceKHR instance =
      rta_instance(side, bottom, rta_translation(0, 0, 0));
   const struct rta_geometry geometry = rta_instances(gpu, side, &instance, 1);

   return rta_accel_build(gpu, side, 0, &geometry, 1);
}
