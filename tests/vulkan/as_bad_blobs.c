/* SPDX-License-Identifier: MIT */

/* A bad blob leaves a valid empty structure, names its cause, and touches nothing else. */

#include "reference_tracer.h"

#define GUARD_WORD 0xc3c3c3c3
#define MARGIN     RTA_ACCEL_ALIGNMENT

/* A good blob, a copy to spoil, and a destination between guard bytes. */
struct victim {
   struct rta_gpu *gpu;
   enum rta_side side;
   struct rta_reference *world;
   struct rta_vk_blob good, bad;
   struct rta_mapped_buffer *buffer;
   const struct rta_accel *dst;
};

static struct victim
create_victim(struct rta_gpu *gpu, enum rta_side side, VkAccelerationStructureTypeKHR type)
{
   /* Several checksum chunks. */
   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, type == RTA_TOP_LEVEL ? 30 : 900, 0.3f);
   const struct rta_accel *accel = rta_mesh_accel(gpu, side, 0, &mesh);
   struct victim victim = {.gpu = gpu, .side = side, .world = rta_reference_create(gpu)};

   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   rta_reference_add_mesh(victim.world, &mesh, (struct rta_reference_place){0});
   victim.good = rta_accel_serialize(
      gpu, side, type == RTA_TOP_LEVEL ? rta_accel_wrap(gpu, side, accel) : accel);
   victim.bad = rta_vk_blob_upload(gpu, victim.good.header, victim.good.size);

   VkDeviceSize size = victim.good.header->deserialized_size;
   victim.buffer = rta_buffer_create(gpu, rta_heap_for(side), MARGIN + size + MARGIN);
   victim.dst = rta_accel_create_in(gpu, victim.buffer, MARGIN, type, size);
   memset(victim.buffer->map, (uint8_t)GUARD_WORD, victim.buffer->size);

   /* So that an untouched destination is not taken for an empty one. */
   RTA_VK(rta_accel_deserialize_to(gpu, side, victim.good, victim.dst));
   return victim;
}

static void
expect_refusal(const struct victim *victim, const struct rta_accel *dst, const char *cause)
{
   const char *end = (char *)dst->buffer->map + dst->offset + dst->size;
   VkResult result = rta_accel_deserialize_to(victim->gpu, victim->side, victim->bad, dst);
   const char *messages = rta_test_take_messages();

   assert_int_equal(result, victim->side == RTA_ON_HOST ? VK_ERROR_UNKNOWN : VK_SUCCESS);
   if (!strstr(messages, cause))
      rta_fatal("no message has '%s' in it: %s", cause, messages);
   rta_assert_words(dst->buffer->map, MARGIN / 4, GUARD_WORD);
   rta_assert_words(end, MARGIN / 4, GUARD_WORD);
   rta_expect_empty(victim->gpu, dst);

   /* Valid, and not only invisible: it can be copied like any other. */
   const struct rta_vk_blob empty = rta_accel_serialize(victim->gpu, victim->side, dst);
   assert_int_equal(empty.header->handle_count, 0);
   rta_accel_deserialize(victim->gpu, victim->side, empty, dst->type);
   assert_string_equal(rta_test_take_messages(), "");
}

/* Afterwards the copy is mended, and the destination full again. */
static void
expect_refusal_then_mend(const struct victim *victim, const char *cause)
{
   expect_refusal(victim, victim->dst, cause);
   memcpy(victim->bad.header, victim->good.header, victim->good.size);
   RTA_VK(rta_accel_deserialize_to(victim->gpu, victim->side, victim->bad, victim->dst));
   assert_string_equal(rta_test_take_messages(), "");
}

static void
expect_intact(const struct victim *victim)
{
   const struct rta_accel *dst = victim->dst;

   rta_reference_check(victim->world, dst->type == RTA_TOP_LEVEL
                                         ? dst
                                         : rta_accel_wrap(victim->gpu, victim->side, dst));
}

RTA_TEST(a_change_in_any_uuid_byte_reads_as_incompatible)
{
   const struct victim victim = create_victim(gpu, RTA_ON_CARD, RTA_TOP_LEVEL);
   uint8_t *uuids = (uint8_t *)victim.bad.header;

   for (uint32_t bit = 0; bit < 8 * 2 * VK_UUID_SIZE; bit++) {
      uuids[bit / 8] ^= 1 << bit % 8;
      assert_false(rta_vk_blob_compatible(gpu, victim.bad.header));
      uuids[bit / 8] ^= 1 << bit % 8;
   }
   assert_true(rta_vk_blob_compatible(gpu, victim.bad.header));
}

RTA_TEST_SIDES(a_foreign_uuid_is_refused)
{
   const struct victim victim = create_victim(gpu, side, RTA_BOTTOM_LEVEL);

   victim.bad.header->driver_uuid[VK_UUID_SIZE - 1]++;
   expect_refusal_then_mend(&victim, "driver UUID");
   victim.bad.header->compatibility_uuid[0]++;
   expect_refusal_then_mend(&victim, "compatibility UUID");
   expect_intact(&victim);
}

RTA_TEST_SIDES(a_flipped_bit_is_refused_from_the_first_byte_of_ours_to_the_last)
{
   for (VkAccelerationStructureTypeKHR type = RTA_TOP_LEVEL; type <= RTA_BOTTOM_LEVEL; type++) {
      const struct victim victim = create_victim(gpu, side, type);
      uint8_t *first = (uint8_t *)&victim.bad.header->handles[victim.bad.header->handle_count];
      size_t last = (size_t)((uint8_t *)victim.bad.header + victim.bad.size - 1 - first);

      /* Past the first word, which seals the sizes, the cause is always the checksum. */
      first[0] ^= 1;
      expect_refusal_then_mend(&victim, "the blob's");
      for (size_t i = 0; i <= 4; i++) {
         first[8 + (last - 8) * i / 4] ^= 1 << i;
         expect_refusal_then_mend(&victim, "checksum");
      }
      expect_intact(&victim);
   }
}

RTA_TEST_SIDES(impossible_sizes_are_refused)
{
   const struct victim victim = create_victim(gpu, side, RTA_TOP_LEVEL);
   struct rta_vk_blob_header *header = victim.bad.header;
   uint64_t *fields[] = {&header->serialized_size, &header->deserialized_size,
                         &header->handle_count};

   for (size_t i = 0; i < RTA_COUNT(fields); i++) {
      /* The last overflows to the old product when multiplied by the size of a handle. */
      const uint64_t values[] = {0, *fields[i] + 8, UINT64_MAX, *fields[i] + (1ULL << 61)};

      for (size_t j = 0; j < RTA_COUNT(values); j++) {
         *fields[i] = values[j];
         expect_refusal_then_mend(&victim, "sizes");
      }
   }
   expect_intact(&victim);
}

RTA_TEST_SIDES(a_destination_that_is_too_small_is_refused)
{
   const struct victim victim = create_victim(gpu, side, RTA_BOTTOM_LEVEL);
   const struct rta_accel *nothing = rta_accel_build(gpu, side, RTA_ALLOW_COMPACTION, NULL, 0);
   const VkDeviceSize sizes[] = {victim.dst->size - 4,
                                 rta_accel_query(gpu, side, nothing, RTA_COMPACTED_SIZE)};

   for (size_t i = 0; i < RTA_COUNT(sizes); i++) {
      memset(victim.buffer->map, (uint8_t)GUARD_WORD, victim.buffer->size);
      expect_refusal(&victim,
                     rta_accel_create_in(gpu, victim.buffer, MARGIN, RTA_BOTTOM_LEVEL, sizes[i]),
                     "too small");
   }
}

RTA_TEST(the_commands_after_a_bad_blob_still_run)
{
   struct victim victim = create_victim(gpu, RTA_ON_CARD, RTA_BOTTOM_LEVEL);
   const struct rta_accel *spoiled = victim.dst;
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   victim.dst = rta_accel_create(gpu, RTA_MEMORY_VRAM, RTA_BOTTOM_LEVEL, spoiled->size);
   ((uint8_t *)victim.bad.header)[victim.bad.size / 2] ^= 0x10;
   rta_cmd_deserialize(gpu, cmd, victim.bad, spoiled);
   rta_cmd_deserialize(gpu, cmd, victim.good, victim.dst);
   rta_cmd_submit(gpu, cmd);

   const char *messages = rta_test_take_messages();
   assert_non_null(strstr(messages, "checksum"));
   assert_string_equal(strchr(messages, '\n'), "\n");
   rta_expect_empty(gpu, spoiled);
   expect_intact(&victim);
}
