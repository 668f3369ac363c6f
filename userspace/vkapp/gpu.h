/* SPDX-License-Identifier: MIT */

/*
 * A Vulkan instance, a device and its compute queue, through the public API alone.
 *
 * The rta_gpu owns whatever the helpers make for it, and releases it all, newest first, when it is
 * closed. Like a command pool, it serves one thread at a time.
 */

#ifndef RTA_VKAPP_GPU_H
#define RTA_VKAPP_GPU_H

#include <stdbool.h>

#include <vulkan/vulkan_core.h>

#include "fatal.h"

/* Anything but VK_SUCCESS is fatal. */
#define RTA_VK(call) rta_vk_check(call, #call)

void rta_vk_check(VkResult result, const char *call);
const char *rta_vk_result_name(VkResult result);

struct rta_features {
   VkPhysicalDeviceFeatures2 core;
   VkPhysicalDeviceVulkan11Features vk11;
   VkPhysicalDeviceVulkan12Features vk12;
   VkPhysicalDeviceVulkan13Features vk13;
   VkPhysicalDeviceAccelerationStructureFeaturesKHR accel;
   VkPhysicalDeviceRayQueryFeaturesKHR ray_query;
   VkPhysicalDeviceRayTracingPipelineFeaturesKHR ray_pipeline;
   VkPhysicalDeviceRayTracingMaintenance1FeaturesKHR ray_maintenance1;
};

struct rta_properties {
   VkPhysicalDeviceProperties2 core;
   VkPhysicalDeviceVulkan11Properties vk11;
   VkPhysicalDeviceVulkan12Properties vk12;
   VkPhysicalDeviceVulkan13Properties vk13;
   VkPhysicalDeviceAccelerationStructurePropertiesKHR accel;
   VkPhysicalDeviceRayTracingPipelinePropertiesKHR ray_pipeline;
   VkPhysicalDeviceExternalMemoryHostPropertiesEXT host_memory;
};

/* The lists of names end with NULL. */
struct rta_gpu_options {
   const char *name; /* part of the device's name; NULL prefers rtaccel to other ray tracers */
   uint32_t index;   /* among the devices that match */
   bool validate;    /* load the Khronos validation layer */

   /*
    * By default, the ray-tracing extensions and every feature in struct rta_features are enabled
    * where the device has them, but for robust access. This leaves only
    * VK_KHR_acceleration_structure and what it depends on.
    */
   bool accel_only;

   bool every_queue_family; /* create the queues of the other families too */

   const char *const *instance_extensions;
   const char *const *device_extensions;
   void *feature_chain; /* more for VkDeviceCreateInfo::pNext */
   void (*adjust_features)(struct rta_features *features);
   const VkAllocationCallbacks *allocator; /* of the device */

   /* Gets warnings and errors, on any thread. */
   PFN_vkDebugUtilsMessengerCallbackEXT on_message;
   void *message_data;
};

#define RTA_DEVICE_FUNCTIONS(F)                                                                    \
   F(BuildAccelerationStructuresKHR)                                                               \
   F(CmdBuildAccelerationStructuresIndirectKHR)                                                    \
   F(CmdBuildAccelerationStructuresKHR)                                                            \
   F(CmdCopyAccelerationStructureKHR)                                                              \
   F(CmdCopyAccelerationStructureToMemoryKHR)                                                      \
   F(CmdCopyMemoryToAccelerationStructureKHR)                                                      \
   F(CmdTraceRaysKHR)                                                                              \
   F(CmdWriteAccelerationStructuresPropertiesKHR)                                                  \
   F(CopyAccelerationStructureKHR)                                                                 \
   F(CopyAccelerationStructureToMemoryKHR)                                                         \
   F(CopyMemoryToAccelerationStructureKHR)                                                         \
   F(CreateAccelerationStructureKHR)                                                               \
   F(CreateDeferredOperationKHR)                                                                   \
   F(CreateRayTracingPipelinesKHR)                                                                 \
   F(DeferredOperationJoinKHR)                                                                     \
   F(DestroyAccelerationStructureKHR)                                                              \
   F(DestroyDeferredOperationKHR)                                                                  \
   F(GetAccelerationStructureBuildSizesKHR)                                                        \
   F(GetAccelerationStructureDeviceAddressKHR)                                                     \
   F(GetDeferredOperationMaxConcurrencyKHR)                                                        \
   F(GetDeferredOperationResultKHR)                                                                \
   F(GetDeviceAccelerationStructureCompatibilityKHR)                                               \
   F(GetMemoryHostPointerPropertiesEXT)                                                            \
   F(GetRayTracingShaderGroupHandlesKHR)                                                           \
   F(WriteAccelerationStructuresPropertiesKHR)

/* Declares a local variable vkName for any other function of a device extension. */
#define RTA_DEVICE_FUNCTION(gpu, name)                                                             \
   PFN_##name name = (PFN_##name)vkGetDeviceProcAddr((gpu)->device, #name)

struct rta_owned;

struct rta_gpu {
   VkInstance instance;
   VkDebugUtilsMessengerEXT messenger;
   VkPhysicalDevice physical;
   VkDevice device;
   const VkAllocationCallbacks *allocator;

   /* Every queue of the family is created; this is the first. */
   VkQueue queue;
   uint32_t queue_family;
   uint32_t queue_count;
   VkCommandPool command_pool;

   const char *name;
   struct rta_properties properties;
   struct rta_features features; /* as enabled */
   VkPhysicalDeviceMemoryProperties memory;
   VkDeviceSize host_import_alignment; /* 0 unless VK_EXT_external_memory_host is enabled */

   /* See pipeline.h. */
   VkDescriptorSetLayout set_layout;
   VkPipelineLayout pipeline_layout;
   VkPipelineCache pipeline_cache;

   struct rta_owned *newest;
   uint64_t serial;

#define RTA_MEMBER(name) PFN_vk##name name;
   RTA_DEVICE_FUNCTIONS(RTA_MEMBER)
#undef RTA_MEMBER
};

struct rta_gpu *rta_gpu_open(const struct rta_gpu_options *options);
void rta_gpu_close(struct rta_gpu *gpu);

/* Passes warnings and errors to a callback, on any thread, until the result is released. */
void *rta_gpu_listen(struct rta_gpu *gpu, PFN_vkDebugUtilsMessengerCallbackEXT on_message,
                     void *data);

bool rta_gpu_has_extension(const struct rta_gpu *gpu, const char *name);
bool rta_gpu_is_rtaccel(const struct rta_gpu *gpu);

/* Zeroed memory that the gpu owns. The destructor, if any, runs before it is freed. */
void *rta_gpu_object(struct rta_gpu *gpu, size_t size,
                     void (*destroy)(struct rta_gpu *gpu, void *object));
void *rta_gpu_alloc(struct rta_gpu *gpu, size_t count, size_t size);

/* Hands the gpu a Vulkan object: RTA_OWN(gpu, FENCE, fence). */
#define RTA_OWN(gpu, type, handle) rta_gpu_own(gpu, VK_OBJECT_TYPE_##type, (uint64_t)(handle))
void *rta_gpu_own(struct rta_gpu *gpu, VkObjectType type, uint64_t handle);

/* Releases one owned object early. NULL is allowed. */
void rta_release(struct rta_gpu *gpu, void *object);

/* Releases everything that was made after a mark was taken, or between two. */
uint64_t rta_gpu_mark(const struct rta_gpu *gpu);
void rta_gpu_release_since(struct rta_gpu *gpu, uint64_t mark);
void rta_gpu_release_between(struct rta_gpu *gpu, uint64_t first_mark, uint64_t last_mark);

#endif
