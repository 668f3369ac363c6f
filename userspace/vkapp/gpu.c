/* SPDX-License-Identifier: MIT */

#include "gpu.h"

#include <stdlib.h>
#include <string.h>

#define MAX_EXTENSIONS 32
#define MAX_DEVICES    32
#define MAX_QUEUES     16

struct name_list {
   const char *names[MAX_EXTENSIONS];
   uint32_t count;
};

const char *
rta_vk_result_name(VkResult result)
{
#define NAME(value)                                                                                \
   case value:                                                                                     \
      return #value
   switch (result) {
      NAME(VK_SUCCESS);
      NAME(VK_NOT_READY);
      NAME(VK_TIMEOUT);
      NAME(VK_INCOMPLETE);
      NAME(VK_OPERATION_DEFERRED_KHR);
      NAME(VK_OPERATION_NOT_DEFERRED_KHR);
      NAME(VK_ERROR_OUT_OF_HOST_MEMORY);
      NAME(VK_ERROR_OUT_OF_DEVICE_MEMORY);
      NAME(VK_ERROR_INITIALIZATION_FAILED);
      NAME(VK_ERROR_DEVICE_LOST);
      NAME(VK_ERROR_MEMORY_MAP_FAILED);
      NAME(VK_ERROR_LAYER_NOT_PRESENT);
      NAME(VK_ERROR_EXTENSION_NOT_PRESENT);
      NAME(VK_ERROR_FEATURE_NOT_PRESENT);
      NAME(VK_ERROR_INCOMPATIBLE_DRIVER);
      NAME(VK_ERROR_FORMAT_NOT_SUPPORTED);
      NAME(VK_ERROR_INVALID_EXTERNAL_HANDLE);
      NAME(VK_ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS);
      NAME(VK_ERROR_SURFACE_LOST_KHR);
      NAME(VK_ERROR_UNKNOWN);
   default:
      return "an unexpected result";
   }
#undef NAME
}

void
rta_vk_check(VkResult result, const char *call)
{
   if (result != VK_SUCCESS) {
      rta_fatal("%.*s gave %s (%d)", (int)strcspn(call, "("), call, rta_vk_result_name(result),
                result);
   }
}

static void
add_name(struct name_list *list, const char *name)
{
   if (list->count == MAX_EXTENSIONS)
      rta_fatal("more than %d extensions", MAX_EXTENSIONS);
   list->names[list->count++] = name;
}

static void
add_names(struct name_list *list, const char *const *names)
{
   for (; names && *names; names++)
      add_name(list, *names);
}

static bool
has_extension(VkPhysicalDevice physical, const char *name)
{
   uint32_t count;
   bool found = false;

   RTA_VK(vkEnumerateDeviceExtensionProperties(physical, NULL, &count, NULL));
   VkExtensionProperties *extensions = rta_alloc(count, sizeof(*extensions));
   RTA_VK(vkEnumerateDeviceExtensionProperties(physical, NULL, &count, extensions));
   for (uint32_t i = 0; i < count; i++)
      found |= !strcmp(extensions[i].extensionName, name);
   free(extensions);
   return found;
}

bool
rta_gpu_has_extension(const struct rta_gpu *gpu, const char *name)
{
   return has_extension(gpu->physical, name);
}

static bool
is_rtaccel(const char *name)
{
   return strstr(name, "rtaccel") == name;
}

bool
rta_gpu_is_rtaccel(const struct rta_gpu *gpu)
{
   return is_rtaccel(gpu->name);
}

static void
create_instance(struct rta_gpu *gpu, const struct rta_gpu_options *options)
{
   static const char *const layer = "VK_LAYER_KHRONOS_validation";
   /* Wrapped handles would not be unwrapped in a host build's instances, and the cache is a file
    * in the user's home.
    */
   static const VkValidationFeatureDisableEXT disabled[] = {
      VK_VALIDATION_FEATURE_DISABLE_UNIQUE_HANDLES_EXT,
      VK_VALIDATION_FEATURE_DISABLE_SHADER_VALIDATION_CACHE_EXT,
   };
   const VkValidationFeaturesEXT validation = {
      .sType = VK_STRUCTURE_TYPE_VALIDATION_FEATURES_EXT,
      .disabledValidationFeatureCount = RTA_COUNT(disabled),
      .pDisabledValidationFeatures = disabled,
   };
   struct name_list extensions = {0};

   add_names(&extensions, options->instance_extensions);
   add_name(&extensions, VK_EXT_DEBUG_UTILS_EXTENSION_NAME);
   if (options->validate)
      add_name(&extensions, VK_EXT_VALIDATION_FEATURES_EXTENSION_NAME);

   const VkApplicationInfo application = {
      .sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
      .apiVersion = VK_API_VERSION_1_3,
   };
   const VkInstanceCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
      .pNext = options->validate ? &validation : NULL,
      .pApplicationInfo = &application,
      .enabledLayerCount = options->validate,
      .ppEnabledLayerNames = &layer,
      .enabledExtensionCount = extensions.count,
      .ppEnabledExtensionNames = extensions.names,
   };
   VkResult result = vkCreateInstance(&info, NULL, &gpu->instance);
   if (result == VK_ERROR_INCOMPATIBLE_DRIVER)
      rta_fatal("the Vulkan loader finds no driver");
   if (result == VK_ERROR_LAYER_NOT_PRESENT)
      rta_fatal("the Khronos validation layer is not installed");
   rta_vk_check(result, "vkCreateInstance");
}

static VkDebugUtilsMessengerEXT
create_messenger(struct rta_gpu *gpu, PFN_vkDebugUtilsMessengerCallbackEXT on_message, void *data)
{
   const VkDebugUtilsMessengerCreateInfoEXT info = {
      .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
      .messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT |
                         VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
      .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_GENERAL_BIT_EXT |
                     VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT |
                     VK_DEBUG_UTILS_MESSAGE_TYPE_PERFORMANCE_BIT_EXT,
      .pfnUserCallback = on_message,
      .pUserData = data,
   };
   PFN_vkCreateDebugUtilsMessengerEXT create_debug_utils_messenger =
      (PFN_vkCreateDebugUtilsMessengerEXT)vkGetInstanceProcAddr(gpu->instance,
                                                                "vkCreateDebugUtilsMessengerEXT");
   VkDebugUtilsMessengerEXT messenger;

   RTA_VK(create_debug_utils_messenger(gpu->instance, &info, NULL, &messenger));
   return messenger;
}

static void
destroy_messenger(struct rta_gpu *gpu, void *messenger)
{
   PFN_vkDestroyDebugUtilsMessengerEXT destroy =
      (PFN_vkDestroyDebugUtilsMessengerEXT)vkGetInstanceProcAddr(gpu->instance,
                                                                 "vkDestroyDebugUtilsMessengerEXT");

   destroy(gpu->instance, *(VkDebugUtilsMessengerEXT *)messenger, NULL);
}

void *
rta_gpu_listen(struct rta_gpu *gpu, PFN_vkDebugUtilsMessengerCallbackEXT on_message, void *data)
{
   VkDebugUtilsMessengerEXT *messenger =
      rta_gpu_object(gpu, sizeof(VkDebugUtilsMessengerEXT), destroy_messenger);

   *messenger = create_messenger(gpu, on_message, data);
   return messenger;
}

static VkPhysicalDevice
choose_device(VkInstance instance, const struct rta_gpu_options *options)
{
   VkPhysicalDevice devices[MAX_DEVICES], fallback = VK_NULL_HANDLE;
   uint32_t count = MAX_DEVICES, matches = 0;

   if (vkEnumeratePhysicalDevices(instance, &count, devices) < 0)
      count = 0;
   for (uint32_t i = 0; i < count; i++) {
      VkPhysicalDeviceProperties properties;

      vkGetPhysicalDeviceProperties(devices[i], &properties);
      const char *name = properties.deviceName;
      if (properties.apiVersion < VK_API_VERSION_1_3)
         continue;
      if (options->name ? strstr(name, options->name) != NULL : is_rtaccel(name)) {
         if (matches++ == options->index)
            return devices[i];
      } else if (!fallback && has_extension(devices[i], VK_KHR_RAY_QUERY_EXTENSION_NAME)) {
         fallback = devices[i];
      }
   }
   if (options->name)
      rta_fatal("no Vulkan 1.3 device has '%s' in its name", options->name);
   if (!fallback || options->index)
      rta_fatal("no Vulkan 1.3 device with ray queries was found");
   return fallback;
}

static void
choose_queue_family(struct rta_gpu *gpu)
{
   VkQueueFamilyProperties families[MAX_QUEUES];
   uint32_t count = MAX_QUEUES;

   vkGetPhysicalDeviceQueueFamilyProperties(gpu->physical, &count, families);
   for (uint32_t i = 0; i < count; i++) {
      if (families[i].queueFlags & VK_QUEUE_COMPUTE_BIT) {
         gpu->queue_family = i;
         gpu->queue_count =
            families[i].queueCount < MAX_QUEUES ? families[i].queueCount : MAX_QUEUES;
         return;
      }
   }
   rta_fatal("%s has no compute queue", gpu->name);
}

/* Puts a structure at the head of another's pNext chain. */
static void
chain(void *head, void *member, VkStructureType type)
{
   VkBaseOutStructure base, next = {.sType = type};

   memcpy(&base, head, sizeof(base));
   next.pNext = base.pNext;
   base.pNext = member;
   memcpy(member, &next, sizeof(next));
   memcpy(head, &base, sizeof(base));
}

#define CHAIN(all, member, type)                                                                   \
   chain(&(all)->core, &(all)->member, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_##type)

static void
query_properties(struct rta_gpu *gpu)
{
   struct rta_properties *all = &gpu->properties;

   all->core.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2;
   CHAIN(all, vk11, VULKAN_1_1_PROPERTIES);
   CHAIN(all, vk12, VULKAN_1_2_PROPERTIES);
   CHAIN(all, vk13, VULKAN_1_3_PROPERTIES);
   if (rta_gpu_has_extension(gpu, VK_KHR_ACCELERATION_STRUCTURE_EXTENSION_NAME))
      CHAIN(all, accel, ACCELERATION_STRUCTURE_PROPERTIES_KHR);
   if (rta_gpu_has_extension(gpu, VK_KHR_RAY_TRACING_PIPELINE_EXTENSION_NAME))
      CHAIN(all, ray_pipeline, RAY_TRACING_PIPELINE_PROPERTIES_KHR);
   if (rta_gpu_has_extension(gpu, VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME))
      CHAIN(all, host_memory, EXTERNAL_MEMORY_HOST_PROPERTIES_EXT);
   vkGetPhysicalDeviceProperties2(gpu->physical, &all->core);
   vkGetPhysicalDeviceMemoryProperties(gpu->physical, &gpu->memory);
   gpu->name = all->core.properties.deviceName;
}

static bool
add_if_present(const struct rta_gpu *gpu, struct name_list *extensions, const char *name)
{
   bool present = rta_gpu_has_extension(gpu, name);

   if (present)
      add_name(extensions, name);
   return present;
}

static void
choose_every_feature(struct rta_gpu *gpu, struct name_list *extensions)
{
   struct rta_features *all = &gpu->features;

   CHAIN(all, vk11, VULKAN_1_1_FEATURES);
   CHAIN(all, vk13, VULKAN_1_3_FEATURES);
   add_if_present(gpu, extensions, VK_KHR_PIPELINE_LIBRARY_EXTENSION_NAME);
   if (add_if_present(gpu, extensions, VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME))
      gpu->host_import_alignment = gpu->properties.host_memory.minImportedHostPointerAlignment;
   if (add_if_present(gpu, extensions, VK_KHR_RAY_QUERY_EXTENSION_NAME))
      CHAIN(all, ray_query, RAY_QUERY_FEATURES_KHR);
   if (add_if_present(gpu, extensions, VK_KHR_RAY_TRACING_PIPELINE_EXTENSION_NAME))
      CHAIN(all, ray_pipeline, RAY_TRACING_PIPELINE_FEATURES_KHR);
   if (add_if_present(gpu, extensions, VK_KHR_RAY_TRACING_MAINTENANCE_1_EXTENSION_NAME))
      CHAIN(all, ray_maintenance1, RAY_TRACING_MAINTENANCE_1_FEATURES_KHR);
   vkGetPhysicalDeviceFeatures2(gpu->physical, &all->core);
   all->core.features.robustBufferAccess = VK_FALSE;
   all->vk13.robustImageAccess = VK_FALSE;
}

static void
choose_features(struct rta_gpu *gpu, const struct rta_gpu_options *options,
                struct name_list *extensions)
{
   struct rta_features *all = &gpu->features;

   all->core.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2;
   CHAIN(all, vk12, VULKAN_1_2_FEATURES);
   add_if_present(gpu, extensions, VK_KHR_DEFERRED_HOST_OPERATIONS_EXTENSION_NAME);
   if (add_if_present(gpu, extensions, VK_KHR_ACCELERATION_STRUCTURE_EXTENSION_NAME))
      CHAIN(all, accel, ACCELERATION_STRUCTURE_FEATURES_KHR);

   if (options->accel_only) {
      vkGetPhysicalDeviceFeatures2(gpu->physical, &all->core);
      all->core.features = (VkPhysicalDeviceFeatures){0};
      all->vk12 = (VkPhysicalDeviceVulkan12Features){
         .sType = all->vk12.sType,
         .bufferDeviceAddress = VK_TRUE,
      };
   } else {
      choose_every_feature(gpu, extensions);
   }
   if (options->adjust_features)
      options->adjust_features(all);

   /* It was chained first, so it is the tail. */
   all->vk12.pNext = options->feature_chain;

   for (const char *const *name = options->device_extensions; name && *name; name++) {
      if (!add_if_present(gpu, extensions, *name))
         rta_fatal("%s lacks %s", gpu->name, *name);
   }
}

static void
create_device(struct rta_gpu *gpu, const struct rta_gpu_options *options)
{
   static const float priorities[MAX_QUEUES];
   struct name_list extensions = {0};

   choose_features(gpu, options, &extensions);

   VkQueueFamilyProperties families[MAX_QUEUES];
   VkDeviceQueueCreateInfo queues[MAX_QUEUES];
   uint32_t family_count = MAX_QUEUES, used = 0;

   vkGetPhysicalDeviceQueueFamilyProperties(gpu->physical, &family_count, families);
   for (uint32_t i = 0; i < family_count; i++) {
      if (i != gpu->queue_family && !options->every_queue_family)
         continue;
      queues[used++] = (VkDeviceQueueCreateInfo){
         .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
         .queueFamilyIndex = i,
         .queueCount = families[i].queueCount < MAX_QUEUES ? families[i].queueCount : MAX_QUEUES,
         .pQueuePriorities = priorities,
      };
   }

   const VkDeviceCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
      .pNext = &gpu->features.core,
      .queueCreateInfoCount = used,
      .pQueueCreateInfos = queues,
      .enabledExtensionCount = extensions.count,
      .ppEnabledExtensionNames = extensions.names,
   };
   gpu->allocator = options->allocator;
   RTA_VK(vkCreateDevice(gpu->physical, &info, gpu->allocator, &gpu->device));
   vkGetDeviceQueue(gpu->device, gpu->queue_family, 0, &gpu->queue);

#define LOAD(name) gpu->name = (PFN_vk##name)vkGetDeviceProcAddr(gpu->device, "vk" #name);
   RTA_DEVICE_FUNCTIONS(LOAD)
#undef LOAD

   const VkCommandPoolCreateInfo pool = {
      .sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
      .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
      .queueFamilyIndex = gpu->queue_family,
   };
   RTA_VK(vkCreateCommandPool(gpu->device, &pool, NULL, &gpu->command_pool));

   const VkPipelineCacheCreateInfo cache = {.sType = VK_STRUCTURE_TYPE_PIPELINE_CACHE_CREATE_INFO};
   RTA_VK(vkCreatePipelineCache(gpu->device, &cache, NULL, &gpu->pipeline_cache));
}

struct rta_gpu *
rta_gpu_open(const struct rta_gpu_options *options)
{
   struct rta_gpu *gpu = rta_alloc(1, sizeof(*gpu));

   create_instance(gpu, options);
   if (options->on_message)
      gpu->messenger = create_messenger(gpu, options->on_message, options->message_data);
   gpu->physical = choose_device(gpu->instance, options);
   query_properties(gpu);
   choose_queue_family(gpu);
   create_device(gpu, options);
   return gpu;
}

void
rta_gpu_close(struct rta_gpu *gpu)
{
   /* A lost device is idle too, so the result does not matter. */
   vkDeviceWaitIdle(gpu->device);
   rta_gpu_release_since(gpu, 0);
   vkDestroyPipelineCache(gpu->device, gpu->pipeline_cache, NULL);
   vkDestroyPipelineLayout(gpu->device, gpu->pipeline_layout, NULL);
   vkDestroyDescriptorSetLayout(gpu->device, gpu->set_layout, NULL);
   vkDestroyCommandPool(gpu->device, gpu->command_pool, NULL);
   vkDestroyDevice(gpu->device, gpu->allocator);
   if (gpu->messenger)
      destroy_messenger(gpu, &gpu->messenger);
   vkDestroyInstance(gpu->instance, NULL);
   free(gpu);
}
