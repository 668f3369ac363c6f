/* SPDX-License-Identifier: MIT */

#include <string.h>

#include "draw.h"
#include "scene/camera.h"

#include "cube.frag.h"
#include "cube.vert.h"
#include "mesh.frag.h"
#include "mesh.vert.h"
#include "overlay.frag.h"
#include "overlay.vert.h"
#include "screen.vert.h"
#include "shadows.comp.h"
#include "shadows.frag.h"
#include "tone_map.frag.h"

#define TEXTURE_SIZE   256
#define TEXTURE_LEVELS 9
#define PANELS         10
#define PANEL_QUADS    250
#define CUBE_COUNT     10000

#define ATTRIBUTE(location, format, type, member)                                                  \
   {location, 0, VK_FORMAT_##format, offsetof(struct type, member)}

static const VkClearColorValue background = {{0.1f, 0.15f, 0.3f, 1}};

static struct rta_image_2d
create_target(struct rta_gpu *gpu, VkFormat format)
{
   return rta_image_2d_create(gpu, format, RTA_CANVAS, 1, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
}

static struct rta_image_2d
create_depth_buffer(struct rta_gpu *gpu)
{
   return rta_image_2d_create(gpu, RTA_DEPTH_BUFFER_FORMAT, RTA_CANVAS, 1,
                              VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT);
}

/* Like a traced frame: bands of colour from 1/64 to 16, with noise in the low bits. */
static struct rta_image_2d
create_bright_frame(struct rta_gpu *gpu)
{
   enum {
      HALF_64TH = 0x2400,
      HALF_ONE = 0x3c00,
      HALF_16 = 0x4c00,
   };
   const struct rta_image_2d image = rta_image_2d_create(gpu, VK_FORMAT_R16G16B16A16_SFLOAT,
                                                         RTA_CANVAS, 1, VK_IMAGE_USAGE_SAMPLED_BIT);
   const size_t count = (size_t)RTA_CANVAS.width * RTA_CANVAS.height;
   uint16_t(*texels)[4] = rta_gpu_alloc(gpu, count, sizeof(*texels));
   uint64_t seed = 1;

   for (size_t i = 0; i < count; i++) {
      const size_t x = i % RTA_CANVAS.width, y = i / RTA_CANVAS.width;
      const size_t ramps[3] = {8 * x, 14 * y, 9 * (x + y)};

      for (size_t c = 0; c < 3; c++)
         texels[i][c] = HALF_64TH + ramps[c] % (HALF_16 - HALF_64TH) + rta_random_below(&seed, 256);
      texels[i][3] = HALF_ONE;
   }
   rta_image_2d_upload(gpu, &image, 0, texels, count * sizeof(*texels));
   return image;
}

/* Waves of colour and alpha, 16 texels long. They fade in the small levels, as if filtered. */
static struct rta_image_2d
create_texture(struct rta_gpu *gpu, VkFormat format, uint32_t levels)
{
   const struct rta_image_2d image = rta_image_2d_create(
      gpu, format, (VkExtent2D){TEXTURE_SIZE, TEXTURE_SIZE}, levels, VK_IMAGE_USAGE_SAMPLED_BIT);
   uint8_t(*texels)[4] = rta_gpu_alloc(gpu, (size_t)TEXTURE_SIZE * TEXTURE_SIZE, sizeof(*texels));

   for (uint32_t level = 0; level < levels; level++) {
      const uint32_t size = TEXTURE_SIZE >> level;
      const double step = M_PI / 8 * (1 << level), contrast = fmax(0, 60 - 20.0 * level);

      for (uint32_t y = 0; y < size; y++) {
         for (uint32_t x = 0; x < size; x++) {
            const double u = sin((x + 0.5) * step), v = sin((y + 0.5) * step);
            uint8_t *texel = texels[y * size + x];

            texel[0] = (uint8_t)(190 + contrast * u);
            texel[1] = (uint8_t)(180 + contrast * v);
            texel[2] = (uint8_t)(170 + contrast * u * v);
            texel[3] = (uint8_t)(190 + contrast * u * v);
         }
      }
      rta_image_2d_upload(gpu, &image, level, texels, sizeof(*texels) * size * size);
   }
   return image;
}

VkSampler
rta_linear_sampler(struct rta_gpu *gpu)
{
   const VkSamplerCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO,
      .magFilter = VK_FILTER_LINEAR,
      .minFilter = VK_FILTER_LINEAR,
      .mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR,
      .maxLod = VK_LOD_CLAMP_NONE,
   };
   VkSampler sampler;

   RTA_VK(vkCreateSampler(gpu->device, &info, NULL, &sampler));
   RTA_OWN(gpu, SAMPLER, sampler);
   return sampler;
}

struct rta_texture_binding
rta_bind_texture(struct rta_gpu *gpu, struct rta_image_2d texture,
                 const struct rta_image_2d *target)
{
   const VkDescriptorType type = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
   const VkDescriptorType target_type = VK_DESCRIPTOR_TYPE_STORAGE_IMAGE;
   const VkShaderStageFlags stage =
      target ? VK_SHADER_STAGE_COMPUTE_BIT : VK_SHADER_STAGE_FRAGMENT_BIT;
   const uint32_t count = target ? 2 : 1;
   const VkDescriptorSetLayoutCreateInfo set_layout_info = {
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
      .bindingCount = count,
      .pBindings =
         (VkDescriptorSetLayoutBinding[]){{0, type, 1, stage}, {1, target_type, 1, stage}},
   };
   VkDescriptorSetLayout set_layout;
   const VkPipelineLayoutCreateInfo layout = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
      .setLayoutCount = 1,
      .pSetLayouts = &set_layout,
      .pushConstantRangeCount = 1,
      .pPushConstantRanges =
         &(VkPushConstantRange){VK_SHADER_STAGE_VERTEX_BIT, 0, sizeof(struct rta_projection)},
   };
   const VkDescriptorPoolCreateInfo pool = {
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
      .maxSets = 1,
      .poolSizeCount = count,
      .pPoolSizes = (VkDescriptorPoolSize[]){{type, 1}, {target_type, 1}},
   };
   VkDescriptorSetAllocateInfo set = {
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
      .descriptorSetCount = 1,
      .pSetLayouts = &set_layout,
   };
   struct rta_texture_binding binding;

   RTA_VK(vkCreateDescriptorSetLayout(gpu->device, &set_layout_info, NULL, &set_layout));
   RTA_OWN(gpu, DESCRIPTOR_SET_LAYOUT, set_layout);
   RTA_VK(vkCreatePipelineLayout(gpu->device, &layout, NULL, &binding.layout));
   RTA_OWN(gpu, PIPELINE_LAYOUT, binding.layout);
   RTA_VK(vkCreateDescriptorPool(gpu->device, &pool, NULL, &set.descriptorPool));
   RTA_OWN(gpu, DESCRIPTOR_POOL, set.descriptorPool);
   RTA_VK(vkAllocateDescriptorSets(gpu->device, &set, &binding.set));

   VkWriteDescriptorSet write = {
      .sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
      .dstSet = binding.set,
      .descriptorCount = 1,
      .descriptorType = type,
      .pImageInfo =
         &(VkDescriptorImageInfo){rta_linear_sampler(gpu), texture.view, VK_IMAGE_LAYOUT_GENERAL},
   };
   vkUpdateDescriptorSets(gpu->device, 1, &write, 0, NULL);
   if (target) {
      const VkDescriptorImageInfo image = {VK_NULL_HANDLE, target->view, VK_IMAGE_LAYOUT_GENERAL};

      write.dstBinding = 1;
      write.descriptorType = target_type;
      write.pImageInfo = &image;
      vkUpdateDescriptorSets(gpu->device, 1, &write, 0, NULL);
   }
   return binding;
}

/* Begins a frame in a new target, with the pipeline and the texture, which may be NULL, bound. */
static struct rta_recording *
begin_frame(struct rta_gpu *gpu, struct rta_drawing *drawing, struct rta_graphics_state state,
            const struct rta_texture_binding *texture, const VkClearColorValue *clear)
{
   const struct rta_image_2d depth =
      state.depth_test ? create_depth_buffer(gpu) : (struct rta_image_2d){0};

   state.layout = texture ? texture->layout : VK_NULL_HANDLE;
   drawing->target = create_target(gpu, state.colour_format);

   VkPipeline pipeline = rta_graphics_pipeline(gpu, &state);
   struct rta_recording *recording = rta_recording_begin(gpu);

   rta_cmd_begin_drawing(recording->cmd, &drawing->target, clear, state.depth_test ? &depth : NULL);
   vkCmdBindPipeline(recording->cmd, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
   if (texture) {
      vkCmdBindDescriptorSets(recording->cmd, VK_PIPELINE_BIND_POINT_GRAPHICS, texture->layout, 0,
                              1, &texture->set, 0, NULL);
   }
   return recording;
}

static struct rta_drawing
end_frame(struct rta_recording *recording, struct rta_drawing drawing)
{
   vkCmdEndRendering(recording->cmd);
   drawing.runner = rta_recording_end(recording);
   return drawing;
}

static void
bind_geometry(VkCommandBuffer cmd, const struct rta_mapped_buffer *vertices,
              const struct rta_mapped_buffer *indices, VkIndexType index_type)
{
   vkCmdBindVertexBuffers(cmd, 0, 1, &vertices->handle, &(VkDeviceSize){0});
   vkCmdBindIndexBuffer(cmd, indices->handle, 0, index_type);
}

static struct rta_camera
camera_for(struct rta_bounds bounds)
{
   return rta_camera_frame(bounds, RTA_CANVAS.width, RTA_CANVAS.height, 0);
}

static struct rta_projection
projection_for(struct rta_bounds bounds)
{
   const struct rta_camera camera = camera_for(bounds);

   return rta_camera_projection(&camera, RTA_CANVAS.width, RTA_CANVAS.height, 0.1f);
}

/* The blit leaves the last rows alone, so that the picture shows the clear too. */
struct rta_drawing
rta_draw_blit(struct rta_gpu *gpu, uint32_t times)
{
   const struct rta_image_2d source = create_bright_frame(gpu);
   const struct rta_image_2d target = create_target(gpu, VK_FORMAT_B8G8R8A8_SRGB);
   const VkOffset3D end = {(int32_t)RTA_CANVAS.width, (int32_t)RTA_CANVAS.height - 8, 1};
   const VkImageBlit region = {
      .srcSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
      .srcOffsets[1] = end,
      .dstSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
      .dstOffsets[1] = end,
   };
   struct rta_recording *recording = rta_recording_begin(gpu);

   vkCmdClearColorImage(recording->cmd, target.handle, VK_IMAGE_LAYOUT_GENERAL, &background, 1,
                        &(VkImageSubresourceRange){VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1});
   rta_cmd_barrier(recording->cmd);
   vkCmdBlitImage(recording->cmd, source.handle, VK_IMAGE_LAYOUT_GENERAL, target.handle,
                  VK_IMAGE_LAYOUT_GENERAL, 1, &region, VK_FILTER_NEAREST);
   return (struct rta_drawing){rta_recording_end(recording), target};
}

/* As Dear ImGui has it. */
struct overlay_vertex {
   float position[2], uv[2];
   uint32_t colour;
};

static void
place_quad(struct overlay_vertex quad[4], VkRect2D area, uint64_t *seed)
{
   const uint32_t colour = rta_random(seed) | 0xc0404040;
   const float u = (float)rta_random_below(seed, TEXTURE_SIZE);
   const float v = (float)rta_random_below(seed, TEXTURE_SIZE);

   for (uint32_t corner = 0; corner < 4; corner++) {
      const float x = corner & 1 ? (float)area.extent.width : 0;
      const float y = corner & 2 ? (float)area.extent.height : 0;

      quad[corner] = (struct overlay_vertex){
         .position = {2 * ((float)area.offset.x + x) / (float)RTA_CANVAS.width - 1,
                      2 * ((float)area.offset.y + y) / (float)RTA_CANVAS.height - 1},
         .uv = {(u + x) / TEXTURE_SIZE, (v + y) / TEXTURE_SIZE},
         .colour = colour,
      };
   }
}

/* Ten windows of text over half of the screen, each a draw with a scissor of its own. */
struct rta_drawing
rta_draw_overlay(struct rta_gpu *gpu, uint32_t times)
{
   static const VkVertexInputAttributeDescription attributes[] = {
      ATTRIBUTE(0, R32G32_SFLOAT, overlay_vertex, position),
      ATTRIBUTE(1, R32G32_SFLOAT, overlay_vertex, uv),
      ATTRIBUTE(2, R8G8B8A8_UNORM, overlay_vertex, colour),
   };
   static const uint16_t halves[6] = {0, 2, 1, 1, 2, 3};
   const struct rta_graphics_state state = {
      .vertex = RTA_SPIRV(overlay_vert),
      .fragment = RTA_SPIRV(overlay_frag),
      .attributes = attributes,
      .attribute_count = RTA_COUNT(attributes),
      .stride = sizeof(struct overlay_vertex),
      .colour_format = VK_FORMAT_B8G8R8A8_UNORM,
      .blend = true,
   };
   const struct rta_texture_binding font =
      rta_bind_texture(gpu, create_texture(gpu, VK_FORMAT_R8G8B8A8_UNORM, 1), NULL);
   const struct rta_mapped_buffer *vertices = rta_buffer_create(
      gpu, RTA_MEMORY_VRAM, sizeof(struct overlay_vertex) * 4 * PANEL_QUADS * PANELS);
   const struct rta_mapped_buffer *indices =
      rta_buffer_create(gpu, RTA_MEMORY_VRAM, sizeof(halves) * PANEL_QUADS);
   struct rta_drawing drawing;
   struct rta_recording *recording = begin_frame(gpu, &drawing, state, &font, &background);
   struct overlay_vertex(*quad)[4] = vertices->map;
   uint64_t seed = 1;

   for (uint32_t i = 0; i < 6 * PANEL_QUADS; i++)
      ((uint16_t *)indices->map)[i] = i / 6 * 4 + halves[i % 6];
   bind_geometry(recording->cmd, vertices, indices, VK_INDEX_TYPE_UINT16);
   for (int32_t panel = 0; panel < PANELS; panel++) {
      const VkRect2D area = {{20 + panel % 5 * 250, 40 + panel / 5 * 330}, {220, 210}};

      place_quad(*quad++, area, &seed);
      for (int32_t i = 0; i < PANEL_QUADS - 1; i++) {
         const VkOffset2D at = {area.offset.x + 6 + i % 24 * 9, area.offset.y + 6 + i / 24 * 18};

         place_quad(*quad++, (VkRect2D){at, {8, 13}}, &seed);
      }
      vkCmdSetScissor(recording->cmd, 0, 1, &area);
      vkCmdDrawIndexed(recording->cmd, 6 * PANEL_QUADS, 1, 0, panel * 4 * PANEL_QUADS, 0);
   }
   return end_frame(recording, drawing);
}

struct rta_drawing
rta_draw_tone_map(struct rta_gpu *gpu, uint32_t times)
{
   const struct rta_graphics_state state = {
      .vertex = RTA_SPIRV(screen_vert),
      .fragment = RTA_SPIRV(tone_map_frag),
      .colour_format = VK_FORMAT_B8G8R8A8_SRGB,
   };
   const struct rta_texture_binding frame = rta_bind_texture(gpu, create_bright_frame(gpu), NULL);
   struct rta_drawing drawing;
   struct rta_recording *recording = begin_frame(gpu, &drawing, state, &frame, NULL);

   vkCmdDraw(recording->cmd, 3, 1, 0, 0);
   return end_frame(recording, drawing);
}

struct mesh_vertex {
   struct rta_vec3 position, normal;
   float uv[2];
};

static const struct rta_mapped_buffer *
upload_vertices(struct rta_gpu *gpu, const struct rta_mesh *mesh)
{
   struct mesh_vertex *vertices = rta_gpu_alloc(gpu, mesh->vertex_count, sizeof(*vertices));

   for (uint32_t i = 0; i < mesh->triangle_count; i++) {
      const struct rta_vec3 a = rta_corner(mesh, i, 0);
      const struct rta_vec3 normal =
         rta_cross(rta_sub(rta_corner(mesh, i, 1), a), rta_sub(rta_corner(mesh, i, 2), a));

      for (size_t corner = 3 * (size_t)i; corner < 3 * (size_t)i + 3; corner++) {
         struct mesh_vertex *vertex = &vertices[mesh->indices[corner]];

         vertex->normal = rta_add(vertex->normal, normal);
      }
   }
   for (uint32_t i = 0; i < mesh->vertex_count; i++) {
      const struct rta_vec3 p = mesh->vertices[i];

      vertices[i] = (struct mesh_vertex){
         p, rta_normalize(vertices[i].normal), {0.5f * (p.x + p.z), 0.5f * p.y}};
   }
   return rta_buffer_upload(gpu, RTA_MEMORY_VRAM, vertices, mesh->vertex_count * sizeof(*vertices));
}

/* The bunnies of the ray rows, in one indexed draw. More of them are further instances. */
struct rta_drawing
rta_draw_mesh(struct rta_gpu *gpu, uint32_t times)
{
   static const VkVertexInputAttributeDescription attributes[] = {
      ATTRIBUTE(0, R32G32B32_SFLOAT, mesh_vertex, position),
      ATTRIBUTE(1, R32G32B32_SFLOAT, mesh_vertex, normal),
      ATTRIBUTE(2, R32G32_SFLOAT, mesh_vertex, uv),
   };
   const struct rta_graphics_state state = {
      .vertex = RTA_SPIRV(mesh_vert),
      .fragment = RTA_SPIRV(mesh_frag),
      .attributes = attributes,
      .attribute_count = RTA_COUNT(attributes),
      .stride = sizeof(struct mesh_vertex),
      .colour_format = VK_FORMAT_B8G8R8A8_SRGB,
      .cull = VK_CULL_MODE_BACK_BIT,
      .depth_test = true,
   };
   const struct rta_bench_scene scene = rta_bench_scene(gpu, "million");
   const struct rta_projection projection = projection_for(scene.bounds);
   const struct rta_texture_binding texture =
      rta_bind_texture(gpu, create_texture(gpu, VK_FORMAT_R8G8B8A8_SRGB, TEXTURE_LEVELS), NULL);
   const struct rta_mapped_buffer *vertices = upload_vertices(gpu, &scene.mesh);
   const struct rta_mapped_buffer *indices = rta_buffer_upload(
      gpu, RTA_MEMORY_VRAM, scene.mesh.indices, 3 * sizeof(uint32_t) * scene.mesh.triangle_count);
   struct rta_drawing drawing;
   struct rta_recording *recording = begin_frame(gpu, &drawing, state, &texture, &background);

   bind_geometry(recording->cmd, vertices, indices, VK_INDEX_TYPE_UINT32);
   vkCmdPushConstants(recording->cmd, texture.layout, VK_SHADER_STAGE_VERTEX_BIT, 0,
                      sizeof(projection), &projection);
   vkCmdDrawIndexed(recording->cmd, 3 * scene.mesh.triangle_count, times, 0, 0, 0);
   return end_frame(recording, drawing);
}

struct cube_vertex {
   struct rta_vec3 position, normal;
};

/* As in cube.vert. */
struct cube_constants {
   struct rta_projection projection;
   VkTransformMatrixKHR placement;
   struct rta_vec3 colour;
};

static void
bind_cube(struct rta_gpu *gpu, VkCommandBuffer cmd)
{
   /* The corners of each face, counter-clockwise from outside. */
   static const uint32_t faces[6][4] = {
      {0, 4, 6, 2}, {1, 3, 7, 5}, {0, 1, 5, 4}, {2, 6, 7, 3}, {0, 2, 3, 1}, {4, 5, 7, 6},
   };
   static const uint16_t halves[6] = {0, 1, 2, 0, 2, 3};
   struct cube_vertex vertices[24];
   uint16_t indices[36];

   for (uint32_t i = 0; i < RTA_COUNT(vertices); i++) {
      const uint32_t *face = faces[i / 4];

      vertices[i].position = rta_bounds_corner(RTA_UNIT_BOUNDS, face[i % 4]);
      vertices[i].normal = rta_normalize(rta_add(rta_bounds_corner(RTA_UNIT_BOUNDS, face[0]),
                                                 rta_bounds_corner(RTA_UNIT_BOUNDS, face[2])));
   }
   for (uint32_t i = 0; i < RTA_COUNT(indices); i++)
      indices[i] = i / 6 * 4 + halves[i % 6];
   bind_geometry(cmd, rta_buffer_upload(gpu, RTA_MEMORY_VRAM, vertices, sizeof(vertices)),
                 rta_buffer_upload(gpu, RTA_MEMORY_VRAM, indices, sizeof(indices)),
                 VK_INDEX_TYPE_UINT16);
}

/* Each cube is about eight pixels across, and has its own placement and colour. */
struct rta_drawing
rta_draw_cubes(struct rta_gpu *gpu, uint32_t times)
{
   static const VkVertexInputAttributeDescription attributes[] = {
      ATTRIBUTE(0, R32G32B32_SFLOAT, cube_vertex, position),
      ATTRIBUTE(1, R32G32B32_SFLOAT, cube_vertex, normal),
   };
   static const struct rta_bounds room = {{-18, -9, -3}, {18, 9, 3}};
   static const struct rta_bounds colours = {{0.1f, 0.1f, 0.1f}, {1, 1, 1}};
   const struct rta_graphics_state state = {
      .vertex = RTA_SPIRV(cube_vert),
      .fragment = RTA_SPIRV(cube_frag),
      .attributes = attributes,
      .attribute_count = RTA_COUNT(attributes),
      .stride = sizeof(struct cube_vertex),
      .colour_format = VK_FORMAT_B8G8R8A8_SRGB,
      .cull = VK_CULL_MODE_BACK_BIT,
      .depth_test = true,
   };
   struct cube_constants constants = {projection_for(room)};
   struct rta_drawing drawing;
   struct rta_recording *recording = begin_frame(gpu, &drawing, state, NULL, &background);
   uint64_t seed = 1;

   bind_cube(gpu, recording->cmd);
   for (uint32_t i = 0; i < CUBE_COUNT * times; i++) {
      const double angle = rta_random_float(&seed, 0, (float)M_PI);

      constants.placement = rta_transform(0.11f, angle, rta_random_point(&seed, room));
      constants.colour = rta_random_point(&seed, colours);
      vkCmdPushConstants(recording->cmd, rta_pipeline_layout(gpu), VK_SHADER_STAGE_ALL, 0,
                         sizeof(constants), &constants);
      vkCmdDrawIndexed(recording->cmd, 36, 1, 0, 0, 0);
   }
   return end_frame(recording, drawing);
}

/* What each pixel sees, as a geometry buffer holds it: a bunny, the floor or the wall behind. */
static const struct rta_mapped_buffer *
find_surfaces(struct rta_gpu *gpu, const struct rta_accel *top, struct rta_bounds bounds)
{
   const uint32_t count = RTA_CANVAS.width * RTA_CANVAS.height;
   const struct rta_camera camera = camera_for(bounds);
   struct rta_test_ray *rays = rta_gpu_alloc(gpu, count, sizeof(*rays));
   const struct rta_mapped_buffer *buffer =
      rta_buffer_create(gpu, RTA_MEMORY_VRAM, 4 * sizeof(float) * count);

   for (uint32_t y = 0, i = 0; y < RTA_CANVAS.height; y++) {
      for (uint32_t x = 0; x < RTA_CANVAS.width; x++, i++) {
         const struct rta_vec3 direction = rta_camera_ray(&camera, (float)x, (float)y);
         const float to_wall = (bounds.min.z - camera.eye.z) / direction.z;
         const float to_floor = (bounds.min.y - camera.eye.y) / direction.y;

         rays[i] = (struct rta_test_ray){camera.eye, 0, direction,
                                         to_floor > 0 ? fminf(to_floor, to_wall) : to_wall};
      }
   }

   const struct rta_test_hit *hits = rta_trace(gpu, top, rays, count);
   for (size_t i = 0; i < count; i++) {
      const float t = hits[i].primitive == RTA_MISS ? rays[i].t_max : hits[i].t;
      const struct rta_vec3 point = rta_add(camera.eye, rta_scale(rays[i].direction, 0.9995f * t));

      memcpy((float *)buffer->map + 4 * i, &point, sizeof(point));
   }
   return buffer;
}

void
rta_draw_shadows(struct rta_gpu *gpu, struct rta_drawing *fragment, struct rta_drawing *compute)
{
   const struct rta_graphics_state state = {
      .vertex = RTA_SPIRV(screen_vert),
      .fragment = RTA_SPIRV(shadows_frag),
      .colour_format = VK_FORMAT_B8G8R8A8_UNORM,
   };
   const uint32_t width = RTA_CANVAS.width;
   struct rta_bench_scene scene = rta_bench_scene(gpu, "million");
   const struct rta_accel *top = rta_bench_top(gpu, &scene);
   const struct rta_mapped_buffer *pixels =
      rta_buffer_create(gpu, RTA_MEMORY_VRAM, sizeof(uint32_t) * width * RTA_CANVAS.height);
   const struct rta_bindings bindings = {
      .buffers = {find_surfaces(gpu, top, scene.bounds), pixels},
      .scene = top,
      .push = &width,
      .push_size = sizeof(width),
   };
   struct rta_recording *recording = begin_frame(gpu, fragment, state, NULL, NULL);

   rta_cmd_bind(gpu, recording->cmd, VK_PIPELINE_BIND_POINT_GRAPHICS, &bindings);
   vkCmdDraw(recording->cmd, 3, 1, 0, 0);
   *fragment = end_frame(recording, *fragment);

   const struct rta_pipeline *pipeline = rta_compute_pipeline(gpu, RTA_SPIRV(shadows_comp));
   recording = rta_recording_begin(gpu);
   rta_cmd_launch(gpu, recording->cmd, pipeline, &bindings, width / 8, RTA_CANVAS.height / 8, 1);
   compute->runner = rta_recording_end(recording);

   /* The compute shader writes a buffer, so its picture is made here, outside the race. */
   compute->runner.run(compute->runner.data);
   compute->target = create_target(gpu, state.colour_format);
   rta_image_2d_upload(gpu, &compute->target, 0, pixels->map, pixels->size);
}
