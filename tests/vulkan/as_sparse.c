/* SPDX-License-Identifier: MIT */

/* Builds and copies touch what they need of a sparse buffer, however much is declared. */

#include "deferred.h"
#include "queue_helpers.h"
#include "reference_tracer.h"

#define TRIANGLES 700

/* Four blocks at each end of a large buffer. Nearly nothing is bound between them. */
#define POOL_SIZE (256ULL << 20)
#define PART_SIZE (4 * RTA_SPARSE_BLOCK)

struct pool {
   struct rta_mapped_buffer *buffer;
   uint8_t *parts[2];
};

/* The layer objects to the use of a buffer that is not all bound. */
static struct rta_gpu *
open_device(const struct rta_gpu *shared)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(shared));
   return rta_test_open_unvalidated((struct rta_gpu_options){0});
}

static struct pool
create_pool(struct rta_gpu *gpu, VkDeviceSize size)
{
   struct pool pool = {rta_sparse_buffer(gpu, size)};

   for (int i = 0; i < 2; i++) {
      const struct rta_mapped_buffer *memory = rta_buffer_create(gpu, i, PART_SIZE);

      pool.parts[i] = memory->map;
      RTA_VK(
         rta_sparse_bind(gpu->queue, pool.buffer,
                         (VkSparseMemoryBind){i * (size - PART_SIZE), PART_SIZE, memory->memory},
                         (struct rta_batch){0}));
   }

   /* A part with nothing next to it would look to the card like an allocation of its own. */
   if (size > 2 * PART_SIZE) {
      VkDeviceMemory next = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, RTA_SPARSE_BLOCK)->memory;

      RTA_VK(rta_sparse_bind(gpu->queue, pool.buffer,
                             (VkSparseMemoryBind){PART_SIZE, RTA_SPARSE_BLOCK, next},
                             (struct rta_batch){0}));
   }
   RTA_VK(vkQueueWaitIdle(gpu->queue));
   return pool;
}

/* Writes to the pool and to a plain copy of it in host memory. */
static void
store(const struct pool *pool, uint8_t *copy, VkDeviceSize offset, const void *data, size_t size)
{
   const VkDeviceSize second = pool->buffer->size - PART_SIZE;

   memcpy(offset < second ? pool->parts[0] + offset : pool->parts[1] + (offset - second), data,
          size);
   memcpy(copy + offset, data, size);
}

static void
assert_same_on_both_sides(struct rta_gpu *gpu, const struct rta_geometry *on_card,
                          const struct rta_geometry *on_host)
{
   static const VkBuildAccelerationStructureFlagsKHR flags[] = {0, RTA_PREFER_FAST_BUILD,
                                                                RTA_ALLOW_UPDATE};

   for (size_t i = 0; i < RTA_COUNT(flags); i++) {
      struct rta_build *build = rta_build_create(gpu, RTA_ON_CARD, flags[i], on_card, 1);
      const struct rta_accel *built = rta_build_destination(gpu, build);

      rta_build_run(gpu, build);
      if (flags[i] == RTA_ALLOW_UPDATE) {
         rta_build_aim(build, built, built);
         rta_build_run(gpu, build);
      }
      rta_assert_serializes_to(
         gpu, built,
         rta_accel_serialize(gpu, RTA_ON_HOST,
                             rta_accel_build(gpu, RTA_ON_HOST, flags[i], on_host, 1)));
   }
}

static void
check_indexed(struct rta_gpu *gpu, VkIndexType type, uint32_t stride, VkDeviceSize pool_size)
{
   const uint32_t first_vertex = 3, skipped = 6, per_part = 40;
   const uint32_t count = pool_size / stride, corners = 3 * TRIANGLES + skipped;
   const size_t index_size = type == VK_INDEX_TYPE_UINT16 ? 2 : 4;
   const struct pool pool = create_pool(gpu, pool_size);
   const struct rta_mapped_buffer *indices =
      rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, corners * index_size);
   uint8_t *copy = rta_gpu_alloc(gpu, 1, pool_size);
   uint64_t seed = stride;

   for (uint32_t i = 0; i < corners; i++) {
      const uint32_t near = rta_random_below(&seed, per_part);
      const uint32_t index = i % 2 ? near : count - 1 - first_vertex - near;
      const struct rta_vec3 point = rta_random_point(&seed, RTA_UNIT_BOUNDS);

      memcpy((uint8_t *)indices->map + i * index_size, &index, index_size);
      store(&pool, copy, (VkDeviceSize)(first_vertex + index) * stride, &point, sizeof(point));
   }

   struct rta_geometry on_card = {
      .vk = {VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_KHR},
      .range = {TRIANGLES, skipped * index_size, first_vertex},
   };
   on_card.vk.geometry.triangles = (VkAccelerationStructureGeometryTrianglesDataKHR){
      .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR,
      .vertexFormat = VK_FORMAT_R32G32B32_SFLOAT,
      .vertexData.deviceAddress = pool.buffer->address,
      .vertexStride = stride,
      .maxVertex = count - 1,
      .indexType = type,
      .indexData.deviceAddress = indices->address,
   };

   struct rta_geometry on_host = on_card;
   on_host.vk.geometry.triangles.vertexData.hostAddress = copy;
   on_host.vk.geometry.triangles.indexData.hostAddress = indices->map;
   assert_same_on_both_sides(gpu, &on_card, &on_host);
}

RTA_TEST(only_the_vertices_that_indices_name_are_read)
{
   gpu = open_device(gpu);
   check_indexed(gpu, VK_INDEX_TYPE_UINT32, 16, POOL_SIZE);
   check_indexed(gpu, VK_INDEX_TYPE_UINT16, 4096, POOL_SIZE);
}

RTA_TEST(the_gaps_of_a_wide_stride_are_not_read)
{
   const struct rta_bounds boxes[] = {{{0, 0, 0}, {1, 1, 1}}, {{2, 2, 2}, {3, 4, 5}}};
   const VkDeviceSize offset = 64, stride = POOL_SIZE - PART_SIZE;

   gpu = open_device(gpu);

   const struct pool pool = create_pool(gpu, POOL_SIZE);
   uint8_t *copy = rta_gpu_alloc(gpu, 1, POOL_SIZE);
   const struct rta_geometry on_host = rta_boxes(gpu, RTA_ON_HOST, boxes, RTA_COUNT(boxes));
   struct rta_geometry on_card = on_host;

   for (size_t i = 0; i < RTA_COUNT(boxes); i++)
      store(&pool, copy, offset + i * stride, &boxes[i], sizeof(boxes[i]));
   on_card.vk.geometry.aabbs.data.deviceAddress = pool.buffer->address;
   on_card.vk.geometry.aabbs.stride = stride;
   on_card.range.primitiveOffset = offset;
   assert_same_on_both_sides(gpu, &on_card, &on_host);
}

RTA_TEST_SIDES(only_the_start_of_a_large_structure_is_used)
{
   gpu = open_device(gpu);

   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, TRIANGLES, 0.2f);
   const struct rta_geometry geometry = rta_triangles(gpu, side, &mesh);
   struct rta_build *build = rta_build_create(gpu, side, RTA_ALLOW_UPDATE, &geometry, 1);
   const struct rta_accel *large =
      rta_accel_create_in(gpu, create_pool(gpu, POOL_SIZE).buffer, 0, RTA_BOTTOM_LEVEL, POOL_SIZE);

   rta_build_aim(build, NULL, large);
   rta_build_run(gpu, build);
   rta_build_aim(build, large, large);
   rta_build_run(gpu, build);

   const struct rta_accel *compacted = rta_accel_copy(gpu, side, large, RTA_COMPACT);
   RTA_VK(rta_accel_deserialize_to(gpu, side, rta_accel_serialize(gpu, side, large), large));
   rta_accel_copy_to(gpu, side, compacted, large, RTA_CLONE);
   rta_expect_mesh(gpu, large, &mesh);
}

RTA_TEST(a_host_build_leaves_what_others_write_behind_its_result)
{
   VkDeferredOperationKHR operation;

   gpu = open_device(gpu);

   const struct pool pool = create_pool(gpu, 2 * PART_SIZE);
   struct rta_build *build = rta_test_host_build(gpu, 1, TRIANGLES);

   rta_build_aim(build, NULL,
                 rta_accel_create_in(gpu, pool.buffer, 0, RTA_BOTTOM_LEVEL, pool.buffer->size));
   RTA_VK(gpu->CreateDeferredOperationKHR(gpu->device, NULL, &operation));
   RTA_OWN(gpu, DEFERRED_OPERATION_KHR, operation);
   assert_int_equal(rta_test_start_build(gpu, operation, build), VK_OPERATION_DEFERRED_KHR);
   memset(pool.parts[1], 0x5a, PART_SIZE);
   RTA_VK(gpu->DeferredOperationJoinKHR(gpu->device, operation));
   RTA_VK(gpu->GetDeferredOperationResultKHR(gpu->device, operation));
   rta_assert_words(pool.parts[1], PART_SIZE / 4, 0x5a5a5a5a);
}
