/* SPDX-License-Identifier: MIT */

/* VK_EXT_external_memory_host. */

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "harness.h"

#define SIZE       (1U << 20)
#define READ_WRITE (PROT_READ | PROT_WRITE)

static void
unmap(struct rta_gpu *gpu, void *object)
{
   munmap(*(void **)object, SIZE);
}

/* Anonymous memory if fd is negative. The gpu unmaps it after it has freed any later import. */
static void *
map(struct rta_gpu *gpu, int protection, int fd)
{
   void **memory = rta_gpu_object(gpu, sizeof(*memory), unmap);

   RTA_REQUIRE(gpu->host_import_alignment);
   *memory = mmap(NULL, SIZE, protection, fd < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED, fd, 0);
   assert_ptr_not_equal(*memory, MAP_FAILED);
   return *memory;
}

static int
sized(int fd)
{
   assert_int_equal(ftruncate(fd, SIZE), 0);
   return fd;
}

static struct rta_mapped_buffer *
import(struct rta_gpu *gpu, void *memory)
{
   struct rta_mapped_buffer *buffer = rta_buffer_import_host(gpu, memory, SIZE);

   assert_non_null(buffer);
   return buffer;
}

static VkResult
fill(struct rta_gpu *gpu, const struct rta_mapped_buffer *buffer, uint32_t value)
{
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   RTA_OWN(gpu, COMMAND_BUFFER, cmd);
   vkCmdFillBuffer(cmd, buffer->handle, 0, VK_WHOLE_SIZE, value);
   rta_cmd_end(cmd);
   return rta_cmd_execute(gpu, cmd);
}

static void
assert_refused(struct rta_gpu *gpu, void *memory, const char *reason)
{
   assert_null(rta_buffer_import_host(gpu, memory, SIZE));
   assert_non_null(strstr(rta_test_take_messages(), reason));
}

RTA_TEST(host_memory_is_importable_and_not_exportable)
{
   const VkPhysicalDeviceExternalBufferInfo info = {
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_BUFFER_INFO,
      .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT,
      .handleType = VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT,
   };
   VkExternalBufferProperties properties = {VK_STRUCTURE_TYPE_EXTERNAL_BUFFER_PROPERTIES};

   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   vkGetPhysicalDeviceExternalBufferProperties(gpu->physical, &info, &properties);
   assert_int_equal(properties.externalMemoryProperties.externalMemoryFeatures,
                    VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT);
   assert_int_equal(gpu->host_import_alignment, sysconf(_SC_PAGESIZE));
}

RTA_TEST(the_card_and_a_mapping_see_the_applications_own_memory)
{
   void *memory = map(gpu, READ_WRITE, -1), *mapped;
   struct rta_mapped_buffer *first = import(gpu, memory), *second = import(gpu, memory);

   assert_int_equal(fill(gpu, first, 1), VK_SUCCESS);
   rta_assert_words(memory, SIZE / 4, 1);
   RTA_VK(vkMapMemory(gpu->device, first->memory, 0, VK_WHOLE_SIZE, 0, &mapped));
   rta_assert_words(mapped, SIZE / 4, 1);

   /* Freeing an import leaves the memory, and other imports of it, alone. */
   rta_release(gpu, first);
   rta_assert_words(memory, SIZE / 4, 1);
   assert_int_equal(fill(gpu, second, 2), VK_SUCCESS);
   rta_assert_words(memory, SIZE / 4, 2);
}

RTA_TEST_SIDES(a_structure_goes_into_a_file_and_comes_from_a_read_only_mapping)
{
   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, 10000, 0.1f);
   const struct rta_geometry geometry = rta_triangles(gpu, side, &mesh);
   const struct rta_accel *built = rta_accel_build(gpu, side, 0, &geometry, 1);
   const struct rta_vk_blob expected = rta_accel_serialize(gpu, side, built);
   const int fd = sized(memfd_create("blob", MFD_CLOEXEC));
   const struct rta_mapped_buffer *sink = import(gpu, map(gpu, READ_WRITE, fd));
   const struct rta_mapped_buffer *source = import(gpu, map(gpu, PROT_READ, fd));

   close(fd);
   assert_true(expected.size <= SIZE - 256);
   rta_accel_serialize_to(gpu, side, built, rta_vk_blob_in(sink, 256, expected.size));

   const struct rta_accel *restored =
      rta_accel_deserialize(gpu, side, rta_vk_blob_in(source, 256, expected.size), built->type);
   assert_memory_equal(rta_accel_serialize(gpu, side, restored).header, expected.header,
                       expected.size);
}

RTA_TEST(writing_to_a_read_only_mapping_loses_the_device)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   struct rta_gpu *doomed = rta_test_open_unvalidated((struct rta_gpu_options){0});
   void *memory = map(doomed, PROT_READ, -1);

   assert_int_equal(fill(doomed, import(doomed, memory), 1), VK_ERROR_DEVICE_LOST);
   assert_non_null(strstr(rta_test_take_messages(), "read-only"));
   rta_assert_words(memory, SIZE / 4, 0);
}

RTA_TEST(memory_that_cannot_be_read_is_refused_with_the_reason)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   struct rta_gpu *lax = rta_test_open_unvalidated((struct rta_gpu_options){0});
   char *memory = map(lax, READ_WRITE, -1);

   assert_refused(lax, memory + 64, "whole pages");
   assert_int_equal(mprotect(memory + SIZE / 2, SIZE / 2, PROT_NONE), 0);
   assert_refused(lax, memory, "not mapped");
   assert_refused(lax, NULL, "not mapped");
}

RTA_TEST(memory_past_the_end_of_a_file_is_refused_with_the_reason)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   struct rta_gpu *lax = rta_test_open_unvalidated((struct rta_gpu_options){0});
   const int empty = memfd_create("empty", MFD_CLOEXEC);
   char *memory = map(lax, PROT_READ, empty);

   close(empty);
   if (!madvise(memory, SIZE, MADV_POPULATE_READ))
      rta_test_skip("this system, like qemu-user, ignores MADV_POPULATE_READ");
   assert_refused(lax, memory, "past the end of a file");
}
