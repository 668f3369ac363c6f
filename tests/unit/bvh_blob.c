/* SPDX-License-Identifier: MIT */

/* Blobs: what they hold, and what becomes of the bad ones. */

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "bvh/copy/checksum.h"
#include "bvh_test.h"

static uint64_t *
handles_of(struct rta_span blob)
{
   return (uint64_t *)((struct rta_blob_header *)blob.data + 1);
}

static void
assert_refused(struct rta_span blob, struct rta_span dst, enum rta_as_status status)
{
   assert_int_equal(try_deserialize(blob, dst), status);
   assert_int_equal(property(dst, RTA_AS_CURRENT_SIZE), sizeof(struct rta_bvh_header));
   assert_int_equal(stats_of(dst).active_count, 0);
}

static void
empty_structures_survive_every_copy(void **state)
{
   for (enum rta_as_kind kind = 0; kind <= RTA_AS_INSTANCES; kind++) {
      const struct rta_span empty = build(kind, RTA_BUILD_ALLOW_UPDATE, NULL, 0);
      const struct rta_span restored = deserialize(serialize(clone_structure(empty)));

      assert_same_bytes(update(kind, NULL, 0, restored, false), empty);
      assert_misses(trace(kind == RTA_AS_INSTANCES ? restored : top_of(restored), ray_down(0, 0)));
   }
}

static void
a_top_level_is_restored_before_its_bottom_levels(void **state)
{
   const struct rta_span old[] = {build_one(triangles(unit_triangle, 3, NULL, 1), 0),
                                  build_one(ball(5), 0)};
   struct rta_source_instance list[] = {
      place(old[0], 0, 0, 0), {{{0}}}, place(old[1], 10, 0, -2), place(old[0], 20, 0, 0)};

   for (uint32_t i = 0; i < 4; i++)
      list[i].custom_index_and_mask |= 100 + i;

   const struct rta_span blobs[] = {serialize(old[0]), serialize(old[1]),
                                    serialize(build_top(list, 4))};
   const struct rta_span moved[] = {allocate(old[0].size), allocate(old[1].size)};
   uint64_t *handles = handles_of(blobs[2]);

   assert_int_equal(((struct rta_blob_header *)blobs[2].data)->handle_count, 4);
   for (uint32_t i = 0; i < 4; i++) {
      assert_int_equal(handles[i], list[i].reference);
      handles[i] = ADDRESS(moved[i == 2].data);
   }

   const struct rta_span top = deserialize(blobs[2]);
   for (int i = 0; i < 2; i++) {
      memset(old[i].data, 0xff, old[i].size);
      assert_int_equal(try_deserialize(blobs[i], moved[i]), RTA_AS_OK);
   }

   assert_int_equal(handles_of(serialize(top))[1], 0);
   for (uint32_t i = 0; i < 4; i += i ? 1 : 2) {
      const struct hit hit = trace(top, ray_down(list[i].transform[0][3] + 0.25f, 0.25f));

      assert_int_equal(hit.u[RTA_QUERY_INSTANCE_ID], i);
      assert_int_equal(hit.u[RTA_QUERY_CUSTOM_INDEX], 100 + i);
   }
}

static void
addresses_appear_only_among_the_handles(void **state)
{
   const struct rta_span first = build_one(ball(3), 0);
   const struct rta_span bottoms[] = {first, clone_structure(first)};
   struct rta_source_instance list[300];
   struct rta_span blobs[2];

   for (int side = 0; side < 2; side++) {
      for (size_t i = 0; i < ARRAY_LENGTH(list); i++)
         list[i] = place(bottoms[side], (float)i, 0, 0);
      blobs[side] = serialize(build_top(list, ARRAY_LENGTH(list)));
      for (size_t i = 0; i < ARRAY_LENGTH(list); i++)
         handles_of(blobs[side])[i] -= ADDRESS(bottoms[side].data);
   }
   assert_same_bytes(blobs[0], blobs[1]);
}

static void
any_flipped_bit_but_a_handle_is_caught(void **state)
{
   const struct rta_span bottom = build_one(ball(3), 0);
   const struct rta_source_instance list[] = {place(bottom, 0, 0, 0), place(bottom, 3, 0, 0)};
   const struct rta_span structures[] = {bottom, build_top(list, 2)};

   for (size_t i = 0; i < ARRAY_LENGTH(structures); i++) {
      const struct rta_span blob = serialize(structures[i]);
      const struct rta_span unbounded = {blob.data, UINT64_MAX};
      const struct rta_span dst = allocate(1 << 16);
      const size_t handles_end = sizeof(struct rta_blob_header) + 2 * i * sizeof(uint64_t);

      for (size_t bit = 0; bit < 8 * blob.size; bit++) {
         const size_t byte = bit / 8;
         const enum rta_as_status status =
            byte < offsetof(struct rta_blob_header, format_uuid) ? RTA_AS_FOREIGN_DRIVER
            : byte < offsetof(struct rta_blob_header, blob_size) ? RTA_AS_FOREIGN_FORMAT
            : byte < sizeof(struct rta_blob_header)              ? RTA_AS_BAD_SIZES
            : byte < handles_end                                 ? RTA_AS_OK
                                                                 : RTA_AS_BAD_CHECKSUM;
         struct rta_bvh_stats stats;
         struct rta_bvh_fault fault;

         ((uint8_t *)blob.data)[byte] ^= 1 << bit % 8;
         if (status == RTA_AS_OK)
            assert_int_equal(try_deserialize(unbounded, dst), RTA_AS_OK);
         else
            assert_refused(unbounded, dst, status);
         rta_bvh_verify_blob(blob.data, blob.size, &stats, &fault);
         assert_int_equal(fault.status, status);
         ((uint8_t *)blob.data)[byte] ^= 1 << bit % 8;
      }
   }
}

static void
impossible_sizes_are_refused_from_the_header_alone(void **state)
{
   const struct rta_span structure = build_one(ball(3), 0);
   const struct rta_blob_header good = *(struct rta_blob_header *)serialize(structure).data;
   const uint64_t cases[][2] = {
      {0, 0},
      {structure.size + 8, 0},
      {UINT64_MAX - 63, 0},
      {structure.size, 1ULL << 61},
      {structure.size, structure.size},
   };

   for (size_t i = 0; i <= ARRAY_LENGTH(cases); i++) {
      struct rta_blob_header *header = duplicate(&good, sizeof(good));
      const bool possible = i == ARRAY_LENGTH(cases);

      header->structure_size = possible ? 1 << 30 : cases[i][0];
      header->handle_count = possible ? 1000 : cases[i][1];
      header->blob_size = rta_blob_layout(header->structure_size, header->handle_count).size;
      assert_refused((struct rta_span){header, UINT64_MAX}, allocate(structure.size),
                     possible ? RTA_AS_DST_TOO_SMALL : RTA_AS_BAD_SIZES);
   }
}

static void
a_blob_that_is_cut_short_is_refused(void **state)
{
   const struct rta_span structure = build_one(ball(2), 0);
   const struct rta_span blob = serialize(structure);

   for (uint64_t size = 0; size < blob.size; size++)
      assert_refused((struct rta_span){duplicate(blob.data, size), size}, structure,
                     RTA_AS_BAD_SIZES);
}

static void
a_destination_of_any_small_size_is_left_empty(void **state)
{
   const struct rta_span structure = build_one(ball(2), 0);
   const struct rta_span blob = serialize(structure);

   for (uint64_t size = 1; size < structure.size; size++) {
      const struct rta_span dst = allocate(size);

      assert_refused(blob, dst, RTA_AS_DST_TOO_SMALL);
      assert_int_equal(stats_of(deserialize(serialize(dst))).active_count, 0);
      assert_int_equal(try_copy(structure, dst), RTA_AS_DST_TOO_SMALL);
   }
}

static void
chunks_cannot_change_places(void **state)
{
   const struct rta_span structure = build_one(ball(30), 0);
   const struct rta_span blob = serialize(structure);
   const struct rta_blob_layout layout = rta_blob_layout(structure.size, 0);
   uint8_t *chunks = (uint8_t *)blob.data + layout.structure;
   uint64_t *checksums = (uint64_t *)((uint8_t *)blob.data + layout.checksums);
   struct rta_bvh_stats stats;
   struct rta_bvh_fault fault;

   memcpy(chunks + 2 * RTA_BLOB_CHUNK_SIZE, chunks + RTA_BLOB_CHUNK_SIZE, RTA_BLOB_CHUNK_SIZE);
   checksums[2] = checksums[1];
   assert_refused(blob, structure, RTA_AS_BAD_CHECKSUM);
   assert_false(rta_bvh_verify_blob(blob.data, blob.size, &stats, &fault));
   assert_int_equal(fault.offset, layout.structure + 2 * RTA_BLOB_CHUNK_SIZE);
}

static void
verify_finds_what_a_forger_changed(void **state)
{
   const struct rta_span structure = build_one(ball(12), 0);
   const uint64_t start = rta_blob_layout(structure.size, 0).structure;
   const uint64_t root = rta_link_offset(((struct rta_bvh_header *)structure.data)->root);
   const struct {
      uint64_t changed, reported;
   } cases[] = {
      {offsetof(struct rta_bvh_header, magic), 0},
      {offsetof(struct rta_bvh_header, active_count),
       offsetof(struct rta_bvh_header, active_count)},
      {sizeof(struct rta_bvh_header), sizeof(struct rta_bvh_header)},
      {root + offsetof(struct rta_bvh_node, origin[1]) + 3, root},
      {root + offsetof(struct rta_bvh_node, children[1]),
       root + offsetof(struct rta_bvh_node, children[1])},
   };

   for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
      const struct rta_span blob = serialize(structure);
      struct rta_bvh_stats stats;
      struct rta_bvh_fault fault;

      ((uint8_t *)blob.data)[start + cases[i].changed] ^= 0x80;
      forge_checksums(blob);
      assert_false(rta_bvh_verify_blob(blob.data, blob.size, &stats, &fault));
      assert_int_equal(fault.status, RTA_AS_BAD_STRUCTURE);
      assert_int_equal(fault.offset, start + cases[i].reported);
   }
}

static void
every_path_streams_whole_and_hashes_as_plain_xxh3(void **state)
{
   uint8_t *src = allocate(RTA_BLOB_CHUNK_SIZE + 8).data;

   for (size_t i = 0; i < RTA_BLOB_CHUNK_SIZE + 8; i++)
      src[i] = random_below(256);

   for_each_path(level)
   {
      for (size_t size = 0; size <= RTA_BLOB_CHUNK_SIZE; size += size < 256 ? 1 : 64) {
         const size_t shift = random_below(2) * random_below(64);
         uint8_t *dst = (uint8_t *)allocate(size + shift).data + shift;
         uint8_t *kept = random_below(2) ? allocate(size).data : NULL;

         RTA_BEST_PATH(rta_stream_copy)(dst, kept, src + 8, size, NULL);
         if (kept)
            assert_memory_equal(kept, src + 8, size);
         assert_memory_equal(dst, src + 8, size);
         assert_int_equal(RTA_BEST_PATH(rta_checksum)(src + 8, size), XXH3_64bits(src + 8, size));
      }
   }
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      BVH_TEST(empty_structures_survive_every_copy),
      BVH_TEST(a_top_level_is_restored_before_its_bottom_levels),
      BVH_TEST(addresses_appear_only_among_the_handles),
      BVH_TEST(any_flipped_bit_but_a_handle_is_caught),
      BVH_TEST(impossible_sizes_are_refused_from_the_header_alone),
      BVH_TEST(a_blob_that_is_cut_short_is_refused),
      BVH_TEST(a_destination_of_any_small_size_is_left_empty),
      BVH_TEST(chunks_cannot_change_places),
      BVH_TEST(verify_finds_what_a_forger_changed),
      BVH_TEST(every_path_streams_whole_and_hashes_as_plain_xxh3),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
