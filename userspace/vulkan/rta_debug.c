/* SPDX-License-Identifier: MIT */

#include "rta_debug.h"

#include "c11/threads.h"
#include "rta_device.h"
#include "util/log.h"
#include "util/u_debug.h"
#include "vk_instance.h"

static const struct debug_named_value debug_options[] = {
   {"nir", RTA_DEBUG_NIR, "print each shader's NIR as the compiler gets it"},
   {"shaders", RTA_DEBUG_SHADERS, "disassemble each compiled shader"},
   {"packets", RTA_DEBUG_PACKETS, "decode the packets of each submission"},
   {"nocache", RTA_DEBUG_NO_CACHE, "keep no shader in a pipeline cache"},
   DEBUG_NAMED_VALUE_END,
};

static uint64_t debug_flags;

static void
parse_debug_options(void)
{
   const char *value = os_get_option("RTACCEL_DEBUG");

   /* debug_parse_flags_option() lists the options only in a debug build of Mesa. */
   if (value != NULL && strcmp(value, "help") == 0) {
      fprintf(stderr, "RTACCEL_DEBUG is a comma-separated list of:\n");
      for (const struct debug_named_value *option = debug_options; option->name; option++)
         fprintf(stderr, "  %-8s %s\n", option->name, option->desc);
      return;
   }

   debug_flags = debug_parse_flags_option("RTACCEL_DEBUG", value, debug_options, 0);
}

bool
rta_debug(enum rta_debug_flag flag)
{
   static once_flag once = ONCE_FLAG_INIT;

   call_once(&once, parse_debug_options);
   return (debug_flags & flag) != 0;
}

static _Thread_local bool mute;

void
rta_thread_mute(void)
{
   mute = true;
}

bool
rta_thread_is_mute(void)
{
   return mute;
}

/* The linker sends vk_error() here, also from within the runtime. */
__typeof__(__vk_errorf) rta_errorf __asm__("__wrap___vk_errorf");

VkResult
rta_errorf(const void *object, VkResult error, const char *file, int line, const char *format, ...)
{
   va_list args;

   va_start(args, format);
   if (!mute)
      __vk_errorv(object, error, file, line, format, args);
   va_end(args);
   return error;
}

static bool
has_callbacks(struct vk_instance *instance)
{
   return !list_is_empty(&instance->debug_utils.callbacks) ||
          !list_is_empty(&instance->debug_report.callbacks);
}

void
rta_report(struct vk_instance *instance, const char *format, ...)
{
   char message[512];
   va_list args;

   if (mute)
      return;

   va_start(args, format);
   vsnprintf(message, sizeof(message), format, args);
   va_end(args);

   if (has_callbacks(instance))
      vk_loge(VK_LOG_NO_OBJS(instance), "%s", message);
   else
      mesa_log(MESA_LOG_ERROR, "rtaccel", "%s", message);
}

static const char *const mistakes[RTA_MISTAKE_COUNT] = {
   [RTA_MISTAKE_RENDER_AREA] =
      "a render area or its layers exceed an attachment, and are cut to fit",
   [RTA_MISTAKE_BLIT_REGION] = "a region of a blit exceeds its image, and is cut to fit",
   [RTA_MISTAKE_SIGNAL_OF_ZERO] = "a timeline semaphore is signalled with 0, which does nothing",
   [RTA_MISTAKE_MAX_VERTEX] = "maxVertex is too low for a mesh; the card goes by the indices",
   [RTA_MISTAKE_NO_INDEX_DATA] = "a mesh has an indexType but no indexData; it is built unindexed",
   [RTA_MISTAKE_STRUCTURE_SIZE] =
      "an acceleration structure's size is 0 or too large; it gets the rest of the buffer",
};

void
rta_forgive(struct rta_device *dev, enum rta_mistake mistake)
{
   struct vk_instance *instance = rta_device_instance(dev);
   const uint32_t bit = BITFIELD_BIT(mistake);

   static_assert(RTA_MISTAKE_COUNT <= 32, "rta_device::forgiven has a bit for each");
   if (__atomic_fetch_or(&dev->forgiven, bit, __ATOMIC_RELAXED) & bit)
      return;

   if (has_callbacks(instance))
      vk_logw(VK_LOG_NO_OBJS(instance), "%s", mistakes[mistake]);
   else
      mesa_log(MESA_LOG_WARN, "rtaccel", "%s", mistakes[mistake]);
}
