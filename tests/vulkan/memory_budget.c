/* SPDX-License-Identifier: MIT */

/* VK_EXT_memory_budget. */

#include "harness.h"

#define SIZE (8ULL << 20)

/* For page tables, and for what else uses the card. */
#define SLACK (SIZE / 4)

struct heap_figures {
   VkDeviceSize usage, budget, size;
};

static struct heap_figures
figures_of(const struct rta_gpu *gpu, enum rta_memory_kind heap)
{
   const uint32_t index = gpu->memory.memoryTypes[rta_memory_type(gpu, heap, ~0U)].heapIndex;
   VkPhysicalDeviceMemoryBudgetPropertiesEXT budget = {
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT,
   };
   VkPhysicalDeviceMemoryProperties2 properties = {
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PROPERTIES_2,
      &budget,
   };

   vkGetPhysicalDeviceMemoryProperties2(gpu->physical, &properties);
   return (struct heap_figures){budget.heapUsage[index], budget.heapBudget[index],
                                properties.memoryProperties.memoryHeaps[index].size};
}

RTA_TEST(usage_follows_allocation_in_its_own_heap)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   assert_true(rta_gpu_has_extension(gpu, VK_EXT_MEMORY_BUDGET_EXTENSION_NAME));

   for (enum rta_memory_kind heap = RTA_MEMORY_VRAM; heap <= RTA_MEMORY_SYSTEM; heap++) {
      const struct heap_figures before = figures_of(gpu, heap), other = figures_of(gpu, !heap);
      struct rta_mapped_buffer *buffer = rta_buffer_create(gpu, heap, SIZE);
      const struct heap_figures during = figures_of(gpu, heap);

      assert_int_equal(during.usage, before.usage + SIZE);
      assert_in_range(during.budget, during.usage, during.size);
      assert_in_range(during.budget, before.budget - SLACK, before.budget + SLACK);
      assert_int_equal(figures_of(gpu, !heap).usage, other.usage);

      rta_release(gpu, buffer);
      assert_int_equal(figures_of(gpu, heap).usage, before.usage);
   }
}

RTA_TEST(budget_shrinks_by_what_another_client_holds)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   struct rta_gpu *rival = rta_test_open((struct rta_gpu_options){0});

   for (enum rta_memory_kind heap = RTA_MEMORY_VRAM; heap <= RTA_MEMORY_SYSTEM; heap++) {
      const struct heap_figures before = figures_of(gpu, heap);

      rta_buffer_create(rival, heap, SIZE);
      assert_int_equal(figures_of(gpu, heap).usage, before.usage);
      assert_in_range(before.budget - figures_of(gpu, heap).budget, SIZE, SIZE + SLACK);
   }
}
