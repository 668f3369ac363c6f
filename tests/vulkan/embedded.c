/* SPDX-License-Identifier: MIT */

/* The embedded card as a guest in the application's process. */

#include <stdlib.h>
#include <sys/mman.h>

#include "harness.h"

#define MIB (1ULL << 20)

static void
require_embedded(const struct rta_gpu *gpu)
{
   if (!rta_gpu_is_rtaccel(gpu) || rta_test_on_pcie(gpu))
      rta_test_skip("only for the embedded card");
}

/* With a variable set, the size of VRAM; or 0 if that leaves no device. */
static uint64_t
vram_with(const char *name, const char *value)
{
   const VkInstanceCreateInfo info = {VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
   VkPhysicalDevice devices[16];
   uint32_t count = 16;
   VkInstance instance;
   uint64_t size = 0;

   setenv(name, value, true);
   RTA_VK(vkCreateInstance(&info, NULL, &instance));
   if (vkEnumeratePhysicalDevices(instance, &count, devices) < 0)
      count = 0;
   unsetenv(name);

   for (uint32_t i = 0; i < count; i++) {
      VkPhysicalDeviceMemoryProperties memory;
      VkPhysicalDeviceProperties properties;

      vkGetPhysicalDeviceProperties(devices[i], &properties);
      vkGetPhysicalDeviceMemoryProperties(devices[i], &memory);
      if (strcmp(properties.deviceName, "rtaccel (embedded)") == 0)
         size = memory.memoryHeaps[0].size;
   }
   vkDestroyInstance(instance, NULL);
   return size;
}

RTA_TEST(options_are_whole_numbers_in_range)
{
   require_embedded(gpu);
   assert_int_equal(vram_with("RTACCEL_VRAM_MIB", "65"), 65 * MIB);
   assert_int_equal(vram_with("RTACCEL_VRAM_MIB", ""), 4096 * MIB);
   assert_int_equal(vram_with("RTACCEL_VRAM_MIB", "64M"), 0);
   assert_int_equal(vram_with("RTACCEL_VRAM_MIB", "15"), 0);
   assert_int_equal(vram_with("RTACCEL_TIMEOUT_MS", "-1"), 0);
   assert_int_equal(vram_with("RTACCEL_CORES", "99999999999999999999999"), 0);
}

static bool
is_resident(uint8_t *address)
{
   unsigned char resident;

   assert_int_equal(mincore(address, 1, &resident), 0);
   return resident & 1;
}

RTA_TEST(memory_is_taken_when_touched_and_given_back_when_freed)
{
   require_embedded(gpu);
   struct rta_mapped_buffer *buffer = rta_buffer_create(gpu, RTA_MEMORY_VRAM, 64 * MIB);
   uint8_t *middle = (uint8_t *)buffer->map + 32 * MIB;

   assert_false(is_resident(middle));
   *middle = 1;
   assert_true(is_resident(middle));
   rta_release(gpu, buffer);
   assert_false(is_resident(middle));
}

RTA_TEST(small_buffer_takes_only_the_pages_that_are_touched)
{
   require_embedded(gpu);
   uint8_t *map = rta_buffer_create(gpu, RTA_MEMORY_VRAM, MIB)->map;

   map[MIB / 2] = 1;
   assert_false(is_resident(map));
}
