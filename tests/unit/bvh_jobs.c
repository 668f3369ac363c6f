/* SPDX-License-Identifier: MIT */

/* Jobs on many threads and SIMD paths: always the same bytes, and no race. */

#include "bvh_test.h"

static void
assert_always_the_same(enum rta_as_kind kind, uint32_t flags,
                       const struct rta_as_geometry *geometries, uint32_t count)
{
   static const unsigned threads[] = {2, 5, 16};

   job_threads = 1;
   const struct rta_span first = build(kind, flags, geometries, count);
   const struct rta_span blob = serialize(first);

   for (unsigned i = 0; i < sizeof(threads) / sizeof(threads[0]); i++) {
      use_path(RTA_MIN(i, RTA_SIMD_WIDEST));
      job_threads = threads[i];
      assert_same_bytes(build(kind, flags, geometries, count), first);
      assert_same_bytes(clone_structure(first), first);
      assert_same_bytes(serialize(first), blob);
      assert_same_bytes(deserialize(blob), first);
      if (flags & RTA_BUILD_ALLOW_UPDATE)
         assert_same_bytes(update(kind, geometries, count, first, false), first);
   }
}

static void
triangles_give_the_same_bytes_on_any_threads(void **state)
{
   const struct rta_as_geometry geometries[] = {ball(90), soup(5000, 0.02f)};

   ((float *)POINTER(geometries[0].data))[3 * 77] = NAN;
   assert_always_the_same(RTA_AS_TRIANGLES, 0, geometries, 2);
   assert_always_the_same(RTA_AS_TRIANGLES, RTA_BUILD_ALLOW_UPDATE | RTA_BUILD_FAST_BUILD,
                          geometries, 2);
}

static void
boxes_give_the_same_bytes_on_any_threads(void **state)
{
   const struct rta_as_geometry geometry = scattered_boxes(20000, 0.02f);

   assert_always_the_same(RTA_AS_AABBS, RTA_BUILD_ALLOW_UPDATE, &geometry, 1);
}

static void
instances_give_the_same_bytes_on_any_threads(void **state)
{
   const uint32_t count = 20000;
   const struct rta_span bottom = build_one(ball(4), 0);
   struct rta_source_instance *list = allocate(count * sizeof(*list)).data;

   for (uint32_t i = 0; i < count; i++) {
      list[i] = place(bottom, random_in(0, 99), random_in(0, 99), random_in(0, 99));
      list[i].reference *= i % 11 != 0;
   }

   const struct rta_as_geometry geometry = instances(list, count);
   assert_always_the_same(RTA_AS_INSTANCES, RTA_BUILD_ALLOW_UPDATE, &geometry, 1);
}

static void
concurrency_follows_the_work_that_is_left(void **state)
{
   const struct rta_span large = build_one(soup(20000, 0.02f), 0);
   const struct rta_span small = build_one(ball(4), 0);
   struct rta_bvh_job *job = new_job();

   rta_bvh_job_copy(job, large, allocate(large.size));
   assert_int_equal(rta_bvh_job_step(job), RTA_BVH_STEP_RAN);
   assert_true(rta_bvh_job_concurrency(job) > 2);
   for (uint32_t left = rta_bvh_job_concurrency(job); left; left--) {
      assert_int_equal(rta_bvh_job_concurrency(job), left);
      assert_int_equal(rta_bvh_job_step(job), left > 1 ? RTA_BVH_STEP_RAN : RTA_BVH_STEP_FINISHED);
   }
   assert_int_equal(rta_bvh_job_concurrency(job), 0);
   assert_int_equal(rta_bvh_job_step(job), RTA_BVH_STEP_OVER);

   rta_bvh_job_copy(job, small, allocate(large.size));
   assert_int_equal(rta_bvh_job_concurrency(job), 1);
   assert_int_equal(rta_bvh_job_step(job), RTA_BVH_STEP_FINISHED);
}

static void
a_failure_on_one_thread_ends_the_job_for_all(void **state)
{
   const struct rta_span structure = build_one(soup(20000, 0.02f), 0);
   const struct rta_span blob = serialize(structure);

   job_threads = 8;
   ((uint8_t *)blob.data)[blob.size / 2] ^= 1;
   assert_int_equal(try_deserialize(blob, structure), RTA_AS_BAD_CHECKSUM);
   assert_int_equal(stats_of(structure).active_count, 0);
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      BVH_TEST(triangles_give_the_same_bytes_on_any_threads),
      BVH_TEST(boxes_give_the_same_bytes_on_any_threads),
      BVH_TEST(instances_give_the_same_bytes_on_any_threads),
      BVH_TEST(concurrency_follows_the_work_that_is_left),
      BVH_TEST(a_failure_on_one_thread_ends_the_job_for_all),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
