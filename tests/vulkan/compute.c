/* SPDX-License-Identifier: MIT */

#include "harness.h"

#include "scale.comp.h"

RTA_TEST(shader_reads_and_writes_buffers)
{
   const uint32_t count = 1024, factor = 3;
   struct rta_buffer *src = rta_buffer_create(gpu, RTA_HEAP_SYSTEM, count * sizeof(uint32_t));
   struct rta_buffer *dst = rta_buffer_create(gpu, RTA_HEAP_VRAM, count * sizeof(uint32_t));
   const struct rta_bindings bindings = {.buffers = {src, dst}, .push = &factor, .push_size = 4};

   for (uint32_t i = 0; i < count; i++)
      ((uint32_t *)src->map)[i] = i;
   rta_compute_run(gpu, RTA_SPIRV(scale_comp), &bindings, count / 64);
   for (uint32_t i = 0; i < count; i++)
      assert_int_equal(((uint32_t *)dst->map)[i], i * factor);
}
