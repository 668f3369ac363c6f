/* SPDX-License-Identifier: MIT */

/* The texture unit with what no driver would give it, and a cube's seams. Vulkan tests cover the
 * rest. */

#include "rtaccel/image.h"
#include "rtaccel/isa.h"

#include "model/texture/unit.h"

#include "card_test.h"

#define SHADER     ADDRESS_B
#define DESCRIPTOR ADDRESS_A
#define TEXELS     (ADDRESS_A + LARGE)

#define CONSTANT(index) RTA_OPERAND(RTA_FILE_CONSTANT, index)

static const struct rta_image_descriptor good = {
   .address = TEXELS,
   .width = 1,
   .height = 1,
   .depth = 1,
   .layers = 1,
   .levels = 1,
   .type = RTA_IMAGE_2D,
   .format = {RTA_ENCODING_UINT, 4, 0, {0}, {32}},
};

/* Runs a shader that stores 0x11223344 to the first texel. */
static struct rta_fence_record
store(struct rig *rig, struct rta_image_descriptor image)
{
   static const struct {
      struct rta_shader_header header;
      uint32_t constants[2];
      struct rta_instruction store;
      uint16_t sources[2];
      struct rta_instruction end;
   } shader = {
      {RTA_SHADER_MAGIC, RTA_STAGE_COMPUTE, 2, RTA_INSTRUCTION_SIZE(2) + RTA_INSTRUCTION_SIZE(0),
       .registers[RTA_FILE_CONSTANT] = 2, .workgroup = {1, 1, 1}, .groups_per_wave = 1},
      {DESCRIPTOR, 0x11223344},
      {RTA_ISA_TEXTURE_STORE, 0, 2,
       RTA_TEXTURE(RTA_TEXTURE_STORE, 1 << RTA_TEXTURE_IN_IMAGE | 1 << RTA_TEXTURE_IN_DATA)},
      {CONSTANT(0), CONSTANT(1)},
      {RTA_ISA_END},
   };

   memcpy(rig_buffer(rig, SHADER, PAGE), &shader, sizeof(shader));
   memcpy(rig_buffer(rig, DESCRIPTOR, PAGE), &image, sizeof(image));
   RIG_PACKET(rig, RTA_OP_DISPATCH, rta_packet_dispatch, SHADER, .count = {1, 1, 1});
   return rig_run(rig);
}

static void
texel_may_span_two_scattered_pages(void **state)
{
   struct rig *rig = *state;
   const uint8_t *second = rig_buffer(rig, TEXELS + PAGE, PAGE);
   const uint8_t *first = rig_buffer(rig, TEXELS, PAGE);
   struct rta_image_descriptor image = good;

   image.address += PAGE - 1;
   assert_int_equal(store(rig, image).fault, RTA_FAULT_NONE);
   assert_int_equal(first[PAGE - 1], 0x44);
   assert_memory_equal(second, "\x33\x22\x11\0", 4);
}

static void
store_obeys_the_page_tables(void **state)
{
   struct rig *rig = *state;

   assert_int_equal(store(rig, good).fault, RTA_FAULT_WRITE);
   rig_map(rig, TEXELS, rig_alloc(rig, PAGE, false), PAGE, RTA_PTE_VALID);

   const struct rta_fence_record record = store(rig, good);
   assert_int_equal(record.fault, RTA_FAULT_READ_ONLY);
   assert_int_equal(record.fault_address, TEXELS);
}

static void
malformed_descriptor_faults_the_shader(void **state)
{
   struct rta_image_descriptor bad[12];
   struct rig *rig = *state;
   const uint32_t *texel = rig_buffer(rig, TEXELS, PAGE);

   for (size_t i = 0; i < sizeof(bad) / sizeof(bad[0]); i++)
      bad[i] = good;
   bad[0].type = RTA_IMAGE_CUBE + 1;
   bad[1].type = RTA_IMAGE_CUBE;
   bad[2].width = 0;
   bad[3].levels = RTA_MAX_IMAGE_LEVELS + 1;
   bad[4].swizzle[2] = RTA_SWIZZLE_ONE + 1;
   bad[5].format.size = RTA_MAX_BLOCK_SIZE + 1;
   bad[6].format.encoding = RTA_ENCODING_COUNT;
   bad[7].format.shift[0] = 32;
   bad[8].format.bits[1] = 33;
   bad[9].format.flags = RTA_FORMAT_SRGB;
   bad[10].format = (struct rta_format){RTA_ENCODING_BC7, 16};
   bad[11].pad = 1;

   for (size_t i = 0; i < sizeof(bad) / sizeof(bad[0]); i++) {
      const struct rta_fence_record record = store(rig, bad[i]);

      assert_int_equal(record.fault, RTA_FAULT_SHADER);
      assert_int_equal(record.fault_address, DESCRIPTOR);
   }
   assert_int_equal(*texel, 0);
}

struct cube_texel {
   uint32_t face;
   int32_t x, y;
};

static struct cube_texel
step(struct cube_texel texel, unsigned direction, int32_t size)
{
   *(direction / 2 ? &texel.y : &texel.x) += direction % 2 ? 1 : -1;
   if (texel.x < 0 || texel.x >= size || texel.y < 0 || texel.y >= size)
      rta_cube_cross_edge(size, &texel.face, &texel.x, &texel.y);
   return texel;
}

static void
every_step_over_a_cubes_edge_can_be_taken_back(void **state)
{
   enum {
      SIZE = 5
   };
   unsigned crossings = 0;

   for (int32_t i = 0; i < RTA_CUBE_FACES * SIZE * SIZE * 4; i++) {
      const struct cube_texel from = {i / 4 / SIZE / SIZE, i / 4 % SIZE, i / 4 / SIZE % SIZE};
      const struct cube_texel to = step(from, i % 4, SIZE);
      unsigned ways_back = 0;

      for (unsigned direction = 0; direction < 4; direction++) {
         const struct cube_texel back = step(to, direction, SIZE);
         ways_back += memcmp(&back, &from, sizeof(from)) == 0;
      }
      assert_int_equal(ways_back, 1);
      crossings += to.face / 2 != from.face / 2;
   }
   assert_int_equal(crossings, RTA_CUBE_FACES * 4 * SIZE);
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      CARD_TEST(texel_may_span_two_scattered_pages),
      CARD_TEST(store_obeys_the_page_tables),
      CARD_TEST(malformed_descriptor_faults_the_shader),
      cmocka_unit_test(every_step_over_a_cubes_edge_can_be_taken_back),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
