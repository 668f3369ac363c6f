/* SPDX-License-Identifier: MIT */

#include "harness.h"

#include "gather.comp.h"
#include "push.comp.h"

/* The largest offset alignment that a device may ask for. */
#define SLOT       256
#define SLOT_WORDS (SLOT / 4)

/* The two sets of gather.comp, over a buffer in which each word holds its own index. */
struct rig {
   struct rta_gpu *gpu;
   const struct rta_mapped_buffer *source, *result;
   VkDescriptorSetLayout set_layouts[2];
   VkPipelineLayout layout;
   VkDescriptorPool pool;
   VkDescriptorSet sets[2];
};

static VkDescriptorSetLayout
create_set_layout(struct rta_gpu *gpu, const VkDescriptorSetLayoutBinding bindings[2])
{
   const VkDescriptorSetLayoutCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
      .bindingCount = 2,
      .pBindings = bindings,
   };
   VkDescriptorSetLayout layout;

   RTA_VK(vkCreateDescriptorSetLayout(gpu->device, &info, NULL, &layout));
   RTA_OWN(gpu, DESCRIPTOR_SET_LAYOUT, layout);
   return layout;
}

static VkDescriptorSet
allocate_set(const struct rig *rig, uint32_t index)
{
   const VkDescriptorSetAllocateInfo info = {
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
      .descriptorPool = rig->pool,
      .descriptorSetCount = 1,
      .pSetLayouts = &rig->set_layouts[index],
   };
   VkDescriptorSet set;

   RTA_VK(vkAllocateDescriptorSets(rig->gpu->device, &info, &set));
   return set;
}

static void
write_buffers(const struct rig *rig, uint32_t set, uint32_t binding, VkDescriptorType type,
              uint32_t count, const VkDescriptorBufferInfo *buffers)
{
   const VkWriteDescriptorSet write = {
      .sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
      .dstSet = rig->sets[set],
      .dstBinding = binding,
      .descriptorCount = count,
      .descriptorType = type,
      .pBufferInfo = buffers,
   };

   vkUpdateDescriptorSets(rig->gpu->device, 1, &write, 0, NULL);
}

static VkDescriptorBufferInfo
slot(const struct rig *rig, VkDeviceSize index)
{
   return (VkDescriptorBufferInfo){rig->source->handle, index * SLOT, 40};
}

/* The uniform array gets three slots from the first on, and the dynamic buffers 1 and 2. */
static void
make_sets(struct rig *rig, uint32_t first)
{
   const VkDescriptorBufferInfo result = {rig->result->handle, 0, VK_WHOLE_SIZE};
   const VkDescriptorBufferInfo array[] = {slot(rig, first), slot(rig, first + 1),
                                           slot(rig, first + 2)};
   const VkDescriptorBufferInfo dynamic[] = {slot(rig, 1), slot(rig, 2)};

   rig->sets[0] = allocate_set(rig, 0);
   rig->sets[1] = allocate_set(rig, 1);
   write_buffers(rig, 0, 0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, &result);
   write_buffers(rig, 0, 3, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, 3, array);
   write_buffers(rig, 1, 1, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC, 1, &dynamic[0]);
   write_buffers(rig, 1, 5, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC, 1, &dynamic[1]);
}

static void
create_pool(struct rig *rig, uint32_t pairs)
{
   const VkDescriptorPoolSize sizes[] = {
      {VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, pairs},
      {VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, 3 * pairs},
      {VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC, pairs},
      {VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC, pairs},
   };
   const VkDescriptorPoolCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
      .flags = VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT,
      .maxSets = 2 * pairs,
      .poolSizeCount = RTA_COUNT(sizes),
      .pPoolSizes = sizes,
   };

   RTA_VK(vkCreateDescriptorPool(rig->gpu->device, &info, NULL, &rig->pool));
   RTA_OWN(rig->gpu, DESCRIPTOR_POOL, rig->pool);
}

static struct rig
create_rig(struct rta_gpu *gpu, uint32_t pairs)
{
   /* Out of order, since dynamic offsets go by binding number and not by position. */
   static const VkDescriptorSetLayoutBinding bindings[] = {
      {3, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, 3, VK_SHADER_STAGE_COMPUTE_BIT},
      {0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_COMPUTE_BIT},
      {5, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC, 1, VK_SHADER_STAGE_COMPUTE_BIT},
      {1, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC, 1, VK_SHADER_STAGE_COMPUTE_BIT},
   };
   struct rig rig = {
      .gpu = gpu,
      .source = rta_buffer_create(gpu, RTA_MEMORY_VRAM, (size_t)16 * SLOT),
      .result = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, 6 * sizeof(uint32_t)),
      .set_layouts = {create_set_layout(gpu, bindings), create_set_layout(gpu, bindings + 2)},
   };
   const VkPipelineLayoutCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
      .setLayoutCount = 2,
      .pSetLayouts = rig.set_layouts,
   };

   for (uint32_t i = 0; i < 16 * SLOT_WORDS; i++)
      ((uint32_t *)rig.source->map)[i] = i;
   RTA_VK(vkCreatePipelineLayout(gpu->device, &info, NULL, &rig.layout));
   RTA_OWN(gpu, PIPELINE_LAYOUT, rig.layout);
   create_pool(&rig, pairs);
   return rig;
}

/* Runs the shader, and checks which slots the uniform array shows. */
static void
expect_slots(const struct rig *rig, uint32_t a, uint32_t b, uint32_t c)
{
   const uint32_t offsets[] = {4 * SLOT, 7 * SLOT};
   const uint32_t expected[] = {
      a * SLOT_WORDS, b * SLOT_WORDS, c * SLOT_WORDS, 5 * SLOT_WORDS, 9 * SLOT_WORDS + 1, 10,
   };
   const struct rta_pipeline *pipeline =
      rta_compute_pipeline_with(rig->gpu, RTA_SPIRV(gather_comp), rig->layout, NULL);
   VkCommandBuffer cmd = rta_cmd_begin(rig->gpu);

   memset(rig->result->map, 0xff, rig->result->size);
   vkCmdBindDescriptorSets(cmd, pipeline->bind_point, rig->layout, 1, 1, &rig->sets[1], 2, offsets);
   vkCmdBindDescriptorSets(cmd, pipeline->bind_point, rig->layout, 0, 1, &rig->sets[0], 0, NULL);
   vkCmdBindPipeline(cmd, pipeline->bind_point, pipeline->handle);
   vkCmdDispatch(cmd, 3, 1, 1);
   rta_cmd_submit(rig->gpu, cmd);
   assert_memory_equal(rig->result->map, expected, sizeof(expected));
}

RTA_TEST(arrays_offsets_ranges_and_dynamic_offsets_reach_the_shader)
{
   struct rig rig = create_rig(gpu, 1);

   make_sets(&rig, 10);
   expect_slots(&rig, 10, 11, 12);
}

RTA_TEST(a_copy_moves_just_the_named_elements)
{
   struct rig rig = create_rig(gpu, 2);
   VkCopyDescriptorSet copy = {
      .sType = VK_STRUCTURE_TYPE_COPY_DESCRIPTOR_SET,
      .srcBinding = 3,
      .srcArrayElement = 1,
      .dstBinding = 3,
      .descriptorCount = 2,
   };

   make_sets(&rig, 3);
   copy.srcSet = rig.sets[0];
   make_sets(&rig, 10);
   copy.dstSet = rig.sets[0];
   vkUpdateDescriptorSets(gpu->device, 0, NULL, 1, &copy);
   expect_slots(&rig, 4, 5, 12);
}

RTA_TEST(a_template_writes_from_its_offset_and_stride)
{
   struct rig rig = create_rig(gpu, 1);
   const VkDescriptorBufferInfo data[] = {slot(&rig, 5), slot(&rig, 6), slot(&rig, 7),
                                          slot(&rig, 8)};
   const VkDescriptorUpdateTemplateEntry entry = {
      .dstBinding = 3,
      .dstArrayElement = 1,
      .descriptorCount = 2,
      .descriptorType = VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER,
      .offset = sizeof(*data),
      .stride = 2 * sizeof(*data),
   };
   const VkDescriptorUpdateTemplateCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO,
      .descriptorUpdateEntryCount = 1,
      .pDescriptorUpdateEntries = &entry,
      .descriptorSetLayout = rig.set_layouts[0],
   };
   VkDescriptorUpdateTemplate template;

   RTA_VK(vkCreateDescriptorUpdateTemplate(gpu->device, &info, NULL, &template));
   RTA_OWN(gpu, DESCRIPTOR_UPDATE_TEMPLATE, template);
   make_sets(&rig, 10);
   vkUpdateDescriptorSetWithTemplate(gpu->device, rig.sets[0], template, data);
   expect_slots(&rig, 10, 6, 8);
}

RTA_TEST(a_full_pool_has_room_again_after_a_free_or_a_reset)
{
   struct rig rig = create_rig(gpu, 1);

   for (uint32_t round = 0; round < 4; round++) {
      make_sets(&rig, round);
      expect_slots(&rig, round, round + 1, round + 2);
      if (round % 2)
         RTA_VK(vkResetDescriptorPool(gpu->device, rig.pool, 0));
      else
         RTA_VK(vkFreeDescriptorSets(gpu->device, rig.pool, 2, rig.sets));
   }
}

RTA_TEST(each_dispatch_keeps_the_push_constants_of_its_moment)
{
   uint32_t words[2][32];
   const struct rta_mapped_buffer *result =
      rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, sizeof(words));
   const struct rta_pipeline *pipeline = rta_compute_pipeline(gpu, RTA_SPIRV(push_comp));
   const struct rta_bindings bindings = {
      .buffers = {result},
      .push = words[0],
      .push_size = sizeof(words[0]),
   };
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   for (uint32_t i = 0; i < 32; i++)
      words[0][i] = words[1][i] = i * i;
   words[1][0] = 1;
   words[1][31] = 77;

   rta_cmd_launch(gpu, cmd, pipeline, &bindings, 1, 1, 1);
   for (size_t i = 0; i < 32; i += 31)
      vkCmdPushConstants(cmd, rta_pipeline_layout(gpu), VK_SHADER_STAGE_ALL, 4 * i, 4,
                         &words[1][i]);
   vkCmdDispatch(cmd, 1, 1, 1);
   rta_cmd_submit(gpu, cmd);
   assert_memory_equal(result->map, words, sizeof(words));
}
