/* SPDX-License-Identifier: MIT */

/*
 * Each sample of a pixel is one pass over the scene, with the camera moved by that sample's offset,
 * so the samples are those of the traced picture. A pass first draws depth alone. Then only the
 * nearest fragment is shaded, and no ray is spent on a hidden surface.
 */

#include "hybrid.h"

#include "vkapp/command.h"
#include "vkapp/draw.h"
#include "vkapp/util.h"

#include "backdrop.frag.h"
#include "backdrop.vert.h"
#include "depth.frag.h"
#include "surface.frag.h"
#include "surface.vert.h"

#define SAMPLE_FORMAT VK_FORMAT_R32G32B32A32_SFLOAT

/* A texel of the target, as the fragment shaders write it. */
struct sample {
   float light[3], rays;
};

struct rta_hybrid {
   const struct rta_scene_tables *tables;
   const struct rta_mapped_buffer *corners, *placements;
   VkPipeline depth, surface, backdrop;
};

/* Three a triangle, in the order of the scene's table of normals. */
static const struct rta_mapped_buffer *
upload_corners(struct rta_gpu *gpu, const struct rta_scene_tables *tables,
               const struct rta_asset *model)
{
   const struct rta_mapped_buffer *buffer = rta_buffer_create(
      gpu, RTA_MEMORY_VRAM, 3 * sizeof(struct rta_vec3) * tables->header->triangle_count);
   bool *done = rta_gpu_alloc(gpu, tables->header->mesh_count, sizeof(*done));

   if (!rta_scene_matches(tables, model))
      rta_fatal("the model changed while it was read");
   for (uint32_t i = 0; i < model->instance_count; i++) {
      const uint32_t stored = tables->instances[i].mesh;
      const struct rta_mesh *mesh = &model->meshes[model->instances[i].mesh].geometry;
      struct rta_vec3 *corners = buffer->map;

      corners += 3 * (size_t)tables->entries[stored].first_triangle;
      for (uint32_t j = 0; !done[stored] && j < 3 * mesh->triangle_count; j++)
         corners[j] = rta_corner(mesh, j / 3, j % 3);
      done[stored] = true;
   }
   rta_release(gpu, done);
   return buffer;
}

struct rta_hybrid *
rta_hybrid_create(struct rta_gpu *gpu, const struct rta_scene *scene, const struct rta_asset *model)
{
   struct rta_hybrid *hybrid = rta_gpu_alloc(gpu, 1, sizeof(*hybrid));
   struct rta_graphics_state state = {
      .vertex = RTA_SPIRV(surface_vert),
      .fragment = RTA_SPIRV(depth_frag),
      .attributes = &(VkVertexInputAttributeDescription){.format = VK_FORMAT_R32G32B32_SFLOAT},
      .attribute_count = 1,
      .stride = sizeof(struct rta_vec3),
      .colour_format = SAMPLE_FORMAT,
      .depth_test = true,
   };

   hybrid->tables = &scene->tables;
   hybrid->corners = upload_corners(gpu, &scene->tables, model);
   hybrid->placements =
      rta_buffer_upload(gpu, RTA_MEMORY_VRAM, scene->tables.instances,
                        scene->tables.header->instance_count * sizeof(*scene->tables.instances));
   hybrid->depth = rta_graphics_pipeline(gpu, &state);
   state.fragment = RTA_SPIRV(surface_frag);
   hybrid->surface = rta_graphics_pipeline(gpu, &state);
   state.vertex = RTA_SPIRV(backdrop_vert);
   state.fragment = RTA_SPIRV(backdrop_frag);
   state.attribute_count = 0;
   hybrid->backdrop = rta_graphics_pipeline(gpu, &state);
   return hybrid;
}

/* Neighbours in the table that share a mesh are one instanced draw. */
static void
draw_instances(VkCommandBuffer cmd, VkPipeline pipeline, const struct rta_scene_tables *tables)
{
   const uint32_t count = tables->header->instance_count;

   vkCmdBindPipeline(cmd, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
   for (uint32_t first = 0, end = 0; first < count; first = end) {
      const uint32_t mesh = tables->instances[first].mesh;

      while (end < count && tables->instances[end].mesh == mesh)
         end++;
      vkCmdDraw(cmd, 3 * tables->entries[mesh].triangle_count, end - first,
                3 * tables->entries[mesh].first_triangle, first);
   }
}

/* The view whose picture is the band alone, with this sample at the centre of each pixel. */
static struct rta_shader_view
view_of_sample(struct rta_shader_view view, uint32_t sample)
{
   /* As in shade.glsl. */
   const double x = (sample + 0.5) / view.samples, y = fmod(0.5 + sample * 0.618034, 1);

   view.corner = rta_add(rta_add(view.corner, rta_scale(view.right, (float)(x - 0.5))),
                         rta_scale(view.down, (float)(y - 0.5 + view.first_row)));
   view.end_row -= view.first_row;
   view.first_row = 0;
   return view;
}

static uint64_t
resolve(const struct sample *sums, const struct rta_shader_view *view, uint8_t (*pixels)[4])
{
   const size_t count = (size_t)view->width * (view->end_row - view->first_row);
   uint64_t rays = 0;

   pixels += (size_t)view->width * view->first_row;
   for (size_t i = 0; i < count; i++) {
      for (size_t channel = 0; channel < 3; channel++) {
         const float value = sqrtf(sums[i].light[channel] / (float)view->samples);

         pixels[i][view->bgra ? 2 - channel : channel] =
            value > 0 ? (uint8_t)lroundf(fminf(value, 1) * 255) : 0;
      }
      pixels[i][3] = 255;
      rays += (uint64_t)sums[i].rays;
   }
   return rays;
}

void
rta_hybrid_draw(struct rta_gpu *gpu, const struct rta_hybrid *hybrid, struct rta_bindings bindings,
                const struct rta_shader_view *view, struct rta_frame *frame)
{
   const uint64_t mark = rta_gpu_mark(gpu);
   const VkExtent2D extent = {view->width, view->end_row - view->first_row};
   const size_t count = (size_t)extent.width * extent.height;
   const struct rta_image_2d target =
      rta_image_2d_create(gpu, SAMPLE_FORMAT, extent, 1, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
   const struct rta_image_2d depth = rta_image_2d_create(
      gpu, RTA_DEPTH_BUFFER_FORMAT, extent, 1, VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT);
   const struct rta_mapped_buffer *texels =
      rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, count * sizeof(struct sample));
   struct sample *sums = rta_gpu_alloc(gpu, count, sizeof(*sums));

   bindings.buffers[RTA_BINDING_PLACEMENTS] = hybrid->placements;
   for (uint32_t sample = 0; sample < view->samples; sample++) {
      const struct rta_shader_view push = view_of_sample(*view, sample);
      const struct sample *drawn = texels->map;
      VkCommandBuffer cmd = rta_cmd_begin(gpu);

      bindings.push = &push;
      rta_cmd_bind(gpu, cmd, VK_PIPELINE_BIND_POINT_GRAPHICS, &bindings);
      vkCmdBindVertexBuffers(cmd, 0, 1, &hybrid->corners->handle, &(VkDeviceSize){0});
      rta_cmd_begin_drawing(cmd, &target, NULL, &depth);
      draw_instances(cmd, hybrid->depth, hybrid->tables);
      draw_instances(cmd, hybrid->surface, hybrid->tables);
      vkCmdBindPipeline(cmd, VK_PIPELINE_BIND_POINT_GRAPHICS, hybrid->backdrop);
      vkCmdDraw(cmd, 3, 1, 0, 0);
      vkCmdEndRendering(cmd);
      rta_cmd_barrier(cmd);
      rta_cmd_image_2d_download(cmd, &target, texels);

      const double start = rta_seconds();
      rta_cmd_submit(gpu, cmd);
      frame->seconds += rta_seconds() - start;
      for (size_t i = 0; i < count; i++) {
         for (size_t channel = 0; channel < 3; channel++)
            sums[i].light[channel] += drawn[i].light[channel];
         sums[i].rays += drawn[i].rays;
      }
   }
   frame->rays += resolve(sums, view, frame->pixels->map);
   rta_gpu_release_since(gpu, mark);
}
