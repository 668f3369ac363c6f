/* SPDX-License-Identifier: MIT */

/*
 * Caches a bottom level and a top level in a file, with host commands. See ../caching.md.
 *
 *    cc cache.c -lvulkan -o cache
 *    ./cache scene.bin    # builds and saves
 *    ./cache scene.bin    # restores
 *
 * For brevity, it leaves its objects for the end of the process to free.
 */

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#include <vulkan/vulkan.h>

#define TYPE(name) .sType = VK_STRUCTURE_TYPE_##name
#define EXT(name)  ((PFN_##name)vkGetDeviceProcAddr(device, #name))
#define MUST(condition)                                                                            \
   ((condition) ? (void)0 : (fprintf(stderr, "failed: %s\n", #condition), exit(1)))

/* Every vendor's serialized structure starts like this. */
struct blob {
   uint8_t uuids[2 * VK_UUID_SIZE];
   uint64_t serialized_size, deserialized_size, handle_count;
   VkDeviceAddress handles[];
};

static VkPhysicalDevice physical;
static VkDevice device;

static void
open_device(void)
{
   const char *extensions[] = {VK_KHR_ACCELERATION_STRUCTURE_EXTENSION_NAME,
                               VK_KHR_DEFERRED_HOST_OPERATIONS_EXTENSION_NAME};
   VkPhysicalDeviceAccelerationStructureFeaturesKHR structures = {
      TYPE(PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR),
      .accelerationStructure = VK_TRUE,
      .accelerationStructureHostCommands = VK_TRUE,
   };
   const VkPhysicalDeviceVulkan12Features features = {
      TYPE(PHYSICAL_DEVICE_VULKAN_1_2_FEATURES),
      .pNext = &structures,
      .bufferDeviceAddress = VK_TRUE,
   };
   const VkDeviceQueueCreateInfo queue = {TYPE(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1,
                                          .pQueuePriorities = &(float){1}};
   const VkDeviceCreateInfo info = {
      TYPE(DEVICE_CREATE_INFO),   .pNext = &features,
      .queueCreateInfoCount = 1,  .pQueueCreateInfos = &queue,
      .enabledExtensionCount = 2, .ppEnabledExtensionNames = extensions,
   };
   const VkApplicationInfo application = {TYPE(APPLICATION_INFO), .apiVersion = VK_API_VERSION_1_2};
   const VkInstanceCreateInfo instance_info = {TYPE(INSTANCE_CREATE_INFO),
                                               .pApplicationInfo = &application};
   VkPhysicalDevice all[16];
   VkInstance instance;
   uint32_t count = 16;

   /* Takes the first device that has host commands. */
   MUST(vkCreateInstance(&instance_info, NULL, &instance) == VK_SUCCESS);
   MUST(vkEnumeratePhysicalDevices(instance, &count, all) >= 0);
   for (uint32_t i = 0; i < count && !physical; i++) {
      if (vkCreateDevice(all[i], &info, NULL, &device) == VK_SUCCESS)
         physical = all[i];
   }
   MUST(physical != VK_NULL_HANDLE);
}

/* Host commands need host-visible memory, and are fastest in memory that is cached. */
static VkAccelerationStructureKHR
create_structure(VkAccelerationStructureTypeKHR type, VkDeviceSize size)
{
   const VkBufferCreateInfo buffer_info = {
      TYPE(BUFFER_CREATE_INFO),
      .size = size,
      .usage = VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR |
               VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT,
   };
   const VkMemoryAllocateFlagsInfo flags = {TYPE(MEMORY_ALLOCATE_FLAGS_INFO),
                                            .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
   VkMemoryAllocateInfo allocation = {TYPE(MEMORY_ALLOCATE_INFO), .pNext = &flags};
   VkAccelerationStructureCreateInfoKHR info = {TYPE(ACCELERATION_STRUCTURE_CREATE_INFO_KHR),
                                                .size = size, .type = type};
   VkPhysicalDeviceMemoryProperties types;
   VkAccelerationStructureKHR structure;
   VkMemoryRequirements needs;
   VkDeviceMemory memory;

   MUST(vkCreateBuffer(device, &buffer_info, NULL, &info.buffer) == VK_SUCCESS);
   vkGetBufferMemoryRequirements(device, info.buffer, &needs);
   vkGetPhysicalDeviceMemoryProperties(physical, &types);
   allocation.allocationSize = needs.size;
   for (uint32_t i = 0; i < types.memoryTypeCount; i++) {
      if (needs.memoryTypeBits >> i & 1 &&
          types.memoryTypes[i].propertyFlags & VK_MEMORY_PROPERTY_HOST_CACHED_BIT)
         allocation.memoryTypeIndex = i;
   }
   MUST(vkAllocateMemory(device, &allocation, NULL, &memory) == VK_SUCCESS);
   MUST(vkBindBufferMemory(device, info.buffer, memory, 0) == VK_SUCCESS);
   MUST(EXT(vkCreateAccelerationStructureKHR)(device, &info, NULL, &structure) == VK_SUCCESS);
   return structure;
}

static VkAccelerationStructureKHR
build(VkAccelerationStructureTypeKHR type, const VkAccelerationStructureGeometryKHR *geometry)
{
   const VkAccelerationStructureBuildRangeInfoKHR range = {.primitiveCount = 1}, *ranges = &range;
   VkAccelerationStructureBuildGeometryInfoKHR info = {
      TYPE(ACCELERATION_STRUCTURE_BUILD_GEOMETRY_INFO_KHR),
      .type = type,
      .geometryCount = 1,
      .pGeometries = geometry,
   };
   VkAccelerationStructureBuildSizesInfoKHR sizes = {
      TYPE(ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR)};
   PFN_vkGetAccelerationStructureBuildSizesKHR get_sizes =
      EXT(vkGetAccelerationStructureBuildSizesKHR);

   get_sizes(device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_HOST_KHR, &info, &range.primitiveCount,
             &sizes);
   info.dstAccelerationStructure = create_structure(type, sizes.accelerationStructureSize);
   MUST(info.scratchData.hostAddress = malloc(sizes.buildScratchSize));
   MUST(EXT(vkBuildAccelerationStructuresKHR)(device, VK_NULL_HANDLE, 1, &info, &ranges) ==
        VK_SUCCESS);
   free(info.scratchData.hostAddress);
   return info.dstAccelerationStructure;
}

static void
save(FILE *file, VkAccelerationStructureKHR structure)
{
   VkCopyAccelerationStructureToMemoryInfoKHR info = {
      TYPE(COPY_ACCELERATION_STRUCTURE_TO_MEMORY_INFO_KHR),
      .src = structure,
      .mode = VK_COPY_ACCELERATION_STRUCTURE_MODE_SERIALIZE_KHR,
   };
   VkDeviceSize size;

   MUST(EXT(vkWriteAccelerationStructuresPropertiesKHR)(
           device, 1, &structure, VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SERIALIZATION_SIZE_KHR,
           sizeof(size), &size, sizeof(size)) == VK_SUCCESS);
   MUST(info.dst.hostAddress = malloc(size));
   MUST(EXT(vkCopyAccelerationStructureToMemoryKHR)(device, VK_NULL_HANDLE, &info) == VK_SUCCESS);
   MUST(fwrite(info.dst.hostAddress, size, 1, file) == 1);
   free(info.dst.hostAddress);
}

static void
build_and_save(const char *path)
{
   static const float vertices[3][3] = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}};
   const VkAccelerationStructureGeometryKHR triangle = {
      TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR),
      .geometryType = VK_GEOMETRY_TYPE_TRIANGLES_KHR,
      .geometry.triangles = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR),
                             .vertexFormat = VK_FORMAT_R32G32B32_SFLOAT,
                             .vertexData.hostAddress = vertices, .vertexStride = sizeof(*vertices),
                             .maxVertex = 2, .indexType = VK_INDEX_TYPE_NONE_KHR},
   };
   VkAccelerationStructureKHR bottom =
      build(VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, &triangle);
   const VkAccelerationStructureInstanceKHR instance = {
      .transform = {{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}},
      .mask = 0xff,
      .accelerationStructureReference = (uint64_t)bottom,
   };
   const VkAccelerationStructureGeometryKHR instances = {
      TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR),
      .geometryType = VK_GEOMETRY_TYPE_INSTANCES_KHR,
      .geometry.instances = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_INSTANCES_DATA_KHR),
                             .data.hostAddress = &instance},
   };
   FILE *file = fopen(path, "wb");

   MUST(file != NULL);
   save(file, bottom);
   save(file, build(VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR, &instances));
   MUST(fclose(file) == 0);
}

/* Reads the next blob. Returns NULL unless it is whole and this driver can restore it. */
static struct blob *
read_blob(FILE *file)
{
   struct blob header, *blob;
   const VkAccelerationStructureVersionInfoKHR version = {
      TYPE(ACCELERATION_STRUCTURE_VERSION_INFO_KHR), .pVersionData = header.uuids};
   VkAccelerationStructureCompatibilityKHR answer;

   if (fread(&header, sizeof(header), 1, file) != 1)
      return NULL;
   EXT(vkGetDeviceAccelerationStructureCompatibilityKHR)(device, &version, &answer);

   /* The driver checks everything else, but it is never told how long our buffer is. */
   uint64_t rest = header.serialized_size - sizeof(header);
   if (answer != VK_ACCELERATION_STRUCTURE_COMPATIBILITY_COMPATIBLE_KHR ||
       header.serialized_size < sizeof(header) ||
       header.handle_count > rest / sizeof(*header.handles) || !header.deserialized_size ||
       header.deserialized_size > header.serialized_size ||
       !(blob = malloc(header.serialized_size)))
      return NULL;
   *blob = header;
   if (fread(blob->handles, rest, 1, file) == 1)
      return blob;
   free(blob);
   return NULL;
}

/* Points any handles at the bottom level, and restores the next blob. Returns its address, or 0. */
static VkDeviceAddress
restore(FILE *file, VkAccelerationStructureTypeKHR type, VkDeviceAddress bottom)
{
   struct blob *blob = read_blob(file);

   if (!blob)
      return 0;
   for (uint64_t i = 0; i < blob->handle_count; i++)
      blob->handles[i] = blob->handles[i] ? bottom : 0;

   const VkCopyMemoryToAccelerationStructureInfoKHR info = {
      TYPE(COPY_MEMORY_TO_ACCELERATION_STRUCTURE_INFO_KHR),
      .src.hostAddress = blob,
      .dst = create_structure(type, blob->deserialized_size),
      .mode = VK_COPY_ACCELERATION_STRUCTURE_MODE_DESERIALIZE_KHR,
   };
   const VkAccelerationStructureDeviceAddressInfoKHR address = {
      TYPE(ACCELERATION_STRUCTURE_DEVICE_ADDRESS_INFO_KHR), .accelerationStructure = info.dst};
   VkResult result = EXT(vkCopyMemoryToAccelerationStructureKHR)(device, VK_NULL_HANDLE, &info);

   free(blob);
   return result == VK_SUCCESS ? EXT(vkGetAccelerationStructureDeviceAddressKHR)(device, &address)
                               : 0;
}

int
main(int argc, char **argv)
{
   bool restored = false;

   MUST(argc == 2);
   open_device();

   FILE *file = fopen(argv[1], "rb");
   if (file) {
      VkDeviceAddress bottom = restore(file, VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, 0);

      restored = bottom && restore(file, VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR, bottom);
      fclose(file);
   }
   if (!restored)
      build_and_save(argv[1]);
   puts(restored ? "restored" : "built and saved");
   return 0;
}
