/* SPDX-License-Identifier: MIT */

/*
 * Caches a bottom level and a top level in a file, and has the device restore them straight from
 * the file's mapping. See ../caching.md.
 *
 *    cc cache.c -lvulkan -o cache
 *    ./cache scene.bin    # builds and saves
 *    ./cache scene.bin    # restores
 *
 * For brevity, it leaves its objects for the end of the process to free.
 */

#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <vulkan/vulkan.h>

#define TYPE(name) .sType = VK_STRUCTURE_TYPE_##name
#define EXT(name)  ((PFN_##name)vkGetDeviceProcAddr(device, #name))
#define MUST(condition)                                                                            \
   ((condition) ? (void)0 : (fprintf(stderr, "failed: %s\n", #condition), exit(1)))

#define ROUND_UP(value, multiple) (((value) + (multiple) - 1) / (multiple) * (multiple))
#define BLOB_ALIGNMENT            256

/* The file holds their blobs in this order, each at a multiple of BLOB_ALIGNMENT. */
enum level {
   BOTTOM,
   TOP,
   LEVELS,
};

/* Every vendor's serialized structure starts like this. */
struct blob {
   uint8_t uuids[2 * VK_UUID_SIZE];
   uint64_t serialized_size, deserialized_size, handle_count;
   VkDeviceAddress handles[];
};

struct buffer {
   VkBuffer handle;
   VkDeviceAddress address; /* 0 if an import was refused */
   void *map;
};

static VkPhysicalDevice physical;
static VkDevice device;
static VkQueue queue;
static VkCommandBuffer cmd;
static VkQueryPool queries;
static VkAccelerationStructureKHR structures[LEVELS];

static void
create_device(void)
{
   const char *extensions[] = {
      VK_KHR_ACCELERATION_STRUCTURE_EXTENSION_NAME, VK_KHR_DEFERRED_HOST_OPERATIONS_EXTENSION_NAME,
      VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME, VK_KHR_RAY_QUERY_EXTENSION_NAME};
   VkPhysicalDeviceRayQueryFeaturesKHR query_features = {
      TYPE(PHYSICAL_DEVICE_RAY_QUERY_FEATURES_KHR), .rayQuery = VK_TRUE};
   VkPhysicalDeviceAccelerationStructureFeaturesKHR structure_features = {
      TYPE(PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR),
      .pNext = &query_features,
      .accelerationStructure = VK_TRUE,
   };
   const VkPhysicalDeviceVulkan12Features features = {
      TYPE(PHYSICAL_DEVICE_VULKAN_1_2_FEATURES),
      .pNext = &structure_features,
      .bufferDeviceAddress = VK_TRUE,
   };
   const VkDeviceQueueCreateInfo queue_info = {TYPE(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1,
                                               .pQueuePriorities = &(float){1}};
   const VkDeviceCreateInfo info = {
      TYPE(DEVICE_CREATE_INFO),   .pNext = &features,
      .queueCreateInfoCount = 1,  .pQueueCreateInfos = &queue_info,
      .enabledExtensionCount = 4, .ppEnabledExtensionNames = extensions,
   };
   const VkApplicationInfo application = {TYPE(APPLICATION_INFO), .apiVersion = VK_API_VERSION_1_2};
   const VkInstanceCreateInfo instance_info = {TYPE(INSTANCE_CREATE_INFO),
                                               .pApplicationInfo = &application};
   VkPhysicalDevice all[16];
   VkInstance instance;
   uint32_t count = 16;

   /* Takes the first device that has the extensions. */
   MUST(vkCreateInstance(&instance_info, NULL, &instance) == VK_SUCCESS);
   MUST(vkEnumeratePhysicalDevices(instance, &count, all) >= 0);
   for (uint32_t i = 0; i < count && !physical; i++) {
      if (vkCreateDevice(all[i], &info, NULL, &device) == VK_SUCCESS)
         physical = all[i];
   }
   MUST(physical != VK_NULL_HANDLE);
   vkGetDeviceQueue(device, 0, 0, &queue);
}

static void
begin_commands(void)
{
   MUST(vkBeginCommandBuffer(cmd, &(VkCommandBufferBeginInfo){TYPE(COMMAND_BUFFER_BEGIN_INFO)}) ==
        VK_SUCCESS);
}

static void
create_pools(void)
{
   const VkCommandPoolCreateInfo pool_info = {
      TYPE(COMMAND_POOL_CREATE_INFO), .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT};
   VkCommandBufferAllocateInfo cmd_info = {TYPE(COMMAND_BUFFER_ALLOCATE_INFO),
                                           .commandBufferCount = 1};
   const VkQueryPoolCreateInfo query_info = {
      TYPE(QUERY_POOL_CREATE_INFO),
      .queryType = VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SERIALIZATION_SIZE_KHR,
      .queryCount = LEVELS,
   };

   MUST(vkCreateCommandPool(device, &pool_info, NULL, &cmd_info.commandPool) == VK_SUCCESS);
   MUST(vkAllocateCommandBuffers(device, &cmd_info, &cmd) == VK_SUCCESS);
   MUST(vkCreateQueryPool(device, &query_info, NULL, &queries) == VK_SUCCESS);
   begin_commands();
}

static void
barrier(void)
{
   const VkMemoryBarrier all = {TYPE(MEMORY_BARRIER), .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
                                .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT};

   vkCmdPipelineBarrier(cmd, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                        VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &all,
                        0, NULL, 0, NULL);
}

static void
run_commands(void)
{
   const VkSubmitInfo submit = {TYPE(SUBMIT_INFO), .commandBufferCount = 1,
                                .pCommandBuffers = &cmd};

   barrier();
   MUST(vkEndCommandBuffer(cmd) == VK_SUCCESS);
   MUST(vkQueueSubmit(queue, 1, &submit, VK_NULL_HANDLE) == VK_SUCCESS);
   MUST(vkQueueWaitIdle(queue) == VK_SUCCESS);
   begin_commands();
}

/* The first of the allowed types that the host can map. */
static uint32_t
memory_type(uint32_t allowed)
{
   VkPhysicalDeviceMemoryProperties types;
   uint32_t i = 0;

   vkGetPhysicalDeviceMemoryProperties(physical, &types);
   while (i < types.memoryTypeCount &&
          !(allowed >> i & 1 &&
            types.memoryTypes[i].propertyFlags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT))
      i++;
   MUST(i < types.memoryTypeCount);
   return i;
}

/* A buffer in new memory; or, given whole pages of the host's, made of those. */
static struct buffer
create_buffer(VkDeviceSize size, void *host)
{
   const VkImportMemoryHostPointerInfoEXT import = {
      TYPE(IMPORT_MEMORY_HOST_POINTER_INFO_EXT),
      .handleType = VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT,
      .pHostPointer = host,
   };
   const VkExternalMemoryBufferCreateInfo external = {TYPE(EXTERNAL_MEMORY_BUFFER_CREATE_INFO),
                                                      .handleTypes = import.handleType};
   const VkBufferCreateInfo info = {
      TYPE(BUFFER_CREATE_INFO),
      .pNext = host ? &external : NULL,
      .size = size,
      .usage = VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR |
               VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR |
               VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT,
   };
   const VkMemoryAllocateFlagsInfo flags = {TYPE(MEMORY_ALLOCATE_FLAGS_INFO),
                                            .pNext = host ? &import : NULL,
                                            .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
   VkMemoryHostPointerPropertiesEXT allowed = {TYPE(MEMORY_HOST_POINTER_PROPERTIES_EXT),
                                               .memoryTypeBits = UINT32_MAX};
   struct buffer buffer = {0};
   VkMemoryRequirements needs;
   VkDeviceMemory memory;

   if (host && EXT(vkGetMemoryHostPointerPropertiesEXT)(device, import.handleType, host,
                                                        &allowed) != VK_SUCCESS)
      return buffer;
   MUST(vkCreateBuffer(device, &info, NULL, &buffer.handle) == VK_SUCCESS);
   vkGetBufferMemoryRequirements(device, buffer.handle, &needs);

   const VkMemoryAllocateInfo allocation = {
      TYPE(MEMORY_ALLOCATE_INFO),
      .pNext = &flags,
      .allocationSize = host ? size : needs.size,
      .memoryTypeIndex = memory_type(needs.memoryTypeBits & allowed.memoryTypeBits),
   };
   if (vkAllocateMemory(device, &allocation, NULL, &memory) != VK_SUCCESS) {
      MUST(host != NULL);
      return buffer;
   }
   MUST(vkBindBufferMemory(device, buffer.handle, memory, 0) == VK_SUCCESS);
   MUST(vkMapMemory(device, memory, 0, VK_WHOLE_SIZE, 0, &buffer.map) == VK_SUCCESS);
   buffer.address = vkGetBufferDeviceAddress(
      device,
      &(VkBufferDeviceAddressInfo){TYPE(BUFFER_DEVICE_ADDRESS_INFO), .buffer = buffer.handle});
   return buffer;
}

static VkDeviceAddress
upload(const void *data, size_t size)
{
   const struct buffer buffer = create_buffer(size, NULL);

   memcpy(buffer.map, data, size);
   return buffer.address;
}

static VkAccelerationStructureTypeKHR
type_of(enum level level)
{
   return level == TOP ? VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR
                       : VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR;
}

static void
create_structure(enum level level, VkDeviceSize size)
{
   const VkAccelerationStructureCreateInfoKHR info = {
      TYPE(ACCELERATION_STRUCTURE_CREATE_INFO_KHR),
      .buffer = create_buffer(size, NULL).handle,
      .size = size,
      .type = type_of(level),
   };

   MUST(EXT(vkCreateAccelerationStructureKHR)(device, &info, NULL, &structures[level]) ==
        VK_SUCCESS);
}

static VkDeviceAddress
bottom_address(void)
{
   const VkAccelerationStructureDeviceAddressInfoKHR info = {
      TYPE(ACCELERATION_STRUCTURE_DEVICE_ADDRESS_INFO_KHR),
      .accelerationStructure = structures[BOTTOM]};

   return EXT(vkGetAccelerationStructureDeviceAddressKHR)(device, &info);
}

/* Runs what has been recorded, and gives the size that each structure's blob would have. */
static void
query_sizes(uint64_t sizes[LEVELS])
{
   PFN_vkCmdWriteAccelerationStructuresPropertiesKHR write_properties =
      EXT(vkCmdWriteAccelerationStructuresPropertiesKHR);

   barrier();
   vkCmdResetQueryPool(cmd, queries, 0, LEVELS);
   write_properties(cmd, LEVELS, structures,
                    VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SERIALIZATION_SIZE_KHR, queries, 0);
   run_commands();
   MUST(vkGetQueryPoolResults(device, queries, 0, LEVELS, LEVELS * sizeof(*sizes), sizes,
                              sizeof(*sizes), VK_QUERY_RESULT_64_BIT) == VK_SUCCESS);
}

static void
build(enum level level, const VkAccelerationStructureGeometryKHR *geometry)
{
   const VkAccelerationStructureBuildRangeInfoKHR range = {.primitiveCount = 1}, *ranges = &range;
   VkAccelerationStructureBuildGeometryInfoKHR info = {
      TYPE(ACCELERATION_STRUCTURE_BUILD_GEOMETRY_INFO_KHR),
      .type = type_of(level),
      .geometryCount = 1,
      .pGeometries = geometry,
   };
   VkAccelerationStructureBuildSizesInfoKHR sizes = {
      TYPE(ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR)};
   PFN_vkGetAccelerationStructureBuildSizesKHR get_sizes =
      EXT(vkGetAccelerationStructureBuildSizesKHR);

   get_sizes(device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, &info, &range.primitiveCount,
             &sizes);
   create_structure(level, sizes.accelerationStructureSize);
   info.dstAccelerationStructure = structures[level];
   info.scratchData.deviceAddress = create_buffer(sizes.buildScratchSize, NULL).address;
   EXT(vkCmdBuildAccelerationStructuresKHR)(cmd, 1, &info, &ranges);
   run_commands();
}

static void
build_scene(void)
{
   static const float vertices[3][3] = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}};
   const VkAccelerationStructureGeometryKHR triangle = {
      TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR),
      .geometryType = VK_GEOMETRY_TYPE_TRIANGLES_KHR,
      .geometry.triangles = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR),
                             .vertexFormat = VK_FORMAT_R32G32B32_SFLOAT,
                             .vertexData.deviceAddress = upload(vertices, sizeof(vertices)),
                             .vertexStride = sizeof(*vertices), .maxVertex = 2,
                             .indexType = VK_INDEX_TYPE_NONE_KHR},
   };
   build(BOTTOM, &triangle);

   const VkAccelerationStructureInstanceKHR instance = {
      .transform = {{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}},
      .mask = 0xff,
      .accelerationStructureReference = bottom_address(),
   };
   const VkAccelerationStructureGeometryKHR instances = {
      TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR),
      .geometryType = VK_GEOMETRY_TYPE_INSTANCES_KHR,
      .geometry.instances = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_INSTANCES_DATA_KHR),
                             .data.deviceAddress = upload(&instance, sizeof(instance))},
   };
   build(TOP, &instances);
}

static void
save(const char *path)
{
   uint64_t sizes[LEVELS];
   char temporary[PATH_MAX];

   query_sizes(sizes);

   const uint64_t offsets[LEVELS] = {0, ROUND_UP(sizes[BOTTOM], BLOB_ALIGNMENT)};
   const size_t size = offsets[TOP] + sizes[TOP];
   const struct buffer blobs = create_buffer(size, NULL);

   memset(blobs.map, 0, size);
   for (enum level level = BOTTOM; level < LEVELS; level++) {
      const VkCopyAccelerationStructureToMemoryInfoKHR info = {
         TYPE(COPY_ACCELERATION_STRUCTURE_TO_MEMORY_INFO_KHR),
         .src = structures[level],
         .dst.deviceAddress = blobs.address + offsets[level],
         .mode = VK_COPY_ACCELERATION_STRUCTURE_MODE_SERIALIZE_KHR,
      };
      EXT(vkCmdCopyAccelerationStructureToMemoryKHR)(cmd, &info);
   }
   run_commands();

   /* Writing in place would cut the file short under another process that has it mapped. */
   MUST(snprintf(temporary, sizeof(temporary), "%s.%d", path, getpid()) < PATH_MAX);
   FILE *file = fopen(temporary, "wb");
   MUST(file && fwrite(blobs.map, size, 1, file) == 1 && !fclose(file) && !rename(temporary, path));
}

/* The driver checks everything else, but it is never told how many bytes there are. */
static bool
is_usable(const struct blob *blob, uint64_t room)
{
   const VkAccelerationStructureVersionInfoKHR version = {
      TYPE(ACCELERATION_STRUCTURE_VERSION_INFO_KHR), .pVersionData = blob->uuids};
   VkAccelerationStructureCompatibilityKHR answer;

   if (room < sizeof(*blob))
      return false;
   EXT(vkGetDeviceAccelerationStructureCompatibilityKHR)(device, &version, &answer);
   return answer == VK_ACCELERATION_STRUCTURE_COMPATIBILITY_COMPATIBLE_KHR &&
          blob->serialized_size >= sizeof(*blob) && blob->serialized_size <= room &&
          blob->handle_count <= (blob->serialized_size - sizeof(*blob)) / sizeof(*blob->handles) &&
          blob->deserialized_size && blob->deserialized_size <= blob->serialized_size;
}

static bool
restore(int fd)
{
   const size_t page = (size_t)sysconf(_SC_PAGESIZE);
   uint64_t offsets[LEVELS + 1] = {0}, sizes[LEVELS];
   struct blob *blobs[LEVELS];
   struct stat status;

   if (fstat(fd, &status) || !status.st_size)
      return false;

   /* Shared and read-only, so that the device reads the page cache itself. */
   const size_t size = (size_t)status.st_size, span = ROUND_UP(size, page);
   char *file = mmap(NULL, span, PROT_READ, MAP_SHARED, fd, 0);
   if (file == MAP_FAILED)
      return false;

   for (enum level level = BOTTOM; level < LEVELS; level++) {
      blobs[level] = (struct blob *)(file + offsets[level]);
      if (offsets[level] > size || !is_usable(blobs[level], size - offsets[level]))
         return false;
      create_structure(level, blobs[level]->deserialized_size);
      offsets[level + 1] = ROUND_UP(offsets[level] + blobs[level]->serialized_size, BLOB_ALIGNMENT);
   }

   /* Only the pages with the handles become private copies, to take the new address. */
   const size_t first = offsets[TOP] / page * page;
   const char *end = (char *)(blobs[TOP]->handles + blobs[TOP]->handle_count);
   MUST(mmap(file + first, (size_t)(end - file) - first, PROT_READ | PROT_WRITE,
             MAP_PRIVATE | MAP_FIXED, fd, (off_t)first) != MAP_FAILED);
   for (uint64_t i = 0; i < blobs[TOP]->handle_count; i++)
      blobs[TOP]->handles[i] = blobs[TOP]->handles[i] ? bottom_address() : 0;

   /* A driver may refuse any mapping, and then a copy does. */
   VkDeviceAddress address = create_buffer(span, file).address;
   if (!address)
      address = upload(file, size);

   for (enum level level = BOTTOM; level < LEVELS; level++) {
      const VkCopyMemoryToAccelerationStructureInfoKHR info = {
         TYPE(COPY_MEMORY_TO_ACCELERATION_STRUCTURE_INFO_KHR),
         .src.deviceAddress = address + offsets[level],
         .dst = structures[level],
         .mode = VK_COPY_ACCELERATION_STRUCTURE_MODE_DESERIALIZE_KHR,
      };
      EXT(vkCmdCopyMemoryToAccelerationStructureKHR)(cmd, &info);
   }

   /* rtaccel makes an empty structure of a damaged blob, and the size shows that. */
   query_sizes(sizes);
   return sizes[BOTTOM] == blobs[BOTTOM]->serialized_size &&
          sizes[TOP] == blobs[TOP]->serialized_size;
}

int
main(int argc, char **argv)
{
   MUST(argc == 2);
   create_device();
   create_pools();

   const int fd = open(argv[1], O_RDONLY);
   const bool restored = fd >= 0 && restore(fd);

   if (!restored) {
      build_scene();
      save(argv[1]);
   }
   puts(restored ? "restored" : "built and saved");
   return 0;
}
