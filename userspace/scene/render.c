/* SPDX-License-Identifier: MIT */

#include "render.h"

#include <float.h>
#include <stdlib.h>

#include <png.h>

#include "vkapp/command.h"
#include "vkapp/new_file.h"
#include "vkapp/util.h"
#include "hybrid.h"

#include "render.comp.h"
#include "render.rchit.h"
#include "render.rgen.h"
#include "render.rmiss.h"

#define TILE_SIZE 8

/* A submission stays well inside the kernel's time-out, whatever the size of the picture. */
#define SAMPLES_PER_BAND (1U << 19)

struct rta_renderer {
   const struct rta_scene *scene;
   const struct rta_pipeline *pipeline; /* NULL if there is a hybrid */
   const struct rta_hybrid *hybrid;
   const struct rta_mapped_buffer *instances;
};

/* Normals transform by the inverse transpose: the cofactors, up to a factor whose sign matters. */
static struct rta_shader_instance
describe_instance(const struct rta_scene_tables *tables, const struct rta_scene_instance *instance)
{
   const float(*m)[4] = instance->transform.matrix;
   struct rta_vec3 x = {m[0][0], m[1][0], m[2][0]}, y = {m[0][1], m[1][1], m[2][1]};
   struct rta_vec3 z = {m[0][2], m[1][2], m[2][2]};
   float scale = 3 / (rta_length(x) + rta_length(y) + rta_length(z));

   x = rta_scale(x, scale);
   y = rta_scale(y, scale);
   z = rta_scale(z, scale);

   float sign = rta_dot(x, rta_cross(y, z)) < 0 ? -1 : 1;
   return (struct rta_shader_instance){
      .normal_x = rta_scale(rta_cross(y, z), sign),
      .normal_y = rta_scale(rta_cross(z, x), sign),
      .normal_z = rta_scale(rta_cross(x, y), sign),
      .first_triangle = tables->entries[instance->mesh].first_triangle,
      .material = tables->entries[instance->mesh].material,
      .mirrored = sign < 0,
   };
}

struct rta_renderer *
rta_renderer_create(struct rta_gpu *gpu, const struct rta_scene *scene, enum rta_render_mode mode,
                    const struct rta_asset *model)
{
   const struct rta_scene_tables *tables = &scene->tables;
   struct rta_renderer *renderer = rta_gpu_alloc(gpu, 1, sizeof(*renderer));

   renderer->scene = scene;
   renderer->instances = rta_buffer_create(
      gpu, RTA_MEMORY_VRAM, tables->header->instance_count * sizeof(struct rta_shader_instance));

   struct rta_shader_instance *instances = renderer->instances->map;
   for (uint32_t i = 0; i < tables->header->instance_count; i++)
      instances[i] = describe_instance(tables, &tables->instances[i]);

   if (mode == RTA_RENDER_HYBRID) {
      renderer->hybrid = rta_hybrid_create(gpu, scene, model);
   } else if (mode == RTA_RENDER_PIPELINE) {
      renderer->pipeline = rta_ray_pipeline(gpu, RTA_SPIRV(render_rgen), RTA_SPIRV(render_rmiss),
                                            RTA_SPIRV(render_rchit));
   } else {
      renderer->pipeline = rta_compute_pipeline(gpu, RTA_SPIRV(render_comp));
   }
   return renderer;
}

static struct rta_shader_view
describe_view(struct rta_bounds bounds, const struct rta_render_view *view)
{
   static const struct rta_vec3 sun = {0.5f, 0.74f, 0.5f};
   const struct rta_camera camera =
      rta_camera_orbit(bounds, view->width, view->height, &view->orbit);
   const struct rta_compass compass = rta_compass(view->orbit.up);
   const struct rta_vec3 centre = rta_bounds_centre(bounds);
   const float radius = rta_bounds_radius(bounds);
   const float height = fabsf(rta_dot(rta_sub(bounds.max, bounds.min), compass.up));

   /* Far from zero, which a file of version 1 may be, the offset must outgrow the floats' steps. */
   const float offset = fmaxf(radius / 2048, 3 * FLT_EPSILON * rta_length(centre));

   return (struct rta_shader_view){
      .eye = camera.eye,
      .corner = camera.corner,
      .right = camera.right,
      .down = camera.down,
      .width = view->width,
      .samples = view->samples,
      /* Just under the scene, so that it does not fight with a floor of the model's own. */
      .floor_centre = rta_sub(centre, rta_scale(compass.up, (height + offset) / 2)),
      .radius = radius,
      .up = compass.up,
      .bgra = view->bgra,
      .east = compass.right,
      .offset = offset,
      .sun = rta_compass_vector(&compass, rta_normalize(sun)),
      .near = fmaxf(radius / 1024, rta_length(rta_sub(camera.eye, centre)) / 2 - radius),
   };
}

static void
trace_band(struct rta_gpu *gpu, const struct rta_pipeline *pipeline,
           const struct rta_bindings *bindings, const struct rta_shader_view *view,
           struct rta_frame *frame)
{
   const uint32_t *ray_counts = bindings->buffers[RTA_BINDING_RAY_COUNTS]->map;
   uint32_t tile = pipeline->bind_point == VK_PIPELINE_BIND_POINT_COMPUTE ? TILE_SIZE : 1;
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   rta_cmd_launch(gpu, cmd, pipeline, bindings, (view->width + tile - 1) / tile,
                  (view->end_row - view->first_row + tile - 1) / tile, 1);

   double start = rta_seconds();
   rta_cmd_submit(gpu, cmd);
   frame->seconds += rta_seconds() - start;
   for (size_t i = (size_t)view->width * view->first_row; i < (size_t)view->width * view->end_row;
        i++)
      frame->rays += ray_counts[i];
}

struct rta_frame
rta_render(struct rta_gpu *gpu, const struct rta_renderer *renderer,
           const struct rta_render_view *view, rta_progress_func *progress)
{
   size_t pixel_count = (size_t)view->width * view->height;
   struct rta_frame frame = {
      .pixels = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, pixel_count * sizeof(uint32_t)),
   };
   uint64_t mark = rta_gpu_mark(gpu);
   struct rta_shader_view push = describe_view(renderer->scene->tables.header->bounds, view);
   struct rta_bindings bindings = {
      .buffers[RTA_BINDING_PIXELS] = frame.pixels,
      .buffers[RTA_BINDING_INSTANCES] = renderer->instances,
      .buffers[RTA_BINDING_TRIANGLES] = renderer->scene->triangles,
      .scene = rta_scene_top(renderer->scene),
      .push = &push,
      .push_size = sizeof(push),
   };

   /* The hybrid submits each sample by itself. */
   uint32_t samples = renderer->hybrid ? 1 : view->samples;
   uint32_t band = rta_round_up(SAMPLES_PER_BAND / view->width / samples + 1, TILE_SIZE);

   if (!renderer->hybrid)
      bindings.buffers[RTA_BINDING_RAY_COUNTS] =
         rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, frame.pixels->size);
   for (; push.first_row < view->height; push.first_row = push.end_row) {
      push.end_row = push.first_row + band < view->height ? push.first_row + band : view->height;
      if (renderer->hybrid)
         rta_hybrid_draw(gpu, renderer->hybrid, bindings, &push, &frame);
      else
         trace_band(gpu, renderer->pipeline, &bindings, &push, &frame);
      if (progress)
         progress("rendering", push.end_row, view->height);
   }
   rta_gpu_release_since(gpu, mark);
   return frame;
}

void
rta_png_write(const char *path, const void *pixels, uint32_t width, uint32_t height)
{
   png_image image = {
      .version = PNG_IMAGE_VERSION,
      .width = width,
      .height = height,
      .format = PNG_FORMAT_RGB,
   };
   png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
   size_t count = (size_t)width * height;
   uint8_t *rgb = rta_alloc(count, 3), *encoded = rta_alloc(size, 1);

   for (size_t i = 0; i < 3 * count; i++)
      rgb[i] = ((const uint8_t *)pixels)[i + i / 3];
   if (!png_image_write_to_memory(&image, encoded, &size, 0, rgb, 0, NULL))
      rta_fatal("%s: %s", path, image.message);
   rta_file_write(path, encoded, size);
   free(encoded);
   free(rgb);
}
