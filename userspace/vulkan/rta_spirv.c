/* SPDX-License-Identifier: MIT */

/*
 * What the driver adds to Mesa's SPIR-V parser. The runtime calls it for every kind of pipeline and
 * has no hook, so the linker puts rta_spirv_to_nir() in between.
 *
 * The parser crashes on a bad header, says why it refused a module only to a debug messenger, and
 * warns of a decoration that valid ray shaders have.
 */

#include "spirv/nir_spirv.h"
#include "spirv/spirv.h"
#include "rta_debug.h"
#include "rta_device.h"
#include "util/bitset.h"
#include "vk_common_entrypoints.h"

/* The specification's "universal limit". */
#define MAX_ID_BOUND 4194303

#define FIRST_VERSION 0x10000

struct header {
   uint32_t magic;
   uint32_t version;
   uint32_t generator;
   uint32_t id_bound;
   uint32_t schema;
};

#define HEADER_WORDS (sizeof(struct header) / sizeof(uint32_t))

static bool
check_header(struct vk_device *dev, const uint32_t *words, size_t size)
{
   const struct header *header = (const struct header *)words;
   const char *problem = NULL;

   if (words == NULL || size <= sizeof(*header) || size % sizeof(*words) != 0)
      problem = "it is too short, or not a whole number of words";
   else if (header->magic != SpvMagicNumber)
      problem = "it does not start with the magic number";
   else if (header->version < FIRST_VERSION || header->id_bound > MAX_ID_BOUND || header->schema)
      problem = "its header is malformed";

   if (problem != NULL)
      rta_report(dev->physical->instance, "cannot parse the SPIR-V: %s", problem);
   return problem == NULL;
}

/*
 * The runtime asserts on a module's header before the parser sees it. So code with a bad one is
 * replaced by a module without an entry point, from which no pipeline can be made.
 */
VKAPI_ATTR VkResult VKAPI_CALL
rta_CreateShaderModule(VkDevice device, const VkShaderModuleCreateInfo *pCreateInfo,
                       const VkAllocationCallbacks *pAllocator, VkShaderModule *pShaderModule)
{
   static const uint32_t empty[] = {
      SpvMagicNumber,      FIRST_VERSION, 0, 1, 0, 2 << SpvWordCountShift | SpvOpCapability,
      SpvCapabilityShader,
   };
   VkShaderModuleCreateInfo info = *pCreateInfo;

   if (!check_header(vk_device_from_handle(device), info.pCode, info.codeSize)) {
      info.pCode = empty;
      info.codeSize = sizeof(empty);
   }
   return vk_common_CreateShaderModule(device, &info, pAllocator, pShaderModule);
}

/* 0 at the end, and for an instruction that does not fit. */
static uint32_t
instruction_length(const uint32_t *words, size_t count, size_t at)
{
   const uint32_t length = at < count ? words[at] >> SpvWordCountShift : 0;

   return length <= count - at ? length : 0;
}

static bool
is_op(const uint32_t *instruction, SpvOp op, uint32_t min_length)
{
   return (instruction[0] & SpvOpCodeMask) == op &&
          instruction[0] >> SpvWordCountShift >= min_length;
}

/* Vulkan allows a Location on these, and gives it no meaning. */
static bool
ignores_location(SpvStorageClass storage)
{
   return storage == SpvStorageClassIncomingRayPayloadKHR ||
          storage == SpvStorageClassIncomingCallableDataKHR ||
          storage == SpvStorageClassHitAttributeKHR ||
          storage == SpvStorageClassShaderRecordBufferKHR;
}

/* A copy of a module without such locations, or NULL if there is no memory. Lowers the count. */
static uint32_t *
strip_locations(const uint32_t *words, size_t *count)
{
   const uint32_t bound = ((const struct header *)words)->id_bound;
   uint32_t *copy = calloc(*count + BITSET_WORDS(bound), sizeof(*copy));
   size_t at = HEADER_WORDS, kept = HEADER_WORDS;
   uint32_t length;

   if (copy == NULL)
      return NULL;

   BITSET_WORD *variables = copy + *count;
   for (; (length = instruction_length(words, *count, at)) != 0; at += length) {
      if (is_op(&words[at], SpvOpVariable, 4) && words[at + 2] < bound &&
          ignores_location(words[at + 3]))
         BITSET_SET(variables, words[at + 2]);
   }

   memcpy(copy, words, sizeof(struct header));
   for (at = HEADER_WORDS; (length = instruction_length(words, *count, at)) != 0; at += length) {
      if (is_op(&words[at], SpvOpDecorate, 3) && words[at + 2] == SpvDecorationLocation &&
          words[at + 1] < bound && BITSET_TEST(variables, words[at + 1]))
         continue;
      memcpy(&copy[kept], &words[at], length * sizeof(*words));
      kept += length;
   }

   /* Whatever is malformed stays, for the parser to refuse. */
   memcpy(&copy[kept], &words[at], (*count - at) * sizeof(*words));
   *count -= at - kept;
   return copy;
}

static void
pass_message_on(void *data, enum nir_spirv_debug_level level, size_t offset, const char *message)
{
   const struct vk_device *dev = data;

   if (level == NIR_SPIRV_DEBUG_LEVEL_ERROR)
      rta_report(dev->physical->instance, "%s", message);
   else if (level == NIR_SPIRV_DEBUG_LEVEL_WARNING && !rta_thread_is_mute())
      vk_logw(VK_LOG_OBJS(dev), "%s", message);
}

__typeof__(spirv_to_nir) rta_real_spirv_to_nir __asm__("__real_spirv_to_nir");
__typeof__(spirv_to_nir) rta_spirv_to_nir __asm__("__wrap_spirv_to_nir");

nir_shader *
rta_spirv_to_nir(const uint32_t *words, size_t count, struct nir_spirv_specialization *constants,
                 unsigned constant_count, gl_shader_stage stage, const char *entry_point,
                 const struct spirv_to_nir_options *given,
                 const nir_shader_compiler_options *nir_options)
{
   struct spirv_to_nir_options options = *given;

   /* The runtime gives its own message function the device. */
   if (!check_header(options.debug.private_data, words, count * sizeof(*words)))
      return NULL;
   options.debug.func = pass_message_on;

   uint32_t *stripped = gl_shader_stage_is_rt(stage) ? strip_locations(words, &count) : NULL;
   nir_shader *nir =
      rta_real_spirv_to_nir(stripped != NULL ? stripped : words, count, constants, constant_count,
                            stage, entry_point, &options, nir_options);
   free(stripped);
   return nir;
}
