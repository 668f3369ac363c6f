/* SPDX-License-Identifier: MIT */

/* Arithmetic of every type, from GLSL to the cores, against the same in C. */

#include "harness.h"

#include "operations.comp.h"

#define SETS   256
#define STRIDE 160

static uint32_t
reverse_bits(uint32_t value)
{
   uint32_t result = 0;

   for (unsigned bit = 0; bit < 32; bit++)
      result |= (value >> bit & 1) << (31 - bit);
   return result;
}

static int32_t
dot_bytes(uint32_t a, uint32_t b, bool is_signed)
{
   int32_t sum = 0;

   for (; a && b; a >>= 8, b >>= 8)
      sum += is_signed ? (int8_t)a * (int8_t)b : (uint8_t)a * (uint8_t)b;
   return sum;
}

static void
check_exact(const char *what, const uint32_t *operands, uint64_t got, uint64_t wanted)
{
   if (got != wanted) {
      fail_msg("%s of %#x, %#x, %#x is %#llx, not %#llx", what, operands[0], operands[1],
               operands[2], (unsigned long long)got, (unsigned long long)wanted);
   }
}

static void
check_near(const char *what, const uint32_t *operands, uint64_t bits, double wanted,
           double tolerance)
{
   double got;

   memcpy(&got, &bits, sizeof(got));
   if (!(fabs(got - wanted) <= tolerance * fmax(fabs(wanted), 1))) {
      fail_msg("%s of %#x, %#x, %#x is %.17g, not %.17g", what, operands[0], operands[1],
               operands[2], got, wanted);
   }
}

static void
check_set(const uint32_t *set, const uint64_t *result)
{
   const uint32_t a = set[0], b = set[1], c = set[2];
   const int32_t i = (int32_t)a, j = (int32_t)b;
   const float x = (float)(i >> 9) / 65536, y = (float)(j >> 9) / 65536;
   const float z = (float)((int32_t)c >> 9) / 65536;
   const double p = i / 33554432.0, q = j / 33554432.0;
   const uint64_t l = (uint64_t)b << 32 | a, m = (uint64_t)a << 32 | c;

#define WORD(glsl, c_code)            check_exact(#glsl, set, *result++, (uint32_t)(c_code));
#define LONG(glsl, c_code)            check_exact(#glsl, set, *result++, (uint64_t)(c_code));
#define NEAR(glsl, c_code, tolerance) check_near(#glsl, set, *result++, c_code, tolerance);
#include "shaders/operations.inc"
}

static void
check_operations(struct rta_gpu *gpu, VkBool32 uniform)
{
   static const uint32_t edges[] = {0,        1,          UINT32_MAX, INT32_MAX,
                                    1U << 31, 0x7f800000, 5 << 24,    128};
   const VkSpecializationMapEntry entry = {.size = sizeof(uniform)};
   const VkSpecializationInfo constants = {1, &entry, sizeof(uniform), &uniform};
   const uint32_t stride = STRIDE;
   struct rta_mapped_buffer *in =
      rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, SETS * sizeof(uint32_t[4]));
   struct rta_mapped_buffer *out =
      rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, SETS * sizeof(uint64_t[STRIDE]));
   const struct rta_bindings bindings = {.buffers = {in, out}, .push = &stride, .push_size = 4};
   uint32_t(*sets)[4] = in->map;
   uint32_t seed = 1;

   for (uint32_t set = 0; set < SETS; set++) {
      for (unsigned i = 0; i < 3; i++) {
         seed = seed * 747796405 + 2891336453U;
         sets[set][i] = set < 64 && i < 2 ? edges[set >> 3 * i & 7] : seed ^ seed >> 15;
      }
   }

   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   rta_cmd_launch(
      gpu, cmd,
      rta_compute_pipeline_with(gpu, RTA_SPIRV(operations_comp), VK_NULL_HANDLE, &constants),
      &bindings, uniform ? SETS : SETS / 64, 1, 1);
   rta_cmd_submit(gpu, cmd);

   for (size_t set = 0; set < SETS; set++)
      check_set(sets[set], (const uint64_t *)out->map + set * STRIDE);
}

RTA_TEST(every_type_computes_as_c_does)
{
   check_operations(gpu, VK_FALSE);
}

RTA_TEST(uniform_values_compute_as_c_does)
{
   check_operations(gpu, VK_TRUE);
}
