/* SPDX-License-Identifier: MIT */

/* Descriptor indexing, templates, push descriptors, inline blocks, and robust access. */

#include "harness.h"

#include "descriptor_array.comp.h"
#include "scale.comp.h"
#include "uniform_block.comp.h"

#define LANES   64
#define STORAGE VK_DESCRIPTOR_TYPE_STORAGE_BUFFER
#define INLINE  VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK

/* Every shader here has a storage buffer at binding 0, and one more binding. */
struct setup {
   VkDescriptorType type;
   uint32_t count;
   VkDescriptorBindingFlags binding_flags;
   VkDescriptorSetLayoutCreateFlags layout_flags;

   VkDescriptorSetLayout set_layout;
   VkPipelineLayout layout;
   VkPipeline pipeline;
};

static void
create_pipeline(struct rta_gpu *gpu, struct setup *setup, struct rta_spirv code)
{
   const VkDescriptorSetLayoutBinding bindings[] = {
      {0, STORAGE, 1, VK_SHADER_STAGE_COMPUTE_BIT},
      {1, setup->type, setup->count, VK_SHADER_STAGE_COMPUTE_BIT},
   };
   const VkDescriptorBindingFlags flags[] = {0, setup->binding_flags};
   const VkDescriptorSetLayoutBindingFlagsCreateInfo flags_info = {
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO,
      .bindingCount = 2,
      .pBindingFlags = flags,
   };
   const VkDescriptorSetLayoutCreateInfo set_info = {
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
      .pNext = &flags_info,
      .flags = setup->layout_flags,
      .bindingCount = 2,
      .pBindings = bindings,
   };
   const VkPushConstantRange push = {VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(uint32_t)};
   const VkPipelineLayoutCreateInfo layout_info = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
      .setLayoutCount = 1,
      .pSetLayouts = &setup->set_layout,
      .pushConstantRangeCount = 1,
      .pPushConstantRanges = &push,
   };

   RTA_VK(vkCreateDescriptorSetLayout(gpu->device, &set_info, NULL, &setup->set_layout));
   RTA_OWN(gpu, DESCRIPTOR_SET_LAYOUT, setup->set_layout);
   RTA_VK(vkCreatePipelineLayout(gpu->device, &layout_info, NULL, &setup->layout));
   RTA_OWN(gpu, PIPELINE_LAYOUT, setup->layout);
   setup->pipeline = rta_compute_pipeline_with(gpu, code, setup->layout, NULL)->handle;
}

/* From a pool with room for exactly this set. count is the length of binding 1. */
static VkDescriptorSet
allocate_set(struct rta_gpu *gpu, const struct setup *setup, uint32_t count)
{
   const VkDescriptorPoolSize sizes[] = {{STORAGE, 1}, {setup->type, count}};
   const VkDescriptorPoolInlineUniformBlockCreateInfo blocks = {
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_INLINE_UNIFORM_BLOCK_CREATE_INFO,
      .maxInlineUniformBlockBindings = setup->type == INLINE,
   };
   const VkDescriptorPoolCreateInfo pool_info = {
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
      .pNext = &blocks,
      .flags = VK_DESCRIPTOR_POOL_CREATE_UPDATE_AFTER_BIND_BIT,
      .maxSets = 1,
      .poolSizeCount = 2,
      .pPoolSizes = sizes,
   };
   const VkDescriptorSetVariableDescriptorCountAllocateInfo variable = {
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_VARIABLE_DESCRIPTOR_COUNT_ALLOCATE_INFO,
      .descriptorSetCount = 1,
      .pDescriptorCounts = &count,
   };
   VkDescriptorSetAllocateInfo info = {
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
      .pNext = &variable,
      .descriptorSetCount = 1,
      .pSetLayouts = &setup->set_layout,
   };
   VkDescriptorSet set;

   RTA_VK(vkCreateDescriptorPool(gpu->device, &pool_info, NULL, &info.descriptorPool));
   RTA_OWN(gpu, DESCRIPTOR_POOL, info.descriptorPool);
   RTA_VK(vkAllocateDescriptorSets(gpu->device, &info, &set));
   return set;
}

static VkWriteDescriptorSet
buffer_write(VkDescriptorSet set, uint32_t binding, uint32_t count,
             const VkDescriptorBufferInfo *buffers)
{
   return (VkWriteDescriptorSet){
      .sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
      .dstSet = set,
      .dstBinding = binding,
      .descriptorCount = count,
      .descriptorType = STORAGE,
      .pBufferInfo = buffers,
   };
}

static void
write_buffers(struct rta_gpu *gpu, VkDescriptorSet set, uint32_t binding, uint32_t count,
              const VkDescriptorBufferInfo *buffers)
{
   const VkWriteDescriptorSet write = buffer_write(set, binding, count, buffers);

   vkUpdateDescriptorSets(gpu->device, 1, &write, 0, NULL);
}

static VkDescriptorBufferInfo
whole(const struct rta_mapped_buffer *buffer)
{
   return (VkDescriptorBufferInfo){buffer->handle, 0, VK_WHOLE_SIZE};
}

/* Word i is first + i. */
static struct rta_mapped_buffer *
counting_buffer(struct rta_gpu *gpu, uint32_t words, uint32_t first)
{
   struct rta_mapped_buffer *buffer =
      rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, words * sizeof(uint32_t));

   for (uint32_t i = 0; i < words; i++)
      ((uint32_t *)buffer->map)[i] = first + i;
   return buffer;
}

static void
assert_counts(const void *words, uint32_t count, uint32_t first)
{
   for (uint32_t i = 0; i < count; i++)
      assert_int_equal(((const uint32_t *)words)[i], first + i);
}

/* Without a set, the descriptors have been pushed. */
static void
cmd_run(VkCommandBuffer cmd, const struct setup *setup, VkDescriptorSet set, uint32_t constant)
{
   vkCmdBindPipeline(cmd, VK_PIPELINE_BIND_POINT_COMPUTE, setup->pipeline);
   if (set != VK_NULL_HANDLE)
      vkCmdBindDescriptorSets(cmd, VK_PIPELINE_BIND_POINT_COMPUTE, setup->layout, 0, 1, &set, 0,
                              NULL);
   vkCmdPushConstants(cmd, setup->layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, 4, &constant);
   vkCmdDispatch(cmd, 1, 1, 1);
}

static void
run(struct rta_gpu *gpu, const struct setup *setup, VkDescriptorSet set, uint32_t constant)
{
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   cmd_run(cmd, setup, set, constant);
   rta_cmd_submit(gpu, cmd);
}

RTA_TEST(lanes_index_a_variable_array_that_is_written_after_binding)
{
   enum {
      USED = 13,
      WORDS_APART = 64
   };
   struct setup setup = {
      .type = STORAGE,
      .count = 1000,
      .binding_flags = VK_DESCRIPTOR_BINDING_VARIABLE_DESCRIPTOR_COUNT_BIT |
                       VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT |
                       VK_DESCRIPTOR_BINDING_UPDATE_AFTER_BIND_BIT,
      .layout_flags = VK_DESCRIPTOR_SET_LAYOUT_CREATE_UPDATE_AFTER_BIND_POOL_BIT,
   };
   const struct rta_mapped_buffer *src = counting_buffer(gpu, USED * WORDS_APART, 0);
   const struct rta_mapped_buffer *dst = counting_buffer(gpu, LANES, 999);
   const VkDescriptorBufferInfo dst_info = whole(dst);
   VkDescriptorBufferInfo sources[USED];

   create_pipeline(gpu, &setup, RTA_SPIRV(descriptor_array_comp));
   VkDescriptorSet set = allocate_set(gpu, &setup, USED + 3);
   write_buffers(gpu, set, 0, 1, &dst_info);

   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   cmd_run(cmd, &setup, set, USED);
   for (uint32_t i = 0; i < USED; i++)
      sources[i] = (VkDescriptorBufferInfo){src->handle, i * WORDS_APART * sizeof(uint32_t), 4};
   write_buffers(gpu, set, 1, USED, sources);
   rta_cmd_submit(gpu, cmd);

   for (uint32_t i = 0; i < LANES; i++)
      assert_int_equal(((uint32_t *)dst->map)[i], i % USED * WORDS_APART);
}

/* One entry that runs from binding 0 over into binding 1, with gaps in the data. */
struct template_data {
   uint64_t gap;
   VkDescriptorBufferInfo info;
};

static VkDescriptorUpdateTemplate
create_template(struct rta_gpu *gpu, const struct setup *setup, VkDescriptorUpdateTemplateType type)
{
   const VkDescriptorUpdateTemplateEntry entry = {
      .descriptorCount = 2,
      .descriptorType = STORAGE,
      .offset = offsetof(struct template_data, info),
      .stride = sizeof(struct template_data),
   };
   const VkDescriptorUpdateTemplateCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO,
      .descriptorUpdateEntryCount = 1,
      .pDescriptorUpdateEntries = &entry,
      .templateType = type,
      .descriptorSetLayout = setup->set_layout,
      .pipelineBindPoint = VK_PIPELINE_BIND_POINT_COMPUTE,
      .pipelineLayout = setup->layout,
   };
   VkDescriptorUpdateTemplate template;

   RTA_VK(vkCreateDescriptorUpdateTemplate(gpu->device, &info, NULL, &template));
   return template;
}

RTA_TEST(template_entry_runs_over_into_the_next_binding)
{
   struct setup setup = {.type = STORAGE, .count = 1};
   const struct rta_mapped_buffer *dst = counting_buffer(gpu, LANES, 0);
   const struct template_data data[] = {{0, whole(counting_buffer(gpu, LANES, 7))},
                                        {0, whole(dst)}};

   create_pipeline(gpu, &setup, RTA_SPIRV(scale_comp));
   VkDescriptorSet set = allocate_set(gpu, &setup, 1);
   VkDescriptorUpdateTemplate template =
      create_template(gpu, &setup, VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_DESCRIPTOR_SET);
   vkUpdateDescriptorSetWithTemplate(gpu->device, set, template, data);
   vkDestroyDescriptorUpdateTemplate(gpu->device, template, NULL);

   run(gpu, &setup, set, 1);
   assert_counts(dst->map, LANES, 7);
}

RTA_TEST(push_changes_only_what_it_names_and_only_for_later_work)
{
   static const char *const extensions[] = {VK_KHR_PUSH_DESCRIPTOR_EXTENSION_NAME, NULL};
   struct setup setup = {
      .type = STORAGE,
      .count = 1,
      .layout_flags = VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT_KHR,
   };

   gpu = rta_test_open((struct rta_gpu_options){.device_extensions = extensions});
   RTA_DEVICE_FUNCTION(gpu, vkCmdPushDescriptorSetKHR);
   RTA_DEVICE_FUNCTION(gpu, vkCmdPushDescriptorSetWithTemplateKHR);

   const struct rta_mapped_buffer *first = counting_buffer(gpu, LANES, 0);
   const struct rta_mapped_buffer *second = counting_buffer(gpu, LANES, 0);
   const struct template_data data[] = {{0, whole(counting_buffer(gpu, LANES, 7))},
                                        {0, whole(first)}};
   const VkDescriptorBufferInfo second_info = whole(second);
   const VkWriteDescriptorSet write = buffer_write(VK_NULL_HANDLE, 1, 1, &second_info);

   create_pipeline(gpu, &setup, RTA_SPIRV(scale_comp));
   VkDescriptorUpdateTemplate template =
      create_template(gpu, &setup, VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_PUSH_DESCRIPTORS_KHR);

   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   vkCmdPushDescriptorSetWithTemplateKHR(cmd, template, setup.layout, 0, data);
   cmd_run(cmd, &setup, VK_NULL_HANDLE, 1);
   vkCmdPushDescriptorSetKHR(cmd, VK_PIPELINE_BIND_POINT_COMPUTE, setup.layout, 0, 1, &write);
   cmd_run(cmd, &setup, VK_NULL_HANDLE, 2);
   rta_cmd_submit(gpu, cmd);
   vkDestroyDescriptorUpdateTemplate(gpu->device, template, NULL);

   assert_counts(first->map, LANES, 7);
   for (uint32_t i = 0; i < LANES; i++)
      assert_int_equal(((uint32_t *)second->map)[i], (7 + i) * 2);
}

static void
write_inline(struct rta_gpu *gpu, VkDescriptorSet set, const uint32_t words[8])
{
   const VkWriteDescriptorSetInlineUniformBlock block = {
      .sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_INLINE_UNIFORM_BLOCK,
      .dataSize = 8 * sizeof(uint32_t),
      .pData = words,
   };
   const VkWriteDescriptorSet write = {
      .sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
      .pNext = &block,
      .dstSet = set,
      .dstBinding = 1,
      .descriptorCount = block.dataSize,
      .descriptorType = INLINE,
   };

   vkUpdateDescriptorSets(gpu->device, 1, &write, 0, NULL);
}

RTA_TEST(copy_of_an_inline_block_takes_its_bytes)
{
   static const uint32_t first[8] = {1, 2, 3, 4, 5, 6, 7, 8};
   static const uint32_t second[8] = {11, 12, 13, 14, 15, 16, 17, 18};
   static const uint32_t expected[8] = {11, 12, 13, 2, 3, 16, 17, 18};
   struct setup setup = {.type = INLINE, .count = sizeof(first)};
   const struct rta_mapped_buffer *dst = counting_buffer(gpu, 8, 100);
   const VkDescriptorBufferInfo dst_info = whole(dst);

   create_pipeline(gpu, &setup, RTA_SPIRV(uniform_block_comp));
   const VkCopyDescriptorSet copy = {
      .sType = VK_STRUCTURE_TYPE_COPY_DESCRIPTOR_SET,
      .srcSet = allocate_set(gpu, &setup, setup.count),
      .srcBinding = 1,
      .srcArrayElement = 4,
      .dstSet = allocate_set(gpu, &setup, setup.count),
      .dstBinding = 1,
      .dstArrayElement = 12,
      .descriptorCount = 8,
   };

   write_inline(gpu, copy.srcSet, first);
   write_inline(gpu, copy.dstSet, second);
   vkUpdateDescriptorSets(gpu->device, 0, NULL, 1, &copy);
   write_inline(gpu, copy.srcSet, second);
   write_buffers(gpu, copy.dstSet, 0, 1, &dst_info);

   run(gpu, &setup, copy.dstSet, 0);
   assert_memory_equal(dst->map, expected, sizeof(expected));
}

static void
enable_robustness(struct rta_features *features)
{
   features->core.features.robustBufferAccess = VK_TRUE;
}

RTA_TEST(access_outside_a_range_or_through_null_reads_zero_and_writes_nothing)
{
   static const char *const extensions[] = {VK_EXT_ROBUSTNESS_2_EXTENSION_NAME, NULL};
   VkPhysicalDeviceRobustness2FeaturesEXT robustness = {
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ROBUSTNESS_2_FEATURES_EXT,
      .robustBufferAccess2 = VK_TRUE,
      .nullDescriptor = VK_TRUE,
   };
   struct setup setup = {.type = STORAGE, .count = 1};

   gpu = rta_test_open((struct rta_gpu_options){
      .device_extensions = extensions,
      .feature_chain = &robustness,
      .adjust_features = enable_robustness,
   });
   create_pipeline(gpu, &setup, RTA_SPIRV(scale_comp));

   const struct rta_mapped_buffer *src = counting_buffer(gpu, LANES, 7);
   const struct rta_mapped_buffer *dst = counting_buffer(gpu, LANES, 1000);
   const uint32_t *words = dst->map;
   const VkDescriptorBufferInfo null = {VK_NULL_HANDLE, 0, VK_WHOLE_SIZE};
   VkDescriptorSet set = allocate_set(gpu, &setup, 1);

   write_buffers(gpu, set, 0, 2, (VkDescriptorBufferInfo[]){whole(src), null});
   run(gpu, &setup, set, 1);
   assert_counts(words, LANES, 1000);

   write_buffers(gpu, set, 0, 2,
                 (VkDescriptorBufferInfo[]){{src->handle, 0, 10 * 4}, {dst->handle, 0, 20 * 4}});
   run(gpu, &setup, set, 1);
   assert_counts(words, 10, 7);
   rta_assert_words(words + 10, 10, 0);
   assert_counts(words + 20, LANES - 20, 1020);

   write_buffers(gpu, set, 0, 2, (VkDescriptorBufferInfo[]){null, whole(dst)});
   run(gpu, &setup, set, 1);
   rta_assert_words(words, LANES, 0);
}

/* The validation layer is older than the extension. */
RTA_TEST(maintenance6_binds_and_pushes_by_stage)
{
   static const char *const extensions[] = {VK_KHR_MAINTENANCE_6_EXTENSION_NAME, NULL};
   struct setup setup = {.type = STORAGE, .count = 1};
   const uint32_t factor = 1;

   gpu = rta_test_open_unvalidated((struct rta_gpu_options){.device_extensions = extensions});
   RTA_DEVICE_FUNCTION(gpu, vkCmdBindDescriptorSets2KHR);
   RTA_DEVICE_FUNCTION(gpu, vkCmdPushConstants2KHR);
   create_pipeline(gpu, &setup, RTA_SPIRV(scale_comp));

   const struct rta_mapped_buffer *dst = counting_buffer(gpu, LANES, 0);
   VkDescriptorSet set = allocate_set(gpu, &setup, 1);
   const VkBindDescriptorSetsInfo bind = {
      .sType = VK_STRUCTURE_TYPE_BIND_DESCRIPTOR_SETS_INFO,
      .stageFlags = VK_SHADER_STAGE_COMPUTE_BIT,
      .layout = setup.layout,
      .descriptorSetCount = 1,
      .pDescriptorSets = &set,
   };
   const VkPushConstantsInfo push = {
      .sType = VK_STRUCTURE_TYPE_PUSH_CONSTANTS_INFO,
      .layout = setup.layout,
      .stageFlags = VK_SHADER_STAGE_COMPUTE_BIT,
      .size = sizeof(factor),
      .pValues = &factor,
   };

   write_buffers(gpu, set, 0, 2,
                 (VkDescriptorBufferInfo[]){whole(counting_buffer(gpu, LANES, 7)), whole(dst)});

   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   vkCmdBindPipeline(cmd, VK_PIPELINE_BIND_POINT_COMPUTE, setup.pipeline);
   vkCmdBindDescriptorSets2KHR(cmd, &bind);
   vkCmdPushConstants2KHR(cmd, &push);
   vkCmdDispatch(cmd, 1, 1, 1);
   rta_cmd_submit(gpu, cmd);
   assert_counts(dst->map, LANES, 7);
}
