/* SPDX-License-Identifier: MIT */

#include "deferred.h"

#include <fenv.h>
#include <pthread.h>
#include <sched.h>

struct rta_build *
rta_test_host_build(struct rta_gpu *gpu, uint64_t seed, uint32_t triangles)
{
   const struct rta_mesh mesh = rta_random_mesh(gpu, seed, triangles, 0.05f);
   const struct rta_geometry geometry = rta_triangles(gpu, RTA_ON_HOST, &mesh);

   return rta_build_create(gpu, RTA_ON_HOST, RTA_ALLOW_COMPACTION, &geometry, 1);
}

VkResult
rta_test_start_build(struct rta_gpu *gpu, VkDeferredOperationKHR operation,
                     const struct rta_build *build)
{
   return gpu->BuildAccelerationStructuresKHR(
      gpu->device, operation, 1, &build->info,
      (const VkAccelerationStructureBuildRangeInfoKHR *const *)&build->ranges);
}

VkResult
rta_test_start_copy(struct rta_gpu *gpu, VkDeferredOperationKHR operation,
                    const struct rta_accel *src, const struct rta_accel *dst)
{
   VkCopyAccelerationStructureInfoKHR *info = rta_gpu_alloc(gpu, 1, sizeof(*info));

   *info = (VkCopyAccelerationStructureInfoKHR){
      .sType = VK_STRUCTURE_TYPE_COPY_ACCELERATION_STRUCTURE_INFO_KHR,
      .src = src->handle,
      .dst = dst->handle,
      .mode = RTA_CLONE,
   };
   return gpu->CopyAccelerationStructureKHR(gpu->device, operation, info);
}

VkResult
rta_test_start_serialize(struct rta_gpu *gpu, VkDeferredOperationKHR operation,
                         const struct rta_accel *src, struct rta_vk_blob dst)
{
   VkCopyAccelerationStructureToMemoryInfoKHR *info = rta_gpu_alloc(gpu, 1, sizeof(*info));

   *info = (VkCopyAccelerationStructureToMemoryInfoKHR){
      .sType = VK_STRUCTURE_TYPE_COPY_ACCELERATION_STRUCTURE_TO_MEMORY_INFO_KHR,
      .src = src->handle,
      .dst.hostAddress = dst.header,
      .mode = VK_COPY_ACCELERATION_STRUCTURE_MODE_SERIALIZE_KHR,
   };
   return gpu->CopyAccelerationStructureToMemoryKHR(gpu->device, operation, info);
}

VkResult
rta_test_start_deserialize(struct rta_gpu *gpu, VkDeferredOperationKHR operation,
                           struct rta_vk_blob src, const struct rta_accel *dst)
{
   VkCopyMemoryToAccelerationStructureInfoKHR *info = rta_gpu_alloc(gpu, 1, sizeof(*info));

   *info = (VkCopyMemoryToAccelerationStructureInfoKHR){
      .sType = VK_STRUCTURE_TYPE_COPY_MEMORY_TO_ACCELERATION_STRUCTURE_INFO_KHR,
      .src.hostAddress = src.header,
      .dst = dst->handle,
      .mode = VK_COPY_ACCELERATION_STRUCTURE_MODE_DESERIALIZE_KHR,
   };
   return gpu->CopyMemoryToAccelerationStructureKHR(gpu->device, operation, info);
}

void
rta_assert_serializes_to(struct rta_gpu *gpu, const struct rta_accel *accel,
                         struct rta_vk_blob expected)
{
   const uint64_t mark = rta_gpu_mark(gpu);
   const struct rta_vk_blob blob = rta_accel_serialize(gpu, RTA_ON_HOST, accel);

   assert_int_equal(blob.size, expected.size);
   assert_true(memcmp(blob.header, expected.header, blob.size) == 0);
   rta_gpu_release_since(gpu, mark);
}

static VkDeferredOperationKHR
create_operation(struct rta_gpu *gpu)
{
   VkDeferredOperationKHR operation;

   RTA_VK(gpu->CreateDeferredOperationKHR(gpu->device, NULL, &operation));
   return operation;
}

static void
assert_complete(struct rta_gpu *gpu, VkDeferredOperationKHR operation, VkResult result)
{
   assert_int_equal(gpu->GetDeferredOperationResultKHR(gpu->device, operation), result);
   assert_int_equal(gpu->GetDeferredOperationMaxConcurrencyKHR(gpu->device, operation), 0);
   assert_int_equal(gpu->DeferredOperationJoinKHR(gpu->device, operation), VK_SUCCESS);
}

struct joiner {
   pthread_t thread;
   pthread_barrier_t *start;
   struct rta_gpu *gpu;
   VkDeferredOperationKHR operation;
   VkResult joined;
   VkResult result; /* of the operation, straight after the join */
};

static void *
join_once(void *data)
{
   struct joiner *joiner = data;
   struct rta_gpu *gpu = joiner->gpu;

   if (joiner->start != NULL)
      pthread_barrier_wait(joiner->start);
   joiner->joined = gpu->DeferredOperationJoinKHR(gpu->device, joiner->operation);
   if (joiner->start != NULL)
      joiner->result = gpu->GetDeferredOperationResultKHR(gpu->device, joiner->operation);
   return NULL;
}

/* Each thread joins once and does not come back. */
static void
join_together(struct rta_gpu *gpu, VkDeferredOperationKHR operation, uint32_t count,
              VkResult expected)
{
   struct joiner joiners[RTA_MAX_JOINERS];
   pthread_barrier_t start;
   uint32_t successes = 0;

   assert_int_equal(gpu->GetDeferredOperationResultKHR(gpu->device, operation), VK_NOT_READY);
   assert_int_not_equal(gpu->GetDeferredOperationMaxConcurrencyKHR(gpu->device, operation), 0);

   pthread_barrier_init(&start, NULL, count);
   for (uint32_t i = 0; i < count; i++) {
      joiners[i] = (struct joiner){.start = &start, .gpu = gpu, .operation = operation};
      assert_int_equal(pthread_create(&joiners[i].thread, NULL, join_once, &joiners[i]), 0);
   }
   for (uint32_t i = 0; i < count; i++)
      pthread_join(joiners[i].thread, NULL);
   pthread_barrier_destroy(&start);

   for (uint32_t i = 0; i < count; i++) {
      if (joiners[i].joined == VK_SUCCESS) {
         assert_int_equal(joiners[i].result, expected);
         successes++;
      } else {
         assert_true(joiners[i].joined == VK_THREAD_DONE_KHR ||
                     joiners[i].joined == VK_THREAD_IDLE_KHR);
      }
   }
   assert_true(successes >= 1);
   assert_complete(gpu, operation, expected);
}

/* Builds without an operation, and leaves the build aimed at a fresh destination. */
static struct rta_vk_blob
reference_blob(struct rta_gpu *gpu, struct rta_build *build, struct rta_accel **dst)
{
   const struct rta_accel *built = rta_build_destination(gpu, build);

   assert_int_equal(rta_test_start_build(gpu, VK_NULL_HANDLE, build), VK_SUCCESS);
   *dst = rta_build_destination(gpu, build);
   return rta_accel_serialize(gpu, RTA_ON_HOST, built);
}

RTA_TEST(new_operation_is_complete)
{
   VkDeferredOperationKHR operation = create_operation(gpu);

   assert_complete(gpu, operation, VK_SUCCESS);
   gpu->DestroyDeferredOperationKHR(gpu->device, operation, NULL);
}

RTA_TEST(nothing_runs_until_a_lone_joiner_does_it_all)
{
   struct rta_build *build = rta_test_host_build(gpu, 1, 2000);
   struct rta_accel *dst;
   const struct rta_vk_blob expected = reference_blob(gpu, build, &dst);
   VkDeferredOperationKHR operation = create_operation(gpu);

   memset(dst->buffer->map, 0xab, dst->buffer->size);
   assert_int_equal(rta_test_start_build(gpu, operation, build), VK_OPERATION_DEFERRED_KHR);
   assert_int_equal(gpu->GetDeferredOperationResultKHR(gpu->device, operation), VK_NOT_READY);
   rta_assert_words(dst->buffer->map, dst->buffer->size / 4, 0xabababab);

   assert_int_equal(gpu->DeferredOperationJoinKHR(gpu->device, operation), VK_SUCCESS);
   assert_complete(gpu, operation, VK_SUCCESS);
   gpu->DestroyDeferredOperationKHR(gpu->device, operation, NULL);
   rta_assert_serializes_to(gpu, dst, expected);
}

RTA_TEST(one_operation_serves_every_command_with_1_to_16_joiners)
{
   struct rta_build *build = rta_test_host_build(gpu, 2, RTA_LARGE_MESH);
   struct rta_accel *built;
   const struct rta_vk_blob expected = reference_blob(gpu, build, &built);
   struct rta_accel *clone =
      rta_accel_create(gpu, RTA_MEMORY_SYSTEM, RTA_BOTTOM_LEVEL, built->size);
   const struct rta_vk_blob blob = rta_vk_blob_create(gpu, RTA_MEMORY_SYSTEM, expected.size);
   VkDeferredOperationKHR operation = create_operation(gpu);

   for (uint32_t joiners = 1; joiners <= RTA_MAX_JOINERS; joiners++) {
      /* A build takes far longer than the copies. */
      if ((joiners & (joiners - 1)) == 0 || joiners == 3) {
         memset(built->buffer->map, 0, built->buffer->size);
         assert_int_equal(rta_test_start_build(gpu, operation, build), VK_OPERATION_DEFERRED_KHR);
         join_together(gpu, operation, joiners, VK_SUCCESS);
      }

      memset(clone->buffer->map, 0, clone->buffer->size);
      assert_int_equal(rta_test_start_copy(gpu, operation, built, clone),
                       VK_OPERATION_DEFERRED_KHR);
      join_together(gpu, operation, joiners, VK_SUCCESS);

      memset(blob.header, 0, blob.size);
      assert_int_equal(rta_test_start_serialize(gpu, operation, clone, blob),
                       VK_OPERATION_DEFERRED_KHR);
      join_together(gpu, operation, joiners, VK_SUCCESS);
      assert_true(memcmp(blob.header, expected.header, blob.size) == 0);

      memset(clone->buffer->map, 0, clone->buffer->size);
      assert_int_equal(rta_test_start_deserialize(gpu, operation, blob, clone),
                       VK_OPERATION_DEFERRED_KHR);
      join_together(gpu, operation, joiners, VK_SUCCESS);
      rta_assert_serializes_to(gpu, clone, expected);
   }

   gpu->DestroyDeferredOperationKHR(gpu->device, operation, NULL);
}

RTA_TEST(many_builds_in_a_call_share_the_joiners)
{
   enum {
      BUILDS = 24
   };
   VkAccelerationStructureBuildGeometryInfoKHR infos[BUILDS];
   const VkAccelerationStructureBuildRangeInfoKHR *ranges[BUILDS];
   struct rta_vk_blob expected[BUILDS];
   struct rta_accel *dst[BUILDS];

   for (uint32_t i = 0; i < BUILDS; i++) {
      struct rta_build *build = rta_test_host_build(gpu, i, i == 5 ? RTA_LARGE_MESH : 1 + i * 20);

      expected[i] = reference_blob(gpu, build, &dst[i]);
      infos[i] = build->info;
      ranges[i] = build->ranges;
   }

   VkDeferredOperationKHR operation = create_operation(gpu);
   assert_int_equal(
      gpu->BuildAccelerationStructuresKHR(gpu->device, operation, BUILDS, infos, ranges),
      VK_OPERATION_DEFERRED_KHR);
   assert_true(gpu->GetDeferredOperationMaxConcurrencyKHR(gpu->device, operation) >= BUILDS);
   join_together(gpu, operation, 6, VK_SUCCESS);
   gpu->DestroyDeferredOperationKHR(gpu->device, operation, NULL);

   for (uint32_t i = 0; i < BUILDS; i++)
      rta_assert_serializes_to(gpu, dst[i], expected[i]);
}

static uint32_t
concurrency_at_start(struct rta_gpu *gpu, VkDeferredOperationKHR operation, VkResult started)
{
   assert_int_equal(started, VK_OPERATION_DEFERRED_KHR);

   const uint32_t threads = gpu->GetDeferredOperationMaxConcurrencyKHR(gpu->device, operation);
   assert_int_equal(gpu->DeferredOperationJoinKHR(gpu->device, operation), VK_SUCCESS);
   assert_complete(gpu, operation, VK_SUCCESS);
   return threads;
}

RTA_TEST(concurrency_follows_the_size_of_the_work)
{
   VkDeferredOperationKHR op = create_operation(gpu);

   for (int large = 0; large <= 1; large++) {
      struct rta_build *build = rta_test_host_build(gpu, 3, large ? RTA_LARGE_MESH : 4);
      const struct rta_accel *accel = rta_build_destination(gpu, build);
      const uint32_t least = large ? 2 : 1, most = large ? UINT32_MAX - 1 : 1;

      assert_in_range(concurrency_at_start(gpu, op, rta_test_start_build(gpu, op, build)), least,
                      most);

      const struct rta_vk_blob blob = rta_accel_serialize(gpu, RTA_ON_HOST, accel);
      assert_in_range(concurrency_at_start(gpu, op, rta_test_start_serialize(gpu, op, accel, blob)),
                      least, most);
      assert_in_range(
         concurrency_at_start(gpu, op, rta_test_start_deserialize(gpu, op, blob, accel)), least,
         most);
   }

   gpu->DestroyDeferredOperationKHR(gpu->device, op, NULL);
}

/* The joiner may not have returned yet; the sanitizers see if it still uses the operation. */
RTA_TEST(operation_can_be_destroyed_the_moment_it_is_complete)
{
   /* The specification asks only for completion; the layer also wants every join to have returned.
    */
   gpu = rta_test_open_unvalidated((struct rta_gpu_options){0});

   struct rta_build *build = rta_test_host_build(gpu, 4, 50);
   struct rta_accel *dst;
   const struct rta_vk_blob expected = reference_blob(gpu, build, &dst);

   for (int round = 0; round < 100; round++) {
      struct joiner joiner = {.gpu = gpu, .operation = create_operation(gpu)};

      assert_int_equal(rta_test_start_build(gpu, joiner.operation, build),
                       VK_OPERATION_DEFERRED_KHR);
      assert_int_equal(pthread_create(&joiner.thread, NULL, join_once, &joiner), 0);
      while (gpu->GetDeferredOperationResultKHR(gpu->device, joiner.operation) == VK_NOT_READY)
         sched_yield();

      gpu->DestroyDeferredOperationKHR(gpu->device, joiner.operation, NULL);
      rta_assert_serializes_to(gpu, dst, expected);
      pthread_join(joiner.thread, NULL);
      assert_int_equal(joiner.joined, VK_SUCCESS);
   }
}

RTA_TEST(bad_blob_is_the_operations_result_and_not_the_joins)
{
   struct rta_build *build = rta_test_host_build(gpu, 5, RTA_LARGE_MESH);
   struct rta_accel *dst;
   const struct rta_vk_blob blob = reference_blob(gpu, build, &dst);
   uint8_t *byte = (uint8_t *)blob.header + blob.size / 2;
   VkDeferredOperationKHR operation = create_operation(gpu);

   *byte ^= 1;
   assert_int_equal(rta_test_start_deserialize(gpu, operation, blob, dst),
                    VK_OPERATION_DEFERRED_KHR);
   join_together(gpu, operation, 4, VK_ERROR_UNKNOWN);
   assert_non_null(strstr(rta_test_take_messages(), "checksum"));

   *byte ^= 1;
   assert_int_equal(rta_test_start_deserialize(gpu, operation, blob, dst),
                    VK_OPERATION_DEFERRED_KHR);
   join_together(gpu, operation, 4, VK_SUCCESS);
   rta_assert_serializes_to(gpu, dst, blob);
   gpu->DestroyDeferredOperationKHR(gpu->device, operation, NULL);
}

struct caller {
   pthread_t thread;
   struct rta_gpu *gpu;
   struct rta_build *build;
   VkResult result;
};

static void *
build_undeferred(void *data)
{
   struct caller *caller = data;

   caller->result = rta_test_start_build(caller->gpu, VK_NULL_HANDLE, caller->build);
   return NULL;
}

RTA_TEST(callers_without_an_operation_share_the_drivers_workers)
{
   struct caller callers[3];
   struct rta_vk_blob expected[RTA_COUNT(callers)];
   struct rta_accel *dst[RTA_COUNT(callers)];

   for (size_t i = 0; i < RTA_COUNT(callers); i++) {
      callers[i] =
         (struct caller){.gpu = gpu, .build = rta_test_host_build(gpu, i, RTA_LARGE_MESH)};
      expected[i] = reference_blob(gpu, callers[i].build, &dst[i]);
   }

   for (size_t i = 0; i < RTA_COUNT(callers); i++)
      assert_int_equal(pthread_create(&callers[i].thread, NULL, build_undeferred, &callers[i]), 0);
   for (size_t i = 0; i < RTA_COUNT(callers); i++)
      pthread_join(callers[i].thread, NULL);

   for (size_t i = 0; i < RTA_COUNT(callers); i++) {
      assert_int_equal(callers[i].result, VK_SUCCESS);
      rta_assert_serializes_to(gpu, dst[i], expected[i]);
   }
}

RTA_TEST(callers_rounding_mode_neither_matters_nor_changes)
{
   struct rta_build *build = rta_test_host_build(gpu, 6, 3000);
   struct rta_accel *dst;
   const struct rta_vk_blob expected = reference_blob(gpu, build, &dst);

   fesetround(FE_UPWARD);
   const VkResult result = rta_test_start_build(gpu, VK_NULL_HANDLE, build);
   const int mode = fegetround();
   fesetround(FE_TONEAREST);

   assert_int_equal(result, VK_SUCCESS);
   assert_int_equal(mode, FE_UPWARD);
   rta_assert_serializes_to(gpu, dst, expected);
}
