/* SPDX-License-Identifier: MIT */

/* What the cmocka tests of bvh/ have in common. */

#ifndef BVH_TEST_H
#define BVH_TEST_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "bvh/inspect.h"
#include "bvh_rig.h"
#include "simd_test.h"

#define BVH_TEST(name) cmocka_unit_test_teardown(name, release_all)

#define assert_same_bytes(a, b)                                                                    \
   do {                                                                                            \
      const struct rta_span a_ = (a), b_ = (b);                                                    \
      assert_int_equal(a_.size, b_.size);                                                          \
      assert_true(!memcmp(a_.data, b_.data, a_.size));                                             \
   } while (0)

#define assert_hits(result, primitive, t)                                                          \
   do {                                                                                            \
      const struct hit hit_ = (result);                                                            \
      assert_int_not_equal(hit_.u[RTA_QUERY_TYPE], RTA_HIT_NONE);                                  \
      assert_int_equal(hit_.u[RTA_QUERY_PRIMITIVE_INDEX], primitive);                              \
      assert_float_equal(hit_.f[RTA_QUERY_T], t, 1e-5);                                            \
   } while (0)

#define assert_misses(hit) assert_int_equal((hit).u[RTA_QUERY_TYPE], RTA_HIT_NONE)

#define POINTER(address) ((void *)(uintptr_t)(address))

static inline struct rta_bvh_stats
stats_of(struct rta_span structure)
{
   struct rta_bvh_stats stats;
   struct rta_bvh_fault fault;

   assert_true(rta_bvh_verify_structure(structure.data, structure.size, &stats, &fault));
   return stats;
}

/* From z = 1 towards the plane z = 0. */
static inline struct ray
ray_down(float x, float y)
{
   return ray_along(x, y, 1, 0, 0, -1);
}

/* Faces up, and covers (0.25, 0.25). */
static const float unit_triangle[] = {0, 0, 0, 1, 0, 0, 0, 1, 0};

static inline struct rta_span
build_one(struct rta_as_geometry geometry, uint32_t flags)
{
   return build(RTA_AS_TRIANGLES, flags, &geometry, 1);
}

static inline struct rta_span
build_top(const struct rta_source_instance *list, uint32_t count)
{
   const struct rta_as_geometry geometry = instances(list, count);

   return build(RTA_AS_INSTANCES, RTA_BUILD_ALLOW_UPDATE, &geometry, 1);
}

static inline bool
accept_none(const struct hit *candidate, void *data)
{
   return false;
}

#endif
